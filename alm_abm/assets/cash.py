"""Cash as a part of a mix."""

from alm_abm.arrays import Array
from alm_abm.assets import Liquidity, Period
from alm_abm.assets._bond import Bond
from alm_abm.contracts.records import Memory


class Cash(Bond):
    """Earns the market's short rate."""

    liquidity: Liquidity = "buffer"

    def growth(self, period: Period, memory: Memory) -> Array:
        """The cash account's."""
        return period.cash
