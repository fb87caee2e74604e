"""An interest-rate swap."""

from pydantic import Field

from alm_abm.assets._bond import Bond
from alm_abm.contracts.legs import Leg
from alm_abm.market.interface import Market


class ReceiverSwap(Bond):
    """Receives a fixed yearly rate and pays the short rate, renewed at par in every period.

    Its `weight` is its notional over the assets, and no part of the weights that add up to 1.
    """

    role = "swap"

    maturity: int = Field(30, ge=1, le=100)
    """In years."""

    def legs(self, market: Market) -> tuple[Leg]:
        """A par bond. The floating side is the cash that the holding leaves negative."""
        return (Leg.par(market, self.maturity),)
