"""Market history: equity, prices, wages and interest rates by month, quarter or year."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag

from alm_abm.readers import series
from alm_abm.readers.headings import core, key, vocabulary, words
from alm_abm.readers.periods import Periods, period_label
from alm_abm.readers.series import INDICES, RATES, SeriesSource
from alm_abm.readers.table import Table, only, read_tables

_COLUMNS = vocabulary(
    date="observation date, datum, yyyymm, yyyyq, yyyy, period, periode, perioden, time period, "
    "year, jaar, month, maand, quarter, kwartaal",
    month="maand",
    quarter="kwartaal",
)
_COLUMNS |= series.COLUMNS | {"equity_return": [*series.COLUMNS["equity_return"], "mkt-rf"]}
_COLUMNS |= vocabulary(equity_price="sp500, stock price, close, slotkoers, koers, index")
_COLUMNS |= vocabulary(dividend="dividends, d12")
_RETURNS = {"total": "total returns", "price": "without dividends", "excess": "in excess of cash"}


class HistorySource(SeriesSource):
    """A file of market history, one row a date."""

    dividend_yield: float | None = Field(None, ge=0, le=0.2)
    """The yearly dividend yield to add to equity prices, if the file has no dividends."""
    returns: Literal["total", "price", "excess"] | None = None
    """Whether equity returns hold dividends, lack them, or are net of cash; by default total."""
    rate_per: Literal["row", "year"] | None = None
    """Whether the short rate is the interest over each row or a rate a year; by default a year."""


#: One file or several. The brackets keep the tags out of error messages.
HistoryFiles = Annotated[
    Annotated[HistorySource, Tag("[file]")]
    | Annotated[tuple[HistorySource, ...], Field(min_length=1, max_length=20), Tag("[list]")],
    Discriminator(lambda value: "[list]" if isinstance(value, list | tuple) else "[file]"),
]


@dataclass(frozen=True)
class MarketHistory:
    """Series by period. Period `year * per_year` is the first of that calendar year.

    Among the columns of `table`, `equity` (total return), `prices` and `wages` hold log growth
    during the period, and `short_rate` and `long_rate` annually compounded rates at its end.
    A series that no file has is absent, and a missing value is NaN.
    """

    table: pd.DataFrame
    per_year: int
    long_maturity: float
    notes: tuple[str, ...]

    def label(self, period: int) -> str:
        """A period as people write it."""
        return period_label(period, self.per_year)

    def coverage(self) -> dict[str, str]:
        """The first and last period of each series."""
        return {
            name: " to ".join(self.label(period) for period in values.dropna().index[[0, -1]])
            for name, values in self.table.items()
        }

    def coarsened(self, per_year: int) -> "MarketHistory":
        """The history in longer periods; growth needs every part of one."""
        parts = self.per_year // per_year
        whole = self.table.groupby(self.table.index // parts).sum(min_count=parts)
        for name in whole.columns.intersection(RATES):
            whole[name] = self.table[name].reindex((whole.index + 1) * parts - 1).to_numpy()
        return MarketHistory(
            whole.dropna(axis=1, how="all"), per_year, self.long_maturity, self.notes
        )


def read_history(sources: HistoryFiles) -> MarketHistory:
    """Join files at the frequency of the coarsest. Where they overlap, the earlier file wins."""
    listed = [sources] if isinstance(sources, HistorySource) else sources
    files = [open_history(source).history() for source in listed]
    per_year = min(file.per_year for file in files)
    table = pd.DataFrame()
    for file in files:
        table = table.combine_first(file.coarsened(per_year).table)
    table = table.reindex(range(table.index.min(), table.index.max() + 1))
    maturity = next((file.long_maturity for file in files if "long_rate" in file.table), 10)
    notes = tuple(note for file in files for note in file.notes)
    return MarketHistory(
        table[[n for n in (*INDICES, *RATES) if n in table]], per_year, maturity, notes
    )


def open_history(source: HistorySource) -> "HistoryFile":
    """The file's one history; of the same series at several frequencies, the finest."""
    tables = read_tables(source, _COLUMNS, required=["date"], merit=series.fullness)
    if len(tables) > 1 and all(table.roles.keys() == tables[0].roles.keys() for table in tables):
        by_frequency = {file.per_year: file for file in (HistoryFile(source, t) for t in tables)}
        if len(by_frequency) == len(tables):
            tables[0].assumed.notes.insert(0, f"Of {len(tables)} tables the most frequent is used.")
            return by_frequency[max(by_frequency)]
    return HistoryFile(source, only(tables))


class HistoryFile(Periods):
    """One table of a history."""

    def __init__(self, source: HistorySource, table: Table) -> None:
        headings = list(map(key, table.headings))
        if {"mktrf", "rf"} <= set(headings):  # a file of factors
            table = replace(table, roles={"short_rate": headings.index("rf")} | table.roles)
        super().__init__(series.checked(table))
        self.source, self.decide = source, table.assumed.decide

    def history(self) -> MarketHistory:
        """The series that the table has."""
        table, cash = self.table, None
        found = {name: self._growth(*roles) for name, roles in INDICES.items()}
        for role in (role for role in RATES if role in table):
            series.maturity(table, role)
            is_return = role == "short_rate" and self._is_return(role)
            rows = series.read_rate(table, role, self.rows_a_year if is_return else 1)
            found[role] = rates = self.last(role, rows, (rows == 0) & self._has_zero_index())
            if is_return:  # a period's interest is fixed at the end of the one before
                found[role] = rates.shift(-1).fillna(rates)
            if role == "short_rate":
                cash = np.expm1(self.grouped(np.log1p(rows)).mean() / self.per_year)
        found["equity"] = self._filled_from_prices(self._total(found["equity"], cash))
        frame = pd.DataFrame(found).dropna(axis=1, how="all")
        if frame.empty:
            raise table.fault(
                f"no series was recognised among the columns {', '.join(table.headings):.300}. "
                f"Name one with columns.ROLE = HEADING, among {', '.join([*_COLUMNS][3:])}."
            )
        notes = tuple(f"{self.source.file.name}: {note}" for note in table.notes())
        return MarketHistory(frame, self.per_year, self.source.long_maturity, notes)

    def _has_zero_index(self) -> Any:
        """No index is ever zero, so a zero there is the file's mark for a missing value."""
        roles = [role for role in series.LEVELS if role in self.table and role != "dividend"]
        return np.any([self.table.texts(r).str.fullmatch("0([.,]0*)?") for r in roles], axis=0)

    def _level(self, role: str) -> pd.Series:
        levels = series.read_level(self.table, role)
        return self.last(role, levels, levels == 0)

    def _growth(self, level: str, change: str) -> pd.Series:
        """Log growth by period: from the index, and from the returns where that is missing."""
        growth = pd.Series(np.nan, self.span)
        if level in self.table:
            growth = np.log(self._level(level)).diff()
        if change in self.table and growth.iloc[1:].isna().any():
            rows = series.read_growth(self.table, change, self.rows_a_year)
            growth = growth.fillna(self.grouped(np.where(self.late, np.nan, rows)).sum(min_count=1))
        return growth

    def _is_return(self, role: str) -> bool:
        """Whether a column holds the interest over each row, as `RF` does, and no yearly rate."""
        heading = self.table.heading(role)
        is_headed = core(heading) in {"rf", "rfree"} or "return" in words(heading)
        if self.rows_a_year == 1 and not is_headed:
            return False
        is_small = not (self.table.figures(role).values(".") * self.rows_a_year > 24).any()
        subject, shown = f"the rates in '{heading}'", "row" if is_headed and is_small else None
        return self.decide("rate_per", subject, series.PERIODS, shown, "year") == "row"

    def _total(self, equity: pd.Series, cash: pd.Series | None) -> pd.Series:
        """Log total returns, from those that the file has."""
        table = self.table
        if not (role := next((role for role in INDICES["equity"] if role in table), None)):
            return equity
        shown = series.stated_returns(table, role)
        has_both = role == "equity_index" and "equity_price" in table
        if has_both and (self._level(role) / self._level("equity_price") - 1).abs().max() < 1e-6:
            shown = None if self.source.dividend_yield is None else "price"
            if not (shown or self.source.returns):
                warning = "so it may lack dividends. For a price index, set `dividend_yield`."
                self.note(role, f"it equals '{table.heading('equity_price')}', {warning}")
        subject = f"the returns from '{table.heading(role)}'"
        kind = self.decide("returns", subject, _RETURNS, shown, "total")
        if kind == "price":
            return equity + np.log1p(self._yield(role, '`returns` to "total"') / self.per_year)
        if kind == "excess" and cash is None:
            raise table.fault(f"{subject} are in excess of cash. Set columns.short_rate to cash's.")
        return np.log(np.exp(equity) + cash) if kind == "excess" else equity

    def _yield(self, role: str, otherwise: str) -> float:
        if (assumed := self.table.assumed.setting("dividend_yield")) is None:
            raise self.table.fault(
                f"the equity prices in '{self.table.heading(role)}' leave out dividends. Set "
                f"dividend_yield (such as 0.03), or {otherwise} if they are included."
            )
        self.table.use(role, f"plus dividends of {assumed:.2%} a year")
        return float(assumed)

    def _filled_from_prices(self, equity: pd.Series) -> pd.Series:
        """Total returns, extended by those that prices and yearly dividends give."""
        has_dividends = "dividend" in self.table or self.source.dividend_yield is not None
        is_needed = equity.iloc[1:].isna().any() if has_dividends else equity.isna().all()
        if "equity_price" not in self.table or not is_needed:
            return equity
        price = self._level("equity_price")
        dividend = self._level("dividend") if "dividend" in self.table else price * np.nan
        if not has_dividends or (self.source.dividend_yield is not None and dividend.isna().any()):
            dividend = dividend.fillna(price * self._yield("equity_price", "columns.equity_index"))
        built = np.log((price + dividend / self.per_year) / price.shift(1))
        if equity.notna().any() and (added := (equity.isna() & built.notna()).sum()):
            self.note("equity_price", f"with dividends, it fills {added:,} missing returns.")
        return equity.fillna(built)
