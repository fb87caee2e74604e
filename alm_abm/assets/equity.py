"""The market's equity index."""

from alm_abm.arrays import Array
from alm_abm.assets import Asset, Period
from alm_abm.contracts.records import Memory


class Equity(Asset):
    """Earns the market's total return on equity."""

    def growth(self, period: Period, memory: Memory) -> Array:
        """The index's."""
        return period.equity
