"""A new market model, written with the exported names alone."""

import numpy as np

from alm_abm import LogPrices, Market, MarketModel


class CoinToss(MarketModel):
    """Constant rates and inflation. Each period equity beats or trails cash by the same share."""

    rate: float = 0.03
    swing: float = 0.1
    chance_up: float = 0.6

    def open(self, run, block, *, risk_neutral):
        return CoinMarket(self, run, block, 0.5 if risk_neutral else self.chance_up)


class CoinMarket(Market):
    def __init__(self, terms, run, block, chance_up):
        super().__init__(block.paths, run.steps_per_year)
        self.terms, self.chance_up, self.inflation = terms, chance_up, run.beliefs.inflation.mean
        self.random = block.streams.named("coin")
        self.short_rate = np.full(block.paths, terms.rate)

    def curve(self, terms):
        return LogPrices.common(-self.terms.rate * terms, self.paths)

    def break_even(self, terms):
        return LogPrices.common(self.inflation * terms, self.paths)

    def advance(self):
        step = 1 / self.steps_per_year
        interest, inflation = np.exp([self.terms.rate * step, self.inflation * step])
        self.equity_shock = np.where(self.random.uniform(size=self.paths) < self.chance_up, 1.0, -1)
        self.equity = self.equity * interest * (1 + self.terms.swing * self.equity_shock)
        self.cash, self.prices = self.cash * interest, self.prices * inflation
        self.wages = self.prices
        self.period += 1
