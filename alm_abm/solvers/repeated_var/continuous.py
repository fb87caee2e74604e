"""The best policy under a VaR rule that is checked repeatedly, with continuous trading.

This is the problem of Shi (2009, chapter 2). The liability is the numeraire, ξ is the deflator
in its units, and the *state* x is the log marginal value of wealth. Over a window, x moves by
log ξ = s·z − s²/2, with z standard normal and s the window's `spread`. The fund gives up the
dearest tail, z > Φ⁻¹(1 − α), and elsewhere keeps x under the `cap` at which wealth equals the
floor. Wealth and value at one check are then integrals of those at the next.

Inside this module, wealth is measured in units of the floor.

The logs of wealth above its minimum and of the certainty equivalent are tabulated with cubic
splines and Gauss–Legendre quadrature. The grid is refined until value and wealth settle, and the
solver fails if the value's last change exceeds 0.1%.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from alm_abm.arrays import Array
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.utility import is_logarithmic

#: Integrals reach this many standard deviations past the peak of their integrand.
REACH = 7.5
#: Without a premium the state would not move; this one is worth under 1e-8 of wealth.
LEAST_PRICE_OF_RISK = 1e-5
#: The largest error in the log certainty equivalent that counts as converged.
MAX_ERROR = 1e-3
#: The most windows that callers should ask for; these take half a minute.
MAX_WINDOWS = 1_200


@dataclass(frozen=True)
class RepeatedVarProblem:
    """Maximise CRRA utility of the last funding ratio, with P(F < floor) ≤ α in each window."""

    windows: tuple[float, ...]
    """The length of each window, in years."""
    probability: float
    """α, in [0, 1). Zero is portfolio insurance."""
    risk_aversion: float
    price_of_risk: float
    """The Sharpe ratio of the risky asset against the liability."""
    floor: float = 1.0

    def spread(self, years: float) -> float:
        """The standard deviation of log ξ over `years`."""
        return max(abs(self.price_of_risk), LEAST_PRICE_OF_RISK) * math.sqrt(years)

    def risky_scale(self, volatility: float) -> float:
        """λ/σ, which turns the exposure −∂F/∂x into an amount of the risky asset."""
        return math.copysign(self.spread(1.0), self.price_of_risk) / volatility

    @property
    def tail_start(self) -> float:
        """The shock z beyond which the fund gives up the floor."""
        return -float(ndtri(self.probability))

    @property
    def free_growth(self) -> float:
        """The log of certainty equivalent over starting wealth, without a rule."""
        return self.price_of_risk**2 * sum(self.windows) / (2 * self.risk_aversion)

    def log_gaps(self) -> Array:
        """log(1 − minimum wealth), at the start and after each check."""
        tails = log_ndtr([self.spread(years) - self.tail_start for years in self.windows])
        return np.append(np.cumsum(tails[::-1])[::-1], 0.0)

    def minimum_funding(self) -> Array:
        """The funding ratio needed to pass all later checks, at the start and after each."""
        return -self.floor * np.expm1(self.log_gaps()) + 0.0


@dataclass(frozen=True)
class Stage:
    """Wealth and value just after one check, tabulated over the state."""

    states: Array
    log_surplus: Array
    """The log of wealth above its minimum, which falls as the state rises."""
    log_equivalent: Array
    """The log certainty equivalent of final wealth."""
    log_gap: float
    """The log of the floor less the minimum wealth."""
    risk_aversion: float

    def at(self, state: ArrayLike) -> tuple[Array, Array]:
        """`log_surplus` and `log_equivalent` in any state.

        Beyond the table's better end the rule is idle. Beyond the other, both are straight lines.
        """
        x = np.asarray(state, dtype=float)
        first, last = self.states[0], self.states[-1]
        values = self._spline(np.clip(x, first, last))
        if (worse := x > last).any():
            values[worse] += np.outer(x[worse] - last, self._spline(last, 1))
        if (better := x < first).any():
            growth = (first - x[better]) / self.risk_aversion
            freed = math.expm1(self.log_gap) * np.expm1(-growth)
            surplus = np.logaddexp(self.log_surplus[0], np.log(np.maximum(freed, 1e-300)))
            values[better, 0] = growth + surplus
            values[better, 1] += growth
        return values[..., 0], values[..., 1]

    def state_of(self, wealth: ArrayLike) -> Array:
        """The state at which the fund has `wealth`; the worst one at or under the minimum."""
        wealth = np.asarray(wealth, dtype=float)
        target = np.log(np.maximum(wealth - 1 + math.exp(self.log_gap), 1e-300))
        state = np.interp(-target, -self.log_surplus, self.states)
        for _ in range(2):
            step = (target - self._spline(state)[..., 0]) / self._spline(state, 1)[..., 0]
            state = np.clip(state + step, self.states[0], self.states[-1])
        with np.errstate(divide="ignore"):
            richest = np.logaddexp(self.log_surplus[0], np.log(-np.expm1(self.log_gap)))
        growth = np.maximum(np.log(np.maximum(wealth, 1e-300)) - richest, 0.0)
        return np.asarray(state - self.risk_aversion * growth)

    @cached_property
    def cap(self) -> float:
        """The state at which wealth equals the floor."""
        ends = self.states[0], self.states[-1]
        return float(brentq(lambda x: self._spline(x)[0] - self.log_gap, *ends, xtol=1e-14))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.states, np.column_stack([self.log_surplus, self.log_equivalent]))


@dataclass(frozen=True)
class RepeatedVarSolution:
    """The optimum from every starting funding ratio."""

    problem: RepeatedVarProblem
    """Under portfolio insurance the windows are merged: the last floor implies the others."""
    stages: tuple[Stage, ...]
    """One at the start, and one after each check."""
    diagnostics: Diagnostics
    """The error is that of the log certainty equivalent."""

    def state(self, funding_ratio: ArrayLike, window: int = 0) -> Array:
        """The state of a fund that starts `window` at this funding ratio."""
        return self.stages[window].state_of(np.asarray(funding_ratio) / self.problem.floor)

    def certainty_equivalent(self, funding_ratio: ArrayLike) -> Array:
        """The sure final funding ratio that is as good as the optimum from this start."""
        return self.problem.floor * np.exp(self.stages[0].at(self.state(funding_ratio))[1])


@cached
def solve_repeated_var(problem: RepeatedVarProblem) -> RepeatedVarSolution:
    """Solve by backward recursion. The error is the change from a grid half as fine.

    >>> problem = RepeatedVarProblem((1.0,) * 15, 0.025, risk_aversion=2, price_of_risk=0.2)
    >>> float(solve_repeated_var(problem).certainty_equivalent(0.91 / 0.9).round(4))
    1.0448
    """
    if problem.probability == 0:
        problem = replace(problem, windows=(sum(problem.windows),))
    try:
        stages, error = _refine(problem)
    except ValueError:  # a table that is not finite, or never crosses the floor
        stages, error = (), math.inf
    diagnostics = Diagnostics("The backward recursion", error, error <= MAX_ERROR).require(
        "Use a smaller price of risk, fewer years or a higher risk aversion."
    )
    return RepeatedVarSolution(problem, stages, diagnostics)


def _refine(problem: RepeatedVarProblem) -> tuple[tuple[Stage, ...], float]:
    """Double the nodes until value and wealth settle; returns the stages and the value's change."""
    starts = 1 + np.array([-0.5 * math.exp(problem.log_gaps()[0]), 0.0, 0.01, 0.1, 0.5])
    previous, coarse = np.full_like(starts, np.inf), None
    for density in (3, 6, 12, 24):
        stages = _recurse(problem, density)
        values = stages[0].at(stages[0].state_of(starts))[1]
        error, previous = float(np.abs(values - previous).max()), values
        if coarse and max(error, _wealth_change(coarse, stages[0])) <= MAX_ERROR / 5:
            break
        coarse = stages[0]
    return stages, error


def _wealth_change(coarse: Stage, fine: Stage) -> float:
    """The largest change over the nodes, in units of the floor or of a larger surplus."""
    change = np.expm1(coarse.at(fine.states)[0] - fine.log_surplus)
    return float(np.max(np.abs(change) * np.exp(np.minimum(fine.log_surplus, 0))))


def _recurse(problem: RepeatedVarProblem, density: int) -> tuple[Stage, ...]:
    ends, gamma = np.array([-1.0, 1.0]), problem.risk_aversion
    stages = [Stage(ends, -ends / gamma, -ends / gamma, 0.0, gamma)]
    log_gaps = problem.log_gaps()
    for window in reversed(range(len(problem.windows))):
        states = _states(problem, window, stages[-1].cap, density)
        spread = problem.spread(problem.windows[window])
        tables = _step_back(problem, stages[-1], states, spread)
        stages.append(Stage(states, *tables, float(log_gaps[window]), gamma))
    return tuple(reversed(stages))


def _states(problem: RepeatedVarProblem, window: int, cap: float, density: int) -> Array:
    """Nodes crowded at the next cap, from where the rule is idle to where nothing is left."""
    spread = problem.spread(problem.windows[window])
    total = problem.spread(sum(problem.windows[window:]))
    reach = 8 * total + total**2 * max(1, 1 / problem.risk_aversion)
    # Earlier caps leave a trace that has spread with the square root of its distance.
    u = np.arange(0, 4 * math.sqrt((max(cap, 0) + reach) / spread) + 1, 1 / density)
    better = u + u**2 / 16
    worst = reach + 40 * (spread + problem.risk_aversion) if problem.probability else reach
    worse = 8 * np.sinh(np.arange(1, 8 * density * math.asinh(worst / spread / 8)) / density / 8)
    return np.asarray(cap + spread * np.concatenate([-better[::-1], worse]))


def _step_back(
    problem: RepeatedVarProblem, after: Stage, states: Array, spread: float
) -> tuple[Array, Array]:
    """The log surplus and log certainty equivalent one window before `after`."""
    centre, tail_start = states - spread**2 / 2, problem.tail_start
    kink = np.minimum((after.cap - centre) / spread, tail_start)
    log_value, outcomes, log_masses = above_floor(
        after, centre, spread, kink, problem.risk_aversion
    )
    on_floor = np.where(kink < tail_start, ndtr(-kink) - problem.probability, 0.0)
    log_on_floor = np.log(on_floor, out=np.full_like(states, -np.inf), where=on_floor > 0)
    outcomes = np.column_stack([outcomes, np.full_like(states, after.at([after.cap])[1][0])])
    log_masses = np.column_stack([log_masses, log_on_floor])
    if problem.probability:
        lowest = max(tail_start, min(0.0, spread * (1 - 1 / problem.risk_aversion)) - REACH)
        z, log_mass = _normal_rule(np.array([lowest]), max(tail_start, spread) + REACH)
        log_surplus, tail = after.at(centre[:, None] + spread * z)
        tail_value = _log_sum(log_surplus + log_mass + spread * z - spread**2 / 2)
        log_value = np.logaddexp(log_value, tail_value)
        outcomes = np.column_stack([outcomes, tail])
        log_masses = np.column_stack([log_masses, np.broadcast_to(log_mass, tail.shape)])
    # The masses stay in logs: a tail too thin for a float can still rule the expected utility.
    log_masses -= _log_sum(log_masses)[:, None]
    if is_logarithmic(problem.risk_aversion):
        return log_value, (outcomes * np.exp(log_masses)).sum(axis=1)
    power = 1 - problem.risk_aversion
    return log_value, _log_sum(power * outcomes + log_masses) / power


def above_floor(
    after: Stage, centre: Array, spread: float, kink: Array, risk_aversion: float
) -> tuple[Array, Array, Array]:
    """Integrate over the shocks z < `kink`, which lead to the state `centre` + `spread`·z.

    Returns the log market value of the wealth above the floor there, and for each state a row
    of log certainty equivalents and a row of their log probabilities.
    """
    peak = min(0.0, spread * (1 - 1 / risk_aversion))
    # Far in the tail the integrand dies within a short distance of the kink.
    lower = peak - np.hypot(np.minimum(kink - peak, 0.0), REACH)
    z, log_mass = _normal_rule(lower, np.minimum(kink, spread + REACH))
    log_surplus, outcomes = after.at(centre[:, None] + spread * z)
    share = -np.expm1(np.minimum(after.log_gap - log_surplus, -1e-300))
    terms = log_surplus + np.log(share) + log_mass + spread * z - spread**2 / 2
    return _log_sum(terms), outcomes, log_mass


def _normal_rule(lower: Array, upper: Array | float) -> tuple[Array, Array]:
    """Gauss–Legendre nodes, a row an interval, and the logs of their standard normal masses."""
    half = (upper - lower)[:, None] / 2
    nodes, weights = _legendre(min(8 + math.ceil(3.6 * half.max()), 400))
    z = lower[:, None] + half * (1 + nodes)
    return z, np.log(half / math.sqrt(2 * math.pi)) + np.log(weights) - z**2 / 2


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def _log_sum(terms: Array) -> Array:
    """Row by row; several times quicker than scipy's general `logsumexp`."""
    largest = terms.max(axis=1)
    return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))
