"""A portfolio as shares, so that it can be carried to another date."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet


@dataclass(frozen=True)
class Mix:
    """Equity, nominal and real bonds."""

    weights: Array
    """Shares of assets, shaped (3, paths)."""
    hedge: Array
    """The two kinds of bonds as shares of the liability, shaped (2, paths)."""

    @classmethod
    def of(cls, portfolio: Portfolio, assets: Array, liability: Array) -> "Mix":
        """The shares of a portfolio; zero where there is nothing to divide by."""
        amounts = portfolio.stacked()
        return cls(ratio(amounts, np.maximum(assets, 0)), ratio(amounts[1:], liability))

    def updated(self, other: "Mix", where: Mask) -> "Mix":
        """The other mix on some paths, and this one elsewhere."""
        return Mix(
            np.where(where, other.weights, self.weights), np.where(where, other.hedge, self.hedge)
        )

    def at_same_weights(self, sheet: BalanceSheet) -> Portfolio:
        """Today's amounts if everything keeps its share of assets."""
        return Portfolio(*self.weights * np.maximum(sheet.assets, 0))

    def at_same_hedge(self, sheet: BalanceSheet) -> Portfolio:
        """Today's amounts if the bonds keep their share of the liability instead."""
        equity = self.weights[0] * np.maximum(sheet.assets, 0)
        return Portfolio(equity, *self.hedge * sheet.liability())
