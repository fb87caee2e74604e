"""The Longstaff–Schwartz method: fit a stopping rule on one sample, judge it on another.

Describe a problem by subclassing `StoppingProblem`. A sample holds the states of paths that
never stop: ``sample[date]`` is an array whose last axis runs over paths. Then::

    rule = fit(problem, fitting_sample)       # arrays only, so a cached solver may return it
    rule.stops(problem, date, states)         # stop now?
    judge(problem, rule, fresh_sample).value  # a lower bound on the optimum
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.lsm.regression import least_squares, log_link

Sample: TypeAlias = Array | Sequence[Array]

#: With fewer open choices than this for each basis function, a date is fitted on all paths.
PATHS_PER_TERM = 5
#: The stopping date of a path that never stops.
NEVER = -1


class StoppingProblem(ABC):
    """When to stop, at dates 0, 1, …, to maximize the expected discounted reward.

    Every method gets the states of any subset of the paths. At the last date a path stops if it
    may, and otherwise gets nothing.
    """

    relative: ClassVar[bool] = False
    """Fit later rewards as payoff × exp(polynomial), not as a polynomial. Use it for utilities,
    which span orders of magnitude; payoffs and flows must then have one sign."""

    @abstractmethod
    def payoff(self, date: int, states: Array) -> Array:
        """The reward for stopping now, as far as the states reveal it."""

    @abstractmethod
    def basis(self, date: int, states: Array) -> Array:
        """The regressors, shaped (terms, paths), with a constant among them."""

    def allowed(self, date: int, states: Array) -> Mask:
        """Where stopping is possible. It is applied exactly, and only these paths are fitted.

        Leave out states in which stopping is surely wrong, such as out of the money.
        """
        return np.ones(states.shape[-1], dtype=bool)

    def forced(self, date: int, states: Array) -> Mask | None:
        """Where waiting is impossible, if anywhere. This overrules `allowed`."""
        return None

    def flow(self, date: int, states: Array) -> Array | float:
        """What a path that waits receives at this date. It is added exactly, never fitted."""
        return 0.0

    def discount(self, date: int, states: Array) -> Array | float:
        """The value at this date of 1 at the next."""
        return 1.0


@dataclass(frozen=True)
class StoppingRule:
    """The fitted value of waiting: one vector of coefficients for each date but the last."""

    coefficients: tuple[Array, ...]

    @property
    def last_date(self) -> int:
        """The date at which waiting ends."""
        return len(self.coefficients)

    def waiting_value(
        self, problem: StoppingProblem, date: int, states: Array, payoff: Array | None = None
    ) -> Array:
        """The estimated value of waiting at a date before the last, where the choice is open.

        Pass the `payoff` if it is at hand and dear to compute.
        """
        payoff = problem.payoff(date, states) if payoff is None else payoff
        fitted = self.coefficients[date] @ problem.basis(date, states)
        return problem.flow(date, states) + _later(problem, fitted, payoff)

    def stops(self, problem: StoppingProblem, date: int, states: Array) -> Mask:
        """Whether to stop now in each of the states."""
        stop, choosing = _constraints(problem, date, states)
        if date == self.last_date:
            stop[choosing] = True
        elif choosing.size:
            states = states.take(choosing, axis=-1)
            payoff = problem.payoff(date, states)
            stop[choosing] = payoff >= self.waiting_value(problem, date, states, payoff)
        return stop


@dataclass(frozen=True)
class Outcome:
    """What a rule earned on each path, discounted to date 0, and the date (or `NEVER`)."""

    rewards: Array
    dates: NDArray[np.intp]
    antithetic: bool = False

    @property
    def value(self) -> float:
        """The mean reward."""
        return float(self.rewards.mean())

    @property
    def error(self) -> float:
        """The standard error of `value`."""
        return standard_error(self.rewards, antithetic=self.antithetic)

    @property
    def diagnostics(self) -> Diagnostics:
        """The method and its standard error."""
        return Diagnostics("least-squares Monte Carlo", self.error)


def standard_error(values: Array, *, antithetic: bool = False) -> float:
    """The standard error of a mean. If `antithetic`, the second half mirrors the first."""
    draws = values.reshape(2, -1).mean(axis=0) if antithetic else values
    return float(draws.std(ddof=1) / np.sqrt(draws.size))


def fit(problem: StoppingProblem, sample: Sample) -> StoppingRule:
    """Work backwards, regressing what each path goes on to earn on its present state."""
    last = len(sample) - 1
    ending = StoppingRule((np.empty(0),) * last).stops(problem, last, sample[last])
    value = np.where(ending, problem.payoff(last, sample[last]), 0.0)
    coefficients = []
    for date in reversed(range(last)):
        states = sample[date]
        value *= problem.discount(date, states)
        coefficients.append(_choose(problem, date, states, value))
    return StoppingRule(tuple(reversed(coefficients)))


def judge(
    problem: StoppingProblem, rule: StoppingRule, sample: Sample, *, antithetic: bool = False
) -> Outcome:
    """Follow a rule along a sample, which should be independent of the one it was fitted on."""
    paths = sample[0].shape[-1]
    rewards, dates = np.zeros(paths), np.full(paths, NEVER)
    waiting = np.arange(paths)
    weight: Array | float = 1.0  # the discount factor of the paths that still wait
    for date in range(rule.last_date + 1):
        states = sample[date].take(waiting, axis=-1)
        stop = rule.stops(problem, date, states)
        stopping, going_on = np.flatnonzero(stop), ~stop
        payoff = problem.payoff(date, states.take(stopping, axis=-1))
        rewards[waiting[stopping]] += _part(weight, stop) * payoff
        dates[waiting[stopping]] = date
        waiting = waiting[going_on]
        if date == rule.last_date or not waiting.size:
            break
        weight = _part(weight, going_on)
        flow = _part(problem.flow(date, states), going_on)
        if np.any(flow):
            rewards[waiting] += weight * flow
        weight = weight * _part(problem.discount(date, states), going_on)
    return Outcome(rewards, dates, antithetic)


def _choose(problem: StoppingProblem, date: int, states: Array, value: Array) -> Array:
    """Fit one date, and turn `value` in place from the later rewards into those from now on."""
    forced, choosing = _constraints(problem, date, states)
    open_states = states.take(choosing, axis=-1)
    payoff, basis = problem.payoff(date, open_states), problem.basis(date, open_states)
    if choosing.size >= PATHS_PER_TERM * len(basis):
        coefficients = _regress(problem, basis, value[choosing], payoff)
    else:
        everywhere = problem.basis(date, states)
        coefficients = _regress(problem, everywhere, value, problem.payoff(date, states))
    flow = problem.flow(date, states)
    waiting = _part(flow, choosing) + _later(problem, coefficients @ basis, payoff)
    better = np.flatnonzero(payoff >= waiting)
    value += flow
    value[choosing[better]] = payoff[better]
    if forced.any():
        value[forced] = problem.payoff(date, states[..., forced])
    return coefficients


def _constraints(
    problem: StoppingProblem, date: int, states: Array
) -> tuple[Mask, NDArray[np.intp]]:
    """Which paths must stop, and the positions of those that have a choice."""
    allowed, forced = problem.allowed(date, states), problem.forced(date, states)
    if forced is None:
        return np.zeros_like(allowed), np.flatnonzero(allowed)
    return forced.copy(), np.flatnonzero(allowed & ~forced)


def _regress(problem: StoppingProblem, basis: Array, value: Array, payoff: Array) -> Array:
    return log_link(basis, value / payoff) if problem.relative else least_squares(basis, value)


def _later(problem: StoppingProblem, fitted: Array, payoff: Array) -> Array:
    # Far from the sample a polynomial can be huge; its sign is all that a decision needs.
    return payoff * np.exp(np.clip(fitted, -50, 50)) if problem.relative else fitted


def _part(values: Array | float, chosen: Mask | NDArray[np.intp]) -> Array | float:
    return values[chosen] if isinstance(values, np.ndarray) and values.ndim else values
