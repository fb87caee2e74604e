"""Default-free bonds of a chosen duration."""

from pydantic import Field

from alm_abm.assets import Cost, Liquidity
from alm_abm.assets._bond import Bond
from alm_abm.contracts.legs import Leg
from alm_abm.market.interface import Market


class GovernmentBonds(Bond):
    """A zero-coupon bond on the market's curve, renewed so that it keeps its duration."""

    duration: float = Field(8.0, gt=0, le=100)
    """In years."""
    indexed: bool = False
    """Whether it follows prices."""
    cost: Cost = 0.002
    liquidity: Liquidity = "buffer"

    def legs(self, market: Market) -> tuple[Leg]:
        """One payment."""
        return (Leg.zero(market, self.duration, indexed=self.indexed),)
