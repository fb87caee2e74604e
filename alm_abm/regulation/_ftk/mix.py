"""A portfolio as shares, so that it can be carried to another date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from alm_abm.arrays import Array, Mask, everywhere, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet


@dataclass(frozen=True)
class Mix:
    """What a fund holds, in the terms of `as_modelled`."""

    weights: Portfolio
    """Shares of assets."""
    hedge: Array
    """The two kinds of matching bonds as shares of the liability, and the share of its rate
    sensitivity that the classes offset; shaped (3, paths)."""
    replaced: Mapping[str, Array]
    """The classes that stand in the weights as what they resemble, as shares of assets."""

    @classmethod
    def of(cls, portfolio: Portfolio, sheet: BalanceSheet) -> "Mix":
        """The shares of a portfolio; zero where there is nothing to divide by."""
        held, scale = as_modelled(portfolio, sheet), ratio(1, np.maximum(sheet.assets, 0))
        hedge = np.array([held.nominal, held.real, _cover(held, sheet)])
        others = sheet.asset_classes.keys() - held.other.keys()
        replaced = {name: portfolio.other.get(name, 0.0) * scale for name in sorted(others)}
        return cls(held * scale, hedge * ratio(1, sheet.liability()), replaced)

    def updated(self, mix: "Mix", where: Mask) -> "Mix":
        """Another mix on some paths, and this one elsewhere."""
        if everywhere(where):
            return mix

        def chosen(new: Mapping[str, Array], old: Mapping[str, Array]) -> dict[str, Array]:
            return {name: np.where(where, new[name], own) for name, own in old.items()}

        weights = Portfolio.of(chosen(mix.weights.amounts(), self.weights.amounts()))
        hedge = np.where(where, mix.hedge, self.hedge)
        return Mix(weights, hedge, chosen(mix.replaced, self.replaced))

    def at_same_hedge(self, sheet: BalanceSheet, proposed: Portfolio) -> Portfolio:
        """Today's amounts with the same shares of assets, and the same hedge ratio.

        The swaps are those `proposed`, and matching bonds make up any difference.
        """
        assets, classes = np.maximum(sheet.assets, 0), sheet.asset_classes
        other = {
            name: proposed.other[name] if classes[name].role == "swap" else share * assets
            for name, share in self.weights.other.items()
        }
        nominal, real, cover = self.hedge * sheet.liability()
        kept = Portfolio(self.weights.equity * assets, nominal, real, other)
        return replace(kept, nominal=nominal + cover - _cover(kept, sheet)) if other else kept

    def with_classes(self, modelled: Portfolio, sheet: BalanceSheet) -> Portfolio:
        """Such amounts with the replaced classes put back, in place of what they resemble."""
        other = {name: own * np.maximum(sheet.assets, 0) for name, own in self.replaced.items()}
        shorted = replace(modelled, other={name: -amount for name, amount in other.items()})
        return replace(sheet.equivalent(shorted), other={**modelled.other, **other})


def as_modelled(portfolio: Portfolio, sheet: BalanceSheet) -> Portfolio:
    """Every class that has a profile, and the others as the equity and bonds that they resemble."""
    if not sheet.asset_classes:
        return portfolio
    nothing, classes = np.zeros_like(portfolio.equity), sheet.asset_classes.items()
    known = {name: portfolio.other.get(name, nothing) for name, x in classes if x.profile}
    unknown = {name: amount for name, amount in portfolio.other.items() if name not in known}
    return replace(sheet.equivalent(replace(portfolio, other=unknown)), other=known)


def _cover(modelled: Portfolio, sheet: BalanceSheet) -> Array:
    """How much of the liability has the rate sensitivity of the classes' payments."""
    sensitivity = np.zeros_like(modelled.equity)
    for name, amount in modelled.other.items():
        for leg in sheet.asset_classes[name].legs(sheet.market):
            sensitivity += amount * leg.weighted(leg.terms)
    return ratio(sensitivity, sheet.valuation.loading(0.0)) if modelled.other else sensitivity
