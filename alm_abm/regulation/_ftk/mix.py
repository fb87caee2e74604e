"""A portfolio as shares, so that it can be carried to another date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from alm_abm.arrays import Array, Mask, everywhere, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet


@dataclass(frozen=True)
class Mix:
    """Equity, nominal and real bonds, with what the other asset classes resemble of them."""

    weights: Array
    """Shares of assets, shaped (3, paths)."""
    hedge: Array
    """The two kinds of bonds as shares of the liability, shaped (2, paths)."""
    other: Mapping[str, Array]
    """The other classes themselves, as shares of assets."""

    @classmethod
    def of(cls, portfolio: Portfolio, sheet: BalanceSheet) -> "Mix":
        """The shares of a portfolio; zero where there is nothing to divide by."""
        amounts, scale = (
            sheet.equivalent(portfolio).stacked(),
            ratio(1, np.maximum(sheet.assets, 0)),
        )
        other = {name: portfolio.other.get(name, 0.0) * scale for name in sheet.asset_classes}
        return cls(amounts * scale, amounts[1:] * ratio(1, sheet.liability()), other)

    def updated(self, mix: "Mix", where: Mask) -> "Mix":
        """Another mix on some paths, and this one elsewhere."""
        if everywhere(where):
            return mix
        other = {name: np.where(where, mix.other[name], own) for name, own in self.other.items()}
        weights = np.where(where, mix.weights, self.weights)
        return Mix(weights, np.where(where, mix.hedge, self.hedge), other)

    def at_same_hedge(self, sheet: BalanceSheet) -> Portfolio:
        """Today's amounts: equity keeps its share of assets, and bonds that of the liability."""
        equity = self.weights[0] * np.maximum(sheet.assets, 0)
        return Portfolio(equity, *self.hedge * sheet.liability())

    def with_classes(self, equivalent: Portfolio, sheet: BalanceSheet) -> Portfolio:
        """Such amounts with the other classes put back, in place of what they resemble."""
        other = {name: own * np.maximum(sheet.assets, 0) for name, own in self.other.items()}
        shorted = replace(equivalent, other={name: -amount for name, amount in other.items()})
        return replace(sheet.equivalent(shorted), other=other)
