"""The date and the period of each row of a history."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_abm.arrays import Array, Mask
from alm_abm.readers.dates import MONTHS
from alm_abm.readers.headings import listed
from alm_abm.readers.table import Table

FREQUENCIES = {12: "monthly", 4: "quarterly", 2: "half-yearly", 1: "yearly"}
_YEAR = r"(?i)\d{4}(jj00)?"
_QUARTER = r"(?i)\d{4}[- ]?(q|kw?)0?[1-4]"


def period_label(period: int, per_year: int) -> str:
    """A period as people write it. Period `year * per_year` is the first of that year."""
    year, part = divmod(int(period), per_year)
    marks = {12: f"-{part + 1:02}", 4: f"Q{part + 1}", 2: f"H{part + 1}", 1: ""}
    return f"{year}{marks[per_year]}"


class Periods:
    """A table with each row placed in its period. Days and weeks make months."""

    def __init__(self, table: Table) -> None:
        self.table = _finest_rows(table)
        days = _days(self.table)
        self.per_year, self.periods = _periods(self.table, days)
        self.span = range(self.periods.min(), self.periods.max() + 1)
        self.rows_a_year = self.per_year * float(np.median(pd.Series(self.periods).value_counts()))
        self._order = np.argsort(days, kind="stable")
        first, last = pd.Timestamp(days.min()), pd.Timestamp(days.max())
        is_daily = self.rows_a_year > self.per_year
        if is_daily and last.day + 7 <= last.days_in_month:
            self._order = self._order[self.periods[self._order] < self.periods.max()]
            self.note("date", f"the unfinished month {last:%Y-%m} is left out.")
        for role in (role for role in table.roles if self.table.figures(role).missing.all()):
            self.note(role, "it has no values.")
        #: The rows of a first month that began late.
        self.late = (self.periods == self.periods.min()) & (is_daily and first.day > 7)

    def note(self, role: str, text: str) -> None:
        """Tell the user about a column."""
        self.table.assumed.notes.append(f"Column '{self.table.heading(role)}': {text}")

    def grouped(self, values: Array) -> Any:
        """The rows' values by period, in the order of their dates."""
        return pd.Series(values[self._order]).groupby(self.periods[self._order])

    def last(self, role: str, values: Array, zeros: Mask) -> pd.Series:
        """The last value of each period. A single missing one is the mean of its neighbours."""
        if zeros.any():
            first = period_label(self.periods[zeros].min(), self.per_year)
            self.note(role, f"{zeros.sum():,} zeros, the first in {first}, are read as missing.")
        series = self.grouped(np.where(zeros, np.nan, values)).last().reindex(self.span)
        between = (series.shift(1) + series.shift(-1)) / 2
        if len(gaps := series.index[series.isna() & between.notna()]):
            shown = listed(gaps, lambda period: period_label(period, self.per_year))
            self.note(role, f"no value for {shown}; the mean of its neighbours is used.")
        return series.fillna(between)


def _finest_rows(table: Table) -> Table:
    """Statistical offices list years and quarters among the months, under rows of remarks."""
    texts = table.texts("date")
    years, quarters = (texts.str.fullmatch(form).to_numpy(bool) for form in (_YEAR, _QUARTER))
    is_remark = texts.str.fullmatch(r"\D+").to_numpy(bool)
    remarks = np.logical_and.accumulate(is_remark) & ~is_remark.all()
    months = ~(years | quarters | remarks)
    # One year among the months is more likely a slip than a second series.
    coarser = years | quarters if months.sum() > 2 * (years | quarters).sum() else years
    is_mixed = 1 < coarser.sum() < len(table) / 3
    return table.skip(remarks | (coarser & is_mixed))


def _days(table: Table) -> NDArray[np.datetime64]:
    """The date of each row; a year and its month or quarter may stand in two columns."""
    days = table.dates("date", past=True)
    if ("month" in table or "quarter" in table) and (days == days.astype("datetime64[Y]")).all():
        months = _months_into_year(table).astype("timedelta64[M]")
        days = (days.astype("datetime64[M]") + months).astype("datetime64[D]")
    table.refuse_repeats("date", days)
    return days


def _months_into_year(table: Table) -> NDArray[np.intp]:
    if "month" not in table:
        return 3 * table.categories("quarter", {f"Q{n}": [f"{n}", f"K{n}"] for n in range(1, 5)})
    names = {str(n): [f"{n:02}", f"M{n:02}"] for n in range(1, 13)}
    for name, number in MONTHS.items():
        names[str(number)].append(name)
    return table.categories("month", names)


def _periods(table: Table, days: NDArray[np.datetime64]) -> tuple[int, NDArray[np.int64]]:
    """The periods in a year, and the period of each row."""
    months = days.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    table.refuse("date", (months < 1200 * 12) | (months > 2300 * 12), "is too far off. Correct it.")
    gaps = np.diff(np.unique(months))
    step = int(np.bincount(gaps).argmax()) if len(gaps) else 0
    if step not in {1, 3, 6, 12}:
        reason = "starts a history that needs rows a day, week, month, quarter or year apart."
        raise table.error("date", 0, reason)
    periods = months // step
    shared = pd.Series(periods).duplicated().to_numpy()
    if step > 1 or shared.mean() < 0.5:
        reason = f"shares a period with another row of {FREQUENCIES[12 // step]} data. Remove one."
        table.refuse("date", shared, reason)
    return 12 // step, periods
