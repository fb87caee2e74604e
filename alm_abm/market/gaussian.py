"""The Gaussian market, stepped without discretisation error."""

import functools
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import (
    EQUITY,
    EXPECTED_INFLATION,
    FACTORS,
    INFLATION,
    RATE,
    WAGE,
    Beliefs,
)
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.interface import Block, Market


@dataclass(frozen=True)
class GaussianSource:
    """The model, and the initial curve that a deterministic shift makes it match."""

    beliefs: Beliefs
    steps_per_year: int
    curve: ZeroCurve | None = None
    available_paths: None = None
    independent_paths: bool = True
    start_years: None = None
    notes: tuple[str, ...] = ()

    def open(self, block: Block, *, risk_neutral: bool) -> "GaussianMarket":
        """The market of one block at time 0."""
        return GaussianMarket(self, block, risk_neutral=risk_neutral)


def semidefinite_cholesky(covariance: Array) -> Array:
    """The lower factor of a covariance matrix that may be singular.

    It does not pivot, so a variable keeps its draws when later ones change.
    """
    lower = np.zeros_like(covariance)
    for j in range(len(covariance)):
        residual = covariance[j:, j] - lower[j:, :j] @ lower[j, :j]
        if residual[0] > 1e-12 * covariance[j, j]:
            lower[j:, j] = residual / np.sqrt(residual[0])
    return lower


def _step_moments(beliefs: Beliefs, step: float, *, risk_neutral: bool) -> tuple[Array, Array]:
    """The mean and Cholesky factor of one period's seven stochastic integrals.

    They are, in order, the shocks to equity, the rate, its integral, prices, wages, expected
    inflation and its integral. Each is ∫ kernel(s) dZ, with s the time left in the period.
    """
    nodes, weights = np.polynomial.legendre.leggauss(32)
    s, weights = step * (nodes + 1) / 2, step * weights / 2
    a = beliefs.rate.reversion
    k = beliefs.inflation.expected.reversion if beliefs.inflation.expected else 0.0
    flat = np.ones_like(s)
    factor = [EQUITY, RATE, RATE, INFLATION, WAGE, EXPECTED_INFLATION, EXPECTED_INFLATION]
    rate_kernels = [np.exp(-a * s), vasicek.loading(a, s)]
    kernels = np.array([flat, *rate_kernels, flat, flat, np.exp(-k * s), vasicek.loading(k, s)])
    kernels *= beliefs.volatilities()[factor, None]
    covariance = (kernels * weights) @ kernels.T * beliefs.correlations()[np.ix_(factor, factor)]
    drift = beliefs.prices_of_risk() if risk_neutral else np.zeros(len(FACTORS))
    return -drift[factor] * (kernels @ weights), semidefinite_cholesky(covariance)


@functools.lru_cache(maxsize=512)
def _bond_coefficients(beliefs: Beliefs, terms: bytes) -> tuple[Array, Array, Array]:
    m = np.frombuffer(terms)
    return (
        vasicek.nominal_intercept(beliefs, m),
        vasicek.loading(beliefs.rate.reversion, m),
        np.exp(vasicek.indexation_intercept(beliefs, m)),
    )


class GaussianMarket(Market):
    """Vasicek rates with lognormal equity, prices and wages, under either measure."""

    def __init__(self, source: GaussianSource, block: Block, *, risk_neutral: bool) -> None:
        super().__init__(block.paths, source.steps_per_year)
        self._beliefs, self._curve = source.beliefs, source.curve
        self._step = 1 / source.steps_per_year
        self._random = block.streams.named("market")
        self._mean, self._factor = _step_moments(
            self._beliefs, self._step, risk_neutral=risk_neutral
        )
        self.equity, self.prices, self.wages, self.cash = np.ones((4, block.paths))
        self.equity_shock = np.zeros(block.paths)
        self._rate = np.full(block.paths, self._beliefs.rate.initial)
        inflation = self._beliefs.inflation
        gap = inflation.expected.initial - inflation.mean if inflation.expected else 0.0
        self._inflation_gap = np.full(block.paths, gap)
        self._start_period()

    def discount(self, terms: Array) -> Array:
        """Prices of 1 due after each of `terms` years, shaped (terms, paths). Read-only."""
        key = np.asarray(terms, dtype=float).tobytes()
        if key not in self._prices:
            intercept, loading, _ = _bond_coefficients(self._beliefs, key)
            coefficients = np.column_stack([intercept + self._shift(terms), -loading])
            prices = coefficients @ np.stack([np.ones(self.paths), self._rate])
            self._prices[key] = np.exp(prices, out=prices)
            prices.flags.writeable = False
        return self._prices[key]

    def real_discount(self, terms: Array) -> Array:
        """Prices of 1 indexed to prices from now until each term, shaped (terms, paths)."""
        *_, growth = _bond_coefficients(self._beliefs, np.asarray(terms, dtype=float).tobytes())
        prices = self.discount(terms) * growth[:, None]
        if expected := self._beliefs.inflation.expected:
            prices *= np.exp(
                np.outer(vasicek.loading(expected.reversion, terms), self._inflation_gap)
            )
        return prices

    def common_indexation(self, terms: Array) -> Array | None:
        """Real over nominal prices by term, unless expected inflation differs by path."""
        if self._beliefs.inflation.expected:
            return None
        return _bond_coefficients(self._beliefs, np.asarray(terms, dtype=float).tobytes())[2]

    def advance(self) -> None:
        """Move one period on."""
        beliefs, step = self._beliefs, self._step
        # Expected inflation always draws, so switching it on leaves the other factors' paths alone.
        draws = self._random.standard_normal((len(self._mean), self.paths))
        equity, rate, interest, prices, wages, gap, gap_integral = (
            self._factor @ draws + self._mean[:, None]
        )
        a, pull = beliefs.rate.reversion, vasicek.rate_pull(beliefs, risk_neutral=False)
        loading = vasicek.loading(a, step)
        interest += loading * self._rate + pull * vasicek.loading_integral(a, step)
        interest -= self._period_shift
        self._rate = self._rate * np.exp(-a * step) + pull * loading + rate
        if expected := beliefs.inflation.expected:
            gap_integral += vasicek.loading(expected.reversion, step) * self._inflation_gap
            self._inflation_gap = self._inflation_gap * np.exp(-expected.reversion * step) + gap

        def growth(mean: float, volatility: float, shock: Array) -> Array:
            result: Array = np.exp((mean - volatility**2 / 2) * step + shock)
            return result

        premium = beliefs.equity.volatility * beliefs.equity.price_of_risk
        self.cash = self.cash * np.exp(interest)
        self.equity = self.equity * growth(premium, beliefs.equity.volatility, equity + interest)
        inflation, wage = beliefs.inflation, beliefs.wage
        self.prices = self.prices * growth(
            inflation.mean, inflation.volatility, prices + gap_integral
        )
        self.wages = self.wages * growth(wage.mean, wage.volatility, wages + gap_integral)
        self.equity_shock = draws[0]
        self.period += 1
        self._start_period()

    def _start_period(self) -> None:
        self._prices: dict[bytes, Array] = {}
        self._period_shift = float(self._shift(np.array([self._step]))[0])
        self.short_rate = self._rate - self._period_shift / self._step

    def _shift(self, terms: Array) -> Array:
        """What the match to the initial curve adds to the log price of each term."""
        if self._curve is None:
            return np.zeros(len(terms))
        dates = np.concatenate([[self.time], self.time + terms])
        gap = self._curve.log_discount(dates) - np.log(vasicek.nominal_price(self._beliefs, dates))
        shift: Array = gap[1:] - gap[0]
        return shift
