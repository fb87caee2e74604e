"""What cash and equity earn on a source's real-world paths, without any stress."""

from dataclasses import dataclass

import numpy as np

from alm_abm.market.interface import Block, MarketSource
from alm_abm.market.stress import StressedSource
from alm_abm.streams import Streams

_SAMPLE = 2048


@dataclass(frozen=True)
class Moments:
    """Yearly figures, averaged over a run."""

    cash: float
    """The mean log return on cash."""
    premium: float
    """The log of equity's mean return over cash."""
    volatility: float
    """Of equity over cash."""

    @classmethod
    def of(cls, source: MarketSource, years: int) -> "Moments":
        """From a fixed sample, as far as the source does not know them."""
        source = source.base if isinstance(source, StressedSource) else source
        paths = min(source.available_paths or _SAMPLE, _SAMPLE)
        market, squares = source.open(Block(Streams(0), 0, paths), risk_neutral=False), 0.0
        periods = years * market.steps_per_year
        for _ in range(periods):
            before = market.equity / market.cash
            market.advance()
            squares += np.mean(np.log(market.equity / market.cash / before) ** 2)
        mean = np.log(market.equity / market.cash).mean() / periods
        volatility = source.beliefs.equity.volatility
        if source.available_paths:  # recorded paths owe nothing to the beliefs
            volatility = np.sqrt(max(squares / periods - mean**2, 0) * market.steps_per_year)
        cash = np.log(market.cash).mean() / years
        return cls(float(cash), source.premiums(years)[0], float(volatility))
