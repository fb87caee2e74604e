"""A valuation's tables of rates by age, service or years to retirement."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.bands import disjoint, read_bands
from alm_abm.readers.headings import vocabulary, words
from alm_abm.readers.member_grid import band_columns, without_spanning_roles
from alm_abm.readers.people import AGE, LAST_AGE
from alm_abm.readers.table import Column, Table, TableOptions, TableSource, read_table
from alm_abm.settings import Idle, InputFile, Scene, SettingError

Subject = Literal["termination", "retirement", "salary", "reduction"]
KEYS = ("age", "service", "years_to_retirement")
Steps = tuple[tuple[Annotated[int, Field(ge=0, le=LAST_AGE)], float], ...]


class _Rates(NamedTuple):
    headings: str
    fractions_to: float
    """The largest rate that is taken for a fraction."""
    low: float = 0.0
    high: float = 1.0


_SUBJECTS: dict[Subject, _Rates] = {
    "termination": _Rates(
        "termination rate, term rate, withdrawal rate, turnover rate, termination, withdrawal, "
        "turnover, separation rate, probability, ontslagkans",
        0.6,
    ),
    "retirement": _Rates(
        "retirement rate, retire rate, probability, pensioneringskans, kans, normal, unreduced, "
        "normal retirement, unreduced retirement",
        1.0,
    ),
    "salary": _Rates(
        "salary increase, total increase, increase, rate of increase, salary growth, salary scale",
        0.3,
        -0.1,
        0.3,
    ),
    "reduction": _Rates("factor, reduce factor, reduction factor, early retirement factor", 1.0),
}
_KEYS = vocabulary(
    age=AGE,
    service="years of service, year of service, yos, service years, completed years of service, "
    "duration",
    years_to_retirement="years from retirement, years from normal retirement, "
    "years to normal retirement, years until retirement, years from unreduced retirement, "
    "years before normal retirement, years early",
)
_LAYOUT = vocabulary(lookup_value="", lookup_type="")
_OF_RETIREMENT = vocabulary(
    type="retire type, retirement type", early="reduced, early retirement, reduced retirement"
)
_TYPES = vocabulary(normal="unreduced, regular", early="reduced")
#: No table of these subjects has only rates below this, unless its unit is wrong.
_TINY = 0.004
#: Nor do most of a plan's members leave in every year.
_MOST_LEAVING = 0.5
#: Words that make a heading's reduction the share of the pension that is kept.
_KEPT = {"factor", "factors", "after"}
#: Words for a part of the rise in pay, and those that say outright that the rest is left out.
_PART_OF_RISE = {"merit", "promotion", "promotional", "step", "seniority", "real"}
_LEFT_OUT = re.compile(
    r"\b(excl\w*|ex|above|over|before|net of|without|(addition|add|added) to|excess of|top of)"
    r" (the |general |assumed |price |wage )*(inflation|cpi|wage growth)"
)


class RateSource(TableOptions):
    """A table of rates, from a file or written out. A bare number is one rate for everybody."""

    shorthand = "file"

    file: InputFile | None = None
    """A table by age, by service, by both, or by years to an unreduced retirement."""
    by_age: Steps = Field((), max_length=LAST_AGE)
    """Pairs of age and rate, each of which holds until the next."""
    by_service: Steps = Field((), max_length=LAST_AGE)
    """Pairs of service and rate, likewise. Beside `by_age`, they end with the last one's year."""
    gaps: Literal["refuse", "interpolate"] = "refuse"
    """What to do about ages and years of service that a file skips."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Accept a number too."""
        is_number = isinstance(data, int | float) and not isinstance(data, bool)
        return {"by_age": [[0, data]]} if is_number else super().expand(data)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.file is None) != bool(self.by_age or self.by_service):
            raise InputError("give either a `file`, or pairs under `by_age` or `by_service`.")
        for name in ("by_age", "by_service"):
            if (np.diff([start for start, _ in getattr(self, name)]) <= 0).any():
                raise SettingError(name, "its years must rise from pair to pair. Sort them.")
        if self.by_service and self.by_service[0][0]:
            raise SettingError("by_service", "it has no rate for 0 years of service. Add one.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Pairs need no reading."""
        yield not self.file, " ".join([*TableOptions.model_fields, "gaps"]), "without a file"


@dataclass(frozen=True)
class RateRows:
    """Rates, each with the lowest and highest of each of `KEYS`; NaN where a key plays no part."""

    cells: pd.DataFrame
    """`rate`, `early`, `index` (the table's row), and `<key>_from` and `<key>_to`."""
    table: Table | None = None

    def error(self, name: str, cell: int, reason: str) -> InputError:
        """An error about the row that gave a cell."""
        assert self.table
        column = next(role for role in ("lookup_value", name, *KEYS) if role in self.table)
        return self.table.error(column, int(self.cells["index"][cell]), reason)


def read_rates(source: RateSource, subject: Subject) -> RateRows:
    """The rows of a file, or the pairs that stand for one."""
    if source.file is None:
        return RateRows(pd.concat(_written(source, _SUBJECTS[subject]), ignore_index=True))
    roles = _KEYS | vocabulary(rate=_SUBJECTS[subject].headings)
    roles |= _OF_RETIREMENT if subject == "retirement" else {}
    file = TableSource(**{name: getattr(source, name) for name in TableSource.model_fields})
    try:  # in this layout the names of the keys stand in the cells, and are no headings
        table = read_table(file, roles | _LAYOUT, required=list(_LAYOUT))
    except InputError:
        table = without_spanning_roles(read_table(file, roles, required=["|".join(KEYS)]))
    columns = dict(_rate_columns(table))
    frame = _keys(table)
    if len(columns) == 1 and not isinstance(only := next(iter(columns)), str):
        table.assumed.notes.append(f"The rates are taken from '{table.label(only)[:40]}'.")
    parts = [
        frame.assign(rate=_values(table, at, subject, len(columns) > 1), **own)
        for at, own in columns.items()
    ]
    cells = pd.concat(parts).dropna(subset="rate").reset_index(drop=True)
    if cells.empty:
        raise table.fault("it holds no rates. Fill them in.")
    if cells["rate"].abs().max() < _TINY and cells["rate"].any() and not source.unit:
        reason = f"gives {cells['rate'].max():.3%}, and no rate is higher. If these are fractions "
        reason += 'set `unit` to "fraction"; if they are that low, to "percent".'
        at = max(columns, key=lambda at: np.nanmax(table.figures(at).values("."), initial=0))
        raise table.error(at, int(cells["index"][cells["rate"].idxmax()]), reason)
    return RateRows(cells, table)


def _written(source: RateSource, rates: _Rates) -> Iterator[pd.DataFrame]:
    for name, pairs in (("age", source.by_age), ("service", source.by_service)):
        for start, rate in pairs:
            if not rates.low <= rate <= rates.high:
                raise SettingError(
                    f"by_{name}",
                    f"got {rate:g} at {start}, but it should be from {rates.low:g} to "
                    f"{rates.high:g} (0.05 is 5%).",
                )
        if pairs:
            starts, values = np.array(pairs).T
            ends = np.append(starts[1:] - 1, LAST_AGE if name == "age" else starts[-1])
            bands = {f"{k}_{end}": np.nan for k in KEYS for end in ("from", "to")}
            bands |= {f"{name}_from": starts, f"{name}_to": ends}  # type: ignore[dict-item]
            yield pd.DataFrame({"rate": values, "early": False, "index": 0, **bands})


def _rate_columns(table: Table) -> Iterator[tuple[Column, dict[str, Any]]]:
    """Each column of rates, with what its heading says of them."""
    if "rate" not in table and "service" not in table and (bands := band_columns(table)):
        for at, (low, high) in zip(bands, disjoint(np.array(list(bands.values()))), strict=True):
            yield at, {"service_from": low, "service_to": high}
    elif "rate" in table or len(spare := table.spare_numbers() or table.spare()) == 1:
        yield ("rate" if "rate" in table else spare[0]), {}
        if "early" in table:
            yield "early", {"early": True}
    elif "early" in table and not spare:
        yield "early", {}
    else:
        found = ", ".join(repr(table.label(at)[:40]) for at in spare[:12]) or "none"
        raise table.fault(
            f"no one column holds the rates (beside its keys there are: {found}). Set "
            "`columns.rate` to the right heading, or to the column's number."
        )


def _keys(table: Table) -> pd.DataFrame:
    bands = {name: np.full((len(table), 2), np.nan) for name in KEYS}
    given = [name for name in (*KEYS, "lookup_value") if name in table]
    for name in given:
        bands[name] = read_bands(table, name, high=LAST_AGE, missing=len(given) > 1)
        is_broken = (np.nan_to_num(bands[name], posinf=0, neginf=0) % 1 != 0).any(axis=1)
        table.refuse(name, is_broken, "is not a whole number of years. Correct it.")
    if "lookup_value" in table:
        codes = table.categories("lookup_type", _KEYS | {KEYS[2]: ["years from nr"]})
        for code, name in enumerate(KEYS):
            bands[name][codes == code] = bands["lookup_value"][codes == code]
    is_keyless = np.all([np.isnan(bands[name][:, 0]) for name in KEYS], axis=0)
    table.refuse(given[-1], is_keyless, "gives no age or service. Fill it in, or remove the row.")
    has_types = "type" in table and len(table.distinct("type")[0]) > 1
    is_early = has_types and table.categories("type", _TYPES) == 1
    ends = {f"{k}_{end}": bands[k][:, n] for k in KEYS for n, end in enumerate(("from", "to"))}
    return pd.DataFrame({"index": np.arange(len(table)), "early": is_early, **ends})


def _values(table: Table, column: Column, subject: Subject, is_one_of_several: bool) -> Array:
    """Columns side by side share the unit of the one with the largest rates."""
    rates, like = _SUBJECTS[subject], None
    if is_one_of_several:
        others = [at for at, _ in _rate_columns(table)]
        like = max(others, key=lambda at: np.nanmax(table.figures(at).values("."), initial=0))
    below = rates.fractions_to
    values = table.rates(column, missing=is_one_of_several, fraction_below=below, like=like)
    reason = f"is outside {rates.low:.0%} to {rates.high:.0%}. Check it and `unit`."
    table.refuse(column, (values < rates.low) | (values > rates.high), reason)
    if subject == "salary":
        _check_rises(table, column, values)
    if subject == "termination" and (values > _MOST_LEAVING).all() and not table.source.columns:
        reason = "and all others would make most members leave in a year. Give the share that "
        reason += "leaves and not the one that stays, or set `columns.rate` to confirm."
        raise table.error(column, 0, reason)
    said = set(words(table.heading(column)))
    if subject == "reduction" and said & {"reduction", "penalty"} and not said & _KEPT:
        table.use(column, "the share that is lost")
        return 1 - values
    return values


def _check_rises(table: Table, column: Column, rises: Array) -> None:
    """Reports also print merit rises alone, and factors on pay, which would pass for percent."""
    if _is_part_of_rise(table.label(column), table.title) and not table.source.columns:
        raise table.fault(
            f"column '{table.label(column)[:40]}' seems to leave out general wage growth. Add "
            "that to each rate, or set `columns.rate` to confirm that these are the whole rises."
        )
    is_index = rises[0] == 0.01 and (np.diff(rises) >= 0).all()
    is_factor = is_index or ((rises >= 0.01) & (rises < 0.012)).all()
    figures = table.figures(column)
    if (
        is_factor
        and figures.values(".")[0] >= 1
        and not (figures.percent.any() or table.source.unit)
    ):
        reason = "looks like a factor on pay. Give the yearly rise (7% for 1.07), or set `unit`."
        raise table.error(column, 0, reason)
    table.assumed.notes.append("The rises are taken to include inflation and general wage growth.")


def _is_part_of_rise(heading: str, title: str) -> bool:
    """By the heading, or by the title where the heading says neither."""
    for said in map(words, (heading, title)):
        if _LEFT_OUT.search(" ".join(said)):
            return "total" not in said
        if {"total", "inflation"} & set(said):
            return False
        if _PART_OF_RISE & set(said):
            return True
    return False
