"""Corporate bonds of one rating."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.assets import Cost, Period, Profile, Rating
from alm_abm.assets._bond import Bond
from alm_abm.contracts.legs import Leg
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.market.beliefs import EQUITY, Beliefs, Coefficient
from alm_abm.market.interface import Market


class Spread(NamedTuple):
    """Yearly figures, named as the settings are."""

    spread: float
    expected_loss: float
    spread_volatility: float


#: Our own. Spread less loss is near what the committee's equity share for the rating earns, and
#: the volatility near half of the FTK's shock.
SPREADS: dict[Rating, Spread] = {
    "AAA": Spread(0.002, 0.001, 0.003),
    "AA": Spread(0.005, 0.0015, 0.004),
    "A": Spread(0.008, 0.003, 0.007),
    "BBB": Spread(0.012, 0.005, 0.009),
    "high-yield": Spread(0.04, 0.02, 0.027),
}
_STREAM = "credit"


class Credit(Bond):
    """Earns what government bonds of its duration do, and a spread that reverts to its mean.

    All ratings' spreads have the same shock. On risk-neutral paths only that shock is left.
    """

    rating: Rating = "A"
    """Sets the three figures below, and the FTK's shock. Unrated bonds count as high yield."""
    duration: float = Field(5.0, gt=0, le=30)
    """In years."""
    spread: float | None = Field(None, ge=0, le=0.3)
    """The mean spread, and today's. Absent, from AAA down: 0.002, 0.005, 0.008, 0.012, 0.04."""
    expected_loss: float | None = Field(None, ge=0, le=0.3)
    """By defaults and downgrades, a year. Absent: 0.001, 0.0015, 0.003, 0.005, 0.02."""
    spread_volatility: float | None = Field(None, ge=0, le=0.1)
    """A year. Absent: 0.003, 0.004, 0.007, 0.009, 0.027."""
    reversion: float = Field(0.3, ge=0, le=10)
    """The spread's speed of mean reversion, a year."""
    spread_correlation: Coefficient = -0.5
    """Of the spread's shock with equity's."""
    cost: Cost = 0.002

    @property
    def figures(self) -> Spread:
        """As given, or else the rating's."""
        given = {name: x for name in Spread._fields if (x := getattr(self, name)) is not None}
        return SPREADS[self.rating]._replace(**given)

    @property
    def own_shocks(self) -> dict[str, float]:
        """The part of the spread's shock that is not equity's."""
        unrelated = math.sqrt(1 - self.spread_correlation**2)
        return {_STREAM: -self.duration * self.figures.spread_volatility * unrelated}

    @property
    def profile(self) -> Profile:
        """Its spread risk."""
        return Profile(credit=(self.rating, self.duration, self.figures.spread))

    def legs(self, market: Market) -> tuple[Leg]:
        """One payment."""
        return (Leg.zero(market, self.duration),)

    def growth(self, period: Period, memory: Memory) -> Array:
        """The government's, plus the spread less the loss, less the duration times its change."""
        (mean, loss, volatility), step = self.figures, period.years
        memory["government"] = government = super().growth(period, memory)
        shock = self.spread_correlation * period.market.equity_shock
        shock = shock + math.sqrt(1 - self.spread_correlation**2) * period.normal(_STREAM)
        change, carry = volatility * math.sqrt(step) * shock, 0.0
        if not period.risk_neutral:
            spread = memory.get("spread", mean)
            change += (spread - mean) * math.expm1(-self.reversion * step)
            memory["spread"], carry = spread + change, (spread - loss) * step
        return np.asarray(
            np.maximum(government + period.cash * (carry - self.duration * change), 0)
        )

    def rate_growth(self, growth: Array, period: Period, memory: Memory) -> Array:
        """The government's."""
        return np.asarray(memory["government"])

    def sensitivity(self, sheet: BalanceSheet, beliefs: Beliefs) -> Array:
        """To rates, and through the spread to equity."""
        volatilities = super().sensitivity(sheet, beliefs)
        volatilities[EQUITY] = self._with_equity
        return volatilities

    def own_premium(self, beliefs: Beliefs) -> float:
        """What the spread pays beyond the premium on that equity risk."""
        earned = self.figures.spread - self.figures.expected_loss
        return earned - self._with_equity * float(beliefs.prices_of_risk()[EQUITY])

    @property
    def _with_equity(self) -> float:
        return -self.duration * self.figures.spread_volatility * self.spread_correlation
