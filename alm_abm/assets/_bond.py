"""Classes that are made of default-free payments, and are renewed in every period."""

from typing import ClassVar

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.assets import Asset, Period, Profile, Role
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.market.beliefs import FACTORS, Beliefs
from alm_abm.market.interface import Market


class Bond(Asset):
    """1 buys its `legs`."""

    role: ClassVar[Role] = "matching"

    @property
    def profile(self) -> Profile:
        """Nothing but its legs."""
        return Profile()

    def start(self, market: Market, memory: Memory) -> None:
        """Fix the legs."""
        memory["legs"] = self.legs(market)

    def growth(self, period: Period, memory: Memory) -> Array:
        """That of the legs."""
        values = (leg.value_after(period.market, period.years) for leg in memory["legs"])
        return sum(values, np.zeros_like(period.cash))

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """The matching bonds with the same sensitivity to a parallel shift."""
        amounts = np.zeros((3, len(sheet.assets)))
        for leg in self.legs(sheet.market):
            duration = sheet.valuation.bond_loading(0.0, real=leg.indexed)
            amounts[1 + leg.indexed] += ratio(leg.weighted(leg.terms), duration)
        return Portfolio(*amounts)

    def sensitivity(self, sheet: BalanceSheet, beliefs: Beliefs) -> Array:
        """That of the legs."""
        loadings = (leg.loadings(beliefs) for leg in self.legs(sheet.market))
        total = sum(loadings, np.zeros((len(FACTORS), len(sheet.assets))))
        return np.asarray(total * beliefs.volatilities()[:, None])
