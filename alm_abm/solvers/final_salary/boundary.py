"""When to retire on a final-salary pension, by finite differences.

The worker maximizes the market value of wages and pension. Per unit of the wage this depends on
age and the ratio u = z/x alone. It is λu + q, where q is the gain from not retiring now. While
the worker carries on, with μ the risk-neutral drift of wages,

    q_age + (β − (β + μ)u)·q_u + σ²u²·q_uu/2 − (r − μ)q + 1 + λβ − λ(r + β)u = 0.

The 1 is the wage, and the terms after it are the change in the pension. The two parts of q are
solved side by side.

The obstacle problem is stepped backwards implicitly, 24 times a year on about 1,700 nodes.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.final_salary.plan import FinalSalaryPlan

Level: TypeAlias = float | Array

WAGES, PENSION = range(2)


@dataclass(frozen=True)
class Career:
    """What a retirement rule is worth today, and where it retires at each age."""

    ratios: Array
    gains: Array
    """The wages' and the pension's part of q at each of `ratios`, shaped (ratios, 2)."""
    multiple: float
    ages: Array
    """The ages at which the worker may retire before the last."""
    boundaries: Array
    """The ratio z/x from which the worker retires, at each of `ages`."""

    def boundary(self, age: float) -> float:
        """The ratio z/x from which the worker retires."""
        return float(np.interp(age, self.ages, self.boundaries))

    def pension_value(self, wage: Level, average: Level) -> Array:
        """The market value of the pension."""
        gain = self._gain(wage, average)[..., PENSION]
        return np.asarray(self.multiple * np.asarray(average) + wage * gain)

    def total_value(self, wage: Level, average: Level) -> Array:
        """The market value of the pension and of the wages to come."""
        return self.pension_value(wage, average) + wage * self._gain(wage, average)[..., WAGES]

    def wage_exposure(self, wage: Level, average: Level) -> Array:
        """x·∂P/∂x: the money by which the pension's value follows the wage."""
        exposure = wage * self._gain(wage, average)[..., PENSION]
        return np.asarray(exposure - average * self._gain(wage, average, 1)[..., PENSION])

    def _gain(self, wage: Level, average: Level, derivative: int = 0) -> Array:
        ratio = np.divide(average, wage)
        gain = CubicSpline(self.ratios, self.gains)(np.minimum(ratio, self.ratios[-1]), derivative)
        return np.where((ratio < self.boundaries[0])[..., None], gain, 0.0)


def _ratios(pivot: float, resolution: float) -> Array:
    """Nodes from 0 to 200 pivots, nearly geometric above a tenth of it. The pivot is a node."""
    below = round(600 * resolution)
    spacing = math.asinh(10) / below
    return np.asarray(pivot / 10 * np.sinh(np.arange(0, math.asinh(2000), spacing)))


def _generator(plan: FinalSalaryPlan, u: Array, drift: float) -> Array:
    """The equation's operator: each node's weights on the node above, itself and the one below."""
    gaps = np.diff(u)
    down, up = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    flow = plan.averaging - (plan.averaging + drift) * u
    # Where drift swamps diffusion, add just enough of the latter to keep all weights positive.
    variance = np.maximum((plan.wage_volatility * u) ** 2, np.maximum(flow * up, -flow * down))
    above = (variance + flow * down) / (up * (up + down))
    below = (variance - flow * up) / (down * (up + down))
    above[-1] = below[0] = 0.0
    return np.array([above, drift - plan.rate - above - below, below])


def _solve(matrix: Array, known: Array, retired: Mask) -> Array:
    """Solve one implicit step, with no gain at the nodes where the worker retires."""
    above, middle, below = np.where(retired, np.array([[0.0], [1.0], [0.0]]), matrix)
    banded = np.array([np.roll(above, 1), middle, np.roll(below, -1)])
    gains: Array = solve_banded((1, 1), banded, known * ~retired[:, None], check_finite=False)
    return gains


def _solve_with_choice(matrix: Array, known: Array, retired: Mask) -> tuple[Array, Mask]:
    """One implicit step with free retirement, by policy iteration from the last step's choice."""
    for _ in range(len(retired)):
        gains = _solve(matrix, known, retired)
        q = gains.sum(axis=1)
        residual = matrix[0] * np.roll(q, -1) + matrix[1] * q + matrix[2] * np.roll(q, 1)
        better = np.where(retired, residual - known.sum(axis=1) > -1e-13, q < -1e-13)
        if np.array_equal(better, retired):
            break
        retired = better
    return gains, retired


def _crossing(u: Array, gain: Array) -> float:
    """Where a gain that is positive at first stops being so."""
    first = int(np.argmax(gain <= 0))
    if not first:
        return 0.0 if gain[0] <= 0 else math.inf
    share = gain[first - 1] / (gain[first - 1] - gain[first])
    return float(u[first - 1] + share * (u[first] - u[first - 1]))


def _touching(u: Array, gain: Array, retired: Mask) -> float:
    """The free boundary, between nodes: the gain vanishes there as the distance squared."""
    first = int(np.argmax(retired))
    if not 4 <= first < len(u) - 1:
        return float(u[first]) if retired.any() else math.inf
    far, near = np.sqrt(np.maximum(gain[[first - 4, first - 2]], 0))
    beyond = (u[first - 2] - u[first - 4]) * near / max(far - near, 1e-100)
    return float(np.clip(u[first - 2] + beyond, u[first - 1], u[first + 1]))


def value_career(
    plan: FinalSalaryPlan,
    age: float,
    last_age: float,
    *,
    rule: float | None = None,
    yearly: bool = False,
    resolution: float = 1.0,
) -> Career:
    """Work back from `last_age`, at which all retire, by second-order backward differences.

    Parameters
    ----------
    rule
        Retire when z/x reaches this. Absent: retire optimally.
    yearly
        The optimal choice is open at `age` and whole years after it, not at every instant,
        and a year's wage is paid in advance. `last_age` must be one of those ages.
    """
    u = _ratios(rule or plan.threshold, resolution)
    per_year = round(24 * resolution)
    steps = max(round((last_age - age) * per_year), per_year)
    ages, step = np.linspace(age, last_age, steps + 1, retstep=True)
    drifts = plan.log_growth(ages[:-1] - step / 2, ages[:-1] + step / 2) / step
    accrual = plan.multiple * (plan.averaging - (plan.rate + plan.averaging) * u)
    income = np.column_stack([np.full_like(u, not yearly), accrual])
    retired = np.zeros(len(u), bool) if yearly else u >= (rule or plan.threshold) * (1 - 1e-9)
    gains, previous, boundaries = np.zeros_like(income), None, {}
    for index in reversed(range(steps)):
        weight, history = (1.0, gains) if previous is None else (1.5, 2 * gains - previous / 2)
        matrix = -step * _generator(plan, u, drifts[index])
        matrix[1] += weight
        previous, known = gains, history + step * income
        if rule or yearly:
            gains = _solve(matrix, known, retired)
        else:
            gains, retired = _solve_with_choice(matrix, known, retired)
        if not yearly:
            boundaries[ages[index]] = rule or _touching(u, gains.sum(axis=1), retired)
        elif index % per_year == 0:
            gains[:, WAGES] += 1
            boundaries[ages[index]] = _crossing(u, gains.sum(axis=1))
            gains, previous = gains * (gains.sum(axis=1, keepdims=True) > 0), None
    dates, levels = np.array(sorted(boundaries.items())).T
    return Career(u, gains, plan.multiple, dates, levels)


@dataclass(frozen=True)
class RetirementBoundary:
    """The optimal career, and how far its gain (in wages) moves on a grid half as fine."""

    career: Career
    diagnostics: Diagnostics


@cached
def solve_boundary(
    plan: FinalSalaryPlan, age: float, last_age: float, *, yearly: bool = False
) -> RetirementBoundary:
    """Optimal retirement from `age` on. The plan's threshold must be finite."""
    fine, coarse = (
        value_career(plan, age, last_age, yearly=yearly, resolution=r) for r in (1, 0.5)
    )
    ratios = np.linspace(0, plan.threshold, 20)
    values = fine.total_value(1.0, ratios)
    error = float(np.abs(values - coarse.total_value(1.0, ratios)).max())
    converged = bool(error < 0.01 * values.max() and np.isfinite(fine.boundaries).all())
    return RetirementBoundary(fine, Diagnostics("finite differences", error, converged))
