"""A zero curve."""

import re
import zipfile
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.assumptions import Assumptions
from alm_abm.readers.dnb_set import is_dnb_set
from alm_abm.readers.headings import in_months, key, listed, vocabulary, words
from alm_abm.readers.quotes import zero_rates
from alm_abm.readers.scenario_set import DnbSet, ScenarioFile, read_scenarios
from alm_abm.readers.table import Table, TableSource, read_table

MAX_MATURITY = 200

#: A rate that is this far above or below both its neighbours may be a slip.
_SPIKE = 0.01

_COLUMNS = vocabulary(
    maturity="looptijd, tenor, term, maturity in years, time to maturity, maturities, looptijden, "
    "years, year, jaar, jaren, months, maanden, t, date, datum, "
    "main menu",  # the link that stands above EIOPA's maturities
    rate="zero rate, spot rate, zero rates, spot rates, zero coupon rate, zero yield, zero, spot, "
    "rente, rts, yield, interest rate, rentevoet, rates, discount rate, value, waarde",
    discount_factor="df, disconteringsfactor, discontofactor",
)
_TENOR = re.compile(
    r"(?i)(\d+(?:[.,]\d+)?) ?"
    r"(y|yrs?|years?|j|jr|jaar|jaren|m|mos?|mnd|months?|maand(?:en)?|w|wk|weeks?|d|days?)\.?"
)
_PER_YEAR = {"y": 1, "j": 1, "m": 12, "w": 52, "d": 365}
#: The parameters of a Smith-Wilson extrapolation, which may stand above the rates.
_PARAMETERS = {"", "couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va"}


class CurveSource(TableSource):
    """A file of zero rates, par yields or discount factors by maturity."""

    compounding: Literal["annual", "semiannual", "continuous"] | None = None
    """How rates are compounded, or how often par bonds pay; annually, unless the file says."""
    quotes: Literal["zero", "par"] | None = None
    """Whether the rates are zero rates or par yields; zero rates, unless the file says."""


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
        note = "The curve is the one at time 0 of DNB's scenario set."
        facts = {"table": source.file.name, "notes": [note, *Assumptions(source).idle()]}
        return ZeroRates(np.arange(1.0, len(initial) + 1), initial, facts)
    table = read_table(source, _COLUMNS, required=["maturity", "rate|discount_factor"], guess=True)
    table = _without_parameters(table)
    maturities = _maturities(table)
    is_priced = "rate" not in table or "discount_factor" in source.columns
    column, notes = "discount_factor" if is_priced else "rate", table.assumed.notes
    gaps = table.figures(column).missing & (maturities != 0)
    # Of curves side by side or a row a date, some may lack a maturity that others have.
    gaps &= not gaps.all() and (table.grid.transposed or bool(table.spare_numbers()))
    if lacking := listed(maturities[gaps], "{:g}".format):
        notes.append(f"Maturities without a value are left out: {lacking}.")
    kept = ~gaps & (maturities != 0)
    table, maturities = table.select(kept), maturities[kept]
    table.refuse("maturity", maturities > MAX_MATURITY, f"is beyond {MAX_MATURITY} years.")
    table.refuse_repeats("maturity", maturities)
    if not len(table):
        raise table.fault("it has no maturity above zero. Export it again.")
    rates = _rates(table, column, maturities)
    order = np.argsort(maturities)
    rise, fall = np.diff(rates[order])[:-1], -np.diff(rates[order])[1:]
    spikes = order[1:-1][(rise * fall > 0) & (np.minimum(abs(rise), abs(fall)) > _SPIKE)]
    if rows := listed(table.rows[spikes].tolist()):
        notes.insert(0, f"The rate in row {rows} is far from both its neighbours.")
    return ZeroRates(maturities[order], rates[order], table.describe() | {"notes": table.notes()})


def _without_parameters(table: Table) -> Table:
    names = [key(text) for text in table.texts("maturity")]
    above = np.logical_and.accumulate([name in _PARAMETERS for name in names])
    return table.skip(above) if any(names[: above.sum()]) else table


def _maturities(table: Table) -> Array:
    tenors = [_TENOR.fullmatch(text) for text in table.texts("maturity")]
    if any(tenors):
        table.use("maturity")
        bad = np.array([tenor is None for tenor in tenors])
        table.refuse("maturity", bad, "has no unit, but others do. Write it as 6M or 10Y.")
        sizes = np.array([float(tenor[1].replace(",", ".")) for tenor in tenors if tenor])
        return np.asarray(sizes / [_PER_YEAR[tenor[2][0].lower()] for tenor in tenors if tenor])
    said = set(words(table.label("maturity")))
    # An m may stand for months or for the maturity itself; only months come in threes.
    in_threes = "m" in said and len(table) > 2 and np.mean(table.numbers("maturity") % 3 == 0) > 0.6
    is_monthly = in_months(table.label("maturity")) or in_threes
    unit = "days" if said & {"days", "dagen"} else "months" if is_monthly else "years"
    table.use("maturity", unit)
    return (
        table.numbers("maturity", low=0, high=999 if unit == "years" else 1e6) / _PER_YEAR[unit[0]]
    )


def _rates(table: Table, column: str, maturities: Array) -> Array:
    if column == "rate":
        rates = zero_rates(table, maturities)
    else:
        growth = -np.log(table.numbers(column, low=1e-12, high=5)) / maturities
        rates = np.expm1(np.minimum(growth, 10))
    reason = "gives a rate outside -5% to 100%. Correct it, or set `unit`."
    table.refuse(column, ~((rates >= -0.05) & (rates <= 1)), reason)
    return rates
