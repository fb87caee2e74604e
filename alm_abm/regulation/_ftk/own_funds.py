"""Required own funds (VEV) by the standard model."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.assets import Asset
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.measures._ufr import SupervisoryCurve
from alm_abm.regulation._ftk.exposures import Exposures, Losses
from alm_abm.regulation._ftk.insurance import longevity_volatility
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
    """The shocks of one set of terms on one fund's classes, scaled to its horizon and probability.

    Portfolios are in the terms of `as_modelled`.
    """

    def __init__(self, terms: FtkTerms, classes: Mapping[str, Asset]) -> None:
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
        self.exposures = Exposures(terms, classes, scale)
        self._loading = scale * terms.loadings.insurance
        self._quantile = -scale * NormalDist().inv_cdf(STATUTORY_PROBABILITY)

    def rate_shocks(self, sheet: BalanceSheet, curve: SupervisoryCurve) -> RateShocks:
        """What the two rate shocks do to a fund's ladder and classes."""
        return RateShocks(sheet, curve, self._factors, self._real_factors, self._least)

    def insurance(self, sheet: BalanceSheet) -> Array:
        """S6 as a share of provisions: the loading, and the longevity risk that is simulated."""
        return np.asarray(np.hypot(self._loading, self._quantile * longevity_volatility(sheet)))

    def loss(
        self, shocks: RateShocks, insurance: Array, held: Portfolio, assets: Array, on: Any
    ) -> Array:
        """The combined loss under the worse rate shock, `on` some paths, over the provisions."""
        rate = np.maximum(shocks.provisions[:, on] - shocks.gains(held, on), 0)
        losses = self.exposures.losses(held, assets)
        worse: Array = self._aggregate(rate, losses, insurance[on]).max(axis=0)
        return worse

    def by_risk(
        self, shocks: RateShocks, insurance: Array, weights: Portfolio, assets: Array
    ) -> dict[str, Array | float]:
        """Each loss and their `total`, for a fund with these assets over provisions."""
        rates = np.maximum(shocks.provisions - shocks.gains(weights) * assets, 0)
        losses = self.exposures.losses(weights * assets, assets)
        rise, fall = self._aggregate(rates, losses, insurance)
        rate, total = np.where(rise > fall, *rates), np.maximum(rise, fall)
        return {"rate": rate, **losses._asdict(), "insurance": insurance, "total": total}

    def required_ratio(self, shocks: RateShocks, insurance: Array, weights: Portfolio) -> Array:
        """The funding ratio at which own funds equal the loss on a mix; at least the minimum.

        The statute resets assets to provisions plus the loss until that is stable. Secant steps
        reach the same point in half the rounds.
        """
        # The losses but S1 and S6 grow in proportion to assets, so two values fix their terms.
        gains, losses = shocks.gains(weights), self.exposures.losses(weights, 1.0)
        own, both = (self._aggregate(s1, losses, 0.0) ** 2 for s1 in (0.0, 1.0))
        cross, own, fixed = both - own - 1, own[0], insurance**2

        def lacking(assets: Array) -> Array:
            rate = np.maximum(shocks.provisions - gains * assets, 0)
            worse = np.maximum(*rate * (rate + cross * assets))
            gap: Array = 1 + np.sqrt(worse + own * assets * assets + fixed) - assets
            return gap

        required: Array = np.ones_like(weights.equity)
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

    def _aggregate(self, rate: Array | float, losses: Losses, insurance: Array | float) -> Array:
        others = np.sqrt(
            losses.currency**2 + losses.commodities**2 + losses.other**2 + insurance**2
        )
        return aggregate(rate, losses.equity, losses.credit, others, **self._correlations)


def _scaled(factors: RateFactors, scale: float) -> Array:
    table = np.array(factors, dtype=float)
    table[:, 1:] **= scale
    return table
