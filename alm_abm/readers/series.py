"""The columns of market data that a history and a table of scenarios have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.headings import rate_unit, words
from alm_abm.readers.table import Aliases, Column, Table, TableSource, read_tables
from alm_abm.settings import SettingError, suggest

#: The headings of each role, separated by commas.
_HEADINGS = {
    "equity_return": "equity returns, total return, stock return, stock returns, crsp_spvw, "
    "market return, return, returns, aandelenrendement, rendement",
    "equity_index": "total return index, equity total return index, adj close, adjusted close, "
    "herbeleggingsindex",
    "cpi": "price index, consumer price index, cpiaucsl, cpiaucns, cpi index, hicp, rpi, "
    "consumentenprijsindex, prijsindex, hicp overall index, cpi all items",
    "inflation": "infl, price inflation, inflation rate, inflatie, prijsinflatie",
    "wage_index": "average earnings, loonindex",
    "wage_growth": "wage inflation, looninflatie, loongroei, loonstijging",
    "short_rate": "tbl, tb3ms, dtb3, dgs3mo, t-bill, bill rate, treasury bill, cash rate, "
    "short interest rate, short term rate, euribor, fedfunds, korte rente",
    "long_rate": "long interest rate, lty, gs10, dgs10, rate gs10, long term rate, bond yield, "
    "long yield, lange rente, kapitaalmarktrente",
}
COLUMNS = {role: headings.split(", ") for role, headings in _HEADINGS.items()}

#: Each series, with the roles of its level and of its growth.
INDICES = {
    "equity": ("equity_index", "equity_return"),
    "prices": ("cpi", "inflation"),
    "wages": ("wage_index", "wage_growth"),
}
SHORT_MATURITY = 0.25
#: Average log growth a year past which a column was probably misunderstood.
_FASTEST_GROWTH = {"equity_return": 0.5, "inflation": 0.25, "wage_growth": 0.25}
LEVELS = ("equity_index", "equity_price", "dividend", "cpi", "wage_index")
_NOT_NOMINAL = {"real", "reeel", "reele", "excess"}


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
        known = [*_FASTEST_GROWTH, "short_rate", "long_rate"]
        for role in self.units:
            if role not in known:
                raise SettingError(f"units.{role}", f"unknown column. {suggest(role, known)}")
        return self


def fullest_tables(source: SeriesSource, columns: Aliases, required: Sequence[str]) -> list[Table]:
    """Those of the file's tables in which the most columns are recognised."""
    tables = read_tables(source, columns, required=required)
    most = max(len(table.roles) for table in tables)
    return [_checked(table) for table in tables if len(table.roles) == most]


def _checked(table: Table) -> Table:
    """Refuse a column whose heading has the right name but says that it holds something else."""
    for role in (role for role in table.roles if role not in table.source.columns):
        heading = table.heading(role)
        is_change = role in LEVELS and (rate_unit(heading) or "change" in words(heading))
        if is_change or _NOT_NOMINAL & set(words(heading)):
            wanted = "a level, not a percentage" if is_change else "nominal, not real or excess"
            raise InputError(
                f"{table.origin}, column '{heading}': {role} should be {wanted}. Convert it, or "
                f"give it its role with columns.ROLE = HEADING, among {', '.join(COLUMNS)}."
            )
    return table


def read_level(table: Table, role: str) -> Array:
    """A column of index levels. Yearly inflation is often headed `CPI` too, but swings widely."""
    values = table.numbers(role, missing=True, low=0)
    known = values[values > 0]
    if role in {"cpi", "wage_index"} and role not in table.source.columns and len(known) > 5:
        changes = np.diff(np.log(known))
        if np.median(known) < 25 and np.mean(changes < -0.03) > 0.25 < np.mean(changes > 0.03):
            change = dict(INDICES.values())[role]
            reason = (
                f"is in a column that swings too much for an index. Set columns.{change} to it if "
                f"it holds changes, or else columns.{role}."
            )
            raise table.error(role, int((values > 0).argmax()), reason)
    return values


def _fractions(table: Table, source: SeriesSource, column: Column, **sizes: float) -> Array:
    """`Table.rates` with gaps, in the column's own unit if it was given one."""
    if unit := source.units.get(str(column)):
        table = replace(table, source=source.model_copy(update={"unit": unit}))
    try:
        return table.rates(column, missing=True, **sizes)
    except InputError as error:
        if "`unit`" in str(error) and isinstance(column, str):
            remedy = f"If the columns differ in unit, set `units.{column}` instead."
            raise InputError(f"{error} {remedy}") from None
        raise


def read_rate(table: Table, source: SeriesSource, column: Column) -> Array:
    """A column of interest rates as fractions, with NaN where one is missing."""
    rates = _fractions(table, source, column)
    reason = "is no interest rate from -20% to 100%. Correct it, or set unit."
    table.refuse(column, (rates < -0.2) | (rates > 1), reason)
    return rates


def read_growth(table: Table, source: SeriesSource, role: str, rows_a_year: float) -> Array:
    """The log growth in each row, from a column of simple returns; NaN where one is missing."""
    below, above = (1.5, 3.0) if role == "equity_return" else (0.25, 1.0)
    values = _fractions(table, source, role, fraction_below=below, percent_above=above)
    if {"log", "ln"} & set(words(table.heading(role))):
        values = np.expm1(np.minimum(values, 10))
    table.refuse(role, values <= -1, "is a loss of 100% or more. Correct it, or set unit.")
    growth: Array = np.log1p(values)
    if np.isnan(growth).all():
        return growth
    if role != "equity_return" and rows_a_year > 1:
        if source.inflation_per is None and _looks_yearly(growth, rows_a_year):
            reason = (
                "may be the change over a year or over the row. "
                'Set inflation_per = "year" or "row".'
            )
            raise table.error(role, int(np.nanargmax(growth)), reason)
        if source.inflation_per == "year":
            growth = growth / rows_a_year
    stated = source.units.get(role) or source.unit
    if not stated and np.nanmean(growth) * rows_a_year > _FASTEST_GROWTH[role]:
        level = next(level for level, change in INDICES.values() if change == role)
        reason = (
            f"is in a column that averages {np.nanmean(values):.0%} a row. If it is an index, set "
            f"columns.{level} to it; if it holds 1 plus the return, subtract 1; otherwise set "
            f"units.{role} to its unit."
        )
        raise table.error(role, int(np.nanargmax(growth)), reason)
    return growth


def _looks_yearly(growth: Array, rows_a_year: float) -> bool:
    """Changes over twelve months overlap, which makes them smooth as well as large."""
    known = growth[~np.isnan(growth)]
    smooth = len(known) > 12 and np.var(np.diff(known)) < 0.2 * np.var(known)
    return bool(smooth or known.mean() * rows_a_year > 0.08)
