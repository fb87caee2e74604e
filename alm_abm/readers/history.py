"""Market history: equity, prices, wages and interest rates by month, quarter or year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag

from alm_abm.arrays import Array, Mask
from alm_abm.errors import InputError
from alm_abm.readers.periods import FREQUENCIES, finest_rows, row_days, row_periods
from alm_abm.readers.series import (
    COLUMNS,
    INDICES,
    LEVELS,
    SeriesSource,
    fullest_tables,
    read_growth,
    read_level,
    read_rate,
)
from alm_abm.readers.table import Table, only
from alm_abm.settings import validate

RATES = ("short_rate", "long_rate")
_DATES = "observation date, datum, yyyymm, yyyyq, yyyy, period, periode, perioden, time period, "
_DATES += "year, jaar, month, maand, quarter, kwartaal"
_COLUMNS = {
    "date": _DATES.split(", "),
    "month": ["maand"],
    "quarter": ["kwartaal"],
    **COLUMNS,
    "equity_price": ["sp500", "s&p 500", "stock price", "close", "slotkoers", "koers", "index"],
    "dividend": ["dividends", "d12"],
}


class HistorySource(SeriesSource):
    """A file of market history, one row a date."""

    dividend_yield: float | None = Field(None, ge=0, le=0.2)
    """The yearly dividend yield to add to equity prices, if the file has no dividends."""


def _files_form(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else "[file]"


#: One file or several. The brackets keep the tags out of error messages.
HistoryFiles = Annotated[
    Annotated[HistorySource, Tag("[file]")]
    | Annotated[tuple[HistorySource, ...], Field(min_length=1, max_length=20), Tag("[list]")],
    Discriminator(_files_form),
]


@dataclass(frozen=True)
class History:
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
        return _label(period, self.per_year)

    def coverage(self) -> dict[str, str]:
        """The first and last period of each series."""
        return {
            name: " to ".join(self.label(period) for period in values.dropna().index[[0, -1]])
            for name, values in self.table.items()
        }

    def coarsened(self, per_year: int) -> "History":
        """The history in longer periods; growth needs every part of one."""
        parts = self.per_year // per_year
        whole = self.table.groupby(self.table.index // parts).sum(min_count=parts)
        for name in whole.columns.intersection(RATES):
            whole[name] = self.table[name].reindex((whole.index + 1) * parts - 1).to_numpy()
        return History(whole.dropna(axis=1, how="all"), per_year, self.long_maturity, self.notes)


def _label(period: int, per_year: int) -> str:
    year, part = divmod(int(period), per_year)
    return (
        f"{year}" + {12: f"-{part + 1:02}", 4: f"Q{part + 1}", 2: f"H{part + 1}", 1: ""}[per_year]
    )


def read_history(sources: HistoryFiles) -> History:
    """Join files at the frequency of the coarsest. Where they overlap, the earlier file wins."""
    listed = [sources] if isinstance(sources, HistorySource) else sources
    files = [_open(source).history() for source in listed]
    per_year = min(file.per_year for file in files)
    table = pd.DataFrame()
    for file in files:
        table = table.combine_first(file.coarsened(per_year).table)
    table = table.reindex(range(table.index.min(), table.index.max() + 1))
    maturity = next((file.long_maturity for file in files if "long_rate" in file.table), 10)
    notes = tuple(note for file in files for note in file.notes)
    return History(table[[n for n in (*INDICES, *RATES) if n in table]], per_year, maturity, notes)


def describe_history(settings: Mapping[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    """What was understood of a file, and its series as simple returns and rates."""
    file = _open(validate(HistorySource, settings))
    history = file.history()
    facts = {
        "rows": len(file.table),
        "frequency": FREQUENCIES[history.per_year],
        **file.table.describe(),
        "series": history.coverage(),
        "notes": list(history.notes),
    }
    preview = history.table.dropna(how="all").copy()
    for name in preview.columns.intersection(list(INDICES)):
        preview[name] = np.expm1(preview[name])
    preview.insert(0, "period", [history.label(period) for period in preview.index])
    names = {name: growth for name, (_, growth) in INDICES.items()}
    return facts, preview.rename(columns=names).reset_index(drop=True)


def _open(source: HistorySource) -> "_File":
    """The file's one history; of the same series at several frequencies, the finest."""
    tables = fullest_tables(source, _COLUMNS, required=["date"])
    if len(tables) > 1 and all(table.roles.keys() == tables[0].roles.keys() for table in tables):
        by_frequency = {file.per_year: file for file in (_File(source, table) for table in tables)}
        if len(by_frequency) == len(tables):
            finest = by_frequency[max(by_frequency)]
            finest.notes.append(f"{finest.table.origin} is used, being the most frequent.")
            return finest
    return _File(source, only(tables))


class _File:
    """One table, with each row placed in its period."""

    def __init__(self, source: HistorySource, table: Table) -> None:
        self.source, self.table, self.notes = source, finest_rows(table), list[str]()
        if left_out := len(table) - len(self.table):
            self._note("date", f"{left_out:,} rows of longer periods or of remarks are left out.")
        days = row_days(self.table)
        self.order = np.argsort(days, kind="stable")
        self.per_year, self.periods = row_periods(self.table, days)
        self.rows_a_year = self.per_year * float(np.median(pd.Series(self.periods).value_counts()))
        self.begun_late = self._trim_months(days)
        self.levels = {role: read_level(self.table, role) for role in LEVELS if role in self.table}
        # No index is ever zero, so a zero there is the file's mark for a missing value.
        self.marked = np.zeros(len(days), dtype=bool)
        for role, values in self.levels.items():
            self.marked |= (values == 0) & (role != "dividend")

    def history(self) -> History:
        for role in self.table.roles:
            if self.table.figures(role).missing.all():
                self._note(role, "it has no values.")
        series = {name: self._growth(*roles) for name, roles in INDICES.items()}
        series["equity"] = self._with_price_and_dividends(series["equity"])
        for role in RATES:
            if role in self.table:
                rates = read_rate(self.table, self.source, role)
                series[role] = self._last(role, rates, (rates == 0) & self.marked)
        table = pd.DataFrame(series).dropna(axis=1, how="all")
        if table.empty:
            raise InputError(
                f"{self.source.file.name}: no series was recognised among the columns "
                f"{', '.join(self.table.headings):.300}. Name one with columns.ROLE = HEADING, "
                f"where ROLE is one of {', '.join(COLUMNS)}, equity_price or dividend."
            )
        return History(table, self.per_year, self.source.long_maturity, tuple(self.notes))

    def _trim_months(self, days: NDArray[np.datetime64]) -> Mask:
        """Leave out an unfinished last month of daily data; returns a late first month's rows."""
        first, last = pd.Timestamp(days.min()), pd.Timestamp(days.max())
        daily = self.rows_a_year > self.per_year
        if daily and last.day + 7 <= last.days_in_month:
            self.order = self.order[self.periods[self.order] < self.periods.max()]
            self._note("date", f"the unfinished month {last:%Y-%m} is left out.")
        late: Mask = (self.periods == self.periods.min()) & (daily and first.day > 7)
        return late

    def _by_period(self, values: Array) -> Any:
        return pd.Series(values[self.order]).groupby(self.periods[self.order])

    def _filled(self, series: pd.Series) -> pd.Series:
        return series.reindex(range(self.periods.min(), self.periods.max() + 1))

    def _note(self, role: str, text: str) -> None:
        self.notes.append(f"{self.source.file.name}, column '{self.table.heading(role)}': {text}")

    def _last(self, role: str, values: Array, zeros: Mask) -> pd.Series:
        """The last value of each period. A single missing one is the mean of its neighbours."""
        if zeros.any():
            first = _label(self.periods[zeros].min(), self.per_year)
            self._note(role, f"{zeros.sum():,} zeros, the first in {first}, are read as missing.")
        series = self._filled(self._by_period(np.where(zeros, np.nan, values)).last())
        between = (series.shift(1) + series.shift(-1)) / 2
        gaps = series.index[series.isna() & between.notna()]
        if len(gaps):
            shown = ", ".join(_label(period, self.per_year) for period in gaps[:5])
            more = f" and {len(gaps) - 5} more" if len(gaps) > 5 else ""
            self._note(role, f"no value for {shown}{more}; the mean of its neighbours is used.")
        return series.fillna(between)

    def _level(self, role: str) -> pd.Series:
        return self._last(role, self.levels[role], self.levels[role] == 0)

    def _growth(self, level: str, change: str) -> pd.Series:
        """Log growth by period: from the index, and from the returns where that is missing."""
        growth = self._filled(pd.Series(dtype=float))
        if level in self.table:
            growth = np.log(self._level(level)).diff()
        if change in self.table and growth.iloc[1:].isna().any():
            rows = read_growth(self.table, self.source, change, self.rows_a_year)
            rows[self.begun_late] = np.nan
            growth = growth.fillna(self._by_period(rows).sum(min_count=1))
        return growth

    def _with_price_and_dividends(self, equity: pd.Series) -> pd.Series:
        """Total returns, extended by those that prices and yearly dividends give."""
        assumed = self.source.dividend_yield
        if "equity_price" not in self.table:
            return equity
        if "dividend" not in self.table and assumed is None:
            if equity.notna().any():
                return equity
            raise InputError(
                f"{self.source.file.name}, column '{self.table.heading('equity_price')}': equity "
                "prices leave out dividends. Set dividend_yield (such as 0.03), or "
                "columns.equity_index to this heading if dividends are included."
            )
        price = self._level("equity_price")
        dividend = self._level("dividend") if "dividend" in self.table else price * np.nan
        if assumed is not None:
            dividend = dividend.fillna(price * assumed)
        built = np.log((price + dividend / self.per_year) / price.shift(1))
        if equity.notna().any() and (added := (equity.isna() & built.notna()).sum()):
            self._note("equity_price", f"with dividends, it fills {added:,} missing returns.")
        return equity.fillna(built)
