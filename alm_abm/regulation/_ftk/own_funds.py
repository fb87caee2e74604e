"""Required own funds (VEV) by the standard model."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.measures._ufr import SupervisoryCurve
from alm_abm.regulation._ftk.rate_shocks import RateShocks
from alm_abm.regulation._ftk.statute import STATUTORY_HORIZON, STATUTORY_PROBABILITY, RateFactors
from alm_abm.regulation._ftk.terms import FtkTerms

#: Where the iteration stops for a mix so levered that no own funds would cover its shocks.
HIGHEST_REQUIREMENT = 10.0
_MOST_ROUNDS, _LEAST_SLOPE = 100, 0.02


def aggregate(
    rate: Array | float,
    equity: Array | float,
    credit: Array | float,
    others: Array | float,
    *,
    rate_equity: Array | float,
    rate_credit: Array | float,
    equity_credit: float,
) -> Array:
    """The square-root formula, from S1, S2, S5 and the root of the other losses' squares."""
    total: Array = np.sqrt(
        rate * (rate + 2 * (rate_equity * equity + rate_credit * credit))
        + (equity * (equity + 2 * equity_credit * credit) + credit**2 + others**2)
    )
    return total


def shock_scale(horizon: float, probability: float) -> float:
    """The size of a normal shock at this horizon and probability, over that of the statute's."""
    quantile = NormalDist().inv_cdf
    return (
        quantile(probability)
        / quantile(STATUTORY_PROBABILITY)
        * math.sqrt(horizon / STATUTORY_HORIZON)
    )


class StandardModel:
    """The shocks of one set of terms, scaled to its horizon and probability."""

    def __init__(self, terms: FtkTerms) -> None:
        statute, scale = terms.statute, shock_scale(terms.horizon, terms.probability)
        self._minimum, self._least = statute.minimum_funding_ratio, terms.least_rate_shock
        self._factors = _scaled(statute.rate_factors, scale)
        self._real_factors = _scaled(statute.real_rate_factors, scale)
        pairs = statute.correlations
        self._correlations: dict[str, Any] = {
            "rate_equity": np.vstack([pairs["rising_rate_equity"], pairs["falling_rate_equity"]]),
            "rate_credit": np.vstack([pairs["rising_rate_credit"], pairs["falling_rate_credit"]]),
            "equity_credit": pairs["equity_credit"],
        }
        falls = [
            share * (1 - (1 - statute.equity_shocks[name]) ** scale)
            for name, share in (terms.equity_mix or {"developed": 1.0}).items()
        ]
        within = pairs["within_equity"]
        self.equity_shock = math.sqrt(
            within * sum(falls) ** 2 + (1 - within) * math.hypot(*falls) ** 2
        )
        """S2 for each unit of equity."""
        loadings = {name: scale * loading for name, loading in terms.loadings}
        self._credit, self._insurance = loadings.pop("credit"), loadings.pop("insurance")
        self._others = math.hypot(*loadings.values())

    def rate_shocks(self, valuation: Valuation, curve: SupervisoryCurve) -> RateShocks:
        """What the two rate shocks do to a fund's ladder."""
        return RateShocks(valuation, curve, self._factors, self._real_factors, self._least)

    def loss(self, shocks: RateShocks, holdings: Array, assets: Array, on: Any) -> Array:
        """The combined loss under the worse rate shock, `on` some paths, in shares of provisions.

        `holdings` is equity, nominal and real bonds, shaped (3, portfolios, paths).
        """
        holdings, others = holdings[:, :, None], np.hypot(self._others * assets, self._insurance)
        rate = np.maximum(shocks.provisions[:, on] - _bond_gains(shocks, holdings, on), 0)
        worse: Array = self._aggregate(rate, holdings[0], assets, others).max(axis=1)
        return worse

    def required_ratio(self, shocks: RateShocks, weights: Array) -> Array:
        """The funding ratio at which own funds equal the loss on a mix; at least the minimum.

        The statute resets assets to provisions plus the loss until that is stable. Secant steps
        reach the same point in half the rounds.
        """
        # The losses but S1 and S6 grow in proportion to assets, so two values fix their terms.
        gains = _bond_gains(shocks, weights, slice(None))
        own, both = (self._aggregate(s1, weights[0], 1.0, self._others) ** 2 for s1 in (0.0, 1.0))
        cross, own = both - own - 1, own[0]

        def lacking(assets: Array) -> Array:
            rate = np.maximum(shocks.provisions - gains * assets, 0)
            worse = np.maximum(*rate * (rate + cross * assets))
            gap: Array = 1 + np.sqrt(worse + own * assets * assets + self._insurance**2) - assets
            return gap

        required: Array = np.ones_like(weights[0])
        step = gap = lacking(required)
        for _ in range(_MOST_ROUNDS):
            step = np.minimum(step, HIGHEST_REQUIREMENT - required)
            required = required + step
            if np.abs(step).max() < TOLERANCE:
                break
            before, gap = gap, lacking(required)
            step = gap / np.maximum(ratio(before - gap, step, otherwise=1.0), _LEAST_SLOPE)
        required = np.maximum(required, self._minimum)
        return required

    def _aggregate(
        self, rate: Array | float, equity: Array, assets: Array | float, others: Array | float
    ) -> Array:
        s2, s5 = self.equity_shock * np.maximum(equity, 0), self._credit * assets
        return aggregate(rate, s2, s5, others, **self._correlations)


def _scaled(factors: RateFactors, scale: float) -> Array:
    table = np.array(factors, dtype=float)
    table[:, 1:] **= scale
    return table


def _bond_gains(shocks: RateShocks, holdings: Array, on: Any) -> Array:
    gains: Array = holdings[1] * shocks.nominal_bonds[:, on]
    return gains + holdings[2] * shocks.real_bonds[:, on] if holdings[2].any() else gains
