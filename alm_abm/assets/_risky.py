"""Classes that move with the market's equity, and have a shock and a mean return of their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.assets import Asset, Period
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Beliefs, Coefficient
from alm_abm.market.moments import Moments
from alm_abm.settings import Idle, Scene

Return = Annotated[float, Field(ge=-0.5, le=0.5)]

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
#: In the mean log return, the least that a period's move with equity counts as leaving.
_LEAST = 1e-3


@dataclass(frozen=True)
class Fit:
    """A class on one market."""

    beta: float
    alpha: float
    shocks: Mapping[str, float]
    """Its own volatility, by stream."""


class Risky(Asset):
    """Over a period Δ, 1 becomes (cash + β·(equity − cash))·exp(α·Δ + o·√Δ·z − ½·o²·Δ).

    β and o give it its volatility and its correlation with equity, and α its mean return.
    """

    expected_return: Return | None = None
    """The geometric mean over the run, before costs. Absent: what its equity risk earns."""
    volatility: Share | None = None
    """Of its return over cash, a year. Absent: that of the market's equity."""
    equity_correlation: Coefficient = 1.0
    """With the market's equity."""
    correlations: dict[str, Coefficient] = Field(default_factory=dict, max_length=40)
    """With other classes, by name. Absent: the parameter committee's, or through equity alone."""

    _fit: Fit

    @property
    def own_volatility(self) -> float:
        """o."""
        return math.hypot(*self._fit.shocks.values())

    @property
    def own_shocks(self) -> Mapping[str, float]:
        """o by stream."""
        return self._fit.shocks

    def idle_keys(self, scene: Scene) -> Idle:
        """What does not move has no correlations."""
        yield from super().idle_keys(scene)
        yield self.volatility == 0, "equity_correlation correlations", "without volatility"

    def driver(self, name: str) -> str:
        """The name of its own shock. Classes of one kind share it."""
        return self.kind

    def fitted(self, market: Moments, step: float, shock: Mapping[str, float]) -> Self:
        """On a market, given the streams that make up its own standard normal shock."""
        volatility = market.volatility if self.volatility is None else self.volatility
        correlation, beta = 0.0, float(self.volatility is None) * self.equity_correlation
        if market.volatility > 1e-6:
            correlation = self.equity_correlation
            beta = correlation * volatility / market.volatility
        own, alpha = volatility * math.sqrt(1 - correlation**2), 0.0
        if self.expected_return is not None:
            drift = (market.premium - market.volatility**2 / 2) * step
            excess = np.expm1(drift + market.volatility * math.sqrt(step) * _NODES)
            logs = np.log(np.maximum(1 + beta * excess, _LEAST))
            earned = market.cash + float(np.average(logs, weights=_WEIGHTS)) / step - own**2 / 2
            alpha = math.log1p(self.expected_return) - earned
        fitted = self.model_copy()
        fitted._fit = Fit(beta, alpha, {name: own * x for name, x in shock.items() if own * x})
        return fitted

    def growth(self, period: Period, memory: Memory) -> Array:
        """α is a real-world premium, and so is 0 on risk-neutral paths."""
        fit, step = self._fit, period.years
        drift = (fit.alpha * (not period.risk_neutral) - self.own_volatility**2 / 2) * step
        shocks = (size * math.sqrt(step) * period.normal(name) for name, size in fit.shocks.items())
        with_equity = period.cash + fit.beta * (period.equity - period.cash)
        return np.asarray(np.maximum(with_equity, 0) * np.exp(sum(shocks, drift)))

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """β of equity."""
        return super().resembles(sheet) * self._fit.beta

    def own_premium(self, beliefs: Beliefs) -> float:
        """α."""
        return self._fit.alpha
