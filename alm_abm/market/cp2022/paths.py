"""The model's paths under either measure."""

import functools
from dataclasses import dataclass

import numpy as np

from alm_abm import kernels
from alm_abm.arrays import Array, ratio
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.cp2022.approximation import mean_premiums
from alm_abm.market.cp2022.bonds import MONTHS, Bonds
from alm_abm.market.cp2022.dynamics import Step
from alm_abm.market.cp2022.parameters import Parameters
from alm_abm.market.curves import LogPrices
from alm_abm.market.interface import Block, Market, MarketSource


@dataclass(frozen=True)
class Cp2022Source(MarketSource):
    """The model, fitted to today's curve."""

    parameters: Parameters
    bonds: Bonds
    local_prices: Array
    """By month, the log of the price index that is used over the euro area's."""
    real_wage_growth: float
    steps_per_year: int
    beliefs: Beliefs
    notes: tuple[str, ...]

    def open(self, block: Block, *, risk_neutral: bool) -> "Cp2022Market":
        """The market of one block at time 0."""
        return Cp2022Market(self, block, risk_neutral=risk_neutral)

    def premiums(self, years: int) -> tuple[float, float]:
        """From the model's moments."""
        equity, bond, _ = mean_premiums(self.parameters, self.bonds, years)
        return equity, bond


class Cp2022Market(Market):
    """Stepped at least monthly, so that runs with 1, 2, 3, 4, 6 or 12 steps share their paths."""

    def __init__(self, source: Cp2022Source, block: Block, *, risk_neutral: bool) -> None:
        super().__init__(block.paths, source.steps_per_year)
        self._source, self._risk_neutral = source, risk_neutral
        self._random, self._substeps = block.streams.named("market"), -(-12 // self.steps_per_year)
        years = 1 / (self._substeps * self.steps_per_year)
        self._step = Step.of(source.parameters, years, risk_neutral=risk_neutral)
        self._coefficients = functools.lru_cache(64)(functools.partial(_coefficients, source.bonds))
        self._logs: Array = np.zeros((3, block.paths))
        """Of cash, equity and euro-area prices, before the fit to today's curve."""
        self._observe(np.repeat(source.parameters.initial[:, None], block.paths, axis=1))

    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""
        gaps = self._source.bonds.gap(self.time + terms) - self._gap
        return self._prices(self._coefficients(terms.tobytes())[0], gaps)

    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that."""
        source, dates = self._source, self.time + np.append(0, terms)
        gaps = np.interp(dates, MONTHS, source.bonds.real_gaps + source.local_prices)
        return self._prices(self._coefficients(terms.tobytes())[1], gaps[1:] - gaps[0])

    def advance(self) -> None:
        """Move one period on."""
        parameters, state, shock = self._source.parameters, self.state, np.zeros(self.paths)
        normals, loadings = np.empty((5, self.paths)), parameters.index_volatility[0, :, None]
        steady, moving = parameters.variances(0)[:, None], parameters.variance_loadings[:, None]
        for _ in range(self._substeps):
            kernels.fill_normal(self._random, normals)
            # Weights from the opening variance keep the shock exactly normal, as sponsors need.
            weights = loadings * np.sqrt(steady + moving * state[0])
            shock += ratio((weights * normals).sum(axis=0), np.sqrt((weights**2).sum(axis=0)))
            moved = self._step.draw(state, normals)
            state, self._logs = moved[:3], self._logs + moved[3:]
        self.equity_shock = shock / np.sqrt(self._substeps)
        self.period += 1
        self._observe(state)

    def _observe(self, state: Array) -> None:
        source, bonds, time = self._source, self._source.bonds, self.time
        self.state = state
        """The variance, short rate and expected inflation, by path."""
        self._gap, later = bonds.gap(np.array([time, time + self._step.years]))
        drifts = np.array([0, 0, np.interp(time, MONTHS, source.local_prices)])
        self._shift, self.short_rate = bonds.shift(time) * (not self._risk_neutral), state[1]
        if self._risk_neutral:
            drifts += [-self._gap, -self._gap, np.interp(time, MONTHS, bonds.real_gaps)]
            self.short_rate = state[1] + (self._gap - later) / self._step.years
        self.cash, self.equity, self.prices = np.exp(self._logs + drifts[:, None])
        self.wages = self.prices * np.exp(source.real_wage_growth * time)

    def _prices(self, coefficients: Array, gaps: Array) -> LogPrices:
        loadings = coefficients[:, 1:]
        return LogPrices(coefficients[:, 0] - loadings @ self._shift + gaps, loadings, self.state)


def _coefficients(bonds: Bonds, terms: bytes) -> tuple[Array, Array]:
    nominal = bonds.nominal(np.frombuffer(terms))
    return nominal, bonds.real(np.frombuffer(terms)) - nominal


def local_prices(parameters: Parameters, forecast: tuple[float, ...]) -> Array:
    """By month, what takes the mean log growth of prices to a yearly forecast, whose last holds."""
    months = np.arange(len(MONTHS) - 1)
    wanted = np.log1p(forecast)[np.minimum(months // 12, len(forecast) - 1)] / 12
    own = Step.of(parameters, 1 / 12, risk_neutral=False).means(len(months))[:, 5]
    return np.append(0, np.cumsum(wanted - own))
