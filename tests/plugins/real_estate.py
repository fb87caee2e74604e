"""A new asset class, written with the exported names alone."""

import numpy as np
from pydantic import Field

from alm_abm import Asset, Portfolio


class RealEstate(Asset):
    """Moves partly with equity, and has shocks and a premium of its own."""

    beta: float = Field(0.5, ge=0, le=1)
    volatility: float = Field(0.1, ge=0, le=1)
    premium: float = Field(0.0, ge=-0.1, le=0.1)

    @property
    def own_volatility(self):
        return self.volatility

    def growth(self, period, memory):
        deviation = self.volatility * np.sqrt(period.years)
        drift = (0 if period.risk_neutral else self.premium * period.years) - deviation**2 / 2
        own = np.exp(drift + deviation * memory.random.standard_normal(period.market.paths))
        growth = (period.cash + self.beta * (period.equity - period.cash)) * own
        memory["index"] = memory.get("index", 1.0) * growth
        memory.record.final("property_index", memory["index"])
        return growth

    def resembles(self, sheet):
        nothing = np.zeros_like(sheet.assets)
        return Portfolio(nothing + self.beta, nothing, nothing)
