"""The date and the period of each row of a history."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_abm.readers.dates import MONTHS
from alm_abm.readers.table import Table

FREQUENCIES = {12: "monthly", 4: "quarterly", 2: "half-yearly", 1: "yearly"}
_YEAR = r"(?i)\d{4}(jj00)?"
_QUARTER = r"(?i)\d{4}[- ]?(q|kw?)0?[1-4]"


def finest_rows(table: Table) -> Table:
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


def row_days(table: Table) -> NDArray[np.datetime64]:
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
    names = {str(n): [f"{n:02}", f"M{n:02}", f"{n}.0"] for n in range(1, 13)}
    for name, number in MONTHS.items():
        names[str(number)].append(name)
    return table.categories("month", names)


def row_periods(table: Table, days: NDArray[np.datetime64]) -> tuple[int, NDArray[np.int64]]:
    """The periods in a year, and the period of each row. Days and weeks make months."""
    months = days.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    table.refuse(
        "date", (months < 1200 * 12) | (months > 2300 * 12), "is out of range. Correct it."
    )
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
