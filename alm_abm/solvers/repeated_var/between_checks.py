"""Wealth and risk of the repeated-VaR optimum between two checks.

At a window's start the fund fixes its *boundary*: the state at the check beyond which it gives
up the floor. Its wealth is then the floor, plus a call on the states under the cap, less a put
on those past the boundary. The call is tabulated. The put has a closed form once the log
surplus is taken as a straight line past the boundary, which is exact in the last window.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, ndtr

from alm_abm.arrays import Array
from alm_abm.solvers.payoff import normal_density
from alm_abm.solvers.repeated_var.continuous import RepeatedVarSolution, above_floor

#: The search for a state stops within this share of the remaining spread, or of γ if less.
PRECISION = 0.01
_MAX_HALVINGS = 50


def boundary(solution: RepeatedVarSolution, window: int, funding_ratio: ArrayLike) -> Array:
    """The boundary of a fund that starts `window` at this funding ratio."""
    problem, after = solution.problem, solution.stages[window + 1]
    spread = problem.spread(problem.windows[window])
    shock = min(problem.tail_start, 40.0)
    start = solution.state(funding_ratio, window)
    return np.maximum(start + spread * shock - spread**2 / 2, after.cap)


class BetweenChecks:
    """The optimum `remaining` years before the end of `window`, for one boundary a path."""

    def __init__(
        self, solution: RepeatedVarSolution, window: int, remaining: float, boundary: Array
    ) -> None:
        problem, after = solution.problem, solution.stages[window + 1]
        self._floor, self._gap = problem.floor, math.exp(after.log_gap)
        self._spread = spread = problem.spread(remaining)
        richest = solution.stages[window].states[0]
        span = 8 * math.asinh((after.cap - richest) / spread / 8)
        self._states = after.cap + spread * 8 * np.sinh(np.arange(-span, 9 + spread, 0.25) / 8)
        centre = self._states - spread**2 / 2
        kink = (after.cap - centre) / spread
        self._log_call = above_floor(after, centre, spread, kink, problem.risk_aversion)[0]
        self._call_decay = -np.gradient(self._log_call, self._states)
        self._risk_aversion = problem.risk_aversion
        self._boundary = boundary
        self._log_rest = after.at(boundary)[0]
        self._rest_decay = (self._log_rest - after.at(boundary + spread / 2)[0]) / (spread / 2)

    def funding_ratio(self, state: Array) -> Array:
        """The funding ratio in each state."""
        return self._floor * (1 + self._call(state) - self._put(state))

    def exposure(self, state: Array) -> Array:
        """−∂F/∂x. Times λ/σ, it is the amount in the risky asset per unit of liability."""
        score, rest = self._tail(state, slice(None))
        jump = (self._gap - np.exp(self._log_rest)) * normal_density(score) / self._spread
        call = self._call(state)
        slope = call * np.interp(state, self._states, self._call_decay)
        slope = np.where(state < self._states[1], (1 + call) / self._risk_aversion, slope)
        return np.asarray(self._floor * (slope + self._rest_decay * rest + jump))

    def state(self, funding_ratio: Array) -> Array:
        """The state with this funding ratio; one without exposure if the fund is too poor."""
        excess = funding_ratio / self._floor - 1
        left = np.log(np.maximum(excess + self._gap, 1e-300))
        past = np.maximum(self._log_rest - left, 0.0) / self._rest_decay
        ruin = self._boundary + past + self._spread * (8 + self._spread * self._rest_decay)
        upper = np.where(excess > 0, self._state_of_call(excess), ruin)
        lower = np.where(
            excess + self._gap > 0, self._state_of_call(excess + self._put(upper)), upper
        )
        for _ in range(_MAX_HALVINGS):
            rows = np.flatnonzero(
                upper - lower > PRECISION * min(self._spread, self._risk_aversion)
            )
            if not rows.size:
                break
            middle = (lower[rows] + upper[rows]) / 2
            richer = self._call(middle) - self._put(middle, rows) > excess[rows]
            lower[rows[richer]], upper[rows[~richer]] = middle[richer], middle[~richer]
        return np.asarray((lower + upper) / 2)

    def _call(self, state: Array) -> Array:
        """Beyond the table's better end the rule is idle, and wealth is a power of the state."""
        call = np.exp(np.interp(state, self._states, self._log_call))
        growth = np.maximum(self._states[0] - state, 0.0) / self._risk_aversion
        return np.asarray(call + (1 + call) * np.expm1(growth))

    def _state_of_call(self, value: Array) -> Array:
        value = np.maximum(value, 1e-300)
        growth = np.maximum(np.log1p(value) - np.logaddexp(0, self._log_call[0]), 0.0)
        state = np.interp(-np.log(value), -self._log_call, self._states)
        return np.asarray(state - self._risk_aversion * growth)

    def _put(self, state: Array, rows: NDArray[np.intp] | slice = slice(None)) -> Array:
        score, rest = self._tail(state, rows)
        return np.asarray(self._gap * ndtr(score) - rest)

    def _tail(self, state: Array, rows: NDArray[np.intp] | slice) -> tuple[Array, Array]:
        """How far past the boundary the state is headed, and what its surplus there is worth."""
        score = (state - self._boundary[rows]) / self._spread + self._spread / 2
        tilt = self._rest_decay[rows] * self._spread
        log_rest = self._log_rest[rows] + tilt * (tilt / 2 - score) + log_ndtr(score - tilt)
        return score, np.exp(log_rest)
