"""The few loops that profiles name, compiled by numba and cached on disk.

They share one file because numba's cache notices a change only in a function's own file. Arrays
have paths on their last axis, and innermost loops run along it so that they vectorise.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from alm_abm.arrays import TOLERANCE, Array

F = TypeVar("F", bound=Callable[..., Any])

#: Paths that are worked on together, so that intermediate rows stay in the first-level cache.
_TILE = 512
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / np.prod(np.arange(1.0, n + 1)) for n in range(13))


def _compiled(function: F) -> F:
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, numba.njit(**options)(function))


@_compiled
def _exp(x: float) -> float:
    """Good to the last digit or two. Unlike the C library's, it vectorises."""
    x = -708.0 if x < -708.0 else 709.0 if x > 709.0 else x
    shifted = x * 1.4426950408889634 + _ROUNDER  # its low bits are now round(x / ln 2)
    power = shifted - _ROUNDER
    r, c = x - power * _LN2_HIGH - power * _LN2_LOW, _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    series = c[8] + c[9] * r + (c[10] + c[11] * r) * r2 + c[12] * r4
    series = c[4] + c[5] * r + (c[6] + c[7] * r) * r2 + series * r4
    series = c[0] + c[1] * r + (c[2] + c[3] * r) * r2 + series * r4
    bits = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52)
    result: float = series * bits.view(np.float64)
    return result


@_compiled
def present_values(
    intercept: Array, loadings: Array, states: Array, amounts: Array, weights: Array
) -> Array:
    """weights @ (amounts * exp(intercept + loadings @ states)), without the matrix between.

    There are two rows of `weights`. `amounts` may have one column for all paths.
    """
    paths = states.shape[1]
    sums = np.zeros((2, paths))
    ones: Array = np.ones(_TILE)
    summed, spare = np.empty(_TILE), np.empty(_TILE)
    for first in range(0, paths, _TILE):
        size, total, second = min(_TILE, paths - first), sums[0, first:], sums[1, first:]
        for term in range(len(intercept)):
            slope, state = 0.0, ones
            for factor in range(len(states)):
                loading, own = loadings[term, factor], states[factor, first:]
                if loading and not slope:
                    slope, state = loading, own
                elif loading:  # the sum so far alternates between two rows, lest it alias
                    summed, spare = spare, summed
                    for p in range(size):
                        summed[p] = slope * state[p] + loading * own[p]
                    slope, state = 1.0, summed
            is_shared = amounts.shape[1] < paths
            amount, scale = (ones, amounts[term, 0]) if is_shared else (amounts[term, first:], 1.0)
            level, one, other = intercept[term], scale * weights[0, term], scale * weights[1, term]
            for p in range(size):
                value = _exp(level + slope * state[p]) * amount[p]
                total[p] += one * value
                second[p] += other * value
    return sums


@_compiled
def interpolate(table: Array, nodes: Array, sizes: Any, points: Array) -> Array:
    """Multilinear look-up in a flattened table, with a row of `nodes` and `points` an axis."""
    count = points.shape[1]
    corner, offsets = np.zeros(count, np.int64), np.zeros(1 << len(sizes), np.int64)
    fractions, cell = np.empty((len(sizes), count), table.dtype), np.empty(count, np.int64)
    stride, axes = len(table), 0
    for axis in range(len(sizes)):
        stride //= sizes[axis]
        if sizes[axis] > 1:
            grid, point = nodes[axis], points[axis]
            for p in range(count):
                cell[p] = 0
            width = sizes[axis] - 1
            while width > 1:  # bisection, without a branch to mispredict
                half = width // 2
                for p in range(count):
                    cell[p] += half * (point[p] > grid[np.uint64(cell[p] + half)])
                width -= half
            for p in range(count):
                low, high = grid[np.uint64(cell[p])], grid[np.uint64(cell[p] + 1)]
                fractions[axes, p] = (point[p] - low) / (high - low)
                corner[p] += stride * cell[p]
            for known in range(1 << axes):
                offsets[(1 << axes) + known] = offsets[known] + stride
            axes += 1
    values = np.empty((1 << axes, count), table.dtype)
    for row in range(1 << axes):
        for p in range(count):
            values[row, p] = table[np.uint64(corner[p] + offsets[row])]
    for axis in range(axes):
        for row in range(0, 1 << axes, 2 << axis):
            below, above, fraction = values[row], values[row + (1 << axis)], fractions[axis]
            for p in range(count):
                below[p] += fraction[p] * (above[p] - below[p])
    result: Array = values[0]
    return result


@_compiled
def var_test(
    premium: Array, covariance: Array, proposed: Array, safe: Array, cushion: Array, quantile: float
) -> tuple[Array, Array]:
    """The largest share of a proposal that passes a static VaR test, and its own normal score.

    Moments are those of the assets and then the liability. In the share θ, the log funding ratio
    over the floor has the mean m0 + m1·θ − v2·θ²/2 and the variance v0 + 2·v1·θ + v2·θ².
    """
    last, paths = len(proposed), len(cushion)
    m0, m1, v0 = np.empty(paths), np.zeros(paths), np.empty(paths)
    v1, v2 = np.zeros(paths), np.zeros(paths)
    for p in range(paths):
        v0[p] = covariance[last, last, p]
        m0[p] = cushion[p] - premium[last, p] + v0[p] / 2
    with_safe, with_step = np.empty(paths), np.empty(paths)
    for i in range(last):
        for p in range(paths):
            with_safe[p] = with_step[p] = 0.0
        for j in range(last):
            for p in range(paths):
                with_safe[p] += covariance[i, j, p] * safe[j, p]
                with_step[p] += covariance[i, j, p] * (proposed[j, p] - safe[j, p])
        for p in range(paths):
            m0[p] += safe[i, p] * (premium[i, p] - with_safe[p] / 2)
            v0[p] += safe[i, p] * (with_safe[p] - 2 * covariance[i, last, p])
        for p in range(paths):
            step = proposed[i, p] - safe[i, p]
            m1[p] += step * (premium[i, p] - with_safe[p])
            v1[p] += step * (with_safe[p] - covariance[i, last, p])
            v2[p] += step * with_step[p]
    shares, scores = np.ones(paths), np.empty(paths)
    for p in range(paths):
        deviation = np.sqrt(max(v0[p] + 2 * v1[p] + v2[p], 1e-30))
        scores[p] = (m0[p] + m1[p] - v2[p] / 2 + TOLERANCE) / deviation
    # The margin is concave in θ, so Newton's steps from 1 fall straight to its largest root.
    for _ in range(30):
        failing = 0
        for p in range(paths):
            share = shares[p]
            deviation = np.sqrt(max(v0[p] + share * (2 * v1[p] + v2[p] * share), 1e-30))
            margin = m0[p] + share * (m1[p] - v2[p] * share / 2) - quantile * deviation
            slope = m1[p] - v2[p] * share - quantile * (v1[p] + v2[p] * share) / deviation
            stepped = max(share - margin / slope, 0.0) * (slope < 0)
            fails = (margin < -TOLERANCE) & (share > 0)
            shares[p] = stepped if fails else share
            failing += fails
        if not failing:
            break
    return shares, scores


@_compiled
def index_rights(rights: Array, full: Array, restored: Array, frozen: Any, factors: Array) -> None:
    """Index rights in place, except where `frozen`.

    `factors` has rows for prices, the regular grant, the grant as far as something was missed,
    and the bonus above that.
    """
    prices, regular, restoring, bonus = factors[0], factors[1], factors[2], factors[3]
    for row in range(len(rights)):
        own, whole, most, skip = rights[row], full[row], restored[row], frozen[row]
        for p in range(len(own)):
            whole[p] *= 1.0 if skip[p] else prices[p]
        for p in range(len(own)):
            most[p] *= 1.0 if skip[p] else prices[p]
        for p in range(len(own)):
            raised = max(own[p] * regular[p], min(most[p], own[p] * restoring[p])) * bonus[p]
            own[p] = own[p] if skip[p] else raised


@_compiled
def enter(book: Array, scale: Array, change: Array) -> None:
    """Add to a ledger's book, and keep the largest amount that it has seen."""
    for p in range(len(book)):
        book[p] += change[p]
        scale[p] = max(scale[p], abs(change[p]))


@_compiled
def reconcile(held: Array, book: Array, scale: Array, worst: Array, tolerance: float) -> int:
    """Compare a balance with its book, keeping the `worst` relative gap. Returns the misses."""
    misses = 0
    for p in range(len(book)):
        scale[p] = max(scale[p], abs(book[p]))
        gap = abs(held[p] - book[p]) / scale[p]
        misses += not gap <= tolerance  # NaN misses too
        worst[p] = max(worst[p], gap)
    return misses


@_compiled
def add_pensions(sums: Array, count: Array, paid: Array, full: Array, deflators: Array) -> None:
    """Add a cohort's real pensions, paid and fully indexed, to its two running sums."""
    stride = len(count) > 1
    for p in range(len(paid)):
        sums[0, p] += count[p * stride] * paid[p] * deflators[0, p]
        sums[1, p] += count[p * stride] * full[p] * deflators[1, p]


@_compiled
def fill_normal(random: np.random.Generator, out: Array) -> None:
    """The draws of `random.standard_normal(out=out)`, three times as fast."""
    for row in range(len(out)):
        for p in range(out.shape[1]):
            out[row, p] = random.standard_normal()


@_compiled
def add_payments(total: Array, payees: Array, amounts: Array) -> None:
    """total += payees.T @ amounts, passing over the zeros, which are half of `payees`."""
    last, paths = len(amounts) - 1, amounts.shape[1]
    for first in range(0, paths, _TILE):
        size = min(_TILE, paths - first)
        for a in range(0, last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            of_a, of_b = amounts[a, first:], amounts[b, first:]
            of_c, of_d = amounts[c, first:], amounts[d, first:]
            for year in range(payees.shape[1]):
                n_a, n_b = payees[a, year], payees[b, year] * (b > a)
                n_c, n_d = payees[c, year] * (c > b), payees[d, year] * (d > c)
                row = total[year, first:]
                for p in range(size if n_a or n_b or n_c or n_d else 0):
                    row[p] += n_a * of_a[p] + n_b * of_b[p] + n_c * of_c[p] + n_d * of_d[p]
