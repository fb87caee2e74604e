"""The optimal payoffs of a CRRA investor: a lognormal surplus, flattened where a bound binds.

Take the liability as numeraire, and let ξ be the deflator in its units. Without constraints
the best final funding ratio is h + X, where h is the subsistence level and X = (yξ)^(−1/γ) is
the *free surplus*. A floor, a cap or a VaR rule replaces stretches of X by constants (Basak and
Shapiro 2001; Martellini and Milhau 2008). Two numbers describe the state before the horizon:

`free`
    The market value of X, in units of the liability.
`spread`
    The standard deviation of log X that remains: that of log ξ over γ. With a constant price
    of risk λ and τ years to go, it is λ·√τ/γ.

Every argument, and every level of a payoff, may be an array with one value a path.

>>> insured = Payoff.bounded(floor=0.9)
>>> free = insured.invert(1.0, spread=0.2)
>>> float(insured.value(free, 0.2).round(9))
1.0
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri

from alm_abm.arrays import Array
from alm_abm.solvers.roots import increasing_root
from alm_abm.solvers.utility import is_logarithmic, log_certainty_equivalent

Level: TypeAlias = float | Array

#: The inverse looks for the log of `free` within this distance of zero.
LOG_RANGE = 60.0
#: The largest spread at which that range holds every payoff's inverse.
MAX_SPREAD = 6.0
_TINY, _HUGE, _LEAST_SPREAD = 1e-100, 1e100, 1e-12


def normal_density(z: Level) -> Array:
    """The standard normal density."""
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))


def _log(value: Level) -> Array:
    return np.asarray(np.log(np.maximum(value, _TINY)))


def _pick(value: Level, rows: NDArray[Any]) -> Level:
    return np.take(value, rows, axis=-1) if np.shape(value)[-1:] > (1,) else value


@dataclass(frozen=True)
class Lognormal:
    """The law of the free surplus X: the mean and standard deviation of its log."""

    log_mean: Level
    spread: Level

    @classmethod
    def real_world(cls, free: Level, spread: Level, risk_aversion: float) -> "Lognormal":
        """The real-world law of an X whose market value is `free`."""
        return cls(_log(free) + (risk_aversion - 0.5) * spread**2, spread)

    def score(self, level: Level) -> Array:
        """How many standard deviations the log of `level` lies above the mean."""
        z: Array = (_log(level) - self.log_mean) / np.maximum(self.spread, _LEAST_SPREAD)
        return z

    def quantile(self, probability: Level) -> Array:
        """The level that X stays under with this probability."""
        z = np.clip(ndtri(probability), -38, 38)
        return np.asarray(np.exp(self.log_mean + self.spread * z))

    def log_moment(self, power: float, lower: Level, upper: Level) -> Array:
        """log E[X^power; lower < X < upper], accurate far into either tail."""
        tilt = power * self.spread
        a, b = self.score(lower) - tilt, self.score(upper) - tilt
        near, far = log_ndtr(np.where(a > 0, -a, b)), log_ndtr(np.where(a > 0, -b, a))
        with np.errstate(divide="ignore"):
            mass = near + np.log(-np.expm1(np.minimum(far - near, 0.0)))
        return np.asarray(power * self.log_mean + tilt**2 / 2 + mass)

    def moment(self, power: float, lower: Level, upper: Level) -> Array:
        """E[X^power; lower < X < upper]."""
        return np.exp(self.log_moment(power, lower, upper))


@dataclass(frozen=True)
class Payoff:
    """A final funding ratio that never falls as the free surplus X rises.

    Rising `edges` cut X into stretches. Each has an item of `flats`: the constant that it pays,
    or `None` if it pays `subsistence` + X. `Payoff()` is the unconstrained optimum.
    """

    subsistence: float = 0.0
    edges: tuple[Level, ...] = ()
    flats: tuple[Level | None, ...] = (None,)

    @classmethod
    def bounded(
        cls, floor: Level | None = None, cap: Level | None = None, subsistence: float = 0.0
    ) -> "Payoff":
        """The free payoff, held between a floor and a cap above it."""
        below = () if floor is None else (np.maximum(floor, subsistence),)
        above = () if cap is None else (cap,)
        edges = tuple(level - subsistence for level in (*below, *above))
        return cls(subsistence, edges, (*below, None, *above))

    @classmethod
    def value_at_risk(cls, floor: Level, threshold: Level, subsistence: float = 0.0) -> "Payoff":
        """The free payoff, raised to the floor unless X ends under `threshold`."""
        strike = np.maximum(floor - subsistence, 0.0)
        edges = (np.minimum(threshold, strike), strike)
        return cls(subsistence, edges, (None, subsistence + strike, None))

    def __call__(self, surplus: Level) -> Array:
        """The final funding ratio when X ends at `surplus`."""
        result = np.zeros(())
        for lower, _, flat in self._pieces(start=-np.inf):
            paid = self.subsistence + surplus if flat is None else flat
            result = np.where(surplus >= lower, paid, result)
        return result

    def value(self, free: Level, spread: Level) -> Array:
        """The funding ratio that buys the payoff today."""
        return self.value_and_delta(free, spread)[0]

    def value_and_delta(self, free: Level, spread: Level) -> tuple[Array, Array]:
        """The value, as the top piece corrected by a gap put at each edge, and ∂value/∂log free.

        That delta is the money, per unit of liability, in the unconstrained strategy. A γ-th of
        it sits in the growth-optimal portfolio; all other assets hedge the liability.
        """
        log_free, v = _log(free), np.maximum(spread, _LEAST_SPREAD)
        lines = [(self.subsistence, 1.0) if flat is None else (flat, 0.0) for flat in self.flats]
        cash, units = lines[-1][0], lines[-1][1] + np.zeros_like(log_free + v)
        jumps: Level = 0.0
        for edge, below, above in zip(self.edges, lines, lines[1:], strict=False):
            level, slope = above[0] - below[0], above[1] - below[1]
            z = (_log(edge) - log_free) / v + v / 2
            cash = cash - level * ndtr(z)
            units = units - slope * ndtr(z - v)
            jump = level + slope * edge
            if np.any(jump > 1e-14):
                jumps = jumps + jump * normal_density(z) / v
        return cash + units * free, units * free + jumps

    def invert(self, value: Level, spread: Level, guess: Array | None = None) -> Array:
        """The `free` at which the payoff is worth `value`; arrays hold one value a path.

        A value that the payoff cannot have, such as one under its floor, gives the end of the
        range that is nearest, where the delta is nil. A `guess` close by saves time.
        """
        shape = np.broadcast(value, spread, *self.edges).shape
        target = np.broadcast_to(value, shape).ravel()
        least, most = (self.value(np.exp(end), spread) for end in (-LOG_RANGE, LOG_RANGE))
        inside = (target > least) & (target < most)
        start = self.first_guess(target, spread) if guess is None else _log(guess).ravel()
        start = np.where(inside, start, np.where(target <= least, -LOG_RANGE, LOG_RANGE))
        scale = inside / np.maximum(np.abs(target), 1e-3)

        def miss(log_free: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
            worth, delta = self.on(rows).value_and_delta(np.exp(log_free), _pick(spread, rows))
            return (worth - target[rows]) * scale[rows], delta * scale[rows]

        return np.exp(increasing_root(miss, start, -LOG_RANGE, LOG_RANGE)).reshape(shape)

    def on(self, rows: NDArray[Any]) -> "Payoff":
        """The payoff of some of the paths, which lie along the last axis."""
        flats = tuple(None if flat is None else _pick(flat, rows) for flat in self.flats)
        return Payoff(self.subsistence, tuple(_pick(edge, rows) for edge in self.edges), flats)

    def moment(self, law: Lognormal, order: int, below: Level | None = None) -> Array:
        """E[F^order; F < below] for an order of 0, 1 or 2; without `below`, over all outcomes."""
        h, total = self.subsistence, np.zeros(())
        binomial = ((1.0,), (h, 1.0), (h * h, 2 * h, 1.0))[order]
        for lower, upper, flat in self._pieces():
            if flat is None:
                end = upper if below is None else np.clip(below - h, lower, upper)
                total = total + sum(c * law.moment(n, lower, end) for n, c in enumerate(binomial))
            else:
                counted = below is None or flat < below - 1e-12
                total = total + counted * flat**order * law.moment(0, lower, upper)
        return total

    def certainty_equivalent(self, law: Lognormal, risk_aversion: float) -> Array:
        """The sure funding ratio that is as good, when utility is CRRA in F − subsistence."""
        power, logs, masses = 1 - risk_aversion, [], []
        for lower, upper, flat in self._pieces():
            log_mass = np.maximum(law.log_moment(0, lower, upper), -700.0)
            if flat is not None:
                logs.append(_log(flat - self.subsistence))
            elif is_logarithmic(risk_aversion):
                ends = normal_density(law.score(lower)) - normal_density(law.score(upper))
                logs.append(law.log_mean + law.spread * ends / np.exp(log_mass))
            else:
                logs.append((law.log_moment(power, lower, upper) - log_mass) / power)
            masses.append(np.where(log_mass > -700, np.exp(log_mass), 0.0))
        both = np.array(np.broadcast_arrays(*logs, *masses))
        outcomes, weights = both[: len(logs)], both[len(logs) :]
        outcomes = np.where(weights > 0, outcomes, 0.0)
        return self.subsistence + np.exp(
            log_certainty_equivalent(outcomes, risk_aversion, weights, axis=0)
        )

    def first_guess(self, target: Array, spread: Level) -> Array:
        """The log of `free`, roughly: from a table if all paths share one payoff."""
        if not self.edges or np.broadcast(spread, *self.edges).size > 1:
            return _log(target - self.subsistence)
        near = [_log(edge).ravel() + spread * np.linspace(-7, 7, 57) for edge in self.edges]
        grid = np.sort(np.concatenate([np.linspace(-8, 5, 79), *near]))
        return np.interp(
            target, np.maximum.accumulate(self.value(np.exp(grid), spread).ravel()), grid
        )

    def _pieces(self, start: float = 0.0) -> Iterator[tuple[Level, Level, Level | None]]:
        return zip((start, *self.edges), (*self.edges, _HUGE), self.flats, strict=True)


def var_minimum(
    floor: Level, probability: float, spread: Level, risk_aversion: float, subsistence: float = 0.0
) -> Array:
    """The least funding ratio that can meet a VaR rule: the floor outside the dearest tail."""
    covered = ndtr(-ndtri(probability) - risk_aversion * spread)
    return np.asarray(subsistence + np.maximum(floor - subsistence, 0.0) * covered)


def terminal_var(
    budget: Level,
    floor: Level,
    probability: float,
    spread: Level,
    risk_aversion: float,
    subsistence: float = 0.0,
) -> tuple[Payoff, Array]:
    """The best payoff with P(F < floor) ≤ `probability` that `budget` buys, and its `free`.

    It gives up the worst tail of X. A budget at or under `var_minimum` gets a `free` near zero.
    """
    shape = np.broadcast(budget, floor, spread).shape
    target = np.broadcast_to(budget, shape).ravel()
    v = np.maximum(spread, _LEAST_SPREAD)
    tail = Lognormal.real_world(1.0, v, risk_aversion).quantile(probability)
    feasible = target > var_minimum(floor, probability, v, risk_aversion, subsistence)
    scale = feasible / np.maximum(np.abs(target), 1e-3)

    def miss(log_free: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
        free, s = np.exp(log_free), _pick(v, rows)
        payoff = Payoff.value_at_risk(_pick(floor, rows), free * _pick(tail, rows), subsistence)
        # The threshold moves with `free`, so the jump at it adds nothing to the slope.
        low, high = ((_log(edge) - log_free) / s - s / 2 for edge in payoff.edges)
        slope = free * (ndtr(low) + ndtr(-high))
        return (payoff.value(free, s) - target[rows]) * scale[rows], slope * scale[rows]

    start = np.where(feasible, _log(target - subsistence), -LOG_RANGE)
    free = np.exp(increasing_root(miss, start, -LOG_RANGE, LOG_RANGE)).reshape(shape)
    return Payoff.value_at_risk(floor, free * tail, subsistence), free
