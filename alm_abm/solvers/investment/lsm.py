"""The investment option by least-squares Monte Carlo.

The value of waiting drops steeply where the firm may soon be unable to pay, which no low
polynomial follows. So the regressors include the chance of being able to pay later. Rewards
are measured against the European call of a firm that can always pay. That call is a martingale,
so this changes no decision, and it takes most of the noise out of both fit and value.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from alm_abm.arrays import Array, Mask
from alm_abm.market.gaussian import semidefinite_cholesky
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.investment.option import (
    CASH,
    FUNDING,
    PROJECT,
    Firm,
    InvestmentOption,
    InvestmentRule,
    InvestmentSolution,
)
from alm_abm.solvers.lsm.bases import product
from alm_abm.solvers.lsm.engine import (
    StoppingProblem,
    StoppingRule,
    fit,
    judge,
    standard_error,
)
from alm_abm.streams import Streams

#: The fitting sample starts this far (in log standard deviations) around today's state, so that
#: the rule also holds in states that the first dates do not reach.
START_SPREAD = 0.15


def simulate(
    option: InvestmentOption, paths: int, random: np.random.Generator, start_spread: float = 0.0
) -> Array:
    """Antithetic states after each date's contribution, shaped (dates + 1, 3, paths).

    Cash is negative on a date whose contribution exceeds it.
    """

    def draws() -> Array:
        half = random.standard_normal((3, (paths + 1) // 2))
        return np.concatenate([half, -half], axis=1)

    factor = semidefinite_cholesky(option.covariance() * option.step)
    drift = option.log_drifts()[:, None] * option.step
    state = np.array(option.initial)[:, None] * np.exp(start_spread * draws())
    sample = np.empty((option.dates + 1, *state.shape))
    sample[0] = state
    for date in range(1, option.dates + 1):
        project, cash, funding_ratio = state * np.exp(drift + factor @ draws())
        cash = cash + option.income * option.step
        state = np.array([project, *option.after_contribution(date, cash, funding_ratio)])
        sample[date] = state
        sample[date, CASH] = cash - option.contribution(date, funding_ratio)
    return sample


@dataclass(frozen=True)
class _Timing(StoppingProblem):
    """The option as a firm `believes` it to be. On the last date every path stops."""

    believes: InvestmentOption

    def payoff(self, date: int, states: Array) -> Array:
        gain = states[PROJECT] - self.believes.cost
        if date == self.believes.dates:
            gain = gain * self.worthwhile(states)
        return np.asarray(gain - self.believes.european_value(date, states[PROJECT]))

    def worthwhile(self, states: Array) -> Mask:
        """Where the project is in the money and the firm can pay."""
        affordable = self.believes.slack(states[PROJECT], states[CASH]) >= 0
        return np.asarray(affordable & (states[PROJECT] > self.believes.cost))

    def allowed(self, date: int, states: Array) -> Mask:
        return self.worthwhile(states) | (date == self.believes.dates)

    def forced(self, date: int, states: Array) -> Mask:
        overdue: Mask = states[PROJECT] >= self.believes.perpetual_threshold
        return self.worthwhile(states) & overdue

    def discount(self, date: int, states: Array) -> float:
        return math.exp(-self.believes.rate * self.believes.step)

    def basis(self, date: int, states: Array) -> Array:
        moneyness = states[PROJECT] / self.believes.cost
        ones = np.ones_like(moneyness)
        shape = np.array([ones, moneyness - 1, 1 / np.maximum(moneyness, 0.1) - 1])
        later = sorted({date + 1, self.believes.dates})
        chances = [self._can_pay(date, to, states) for to in later]
        doubts = [np.sqrt(chance * (1 - chance)) for chance in chances]
        return product(shape, np.array([ones, *chances, *doubts]))

    def _can_pay(self, date: int, later: int, states: Array) -> Array:
        """A normal approximation to the chance of being able to pay on a later date."""
        option = self.believes
        years = (later - date) * option.step
        growth = np.exp((option.rate - np.array(option.payouts)) * years)
        project, cash, funding_ratio = np.maximum(states, 0) * growth[:, None]
        share = 1 - math.prod(1 - part for part in option.gap_shares[date:later])
        due = share * option.expected_deficit(date, later, states[FUNDING])
        assets = option.liability_on(later) * funding_ratio
        exposed = share * assets * ndtr((option.floor - funding_ratio) * 10)
        exposures = np.array([option.borrowing_limit * project, cash, exposed]) / option.cost
        variance = (option.covariance() @ exposures * exposures).sum(axis=0) * years
        slack = option.slack(project, cash + option.income * years - due) / option.cost
        chance: Array = ndtr(slack / np.sqrt(np.maximum(variance, 1e-12)))
        return chance


@dataclass(frozen=True)
class RegressionRule(InvestmentRule):
    """A rule that compares the payoff with a fitted value of waiting."""

    fitted: StoppingRule

    def advantage(self, date: int, project: Array, cash: Array, funding_ratio: Array) -> Array:
        """The estimated gain from investing now over waiting."""
        problem, states = _Timing(self.option), np.array([project, cash, funding_ratio])
        return problem.payoff(date, states) - self.fitted.waiting_value(problem, date, states)


@cached
def solve_by_regression(
    option: InvestmentOption, paths: int = 200_000, seed: int = 0
) -> InvestmentSolution:
    """Fit each firm's rule on half as many paths, and judge both on the same fresh `paths`."""
    streams = Streams(seed)
    fresh = simulate(option, paths, streams.named("judge"))

    def firm(believes: InvestmentOption) -> Firm:
        problem = _Timing(believes)
        rule = fit(problem, simulate(believes, paths // 2, streams.named("fit"), START_SPREAD))
        outcome = judge(problem, rule, fresh, antithetic=True)
        invested = 1.0 * ((outcome.dates < option.dates) | problem.worthwhile(fresh[-1]))
        return Firm(
            RegressionRule(believes, rule),
            outcome.value + float(option.european_value(0, option.initial[PROJECT])),
            float(invested.mean()),
            outcome.error,
            standard_error(invested, antithetic=True),
        )

    heeding = firm(option)
    ignoring = firm(option.without_plan()) if option.has_plan else heeding
    return InvestmentSolution(
        heeding, ignoring, Diagnostics("least-squares Monte Carlo", heeding.value_se or 0.0)
    )
