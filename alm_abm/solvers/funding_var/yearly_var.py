"""Long-only weights under a VaR rule that is checked every year (Yue 2014).

The fund picks weights at each check and keeps them, continuously rebalanced, until the next.
The state is the cushion x = log(funding ratio/floor), on the rule's basis. Utility concerns
the real funding ratio, so a nominal rule with a subsistence level adds a second state: the
drift of the floor's real value, in logs. Its effect is slight, and three nodes carry it.

The function tabulated is log(certainty equivalent/real funding ratio). It is bounded, and smooth
on either side of the floor, where every integral is split.

There are 54 nodes, crowded around the floor, with SLSQP at each. Shocks are cut off at 6.5 standard
deviations, since a lognormal ratio can end under the subsistence level.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.market.beliefs import Beliefs
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.funding_var.mix import best_weights, matching_weights, tail_score
from alm_abm.solvers.quadrature import hermite
from alm_abm.solvers.returns import Returns
from alm_abm.solvers.utility import is_logarithmic

#: Shocks are cut off here. A lognormal ratio can end under the subsistence level, at utility −∞.
TRUNCATION = 6.5
#: Nodes are evenly spaced in asinh(x/_CROWDING), which crowds them near the floor.
_CROWDING = 0.01
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@dataclass(frozen=True)
class YearlyVarProblem:
    """A fund that owes one payment in `maturity` years, when its two bonds fall due too."""

    beliefs: Beliefs
    years: float
    maturity: float
    basis: Basis
    floor: float
    """The floor's value today, in units of the objective's liability."""
    probability: float
    risk_aversion: float
    subsistence: float = 0.0
    waive: bool = False
    """Below the floor the fund is free of the rule. Otherwise it holds the matching bond."""
    interval: float = 1.0
    """Years between checks."""
    ageing: float = 1.0
    """How fast the liability shortens: 1 for a fixed date, 0 for a constant duration."""
    objective: Basis = "real"
    """The funding ratio that utility concerns."""

    def windows(self) -> list[Returns]:
        """The returns from each check to the next; the last window may be shorter."""
        starts = self.interval * np.arange(math.ceil(self.years / self.interval - 1e-9))
        return [
            Returns.over(
                self.beliefs,
                min(self.interval, self.years - start),
                self.maturity - self.ageing * start,
                self.ageing,
            )
            for start in starts
        ]


@dataclass(frozen=True)
class YearlyVarSolution:
    """The best weights on a grid of cushions, and the outcome from one funding ratio."""

    certainty_equivalent: float
    first_weights: Array
    cushions: Array
    """Rising; the floor appears twice, as seen from below and from above."""
    weights: Array
    """Shaped (check, cushion, asset), with the floor at today's real value."""
    equivalents: Array
    """The certainty equivalent of starting at each cushion."""
    diagnostics: Diagnostics
    """Its error is that of the log certainty equivalent."""


@cached
def solve_yearly_var(problem: YearlyVarProblem, funding_ratio: float) -> YearlyVarSolution:
    """Solve from one funding ratio, on the objective's basis. A coarser grid gives the error."""
    cushion = math.log(funding_ratio / problem.floor)
    fine, coarse = (_Induction(problem, cushion, count) for count in (36, 18))
    value, first, weights, values = fine.run()
    error = abs(value - coarse.run()[0])
    converged = fine.converged and error < 1e-4 * (problem.years + 1)
    diagnostics = Diagnostics("Backward induction", error, converged)
    return YearlyVarSolution(
        funding_ratio * math.exp(value),
        first,
        fine.cushions,
        weights,
        problem.floor * np.exp(fine.cushions + values),
        diagnostics.require("Try a lower subsistence level or a shorter horizon."),
    )


class _Induction:
    """One backward pass, with `count` nodes above the floor."""

    def __init__(self, problem: YearlyVarProblem, cushion: float, count: int) -> None:
        self.problem, self.cushion, self.windows = problem, cushion, problem.windows()
        own = matching_weights(problem.objective)
        spread = math.sqrt(sum(w.deviation(own, problem.basis) ** 2 for w in self.windows))
        self.moving = spread > 1e-7
        tracked = self.moving and problem.subsistence > 0
        self.drifts = 1.5 * spread * np.array([-1.0, 0.0, 1.0] if tracked else [0.0])
        self.to_polynomial = np.linalg.inv(np.vander(self.drifts, increasing=True))
        depth = min(1.5, 0.8 * math.log(problem.floor / max(problem.subsistence, 1e-9)))
        self.above = np.linspace(0, np.arcsinh(max(3.0, cushion + 1) / _CROWDING), count)
        self.below = np.linspace(0, np.arcsinh(depth / _CROWDING), count // 2)
        below = -_CROWDING * np.sinh(self.below[::-1]) - 1e-12
        self.cushions = np.concatenate([below, _CROWDING * np.sinh(self.above)])
        self.converged = True

    def run(self) -> tuple[float, Array, Array, Array]:
        """The value and the weights at the start, the table of weights, and today's values."""
        shape = (len(self.cushions), len(self.drifts))
        values, tables, middle = np.zeros(shape), [], len(self.drifts) // 2
        weights = np.tile(matching_weights(self.problem.basis), (*shape, 1))
        for window in reversed(self.windows):
            self._fit(values)
            for i, j in itertools.product(*map(range, shape)):
                start = weights[i, j - 1] if j else weights[i, j]
                weights[i, j], values[i, j] = self._choose(
                    window, self.cushions[i], self.drifts[j], start
                )
            tables.append(weights[:, middle].copy())
        nearest = np.abs(self.cushions - self.cushion).argmin()
        first, value = self._choose(self.windows[0], self.cushion, 0.0, weights[nearest, middle])
        return value, first, np.array(tables[::-1]), values[:, middle]

    def _fit(self, values: Array) -> None:
        """Splines in the cushion, of the coefficients of a polynomial in the drift."""
        coefficients, split = values @ self.to_polynomial.T, len(self.below)
        self.splines = (
            CubicSpline(self.below, coefficients[:split][::-1]),
            CubicSpline(self.above, coefficients[split:]),
        )

    def _choose(
        self, window: Returns, cushion: float, drift: float, start: Array
    ) -> tuple[Array, float]:
        """The best weights at one state, and their value."""
        problem, score = self.problem, tail_score(self.problem.probability)

        def value(weights: Array) -> Array:
            return self._value(window, cushion, drift, weights)

        def margin(weights: Array) -> Array:
            risk = score * window.deviation(weights, problem.basis)
            return cushion + window.mean(weights, problem.basis) - risk

        free = problem.probability == 1 or (cushion < 0 and problem.waive)
        room = 1.0 if free else max(cushion, 0.02 * (score < 1)) / max(score, 0.5)
        best, converged = matching_weights(problem.basis), True
        if free or (cushion >= 0 and room > 1e-5):
            best, converged = best_weights(
                window, problem.basis, value, None if free else margin, room=room, start=start
            )
        if cushion == 0 and not converged:  # the matching bond is then the only choice that passes
            best, converged = matching_weights(problem.basis), True
        self.converged &= converged
        return best, float(value(best[None])[0])

    def _value(self, window: Returns, cushion: float, drift: float, weights: Array) -> Array:
        """The log certainty equivalent over today's funding ratio, for each row of weights."""
        problem, basis = self.problem, self.problem.basis
        target = matching_weights(problem.objective)
        mean, deviation = cushion + window.mean(weights, basis), window.deviation(weights, basis)
        # Axes: candidate, side of the floor, shock to the cushion, shock to the drift.
        split = np.clip(-mean / deviation, -TRUNCATION, TRUNCATION)[:, None, None]
        sides = np.array([[-1.0], [1.0]])
        half = (sides * TRUNCATION - split) / 2
        z = split + half * (_NODES + 1)
        mass = np.abs(half) * _WEIGHTS * np.exp(-z * z / 2)
        cushions = mean[:, None, None] + deviation[:, None, None] * z
        shared = window.comoment(weights, target, basis) / deviation
        own = np.sqrt(np.maximum(window.comoment(target, target, basis) - shared**2, 0.0))
        shocks, chances = hermite(3 if self.moving else 1)
        drifts = (drift - window.mean(target, basis) - shared[:, None, None] * z)[..., None]
        drifts = drifts + own[:, None, None, None] * shocks
        places = np.arcsinh(np.abs(cushions) / _CROWDING)
        terms = np.stack(
            [s(np.minimum(places[:, i], s.x[-1])) for i, s in enumerate(self.splines)], axis=1
        )
        logs = cushions[..., None] - cushion + drifts - drift + terms[..., :1]
        if len(self.drifts) > 1:
            logs += drifts * (terms[..., 1:2] + drifts * terms[..., 2:])
        share = problem.subsistence / (problem.floor * math.exp(cushion + drift))
        surplus = np.log(np.maximum(np.exp(logs) - share, 1e-2 * share + 1e-300))
        surplus = surplus.reshape(len(weights), -1)
        mass = (mass[..., None] * chances).reshape(surplus.shape)
        sure = _log_mean(surplus, mass, problem.risk_aversion)
        return np.asarray(np.log(share + np.exp(sure)))


def _log_mean(logs: Array, mass: Array, risk_aversion: float) -> Array:
    """Each row's log certainty equivalent, without the overhead of the general function."""
    mass = mass / mass.sum(1, keepdims=True)
    if is_logarithmic(risk_aversion):
        return np.asarray((mass * logs).sum(1))
    powers = np.where(mass > 0, (1 - risk_aversion) * logs, -np.inf)
    top = powers.max(1)
    total = (mass * np.exp(powers - top[:, None])).sum(1)
    return np.asarray((top + np.log(total)) / (1 - risk_aversion))
