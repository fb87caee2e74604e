"""A user's own scenarios: one row for each scenario and date."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_abm.arrays import Array
from alm_abm.readers import series
from alm_abm.readers.headings import vocabulary
from alm_abm.readers.path_store import StoreWriter
from alm_abm.readers.series import INDICES, SeriesSource
from alm_abm.readers.table import Column, Table, only, read_tables

_COLUMNS = vocabulary(
    scenario="path, trial, simulation, sim, scenario id, scenario number, pad",
    year="time, t, jaar, projection year, tijd",
    month="maand",
    date="datum",
)
_RATE_HEADING = re.compile(
    r"(?P<word>(?:rate|yield|zero|spot|rente)[ _(-]*)*(?P<size>\d+(?:[.,]\d+)?)[ _-]*"
    r"(?P<unit>y|yr|years?|j|jaar|m|months?|maanden)?[ _-]*(?:rate|yield|rente)?[ (\[%\])]*"
)


def rate_name(maturity: float) -> str:
    """The name of the stored matrix of rates at this maturity."""
    return f"rate_{maturity:g}"


def convert(source: SeriesSource, writer: StoreWriter) -> None:
    """Store log growth as (scenarios, periods) and rates as (scenarios, periods + 1).

    If the table starts with the first period, not with the starting date, the rates of the
    starting date are NaN.
    """
    roles = _COLUMNS | series.COLUMNS
    found = read_tables(source, roles, required=["year|month|date"], merit=series.fullness)
    table = series.checked(only(found))
    columns = _rate_columns(table)
    _check_columns(table, bool(columns))
    grid, per_year, first_time = _grid(table)
    levels = {name: level for name, (level, _) in INDICES.items() if level in table}
    changes = {n: role for n, (_, role) in INDICES.items() if role in table and n not in levels}
    growth = {role: series.read_growth(table, role, per_year) for role in changes.values()}
    has_start = bool(levels) or _has_start(table, growth, grid[:, 0], first_time)
    periods = grid[:, 1:] if has_start else grid
    if not periods.size:
        raise table.fault("it has one date only. Add a row for each later one.")
    for name, role in changes.items():
        writer.add_matrix(name, _complete(table, role, growth[role], periods))
    for name, role in levels.items():
        values = table.numbers(role)
        table.refuse(role, values <= 0, "is no index level, which is above zero. Correct it.")
        writer.add_matrix(name, np.diff(np.log(values[grid])))
    start = np.full((len(grid), 0 if has_start else 1), np.nan)
    for maturity, column in columns.items():
        rates = _complete(table, column, series.read_rate(table, column), grid)
        writer.add_matrix(rate_name(maturity), np.hstack([start, rates]))
    named = {rate_name(m): table.heading(c) for m, c in columns.items() if isinstance(c, int)}
    writer.facts = {"per_year": per_year, "maturities": sorted(columns), "has_start": has_start}
    writer.facts |= {"rows": len(table), "notes": table.notes(unused=True)}
    writer.facts["columns"] = table.describe()["columns"] | named


def _has_start(
    table: Table, growth: dict[str, Array], first_rows: NDArray[np.intp], first_time: float
) -> bool:
    """Whether each scenario's first row is the starting date, which has no returns."""
    for role, values in growth.items():
        moved = np.isin(np.arange(len(table)), first_rows) & (np.nan_to_num(values) != 0)
        reason = "is a return at time 0, but a row holds the returns up to its date. "
        reason += "Leave it empty, or count the periods from 1."
        table.refuse(role, moved & (first_time == 0), reason)
        if moved.any():
            return False
    return True


def _check_columns(table: Table, has_rates: bool) -> None:
    needs = [INDICES[name][::-1] for name in ("equity", "prices")]
    lacking = [" or ".join(roles) for roles in needs if not table.roles.keys() & roles]
    if lacking := lacking + ([] if has_rates else ["short_rate, long_rate or one like rate_10"]):
        raise table.fault(
            f"it has no column {lacking[0]} among {', '.join(table.headings):.300}. "
            "Add it, or name it with columns.ROLE = HEADING."
        )
    role = next(role for role in INDICES["equity"] if role in table)
    if series.stated_returns(table, role) in {"price", "excess"}:
        table.doubt(role, "does not seem to hold total returns", "Add dividends or cash to it.")
    table.use(role, "total returns")


def _complete(table: Table, column: Column, values: Array, used: NDArray[np.intp]) -> Array:
    gaps = np.isnan(values) & np.isin(np.arange(len(values)), used)
    table.refuse(column, gaps, "gives no value, and a scenario cannot have gaps. Fill it in.")
    return values[used]


def _months(table: Table, role: str) -> Array:
    """The time of each row."""
    if role == "date":
        return np.asarray(table.dates(role).astype("datetime64[M]").astype(float) + 1970 * 12)
    months: Array = table.numbers(role, low=0, high=3000) * (12 if role == "year" else 1)
    if role == "year" and "month" in table:
        months = months + table.numbers("month", low=0, high=12)
    table.refuse(role, np.abs(months - months.round()) > 0.1, "is no whole month. Correct it.")
    return months.round()


def _grid(table: Table) -> tuple[NDArray[np.intp], int, float]:
    """The table's row for each scenario and date, the dates in a year, and the first time."""
    role = next(role for role in ("year", "month", "date") if role in table)
    dates, date = np.unique(_months(table, role), return_inverse=True)
    scenario = np.zeros(len(table), dtype=np.intp)
    if "scenario" in table:
        table.use("scenario")
        names = table.texts("scenario")
        table.refuse("scenario", np.asarray(names == ""), "names no scenario. Fill it in.")
        scenario = pd.factorize(names.str.normalize("NFKC").str.casefold())[0]
    gaps = np.diff(dates)
    step = int(np.bincount(gaps.astype(int)).argmax()) if len(gaps) else 12
    irregular = np.append(False, (gaps != step) | bool(12 % step))
    reason = "breaks the steps, which must be equal and divide a year. Add or correct rows."
    table.refuse(role, irregular[date], reason)
    twice = pd.Series(scenario * len(dates) + date).duplicated().to_numpy()
    table.refuse(role, twice, "comes twice in one scenario. Remove one, or set columns.scenario.")
    reason = f"lacks some of the table's {len(dates)} dates. Give every scenario the same ones."
    table.refuse("scenario", (np.bincount(scenario) < len(dates))[scenario], reason)
    return np.lexsort((date, scenario)).reshape(-1, len(dates)), 12 // step, dates[0]


def _rate_columns(table: Table) -> dict[float, Column]:
    """The column of each maturity."""
    found: list[tuple[float, Column]] = []
    found += [(series.maturity(table, role), role) for role in series.RATES if role in table]
    for position, heading in enumerate(table.headings):
        match = _RATE_HEADING.fullmatch(heading.strip().casefold())
        if match and (match["word"] or match["unit"]) and position not in table.roles.values():
            size = float(match["size"].replace(",", "."))
            found.append((size / 12 if (match["unit"] or "y")[0] == "m" else size, position))
    columns = dict(found)
    for maturity, column in found:
        if columns[maturity] != column:
            raise table.fault(
                f"columns '{table.heading(column)}' and '{table.heading(columns[maturity])}' both "
                f"have maturity {maturity:g}. Remove one, or set long_maturity."
            )
    return columns
