"""A zero-coupon inflation swap."""

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.assets import Period
from alm_abm.assets._bond import Bond
from alm_abm.contracts.legs import Leg
from alm_abm.contracts.records import Memory
from alm_abm.market.interface import Market


class InflationSwap(Bond):
    """Receives inflation until its maturity and pays the break-even rate, renewed in every period.

    Its `weight` is the value of either side over the assets, and no part of those that add up to 1.
    """

    role = "swap"

    maturity: int = Field(20, ge=1, le=100)
    """In years."""

    def legs(self, market: Market) -> tuple[Leg, Leg]:
        """An indexed payment against a fixed one."""
        return Leg.zero(market, self.maturity, indexed=True), Leg.zero(market, self.maturity, -1)

    def growth(self, period: Period, memory: Memory) -> Array:
        """The two sides cost nothing, so the holding itself is cash."""
        return period.cash + super().growth(period, memory)
