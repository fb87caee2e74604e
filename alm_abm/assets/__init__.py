"""What a fund can hold. One module a kind."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.market.interface import Market


@dataclass
class Period:
    """What the market has just done."""

    market: Market
    years: float
    """The period's length."""
    cash: Array
    """The gross return on cash."""
    equity: Array
    """The gross return on the market's equity index."""
    before: Valuation
    """The fund's payments, valued at the period's start."""
    after: Valuation
    """The same payments, valued now."""
    risk_neutral: bool
    """If so, the asset must be expected to earn what cash earns."""


class Asset(Component):
    """An asset class. A portfolio holds it by name in `other`."""

    package = __name__
    default_kind = "equity"

    weight: float = Field(0.0, ge=0, le=5)
    """Its share of the fund's assets in a `fixed-mix`."""

    @property
    def own_volatility(self) -> float:
        """The yearly volatility that it has beside the assets that it resembles."""
        return 0.0

    def build(self, context: FundOutline) -> "Asset":
        """Prepare for one fund, once."""
        return self

    def growth(self, period: Period, memory: Memory) -> Array:
        """What 1 held at the period's start is worth at its end."""
        raise NotImplementedError

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """The equity and matching bonds that move as 1 of it does. Rules judge it by these."""
        return Portfolio(np.ones_like(sheet.assets), *np.zeros((2, len(sheet.assets))))
