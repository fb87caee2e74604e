"""Quoted interest rates as annually compounded zero rates."""

import re

import numpy as np

from alm_abm.arrays import Array
from alm_abm.readers.headings import first_match, key, words
from alm_abm.readers.table import Table

_QUOTES = {"zero": "zero rates", "par": "par yields, from which zero rates are bootstrapped"}
_COMPOUNDING = {
    "annual": "compounded annually",
    "semiannual": "compounded twice a year",
    "continuous": "compounded continuously",
}
#: What a title, heading or file name says. The Bank of England's titles stand for its convention.
_STATED = {
    "continuous": r"\bcontinu(ous(ly)?|e)?\b|\buk (nominal|ois|implied real|real) spot curve",
    "semiannual": r"(semi ?annual|half yearl)\w* (comp|coup|basis)|compounded semi|bond equivalent",
    "annual": r"\bannual(ly)? (comp|coup)|compounded annually",
}
_PAR = r"\bpar (real )?(yield|rate|curve|swap)|constant maturit"
#: How the US Treasury heads its par yields, which pay twice a year.
_TREASURY = {"6mo", "1yr", "2yr", "5yr", "10yr"}


def zero_rates(table: Table, maturities: Array) -> Array:
    """The column `rate`, converted from the quotes and compounding that it is taken to have."""
    heading, title = set(words(table.label("rate"))), set(words(table.title))
    said = " ".join(words(f"{table.label('rate')} {table.title}"))
    around = f"{said} {' '.join(words(table.source.file.stem))}"
    is_zero = bool({"zero", "spot", "strips"} & set(around.split()))
    tenors = table.grid.cells[table.roles["maturity"]].to_pylist()  # those without a rate too
    is_treasury = _TREASURY.issubset(map(key, tenors)) and not is_zero
    is_par = "par" in heading or is_treasury or (re.search(_PAR, around) and not is_zero)
    is_forward = title & {"forward", "fwd"} and not is_zero and "ultimate" not in title
    is_swap = "swap" in heading and not (is_zero or is_par or table.assumed.setting("quotes"))
    if heading & {"forward", "fwd"} or is_forward or is_swap:
        remedy = 'Convert it, set `quotes` to "par" for swap rates, or `columns.rate` if it does.'
        table.doubt("rate", "does not seem to hold zero rates", remedy)
    if re.search(r"\b(real|inflation) (spot|zero|yield|rate|curve)", around):
        table.assumed.notes.append("The file speaks of real rates, but they are used as nominal.")
    shown = "par" if is_par else "zero" if is_zero else None
    quotes = table.assumed.decide("quotes", "the rates", _QUOTES, shown, "zero")
    shown = first_match(_STATED, said)
    shown = shown or ("semiannual" if is_treasury and quotes == "par" else None)
    usual = "annual" if quotes == "zero" else ""
    compounding = table.assumed.decide("compounding", "the rates", _COMPOUNDING, shown, usual)
    rates = np.clip(table.rates("rate", fraction_below=0.15), -0.9, 10)
    yearly = {"annual": rates, "semiannual": rates + rates**2 / 4, "continuous": np.expm1(rates)}
    if quotes == "zero":
        return yearly[compounding]
    coupons = {"annual": 1, "semiannual": 2, "continuous": 52}[compounding]
    return bootstrap(maturities, yearly[compounding], coupons)


def bootstrap(maturities: Array, yields: Array, coupons: int) -> Array:
    """The zero rates at which bonds with these yearly `yields` and `coupons` a year cost par.

    Forward rates are constant between maturities, as on the market's curve. A rate is NaN if no
    positive price fits.
    """
    from scipy.optimize import brentq

    knots, logs = [0.0], [0.0]

    def premium(log_price: float, dates: Array, payments: Array) -> float:
        return float(payments @ np.exp(np.interp(dates, knots, [*logs, log_price])) - 1)

    for maturity, rate in sorted(zip(maturities, yields, strict=True)):
        dates = np.arange(maturity, 1e-9, -1 / coupons)[::-1]
        payments = (1 + rate) ** np.diff(dates, prepend=0) - (dates < maturity)
        knots.append(maturity)
        is_solvable = premium(-200, dates, payments) < 0 < premium(20, dates, payments)
        logs.append(brentq(premium, -200, 20, (dates, payments)) if is_solvable else np.nan)
    return np.asarray(np.expm1(-np.interp(maturities, knots, logs) / maturities))
