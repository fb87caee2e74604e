"""One trade of a fund that holds a risky asset and its matching portfolio, as a Markov chain.

Wealth is in units of the floor. Each outcome is shared between the two nodes around it so that
its mean is kept. That adds variance, which the chain takes out again by making the mean move
for certain with just the probability that restores the exact expected utility.

About 300 funding ratios, crowded at the floor, meet about 60 weights. Shocks are cut off at 6.5
standard deviations, and borrowing stops where such a shock would ruin the fund.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from alm_abm.arrays import Array, ratio
from alm_abm.solvers.utility import log_certainty_equivalent, utility

#: Shocks are cut off at this many standard deviations.
REACH = 6.5
#: The nodes span these logs of wealth.
LOWEST, HIGHEST = -4.0, 5.0
_FLOOR_GAP = 1e-12
_SHOCKS, _MASSES = np.polynomial.legendre.leggauss(64)
_SHOCKS, _MASSES = REACH * _SHOCKS, _MASSES * np.exp(-((REACH * _SHOCKS) ** 2) / 2)
_MASSES /= _MASSES.sum()


@dataclass(frozen=True)
class Trading:
    """The risky asset, measured against the liability, and the limits on trading it."""

    price_of_risk: float
    volatility: float
    trades_per_year: int
    max_weight: float = 1.0
    """The risky weight lies between 0 and this, and is left to drift between trades."""

    @property
    def spread(self) -> float:
        """The standard deviation of the log return between two trades."""
        return self.volatility / math.sqrt(self.trades_per_year)

    @property
    def drift(self) -> float:
        """The log of the expected return between two trades."""
        return self.price_of_risk * self.volatility / self.trades_per_year

    @property
    def weight_limit(self) -> float:
        """`max_weight`, or less where borrowing more could wipe the fund out between trades."""
        worst = math.expm1(self.drift - self.spread**2 / 2 - REACH * self.spread)
        return min(self.max_weight, max(1.0, -0.99 / worst)) if worst < 0 else self.max_weight

    def log_growth(self, weights: Array | float, risk_aversion: float) -> Array:
        """The log certainty equivalent of one trade's return, for each weight."""
        excess = np.expm1(self.drift - self.spread**2 / 2 + self.spread * _SHOCKS)
        outcomes = np.log1p(np.multiply.outer(weights, excess))
        return log_certainty_equivalent(outcomes, risk_aversion, _MASSES)

    def free_weight(self, risk_aversion: float) -> float:
        """The best weight without a rule. It is the same at every date and funding ratio."""
        limit = self.weight_limit
        inner = minimize_scalar(
            lambda weight: -self.log_growth(weight, risk_aversion),
            bounds=(0, limit),
            method="bounded",
            options={"xatol": 1e-8},
        )
        choices = np.array([0.0, limit, inner.x])
        return float(choices[self.log_growth(choices, risk_aversion).round(15).argmax()])


@dataclass(frozen=True)
class Chain:
    """The moves between nodes under each weight."""

    wealth: Array
    """The nodes. Two meet at the floor, one on each side, since values jump there."""
    weights: Array
    moves: Array
    """Probabilities, shaped (node, weight, next node)."""
    shortfall: Array
    """The exact probability of ending under the floor, shaped (node, weight)."""
    correction: Array
    """Exact expected utility less the chain's: not zero where nodes are far apart, or end."""


def build_chain(trading: Trading, risk_aversion: float, spacing: float) -> Chain:
    """A chain whose neighbouring nodes differ by the share `spacing` of their way to the floor."""
    free = trading.free_weight(risk_aversion)
    weights = _weights(trading.weight_limit, free, 1.5 * spacing)
    wealth = _nodes(0.025 * min(trading.spread, 0.2), spacing)
    utilities = utility(wealth, risk_aversion)
    exact = utility(
        np.outer(wealth, np.exp(trading.log_growth(weights, risk_aversion))), risk_aversion
    )
    moves = np.empty((wealth.size, weights.size, wealth.size))
    shortfall = np.empty(exact.shape)
    moves[:, 0], shortfall[:, 0] = np.eye(wealth.size), wealth < 1
    for column, weight in enumerate(weights[1:], start=1):
        spread_out, shortfall[:, column] = _random_move(trading, wealth, weight)
        sure = _sure_move(wealth, wealth * (1 + weight * math.expm1(trading.drift)))
        rough, smooth = spread_out @ utilities, sure @ utilities
        share = np.clip(ratio(exact[:, column] - smooth, rough - smooth, 1.0), 0, 1)[:, None]
        moves[:, column] = share * spread_out + (1 - share) * sure
    return Chain(wealth, weights, moves, shortfall, exact - moves @ utilities)


def _nodes(scale: float, spacing: float) -> Array:
    def side(end: float) -> Array:
        steps = np.arange(0, math.asinh(end / scale) + spacing, spacing)
        return np.asarray(scale * np.sinh(steps))

    return np.asarray(np.exp(np.concatenate([-side(-LOWEST)[::-1] - _FLOOR_GAP, side(HIGHEST)])))


def _weights(limit: float, free: float, spacing: float) -> Array:
    """From zero to the limit, crowded near zero, with the free weight among them."""
    scale = 0.01 * min(limit, 1.0)
    span = math.asinh(ratio(limit, scale))
    weights = scale * np.sinh(np.linspace(0, span, 1 + math.ceil(span / spacing)))
    return np.unique(np.append(weights[:-1], [0.0, free, limit]))


def _random_move(trading: Trading, wealth: Array, weight: float) -> tuple[Array, Array]:
    """The matrix that shares each outcome between its nodes, and P(ending under the floor)."""
    safe, risky = (1 - weight) * wealth[:, None], weight * wealth[:, None]
    needed = np.log(np.maximum((wealth - safe) / risky, 1e-300))
    z = np.clip((needed - trading.drift) / trading.spread + trading.spread / 2, -REACH, REACH)
    under = (ndtr(z) - ndtr(-REACH)) / (1 - 2 * ndtr(-REACH))
    mass = np.diff(under)
    mean = safe * mass + risky * math.exp(trading.drift) * np.diff(ndtr(z - trading.spread))
    upper = np.clip((mean - mass * wealth[:-1]) / np.diff(wealth), 0, mass)
    moves = np.column_stack([mass - upper, np.where(z[:, -1] < REACH, 1 - under[:, -1], 0.0)])
    moves[:, 1:] += upper
    moves[:, 0] += under[:, 0]
    return moves, under[:, np.searchsorted(wealth, 1.0)]


def _sure_move(wealth: Array, target: Array) -> Array:
    rows = np.arange(wealth.size)
    place = np.interp(target, wealth, rows)
    return np.asarray(np.maximum(1 - np.abs(place[:, None] - rows), 0.0))
