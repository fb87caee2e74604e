"""A portfolio's returns as American analysts assume them."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alm_abm.market.beliefs import Equity
from alm_abm.market.gaussian import GaussianMarket, GaussianSource
from alm_abm.market.interface import Block
from alm_abm.market.models import MarketModel, MarketRun

#: The least that a period leaves of 1.
_FLOOR = 0.01


class NormalReturns(MarketModel):
    """The Gaussian market, but `equity` earns independent, normal returns whatever the rates.

    Large losses are likelier than with lognormal returns of the same mean and deviation.
    """

    replaces = "equity"

    mean: float = Field(0.07, ge=-0.1, le=0.25)
    """The arithmetic mean of a year's return. It compounds at about half the variance less."""
    deviation: float = Field(0.12, ge=0.01, le=0.3)
    """Its standard deviation."""

    def load(self, run: MarketRun) -> "_Source":
        """Agents believe in the lognormal returns that have this mean and deviation today."""
        variance = math.log1p((self.deviation / (1 + self.mean)) ** 2)
        premium, step = math.log1p(self.mean) - run.beliefs.rate.initial, 1 / run.steps_per_year
        volatility = math.sqrt(variance)
        equity = Equity.model_construct(volatility=volatility, price_of_risk=premium / volatility)
        return _Source(
            run.beliefs.model_copy(update={"equity": equity}),
            run.steps_per_year,
            run.curve,
            growth=(1 + self.mean) ** step,
            spread=math.sqrt(math.expm1(variance * step)),
        )


@dataclass(frozen=True, kw_only=True)
class _Source(GaussianSource):
    growth: float
    """A period's mean gross return."""
    spread: float
    """Its deviation, as a share of that."""

    def open(self, block: Block, *, risk_neutral: bool) -> GaussianMarket:
        return _Market(self, block, risk_neutral=risk_neutral)


class _Market(GaussianMarket):
    def __init__(self, source: _Source, block: Block, *, risk_neutral: bool) -> None:
        super().__init__(source, block, risk_neutral=risk_neutral)
        self._growth, self._spread = None if risk_neutral else source.growth, source.spread

    def advance(self) -> None:
        equity, cash = self.equity, self.cash
        super().advance()
        expected = self._growth or self.cash / cash
        self.equity = equity * expected * np.maximum(1 + self._spread * self.equity_shock, _FLOOR)
