"""The columns of market data that a history and a table of scenarios have in common."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.readers.headings import first_match, key, rate_unit, vocabulary, words
from alm_abm.readers.table import Column, Table, TableSource
from alm_abm.settings import SettingError, suggest

COLUMNS = vocabulary(
    equity_return="equity returns, total return, stock return, stock returns, crsp_spvw, "
    "market return, return, returns, aandelenrendement, rendement, s&p 500 (includes dividends)",
    equity_index="total return index, equity total return index, adj close, adjusted close, "
    "herbeleggingsindex",
    cpi="price index, consumer price index, cpiaucsl, cpiaucns, cpi index, hicp, rpi, "
    "consumentenprijsindex, prijsindex, hicp overall index, cpi all items",
    inflation="infl, price inflation, inflation rate, inflatie, prijsinflatie",
    wage_index="average earnings, loonindex",
    wage_growth="wage inflation, looninflatie, loongroei, loonstijging",
    short_rate="tbl, tb3ms, dtb3, dgs3mo, t-bill, bill rate, treasury bill, cash rate, "
    "short interest rate, short term rate, euribor, fedfunds, korte rente, 3-month t.bill",
    long_rate="long interest rate, lty, gs10, dgs10, rate gs10, long term rate, bond yield, "
    "long yield, lange rente, kapitaalmarktrente",
)

#: Each series, with the roles of its level and of its growth.
INDICES = {
    "equity": ("equity_index", "equity_return"),
    "prices": ("cpi", "inflation"),
    "wages": ("wage_index", "wage_growth"),
}
RATES = ("short_rate", "long_rate")
SHORT_MATURITY = 0.25
PERIODS = {"row": "over each row's period", "year": "over a year"}
_EQUITY_SIZES: dict[str, Any] = {"fraction_below": 1.5, "percent_above": 3.0}
#: Average log growth a year past which a column was probably misunderstood.
_FASTEST_GROWTH = {"equity_return": 0.5, "inflation": 0.25, "wage_growth": 0.25}
LEVELS = ("equity_index", "equity_price", "dividend", "cpi", "wage_index")
#: What a heading may say of equity returns.
_RETURNS = {
    "excess": r"excess|premium|\b(mkt|rm) ?rf\b",
    "price": r"\b(excl\w*|ex|without|no|zonder) div|price (return|only)|capital gain|vwx|retx",
    "total": r"total|\bincl|\btr\b|herbeleg|crsp",
}


class SeriesSource(TableSource):
    """A file of market data."""

    units: dict[str, Literal["fraction", "percent"]] = Field(default_factory=dict)
    """The unit of single columns, if the file mixes them, as `{short_rate = "percent"}`."""
    inflation_per: Literal["row", "year"] | None = None
    """Whether monthly or quarterly inflation and wage growth are over the row or a year."""
    long_maturity: float = Field(10, ge=1, le=100)
    """The maturity of the `long_rate` column, in years."""

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        known = [*_FASTEST_GROWTH, *RATES]
        for role in self.units:
            if role not in known:
                raise SettingError(f"units.{role}", f"unknown column. {suggest(role, known)}")
        return self


def fullness(table: Table) -> int:
    """Of a file's tables, those in which the most columns are recognised are preferred."""
    return len(table.roles)


def maturity(table: Table, role: str) -> float:
    """The maturity of one of the `RATES`, in years."""
    years = SHORT_MATURITY if role == "short_rate" else table.assumed.setting("long_maturity")
    table.use(role, f"{years:g} years")
    return float(years)


def checked(table: Table) -> Table:
    """Doubt a column whose heading has the right name but says that it holds something else."""
    for level, change in INDICES.values():
        if change in table.source.columns and level not in table.source.columns:
            table = table.without(level)
    remedy = f"Convert it, or give it its role with columns.ROLE, among {', '.join(COLUMNS)}."
    for role in table.roles:
        said = set(words(table.heading(role)))
        if role in LEVELS and (rate_unit(table.heading(role)) or "change" in said):
            table.doubt(role, f"should be a level for {role}, not a percentage", remedy)
        if said & {"real", "reeel", "reele"}:
            table.doubt(role, f"should be nominal for {role}, not real", remedy)
    return table


def stated_returns(table: Table, role: str) -> str | None:
    """Whether a heading says that equity returns are total, price or excess returns."""
    return first_match(_RETURNS, " ".join(words(table.heading(role))))


def read_level(table: Table, role: str) -> Array:
    """A column of index levels. Yearly inflation is often headed `CPI` too, but swings widely."""
    values = table.numbers(role, missing=True, low=0)
    known = values[values > 0]
    table.use(role, "a year" if role == "dividend" else "")
    if role in {"cpi", "wage_index"} and len(known) > 5:
        changes = np.diff(np.log(known))
        if np.median(known) < 25 and np.mean(changes < -0.03) > 0.25 < np.mean(changes > 0.03):
            change = dict(INDICES.values())[role]
            remedy = f"Set columns.{change} to it if it holds changes, or else columns.{role}."
            table.doubt(role, "swings too much for an index", remedy)
    return values


def read_rate(table: Table, column: Column, rows_a_year: float = 1) -> Array:
    """Yearly rates as fractions, or NaN. Given `rows_a_year`, a cell is the interest on its row."""
    # Factor files give the return on cash in the unit of the excess return beside it.
    is_factor = key(table.heading(column)) == "rf" and "mktrf" in map(key, table.headings)
    like = "equity_return" if is_factor and "equity_return" in table else None
    rates = table.rates(column, missing=True, like=like, **_EQUITY_SIZES if like else {})
    rates = (1 + np.clip(rates, -1, 1)) ** rows_a_year - 1 if rows_a_year > 1 else rates
    reason = "is no interest rate from -20% to 100%. Correct it, or set unit."
    table.refuse(column, (rates < -0.2) | (rates > 1), reason)
    table.use(column, "annually compounded zero rates" if rows_a_year == 1 else "")
    return rates


def read_growth(table: Table, role: str, rows_a_year: float) -> Array:
    """The log growth in each row, from a column of simple returns; NaN where one is missing."""
    sizes = _EQUITY_SIZES if role == "equity_return" else {"fraction_below": 0.25}
    values = table.rates(role, missing=True, **sizes)
    values[table.texts(role).isin(["-99.99", "-999"])] = np.nan  # Kenneth French's marks for a gap
    if {"log", "ln"} & set(words(table.heading(role))):
        table.use(role, "logarithms")
        values = np.expm1(np.minimum(values, 10))
    table.refuse(role, values <= -1, "is a loss of 100% or more. Correct it, or set unit.")
    growth: Array = np.log1p(values)
    if np.isnan(growth).all():
        return growth
    if role != "equity_return" and rows_a_year > 1:
        subject = f"the changes in '{table.heading(role)}'"
        usual = "" if _looks_yearly(growth, rows_a_year) else "row"
        if table.assumed.decide("inflation_per", subject, PERIODS, None, usual) == "year":
            growth = growth / rows_a_year
    stated = table.assumed.setting(f"units.{role}") or table.source.unit
    if not stated and np.nanmean(growth) * rows_a_year > _FASTEST_GROWTH[role]:
        level = next(level for level, change in INDICES.values() if change == role)
        reason = f"is in a column that averages {np.nanmean(values):.0%} a row. Set units.{role}. "
        reason += f"If it is an index, set columns.{level} to it; if 1 plus a return, subtract 1."
        raise table.error(role, int(np.nanargmax(growth)), reason)
    return growth


def _looks_yearly(growth: Array, rows_a_year: float) -> bool:
    """Changes over twelve months overlap, which makes them smooth as well as large."""
    known = growth[~np.isnan(growth)]
    smooth = len(known) > 12 and np.var(np.diff(known)) < 0.2 * np.var(known)
    return bool(smooth or known.mean() * rows_a_year > 0.08)
