"""A liquidity-constrained sponsor's option to invest (Shi 2009, chapter 4).

This module states the problem and what a solution offers. `dp` and
`lsm` solve it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.diagnostics import Diagnostics

#: The state variables, in the order of every vector and matrix over them.
PROJECT, CASH, FUNDING = range(3)
#: The most dates after today. A grid rule stores about 1 MB for each.
MAX_DATES = 60


@dataclass(frozen=True)
class InvestmentOption:
    """The right to pay `cost` once for a project, on a date when the firm can raise the money.

    The project's value, the firm's cash and its plan's funding ratio are geometric Brownian
    motions under the risk-neutral measure. Dates are numbered from 0 (today) to `dates`. On each,
    the firm gets its income, pays the contribution that is due, and then decides.
    """

    cost: float
    years: float
    rate: float
    borrowing_limit: float
    """The share of the project's value that lenders advance."""
    initial: tuple[float, ...]
    """Today's project value, cash and funding ratio."""
    payouts: tuple[float, ...]
    """By how much each of the three grows more slowly than the interest rate."""
    volatilities: tuple[float, ...]
    correlations: tuple[float, float, float]
    """Project with cash, project with plan, and cash with plan."""
    liability: float
    gap_shares: tuple[float, ...]
    """The share of the plan's deficit that falls due on each date after today.

    The chapter's is nothing until the last date, and all of it then.
    """
    floor: float = 1.0
    """The funding ratio below which the plan has a deficit."""
    liability_growth: float = 0.0
    """The yearly growth of the liability, which the chapter keeps fixed."""
    income: float = 0.0
    """What the firm adds to its cash a year. The chapter has none."""

    @property
    def dates(self) -> int:
        """The number of dates after today."""
        return len(self.gap_shares)

    @property
    def step(self) -> float:
        """Years between dates."""
        return self.years / self.dates

    @property
    def has_plan(self) -> bool:
        """Whether a contribution can ever fall due."""
        return self.liability > 0 and self.floor > 0 and any(self.gap_shares)

    @property
    def perpetual_threshold(self) -> float:
        """The project value from which even a rich firm with no deadline invests.

        No firm waits there (McDonald and Siegel 1986). Without a payout there is none.
        """
        payout, variance = self.payouts[PROJECT], max(self.volatilities[PROJECT] ** 2, 1e-8)
        if payout < 1e-6:
            return math.inf
        tilt = 0.5 + (self.rate - payout) / variance
        return self.cost * (1 + 1 / (math.sqrt(tilt**2 + 2 * payout / variance) - tilt))

    def without_plan(self) -> "InvestmentOption":
        """The same firm with no pension plan."""
        return replace(self, liability=0.0)

    def log_drifts(self) -> Array:
        """The yearly drift of each state variable's logarithm."""
        return np.asarray(self.rate - np.array(self.payouts) - np.square(self.volatilities) / 2)

    def covariance(self) -> Array:
        """The yearly covariance matrix of the logarithms."""
        upper = np.zeros((3, 3))
        upper[np.triu_indices(3, 1)] = self.correlations
        sigma = np.array(self.volatilities)
        return np.asarray((upper + upper.T + np.eye(3)) * np.outer(sigma, sigma))

    def liability_on(self, date: int) -> float:
        """The liability on a date."""
        return self.liability * math.exp(self.liability_growth * date * self.step)

    def gap_share(self, date: int) -> float:
        """The share of the deficit that is due on a date."""
        return self.gap_shares[date - 1] if date else 0.0

    def contribution(self, date: int, funding_ratio: ArrayLike) -> Array:
        """What the plan demands on a date."""
        deficit = self.liability_on(date) * np.maximum(self.floor - np.asarray(funding_ratio), 0.0)
        return np.asarray(self.gap_share(date) * deficit)

    def after_contribution(
        self, date: int, cash: Array, funding_ratio: Array
    ) -> tuple[Array, Array]:
        """The cash and funding ratio that a waiting firm carries on. It pays what its cash can."""
        if not self.has_plan:
            return cash, funding_ratio
        paid = np.minimum(self.contribution(date, funding_ratio), cash)
        return cash - paid, funding_ratio + paid / self.liability_on(date)

    def slack(self, project: ArrayLike, cash: ArrayLike) -> Array:
        """The money left if the firm borrowed all it could and invested. Negative: it cannot."""
        slack: Array = np.add(cash, self.borrowing_limit * np.asarray(project)) - self.cost
        return slack

    def expected_deficit(self, date: int, later: int, funding_ratio: ArrayLike) -> Array:
        """The deficit expected on a later date if nothing is paid in: a put on the assets."""
        years = (later - date) * self.step
        forward = np.multiply(funding_ratio, np.exp((self.rate - self.payouts[FUNDING]) * years))
        put = _exchange(self.floor, forward, self.volatilities[FUNDING], years)
        return self.liability_on(later) * put

    def european_value(self, date: int, project: ArrayLike) -> Array:
        """The value of deciding on the last date only, to a firm that can always pay."""
        years = (self.dates - date) * self.step
        project = np.multiply(project, np.exp(-self.payouts[PROJECT] * years))
        cost = self.cost * np.exp(-self.rate * years)
        return _exchange(project, cost, self.volatilities[PROJECT], years)


def _exchange(asset: ArrayLike, strike: ArrayLike, volatility: float, years: float) -> Array:
    """E[max(asset − strike, 0)] for a lognormal ratio of the two: Black's formula."""
    spread = max(volatility * np.sqrt(years), 1e-12)
    d1 = np.log(np.maximum(asset, 1e-150) / np.maximum(strike, 1e-150)) / spread + spread / 2
    return np.asarray(asset * ndtr(d1) - strike * ndtr(d1 - spread))


@dataclass(frozen=True)
class InvestmentRule(ABC):
    """When to invest, in any state. Cash and funding ratio are those after the contribution."""

    option: InvestmentOption

    @abstractmethod
    def advantage(self, date: int, project: Array, cash: Array, funding_ratio: Array) -> Array:
        """A number that is positive where investing beats waiting, before the last date."""

    def wants(
        self, date: int, project: ArrayLike, cash: ArrayLike, funding_ratio: ArrayLike
    ) -> Mask:
        """Whether the firm would invest if it could pay. The three arguments broadcast."""
        states = np.broadcast_arrays(*map(np.atleast_1d, (project, cash, funding_ratio)))
        wanted: Mask = states[PROJECT] > self.option.cost
        in_doubt = wanted & (states[PROJECT] < self.option.perpetual_threshold)
        if date < self.option.dates and in_doubt.any():
            wanted[in_doubt] = self.advantage(date, *(state[in_doubt] for state in states)) > 0
        return wanted

    def invests(
        self, date: int, project: ArrayLike, cash: ArrayLike, funding_ratio: ArrayLike
    ) -> Mask:
        """Whether the firm wants to invest and can pay."""
        affordable = self.option.slack(project, cash) >= 0
        return self.wants(date, project, cash, funding_ratio) & affordable

    def frontier(self, date: int, cash: ArrayLike, funding_ratio: float) -> Array:
        """The lowest project value at which the firm invests, for each amount of `cash`.

        It is infinite where no value up to 100 times the cost will do. Higher values need not
        all lead to investment: they ease borrowing, which makes waiting safer.
        """
        levels = np.atleast_1d(np.asarray(cash, dtype=float))
        ladder = self.option.cost * np.geomspace(1, 100, 1000)
        invests = self.invests(date, ladder[:, None], levels, funding_ratio)
        first = invests.argmax(axis=0)
        low, high = ladder[np.maximum(first - 1, 0)], ladder[first]
        for _ in range(20):
            middle = (low + high) / 2
            enough = self.invests(date, middle, levels, funding_ratio)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(invests.any(axis=0), high, np.inf)


@dataclass(frozen=True)
class Firm:
    """A rule, and what it achieves under the true constraint. Errors are standard errors."""

    rule: InvestmentRule
    value: float
    exercise_probability: float
    value_se: float | None = None
    exercise_probability_se: float | None = None


@dataclass(frozen=True)
class InvestmentSolution:
    """The chapter's two firms, which differ in their rule alone."""

    heeding: Firm
    """Firm 2, which acts optimally."""
    ignoring: Firm
    """Firm 1, which follows the rule that would be optimal without a plan."""
    diagnostics: Diagnostics
