"""A zero curve."""

from dataclasses import dataclass

from alm_abm.arrays import Array
from alm_abm.readers.table import TableSource, read_table


class CurveSource(TableSource):
    """A file of zero rates by maturity."""


@dataclass(frozen=True)
class ZeroRates:
    """Annually compounded `rates`, as fractions, at rising `maturities` in years."""

    maturities: Array
    rates: Array


def read_curve(source: CurveSource) -> ZeroRates:
    """Read a curve."""
    columns = {"maturity": ["looptijd"], "rate": ["rente"]}
    table = read_table(source, columns, required=list(columns))
    return ZeroRates(table.numbers("maturity"), table.rates("rate"))
