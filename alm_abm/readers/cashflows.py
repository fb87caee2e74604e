"""A schedule of expected benefit payments."""

from dataclasses import dataclass

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.readers.table import TableSource, read_table


class CashflowSource(TableSource):
    """A file of payments by year."""

    offset: float = Field(0.0, ge=-1, le=1)
    """Year t is paid at time t + offset; -0.5 puts payments in the middle of their year."""
    first_year: int | None = Field(None, ge=1800, le=2300)
    """The calendar year that counts as year 1; by default the file's earliest."""


@dataclass(frozen=True)
class Cashflows:
    """Payments of `amounts` at rising `times`, in years from the start."""

    times: Array
    amounts: Array


def read_cashflows(source: CashflowSource) -> Cashflows:
    """Read a schedule."""
    columns = {"year": ["jaar"], "amount": ["payment", "benefit payments usd"]}
    table = read_table(source, columns, required=list(columns))
    years = table.numbers("year")
    if years.min() > 1800:
        years = years - (source.first_year or years.min()) + 1
    return Cashflows(years + source.offset, table.numbers("amount"))
