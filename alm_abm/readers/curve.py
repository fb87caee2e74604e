"""A zero curve."""

import re
import zipfile
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.dnb_set import is_dnb_set
from alm_abm.readers.headings import aliases, in_months, key, words
from alm_abm.readers.scenario_set import DnbSet, ScenarioFile, read_scenarios
from alm_abm.readers.table import Table, TableSource, read_table

MAX_MATURITY = 200

#: A rate that is this far above or below both its neighbours may be a slip.
_SPIKE = 0.01

_COLUMNS = {
    "maturity": aliases(
        "looptijd, tenor, term, maturity in years, time to maturity, maturities, looptijden, "
        "years, year, jaar, jaren, months, maanden, t, date, datum, "
        "main menu"  # the link that stands above EIOPA's maturities
    ),
    "rate": aliases(
        "zero rate, spot rate, zero rates, spot rates, zero coupon rate, zero yield, zero, spot, "
        "rente, rts, yield, interest rate, rentevoet, rates, discount rate, value, waarde"
    ),
    "discount_factor": aliases("df, disconteringsfactor, discontofactor"),
}
_TENOR = re.compile(
    r"(?i)(\d+(?:[.,]\d+)?) ?"
    r"(y|yrs?|years?|j|jr|jaar|jaren|m|mos?|mnd|months?|maand(?:en)?|w|wk|weeks?|d|days?)\.?"
)
_PER_YEAR = {"y": 1, "j": 1, "m": 12, "w": 52, "d": 365}
_OTHER_RATES = {"forward", "fwd", "par", "swap"}
_CONTINUOUS = re.compile(r"(?i)\bcontinu(ous(ly)?|e)?\b")
#: The parameters of a Smith-Wilson extrapolation, which may stand above the rates.
_PARAMETERS = {"", "couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va"}


class CurveSource(TableSource):
    """A file of zero rates or discount factors by maturity."""

    compounding: Literal["annual", "continuous"] | None = None
    """How the file's rates are compounded; annually, unless its heading or title says."""


@dataclass(frozen=True)
class ZeroRates:
    """Annually compounded `rates`, as fractions, at rising `maturities` in years."""

    maturities: Array
    rates: Array
    #: What was understood of the file, for `inspect`.
    facts: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)


def read_curve(source: CurveSource) -> ZeroRates:
    """Read a curve; of a DNB scenario set, the one that it starts from."""
    if source.sheet is None and zipfile.is_zipfile(source.file) and is_dnb_set(source.file):
        scenarios = read_scenarios(ScenarioFile(file=source.file))
        initial = scenarios.initial_rates() if isinstance(scenarios, DnbSet) else None
        if initial is None:
            raise InputError(f"{source.file.name} lacks the sheets for a curve. Give the full set.")
        return ZeroRates(np.arange(1.0, len(initial) + 1), initial, {"table": source.file.name})
    table = read_table(source, _COLUMNS, required=["maturity", "rate|discount_factor"], guess=True)
    table = _without_parameters(table)
    maturities = _maturities(table)
    table, maturities = table.skip(maturities == 0), maturities[maturities != 0]
    table.refuse("maturity", maturities < 0, "is no maturity. Remove the row.")
    table.refuse("maturity", maturities > MAX_MATURITY, f"is beyond {MAX_MATURITY} years.")
    table.refuse_repeats("maturity", maturities)
    if not len(table):
        raise InputError(f"{table.origin} has no maturity above zero. Export it again.")
    notes: list[str] = []
    rates = _rates(table, source, maturities, notes)
    order = np.argsort(maturities)
    rise, fall = np.diff(rates[order])[:-1], -np.diff(rates[order])[1:]
    spikes = order[1:-1][(rise * fall > 0) & (np.minimum(abs(rise), abs(fall)) > _SPIKE)]
    notes += [
        f"The rate in row {row} is far from both its neighbours." for row in table.rows[spikes]
    ]
    return ZeroRates(maturities[order], rates[order], table.describe() | {"notes": notes})


def _without_parameters(table: Table) -> Table:
    names = [key(text) for text in table.texts("maturity")]
    above = np.logical_and.accumulate([name in _PARAMETERS for name in names])
    return table.skip(above) if any(names[: above.sum()]) else table


def _maturities(table: Table) -> Array:
    tenors = [_TENOR.fullmatch(text) for text in table.texts("maturity")]
    if any(tenors):
        bad = np.array([tenor is None for tenor in tenors])
        table.refuse("maturity", bad, "has no unit, but others do. Write it as 6M or 10Y.")
        return np.array(
            [float(t[1].replace(",", ".")) / _PER_YEAR[t[2][0].lower()] for t in tenors if t]
        )
    said = set(words(table.label("maturity")))
    if said & {"days", "dagen"}:
        return table.numbers("maturity") / 365
    if in_months(table.label("maturity")):
        return table.numbers("maturity") / 12
    # An m may stand for months or for the maturity itself; only months come in threes.
    if "m" in said and len(table) > 2 and np.mean(table.numbers("maturity") % 3 == 0) > 0.6:
        return table.numbers("maturity") / 12
    return table.numbers("maturity", low=0, high=MAX_MATURITY)


def _rates(table: Table, source: CurveSource, maturities: Array, notes: list[str]) -> Array:
    if "rate" not in table or "discount_factor" in source.columns:
        column = "discount_factor"
        growth = -np.log(table.numbers(column, low=1e-12, high=5)) / maturities
        rates = np.expm1(np.minimum(growth, 10))
    else:
        column = "rate"
        _check_kind(table, notes)
        rates = table.rates("rate", fraction_below=0.15)
        is_stated = _CONTINUOUS.search(f"{table.label('rate')} {table.title}")
        if is_stated and not source.compounding:
            notes.append("Rates are read as continuously compounded, as the file says.")
        if source.compounding == "continuous" or (is_stated and not source.compounding):
            rates = np.expm1(np.minimum(rates, 10))
    reason = "gives a rate outside -5% to 100%. Correct it, or set `unit`."
    table.refuse(column, (rates < -0.05) | (rates > 1), reason)
    return np.asarray(rates)


def _check_kind(table: Table, notes: list[str]) -> None:
    """Refuse forward, par and swap rates, or only remark on them if the column was chosen."""
    heading, title = set(words(table.label("rate"))), set(words(table.title))
    is_forward = title & {"forward", "fwd"} and not (title | heading) & {"zero", "spot", "ultimate"}
    if heading & _OTHER_RATES or is_forward:
        doubt = f"'{table.label('rate')}' does not seem to hold zero rates"
        if "rate" not in table.source.columns:
            raise InputError(
                f"{table.origin}: column {doubt}. Convert it, or set `columns.rate` to it if it "
                "does."
            )
        notes.append(f"Column {doubt}, but is read as such.")
