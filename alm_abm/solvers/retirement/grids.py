"""Grids over a person's state, and interpolation and expectation on them."""

import math
from collections.abc import Sequence

import numpy as np

from alm_abm import kernels
from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.solvers.retirement.returns import PotReturns
from alm_abm.solvers.retirement.worker import WorkerClass


def rate_nodes(beliefs: Beliefs, count: int) -> Array:
    """Four standard deviations of the rate in 60 years either way, closer in the middle."""
    rate = beliefs.rate
    if not rate.volatility:
        return np.array([rate.initial])
    spread = rate.volatility * math.sqrt(vasicek.loading(2 * rate.reversion, 60))
    reach = abs(rate.initial - rate.mean) / 2 + 4 * spread
    nodes: Array = np.sinh(1.5 * np.linspace(-1, 1, count)) / math.sinh(1.5)
    return (rate.initial + rate.mean) / 2 + reach * nodes


def amount_nodes(middle: float, count: int, tail: Sequence[float] = ()) -> Array:
    """Nodes from zero, half of them below `middle`, then a few far out."""
    position = np.arange(count) / count
    nodes: Array = middle * position / (1 - position)
    return np.concatenate([nodes, [far for far in tail if far > 1.5 * nodes[-1]]])


def share_nodes(count: int) -> Array:
    """Nodes between 0 and 1, closer at the ends, where one source of income vanishes."""
    nodes: Array = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    return nodes.clip(1e-4, 1 - 1e-4)


def spline_weights(nodes: Array, points: Array) -> Array:
    """Weights (*points.shape, nodes) of a cubic spline that goes on straight past its ends."""
    if len(nodes) == 1:
        return np.ones((*points.shape, 1))
    from scipy.interpolate import CubicSpline  # 25 MB, which a cached solution does not need

    spline = CubicSpline(nodes, np.eye(len(nodes)), bc_type="natural")
    inside = points.clip(nodes[0], nodes[-1])
    weights: Array = spline(inside)
    outside = points != inside
    weights[outside] += (points - inside)[outside, None] * spline(inside[outside], 1)
    return weights


def look_up(table: Array, axes: Sequence[Array], points: Sequence[Array]) -> Array:
    """Interpolate linearly along every axis, and extrapolate so. The points broadcast."""
    alike = len({point.shape for point in points}) == 1
    spread = np.array(points if alike else np.broadcast_arrays(*points), dtype=float)
    flat, sizes = table.ravel() if table.flags.writeable else table.flatten(), np.array(table.shape)
    values = kernels.interpolate(flat, np.concatenate(axes), sizes, spread.reshape(len(axes), -1))
    return values.reshape(spread.shape[1:])


class Expectation:
    """Next year's expected `power`, given certainty equivalents by rate and wealth.

    Certainty equivalents are nearly linear in wealth, so they interpolate far better than
    utilities do.
    """

    def __init__(
        self, workers: WorkerClass, rates: Array, wealth: Array, invested: Array, fineness: float
    ) -> None:
        rate_count = round(5 * fineness) if len(rates) > 1 else 1
        new_rates, growth, weights = PotReturns(workers).quadrature(
            rates, rate_count, round(7 * fineness)
        )
        self._workers, self._weights = workers, weights.ravel()
        self._to_rate = spline_weights(rates, new_rates)
        to_wealth = spline_weights(wealth, growth[..., None] * invested)
        self._to_wealth = to_wealth.reshape(len(rates), rate_count, -1, len(wealth))

    def __call__(self, values: Array) -> Array:
        """From next year's values to this year's, both shaped (rates, wealth, ...)."""
        columns = values.reshape(*values.shape[:2], -1)
        # A spline can undershoot beside a kink, and a value near zero would swamp the mean.
        floor = columns.min(axis=(0, 1)) / 2
        expected = np.empty((len(values), values[0].size))
        for row, (to_rate, to_wealth) in enumerate(
            zip(self._to_rate, self._to_wealth, strict=True)
        ):
            outcomes = np.maximum(to_wealth @ np.tensordot(to_rate, columns, 1), floor)
            powers = self._workers.power(outcomes).reshape(len(self._weights), -1)
            expected[row] = self._weights @ powers
        return expected.reshape(values.shape)
