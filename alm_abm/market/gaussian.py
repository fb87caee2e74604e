"""The Gaussian market, stepped without discretisation error."""

import functools
from dataclasses import dataclass

import numpy as np

from alm_abm import kernels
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
from alm_abm.market.curves import LogPrices, ZeroCurve
from alm_abm.market.interface import Block, Market, MarketSource

#: Which rows of `_transition` do: those of cash and equity.
_EARNS_INTEREST = np.array([1.0, 1, 0, 0, 0, 0])


@dataclass(frozen=True)
class GaussianSource(MarketSource):
    """The model, and the initial curve that a deterministic shift makes it match."""

    beliefs: Beliefs
    steps_per_year: int
    curve: ZeroCurve | None = None
    notes: tuple[str, ...] = ()

    def open(self, block: Block, *, risk_neutral: bool) -> "GaussianMarket":
        """The market of one block at time 0."""
        return GaussianMarket(self, block, risk_neutral=risk_neutral)

    def premiums(self, years: int) -> tuple[float, float]:
        """In closed form."""
        equity = self.beliefs.equity.volatility * float(self.beliefs.prices_of_risk()[EQUITY])
        return equity, vasicek.term_premium(self.beliefs, 20) + 0.0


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


def _bond_coefficients(beliefs: Beliefs, terms: bytes) -> tuple[Array, Array, Array]:
    m = np.frombuffer(terms)
    return (
        vasicek.nominal_intercept(beliefs, m),
        -vasicek.loading(beliefs.rate.reversion, m)[:, None],
        vasicek.indexation_intercept(beliefs, m),
    )


class GaussianMarket(Market):
    """Vasicek rates with lognormal equity, prices and wages, under either measure."""

    def __init__(self, source: GaussianSource, block: Block, *, risk_neutral: bool) -> None:
        super().__init__(block.paths, source.steps_per_year)
        beliefs, step = source.beliefs, 1 / source.steps_per_year
        self._expected, self._curve = beliefs.inflation.expected, source.curve
        self._beliefs, self._random = beliefs, block.streams.named("market")
        self._coefficients = functools.lru_cache(64)(functools.partial(_bond_coefficients, beliefs))
        transition = _transition(beliefs, step, risk_neutral=risk_neutral)
        self._drift, self._loadings = transition[:, -1].copy(), transition[:, :-1].copy()
        self._inputs = np.empty((self._loadings.shape[1], block.paths))
        gap = self._expected.initial - beliefs.inflation.mean if self._expected else 0.0
        self._start_period(np.repeat([[beliefs.rate.initial], [gap]], block.paths, axis=1))

    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""
        intercept, loadings, _ = self._coefficients(terms.tobytes())
        shifted = intercept + self._shift(self._curve, terms) if self._curve else intercept
        return LogPrices(shifted, loadings, self._state[:1])

    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that."""
        *_, growth = self._coefficients(terms.tobytes())
        if self._expected is None:
            return LogPrices.common(growth, self.paths)
        loadings = vasicek.loading(self._expected.reversion, terms)[:, None]
        return LogPrices(growth, loadings, self._state[1:])

    def advance(self) -> None:
        """Move one period on."""
        # Expected inflation always draws, so switching it on leaves the other factors' paths alone.
        kernels.fill_normal(self._random, self._inputs[:-2])
        self._inputs[-2:] = self._state
        drift = self._drift - self._period_shift * _EARNS_INTEREST
        moved = kernels.affine(drift, self._loadings, self._inputs)
        cash, equity, prices, wages = np.exp(moved[:4])
        self.cash, self.equity = self.cash * cash, self.equity * equity
        self.prices, self.wages = self.prices * prices, self.wages * wages
        self.equity_shock = self._inputs[0].copy()
        self.period += 1
        self._start_period(moved[4:])

    def _start_period(self, state: Array) -> None:
        self._state = state
        """The short rate before the shift, and expected inflation over its mean."""
        step = 1 / self.steps_per_year
        self._period_shift = (
            float(self._shift(self._curve, np.array([step]))[0]) if self._curve else 0.0
        )
        self.short_rate = state[0] - self._period_shift * self.steps_per_year

    def _shift(self, curve: ZeroCurve, terms: Array) -> Array:
        """What the match to the initial curve adds to the log price of each term."""
        dates = np.concatenate([[self.time], self.time + terms])
        gap = curve.log_discount(dates) - np.log(vasicek.nominal_price(self._beliefs, dates))
        shift: Array = gap[1:] - gap[0]
        return shift


def _transition(beliefs: Beliefs, step: float, *, risk_neutral: bool) -> Array:
    """One period as a matrix on seven normal draws, the two states and a constant.

    Its rows give the log growth of cash, equity, prices and wages, and the next states.
    """
    mean, factor = _step_moments(beliefs, step, risk_neutral=risk_neutral)
    shocks = np.column_stack([factor, np.zeros((len(mean), 2)), mean])
    equity, rate, interest, prices, wages, gap, gap_integral = shocks
    *_, last_rate, last_gap, one = np.eye(shocks.shape[1])
    a, pull = beliefs.rate.reversion, vasicek.rate_pull(beliefs, risk_neutral=False)
    k = beliefs.inflation.expected.reversion if beliefs.inflation.expected else 0.0
    interest += (
        vasicek.loading(a, step) * last_rate + pull * vasicek.loading_integral(a, step) * one
    )
    rate += np.exp(-a * step) * last_rate + pull * vasicek.loading(a, step) * one
    gap_integral += vasicek.loading(k, step) * last_gap
    gap += np.exp(-k * step) * last_gap
    stock, inflation, wage = beliefs.equity, beliefs.inflation, beliefs.wage
    equity += (
        interest + stock.volatility * (stock.price_of_risk - stock.volatility / 2) * step * one
    )
    prices += gap_integral + (inflation.mean - inflation.volatility**2 / 2) * step * one
    wages += gap_integral + (wage.mean - wage.volatility**2 / 2) * step * one
    return np.array([interest, equity, prices, wages, rate, gap])
