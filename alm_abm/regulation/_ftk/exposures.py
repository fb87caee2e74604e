"""The standard model's losses S2 to S5, and a plan's expected return, from what a fund holds."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alm_abm.arrays import Array
from alm_abm.assets import Asset, Category, Rating
from alm_abm.contracts.decisions import Portfolio
from alm_abm.regulation._ftk.terms import FtkTerms

# Advies Commissie Parameters (2022), tables 1 and 2.4: each category's net return less that of
# listed equity, and the share of equity that credit counts as.
_RETURN_GAPS: dict[Category, float] = {"property": -0.014, "commodities": -0.019}
_AS_EQUITY: dict[Rating, float] = {"AAA": 0, "AA": 0.1, "A": 0.15, "BBB": 0.2, "high-yield": 0.6}


class Losses(NamedTuple):
    """In the unit of the amounts that were shocked."""

    equity: Array
    currency: Array | float
    commodities: Array | float
    credit: Array | float
    other: Array | float
    """S7 to S10 together."""


class Exposures:
    """The shocks of one set of terms on one fund's classes. `scale` sizes them."""

    def __init__(self, terms: FtkTerms, classes: Mapping[str, Asset], scale: float) -> None:
        statute = terms.statute

        def scaled(shock: float) -> float:
            return float(1 - (1 - shock) ** scale)

        falls = {name: scaled(shock) for name, shock in statute.equity_shocks.items()}
        self._index = {k: x * falls[k] for k, x in (terms.equity_mix or {"developed": 1.0}).items()}
        self._terms, self._pairs, self._categories = terms, statute.correlations, list(falls)
        self._loadings = {name: scale * loading for name, loading in terms.loadings}
        unheld = ("liquidity", "concentration", "operational", "active_management")
        self._other = float(np.linalg.norm([self._loadings[name] for name in unheld]))
        self._units: dict[str, dict[str, float]] = defaultdict(dict)
        """By risk and then by class, what 1 of the class adds."""
        for name, profile in ((name, asset.profile) for name, asset in classes.items()):
            if profile and (category := profile.category):
                fall = (
                    scaled(statute.commodity_shock)
                    if category == "commodities"
                    else falls[category]
                )
                self._units[category][name], self._units["as equity"][name] = fall, 1.0
                self._units["return gap"][name] = _RETURN_GAPS.get(category, 0.0)
            if profile and profile.currency:
                group, share = profile.currency
                fall = scaled(statute.currency_shocks[group])
                self._units[f"{group} currency"][name] = share * fall
            if profile and profile.credit:
                rating, duration, spread = profile.credit
                rise = statute.spread_shocks[rating] + statute.relative_spread_shock * spread
                self._units["credit"][name] = min(scale * rise * duration, 1.0)
                self._units["as equity"][name] = _AS_EQUITY[rating]

    def losses(self, held: Portfolio, assets: Array | float) -> Losses:
        """With the loadings added."""
        within, loadings = self._pairs["within_equity"], self._loadings
        index, falls = np.maximum(held.equity, 0), []
        for category in self._categories if held.other else self._index:
            fall = self._index.get(category, 0.0) * index + self._sum(category, held)
            falls.append(np.maximum(fall, 0))
        squares = within * sum(falls) ** 2 + (1 - within) * sum(fall**2 for fall in falls)
        developed, emerging, commodities, credit = (
            np.maximum(self._sum(risk, held), 0)
            for risk in ("developed currency", "emerging currency", "commodities", "credit")
        )
        cross = 2 * self._pairs["between_currencies"] * developed * emerging
        return Losses(
            np.sqrt(squares),
            np.sqrt(developed**2 + emerging**2 + cross) + loadings["currency"] * assets,
            commodities + loadings["commodities"] * assets,
            credit + loadings["credit"] * assets,
            self._other * assets,
        )

    def expected_return(self, weights: Portfolio, bond_return: Array) -> Array:
        """What a plan may assume. Each category keeps the committee's distance to listed equity."""
        equity = weights.equity + self._sum("as equity", weights)
        over_bonds = equity * (self._terms.equity_return - bond_return)
        return bond_return + over_bonds + self._sum("return gap", weights)

    def _sum(self, risk: str, held: Portfolio) -> Array | float:
        return sum((unit * held.other[name] for name, unit in self._units[risk].items()), 0.0)
