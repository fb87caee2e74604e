"""The few loops that profiles name, compiled by numba and cached on disk.

They share one file because numba's cache notices a change only in a function's own file. Arrays
have paths on their last axis, and innermost loops run along it so that they vectorise. Call them as
`kernels.name`, since `load` puts the compiled functions in their places. Until then, small jobs
such as the figures before a run are done in plain Python, which is quicker than importing numba.
"""

import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from alm_abm.arrays import TOLERANCE, Array

F = TypeVar("F", bound=Callable[..., Any])

_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13))
#: How far from zero its first ten terms give the exponential to 3e-14, and its first six to 2e-15.
_NEAR, _NEARER = 0.2, 0.01
_TEN_TERMS, _SIX_TERMS = _TAYLOR[:10], _TAYLOR[:6]

_SMALL = 200
_WAITING: list[Callable[..., Any]] = []
_LOCK = threading.Lock()


def _compiled(function: F) -> F:
    def call(*arguments: Any) -> Any:
        if all(np.shape(argument)[-1:] < (_SMALL,) for argument in arguments):
            return function(*arguments)
        load()
        return globals()[function.__name__](*arguments)

    _WAITING.append(function)
    return cast(F, call)


def load() -> None:
    """Import numba, which compiles each kernel on its first call or finds it on disk."""
    import numba

    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
    with _LOCK:
        for function in _WAITING:  # each comes after those that it calls
            try:
                globals()[function.__name__] = numba.njit(cache=True, **options)(function)
            except RuntimeError:  # neither the package's folder nor the user's cache is writable
                globals()[function.__name__] = numba.njit(**options)(function)
        _WAITING.clear()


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
def _log(x: float) -> float:
    """For positive x; good to 1e-12, and to the last digits near 1. It vectorises too."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)  # between √½ and √2
    z, series = (rest - 1) / (rest + 1), 0.0
    for n in range(13, 0, -2):
        series = series * (z * z) + 2 / n
    result: float = power * (_LN2_HIGH + _LN2_LOW) + z * series
    return result


@_compiled
def _affine_row(level: float, loadings: Array, states: Array, out: Array) -> None:
    for p in range(len(out)):
        out[p] = level
    for factor in range(len(states)):
        loading, own = loadings[factor], states[factor]
        for p in range(len(out) if loading else 0):
            out[p] += loading * own[p]


@_compiled
def affine(intercept: Array, loadings: Array, states: Array) -> Array:
    """intercept + loadings @ states, passing over zeros. BLAS is slow on so few states."""
    out = np.empty((len(intercept), states.shape[1]))
    for row in range(len(out)):
        _affine_row(intercept[row], loadings[row], states, out[row])
    return out


@_compiled
def _discount_back(taylor: Any, step: Any, amount: Array, weights: Any, sums: Array) -> None:
    """Add a payment to one or two sums, and multiply them by exp(a·x + b·y)."""
    (a, x, b, y), (one, other), total, second = step, weights, sums[0], sums[-1]
    has_two = len(sums) > 1
    for p in range(len(total)):
        small, payment, discount = a * x[p] + b * y[p], amount[p], taylor[-1]
        for n in range(len(taylor) - 2, -1, -1):
            discount = discount * small + taylor[n]
        total[p] = (total[p] + one * payment) * discount
        if has_two:
            second[p] = (second[p] + other * payment) * discount


@_compiled
def present_values(
    intercept: Array, loadings: Array, states: Array, amounts: Array, weights: Array
) -> Array:
    """weights @ (amounts * exp(intercept + loadings @ states)), without the matrix between.

    There are one or two rows of `weights`, and `amounts` may have one column for all paths. Sums
    are discounted back term by term, relative to the first path's prices. Each step is then so
    small that a short series does for the exponential.
    """
    factors, paths = states.shape
    away, spread = np.ones((factors + 1, paths)), np.zeros(factors)
    for factor in range(factors):
        own, gap, widest = states[factor], away[factor], 0
        for p in range(paths):
            gap[p] = own[p] - own[0]
            widest = max(
                widest, int(np.float64(abs(gap[p])).view(np.int64))
            )  # as bits, to vectorise
        spread[factor] = np.int64(widest).view(np.float64)
    sums, change, steps = np.zeros((len(weights), paths)), np.zeros(paths), np.zeros(factors)
    for term in range(len(intercept) - 1, -1, -1):
        level, reach, moving = intercept[term], 0.0, 0
        a, b, i, j = 0.0, 0.0, factors, factors
        for factor in range(factors):
            level += loadings[term, factor] * states[factor, 0]
            steps[factor] = loadings[term, factor] - loadings[term - 1, factor] * (term > 0)
            if steps[factor]:
                reach, moving = reach + abs(steps[factor]) * spread[factor], moving + 1
                a, i, b, j = steps[factor], factor, a, i
        is_shared = amounts.shape[1] < paths
        scale = _exp(level) * (amounts[term, 0] if is_shared else 1.0)
        own_weights = scale * weights[0, term], scale * weights[-1, term]
        amount, step = away[-1] if is_shared else amounts[term], (a, away[i], b, away[j])
        if moving > 2 or not reach < _NEAR:
            _affine_row(0.0, steps, away[:factors], change)
            for p in range(paths):
                change[p] = _exp(change[p])
            for row in range(len(sums)):
                total, weight = sums[row], own_weights[row]
                for p in range(paths):
                    total[p] = (total[p] + weight * amount[p]) * change[p]
        elif reach < _NEARER:
            _discount_back(_SIX_TERMS, step, amount, own_weights, sums)
        else:
            _discount_back(_TEN_TERMS, step, amount, own_weights, sums)
    return sums


@_compiled
def shocked_values(
    intercept: Array, loadings: Array, states: Array, amounts: Array, shocks: Array, least: float
) -> Array:
    """The value of payments, and its changes when annually compounded zero rates rise and fall.

    A row of `shocks` holds a payment's term, the shares of itself by which its rate z rises and
    falls (by `least` or more), and the deepest fall as a share of 1 + z.
    """
    paths = states.shape[1]
    sums, ones = np.zeros((3, paths)), np.ones(paths)
    logs, price, moved = np.empty(paths), np.empty(paths), np.empty(paths)
    for row in range(len(intercept)):
        term, is_shared = shocks[row, 0], amounts.shape[1] < paths
        amount, scale = (ones, amounts[row, 0]) if is_shared else (amounts[row], 1.0)
        _affine_row(intercept[row], loadings[row], states, logs)
        total, yearly = sums[0], 1 / term
        for p in range(paths):
            price[p], logs[p] = _exp(logs[p]) * amount[p] * scale, _exp(logs[p] * yearly)
            total[p] += price[p]
        for side in range(1, 3):  # a shift s multiplies the price by (1 + s / (1 + z))^−term
            change, sign = sums[side], 3.0 - 2 * side
            share, deepest = shocks[row, side], shocks[row, 3]
            for p in range(paths):  # two loops are quicker than one long chain
                shift = max(sign * max(abs(1 - logs[p]) * share, least * logs[p]), -deepest)
                moved[p] = -term * _log(1 + shift)
            for p in range(paths):
                change[p] += price[p] * (_exp(moved[p]) - 1)
    return sums


@_compiled
def interpolate(table: Array, nodes: Array, sizes: Any, points: Array) -> Array:
    """Multilinear look-up in a flattened table, with the axes' `nodes` end to end."""
    count = points.shape[1]
    corner, offsets = np.zeros(count, np.int64), np.zeros(1 << len(sizes), np.int64)
    fractions, cell = np.empty((len(sizes), count), table.dtype), np.empty(count, np.int64)
    stride, axes, end = len(table), 0, 0
    for axis in range(len(sizes)):
        stride, end = stride // sizes[axis], end + sizes[axis]
        if sizes[axis] > 1:
            grid, point = nodes[end - sizes[axis] : end], points[axis]
            for p in range(count):
                cell[p] = 0
            inner = np.full(len(grid) + 2, np.inf)
            for node in range(len(grid) - 2):
                inner[node] = grid[node + 1]
            for node in range(0, len(grid) - 2, 4):  # counting vectorises, and bisection does not
                a, b, c, d = inner[node], inner[node + 1], inner[node + 2], inner[node + 3]
                beyond = 0
                for p in range(count):
                    x = point[p]
                    cell[p] += int(x > a) + int(x > b) + int(x > c) + int(x > d)
                    beyond += x > d
                if not beyond:
                    break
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
    """Start a book afresh where it matches, keeping the `worst` relative gap. Counts the misses."""
    misses = 0
    for p in range(len(book)):
        scale[p] = max(scale[p], abs(book[p]))
        gap = abs(held[p] - book[p]) / scale[p]
        misses += not gap <= tolerance  # NaN misses too
        worst[p], book[p] = max(worst[p], gap), held[p] if gap <= tolerance else book[p]
    return misses


@_compiled
def add_pensions(sums: Array, count: Array, paid: Array, full: Array, deflators: Array) -> None:
    """Add a cohort's real pensions, paid and fully indexed, to its two running sums."""
    stride = len(count) > 1
    for p in range(len(paid)):
        sums[0, p] += count[p * stride] * paid[p] * deflators[0, p]
        sums[1, p] += count[p * stride] * full[p] * deflators[1, p]


@_compiled
def describe(ordered: Array, levels: Array, out: Array) -> None:
    """Write the mean and percentiles of sorted values, but for NaN and infinity at their end."""
    count = len(ordered)
    while count and not ordered[count - 1] < np.inf:
        count -= 1
    a = b = c = d = 0.0
    for p in range(0, count - 3, 4):
        a, b, c, d = a + ordered[p], b + ordered[p + 1], c + ordered[p + 2], d + ordered[p + 3]
    for p in range(count - count % 4, count):
        a += ordered[p]
    out[0] = (a + b + c + d) / count
    for n in range(len(levels)):
        out[1 + n] = ordered[int(np.rint(levels[n] * (count - 1)))] if count else np.nan


@_compiled
def histogram(values: Array, weights: Array, width: float, lowest: int) -> Array:
    """The weights in bins around the multiples of `width`, from `lowest` to as far above zero."""
    totals = np.zeros(1 - 2 * lowest)
    for p in range(len(values)):
        place = np.rint(values[p] / width)
        if weights[p] and not np.isnan(place):
            totals[int(min(max(place, lowest), -lowest)) - lowest] += weights[p]
    return totals


@_compiled
def fill_normal(random: np.random.Generator, out: Array) -> None:
    """The draws of `random.standard_normal(out=out)`, three times as fast."""
    for row in range(len(out)):
        for p in range(out.shape[1]):
            out[row, p] = random.standard_normal()
