"""The payoff family when the floor, or the tail that a VaR rule gives up, moves with the market.

Yue (2014): utility concerns the real funding ratio, and the rule may concern the nominal one. In
real terms the floor then moves with prices. Given its final level the payoff is one of the
family, so a value is an integral over that level. A floor on the objective's own basis needs no
integral, and this module then reduces to the closed forms.

Which outcomes under the floor are topped up is set by one number, the `cutoff`:

`optimal`
    Those where the utility lost, U(X) − U(S) + U′(X)·(S − X), is at most exp(cutoff). S is the
    floor less the subsistence level. Every other choice with the same probability costs more.
`deflator`
    Those where the money deflator is under a threshold, as in the thesis. The deflator is
    proportional to X^(−γ)/L, so this reads log X + log L/γ > cutoff, in observable terms.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel, ndtr, ndtri

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array
from alm_abm.solvers.payoff import LOG_RANGE, Lognormal, Payoff
from alm_abm.solvers.quadrature import hermite, trapezoid
from alm_abm.solvers.returns import BOND, GROWTH, HORIZON_BOND, UNIT, Returns
from alm_abm.solvers.roots import increasing_root
from alm_abm.solvers.utility import certainty_equivalent

Tail: TypeAlias = Literal["optimal", "deflator"]

_DEEPEST, _BUMP = 150.0, 1e-6


@dataclass(frozen=True)
class Mandate:
    """What the fund maximises, and the bounds on its final funding ratio."""

    risk_aversion: float
    subsistence: float = 0.0
    probability: float = 0.0
    """The chance of ending under the floor that is allowed."""
    cap: float | None = None
    objective: Basis = "real"
    """The funding ratio that utility, subsistence and the cap concern."""
    basis: Basis = "real"
    """The funding ratio that the floor concerns."""
    tail: Tail = "optimal"

    def drivers(self) -> Array:
        """The log free surplus, floor and forward liability, as holdings of `Returns`' items."""
        own = UNIT[BOND[self.objective]]
        surplus = (UNIT[GROWTH] - own) / self.risk_aversion
        forward = (own - UNIT[HORIZON_BOND]) * (self.tail == "deflator" and self.probability > 0)
        return np.array([surplus, UNIT[BOND[self.basis]] - own, forward])


@dataclass(frozen=True)
class Position:
    """Where each path stands, in units of the objective's liability."""

    floor: Array
    """The value of the floor."""
    log_forward: Array
    """The log forward price of the liability at the horizon. Only the `deflator` tail reads it."""
    cutoff: Array

    def on(self, rows: NDArray[Any]) -> "Position":
        """Some of the paths."""
        return Position(self.floor[rows], self.log_forward[rows], self.cutoff[rows])


@functools.lru_cache(maxsize=32)
def _top_up_costs(risk_aversion: float) -> tuple[Array, Array]:
    """A table of log w against the log utility cost of topping exp(−w) up to 1."""
    w = np.geomspace(1e-5, _DEEPEST, 2000)
    cost = -np.expm1(-w) - np.exp(-w) * w * exprel((1 - risk_aversion) * w)
    return np.log(w), risk_aversion * w + np.log(cost)


class Claim:
    """A mandate's optimal payoff, seen with a window of `returns` still to come.

    Arrays hold one value a path. `nodes` is the size of the quadrature in each dimension.
    """

    def __init__(self, mandate: Mandate, returns: Returns, nodes: int) -> None:
        self.mandate = mandate
        drivers = mandate.drivers()
        self._covariance = covariance = drivers @ returns.covariance @ drivers.T
        # With no premium to earn, the fund has no bet by which to miss the floor cheaply.
        self._riskless = bool(covariance.diagonal()[:2].max() < 1e-16)
        variances, axes = np.linalg.eigh(covariance[1:, 1:])
        live = variances > 1e-14
        scales, axes = np.sqrt(variances[live]), axes[:, live]
        self._loadings = np.vstack([covariance[0, 1:] @ axes / scales, axes * scales])
        explained = self._loadings[0] @ self._loadings[0]
        self._spread = float(np.sqrt(max(covariance[0, 0] - explained, 1e-24)))
        self.dimensions = len(scales)
        z, weights = trapezoid(nodes, 8.0)
        if nodes < 10:  # so few nodes must overlap, or a hedge would chase each one's jump
            z, weights = hermite(nodes)
            reach = covariance.diagonal() @ [1, 1, mandate.risk_aversion**-2]
            self._spread = max(self._spread, abs(float(reach)) ** 0.5 / 2)
        elif self.dimensions == 1 and 0 < mandate.probability < 1:
            # Where the nodes fix the free surplus too, the integrand jumps. A risk of its own, as
            # small as their spacing, smooths that and vanishes as they are refined.
            slope = np.abs(self._loadings[:, 0]) @ [1, 1, 1 / mandate.risk_aversion]
            self._spread = max(self._spread, float(slope * (z[1] - z[0])))
            covariance[0, 0] = explained + self._spread**2
        grid = np.indices((nodes,) * len(scales)).reshape(len(scales), nodes ** len(scales))
        self._weights = weights[grid].prod(axis=0)
        moves = self._loadings @ z[grid]
        moves[:2] -= np.log(np.exp(moves[:2]) @ self._weights)[:, None]
        moves[2] += covariance[2, 2] / 2
        # The drivers' log growth at each node, under the pricing and the real-world measure.
        self._priced = moves[..., None]
        premium = mandate.risk_aversion * self._loadings @ self._loadings[0]
        self._real = self._priced + premium[:, None, None]

    def start(
        self, budget: Array, floor: Array, log_forward: Array, tolerance: float = 1e-10
    ) -> tuple[Array, Position]:
        """The `free` and the cutoff that spend the budget and use the probability allowed.

        A budget under the `minimum` gets a `free` near zero.
        """
        unset = Position(floor, log_forward, np.zeros_like(floor))
        reachable = self._riskless | (budget > self.minimum(floor, log_forward))
        reachable &= budget < (self.mandate.cap or np.inf)
        scale = reachable / np.maximum(np.abs(budget), 1e-3)

        def miss(log_free: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
            free = np.exp(log_free) * np.exp([[0.0], [_BUMP]])
            value, bumped = (self.value(x, self._calibrate(x, unset.on(rows))) for x in free)
            return (value - budget[rows]) * scale[rows], (bumped - value) / _BUMP * scale[rows]

        surplus = np.maximum(budget - self.mandate.subsistence, 1e-9)
        guess = np.where(reachable | (budget > floor), np.log(surplus), -LOG_RANGE)
        free = np.exp(increasing_root(miss, guess, -LOG_RANGE, LOG_RANGE, tolerance))
        return free, self._calibrate(free, unset)

    def minimum(self, floor: Array, log_forward: Array) -> Array:
        """The least budget that meets the mandate."""
        if self._riskless:
            return np.maximum(floor * (self.mandate.probability < 1), self.mandate.subsistence)
        free = np.full_like(floor, np.exp(-LOG_RANGE))
        return self.value(free, self._calibrate(free, Position(floor, log_forward, free)))

    def value(self, free: Array, position: Position) -> Array:
        """The funding ratio that buys the payoff."""
        payoff = self._payoff(position, self._priced)
        by_node = payoff.value(free * np.exp(self._priced[0]), self._spread)
        return np.asarray(self._weights @ by_node)

    def invert(self, budget: Array, position: Position, guess: Array, tolerance: float) -> Array:
        """The `free` at which the payoff is worth `budget`; out of reach, the nearest end."""
        mandate, growth = self.mandate, np.exp(self._priced[0])
        least = mandate.subsistence if mandate.probability else position.floor
        under = budget <= np.maximum(least, mandate.subsistence)
        over = budget >= (mandate.cap or np.exp(LOG_RANGE))
        scale = ~(under | over) / np.maximum(np.abs(budget), 1e-3)
        payoff = self._payoff(position, self._priced)

        def miss(log_free: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
            value, delta = payoff.on(rows).value_and_delta(np.exp(log_free) * growth, self._spread)
            gap = self._weights @ value - budget[rows]
            return gap * scale[rows], self._weights @ delta * scale[rows]

        first = np.log(guess)
        if len(growth) == 1 and all(np.ptp(edge) < 1e-9 for edge in payoff.edges):
            first = payoff.on(np.array([0])).first_guess(budget, self._spread)
        first = np.where(under, -LOG_RANGE, np.where(over, LOG_RANGE, first))
        return np.exp(increasing_root(miss, first, -LOG_RANGE, LOG_RANGE, tolerance))

    def sensitivities(self, free: Array, position: Position) -> Array:
        """The value's derivatives by the three drivers, shaped (driver, paths)."""
        payoff = self._payoff(position, self._priced)
        values, deltas = payoff.value_and_delta(free * np.exp(self._priced[0]), self._spread)
        result = np.zeros((3, len(free)))
        result[0] = self._weights @ deltas
        bumps = (
            replace(position, floor=position.floor * np.exp(_BUMP)),
            replace(position, log_forward=position.log_forward + _BUMP),
        )
        for driver, bumped in enumerate(bumps, start=1):
            if self._covariance[driver, driver] > 1e-14:
                result[driver] = (self.value(free, bumped) - self._weights @ values) / _BUMP
        return result

    def breach_probability(self, free: Array, position: Position) -> Array:
        """The real-world chance of ending under the floor."""
        if self._riskless:
            return 1.0 * (free + self.mandate.subsistence < position.floor - TOLERANCE)
        if not self.mandate.probability:
            return np.zeros_like(free)
        threshold = self._payoff(position, self._real).edges[0]
        return np.asarray(self._weights @ ndtr(self._law(free).score(threshold)))

    def certainty_equivalent(self, free: Array, position: Position) -> Array:
        """The sure final funding ratio that is as good as the payoff."""
        gamma, h = self.mandate.risk_aversion, self.mandate.subsistence
        by_node = self._payoff(position, self._real).certainty_equivalent(self._law(free), gamma)
        return h + certainty_equivalent(by_node - h, gamma, self._weights[:, None], axis=0)

    def settle(self, surplus: Array, position: Position) -> Array:
        """The final funding ratio, given the free surplus and the position at the horizon."""
        return self._payoff(position, np.zeros(3))(surplus)

    def _law(self, free: Array) -> Lognormal:
        by_node = free * np.exp(self._real[0])
        return Lognormal.real_world(by_node, self._spread, self.mandate.risk_aversion)

    def _payoff(self, position: Position, moves: Array) -> Payoff:
        """The payoff at each node, with levels shaped (nodes, paths)."""
        mandate = self.mandate
        gamma, h, cap = mandate.risk_aversion, mandate.subsistence, mandate.cap
        floor = np.clip(position.floor * np.exp(moves[1]), h + 1e-30, cap)
        if not mandate.probability:
            return Payoff.bounded(floor, cap, h)
        if mandate.tail == "deflator":
            threshold = np.exp(position.cutoff - (position.log_forward + moves[2]) / gamma)
        else:
            strike = np.maximum(floor - h, 1e-30)
            log_depths, log_costs = _top_up_costs(gamma)
            cost = position.cutoff + (gamma - 1) * np.log(strike)
            threshold = strike * np.exp(-np.exp(np.interp(cost, log_costs, log_depths, -np.inf)))
        payoff = Payoff.value_at_risk(floor, threshold, h)
        if cap is None:
            return payoff
        return Payoff(h, (*payoff.edges, cap - h), (*payoff.flats, cap))

    def _calibrate(self, free: Array, position: Position) -> Position:
        """The position with the cutoff that uses the probability allowed."""
        mandate, gamma = self.mandate, self.mandate.risk_aversion
        if not mandate.probability:
            return position
        score = float(np.clip(ndtri(mandate.probability), -30, 30))
        blend = np.array([1, 0, 1 / gamma])
        spread = np.sqrt(max(blend @ self._covariance @ blend, 1e-24))
        premium = gamma * blend @ self._covariance[0]
        convexity = (self._covariance[2, 2] / gamma - self._covariance[0, 0]) / 2
        quantile = np.log(free) + premium + convexity + score * spread
        if mandate.tail == "deflator":
            return replace(position, cutoff=quantile + position.log_forward / gamma)
        log_strike = np.log(np.maximum(position.floor - mandate.subsistence, 1e-30))
        log_depths, log_costs = _top_up_costs(gamma)

        def at_depth(depth: Array, rows: NDArray[Any]) -> Position:
            cost = np.interp(np.log(np.maximum(depth, 1e-30)), log_depths, log_costs, -1e9)
            return replace(position.on(rows), cutoff=cost - (gamma - 1) * log_strike[rows])

        def miss(depth: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
            chance = self.breach_probability(free[rows], at_depth(depth, rows))
            gap = (score - ndtri(np.clip(chance, 1e-300, 1 - 1e-16))) * spread
            return gap * binds[rows], np.ones_like(gap)

        everyone = np.arange(len(free))
        unaided = self.breach_probability(free, at_depth(np.zeros_like(free), everyone))
        binds = unaided > mandate.probability
        depth = binds * (log_strike - quantile)
        if len(self._weights) > 1:
            depth = increasing_root(miss, depth, 0.0, _DEEPEST, 1e-12)
        return at_depth(depth, everyone)
