"""The investment option by backward induction on a grid of the three log states.

An expectation over one period is a convolution with a normal density, done by Fourier
transform, so correlations cost nothing. The grid moves with the drift. Values are kept per unit
of the project, which bounds them and lets the grid's edges be extended flat.

The constraint and the decision are smoothed over a cell, by a kernel without variance, so that
values converge steadily. No curve is fitted to the frontier, which has a kink and a cliff. Above
the threshold of a perpetual option, a firm that can pay always invests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.special import ndtr

from alm_abm.arrays import Array
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.investment.option import (
    CASH,
    FUNDING,
    PROJECT,
    Firm,
    InvestmentOption,
    InvestmentRule,
    InvestmentSolution,
)

#: The most nodes on each axis at resolution 1.
MAX_NODES = (80, 96, 40)


@dataclass(frozen=True)
class Grid:
    """Evenly spaced log states that drift with the option's own."""

    lowest: Array
    spacing: Array
    shape: tuple[int, ...]
    drift: Array
    """How far the nodes move from one date to the next."""

    @classmethod
    def covering(cls, option: InvestmentOption, resolution: float) -> "Grid":
        """A grid that holds today's state and every state in which the decision is in doubt."""
        project, cash, funding_ratio = option.initial
        cost, floor = option.cost, max(option.floor, 1e-3)
        drained = option.has_plan and any(option.gap_shares[:-1])
        poor = cost / 30 if drained else cost / 4
        rich = cost + option.has_plan * option.liability_on(option.dates) * floor
        low = [min(project, cost), np.clip(cash, cost / 1000, poor), min(funding_ratio, floor / 2)]
        high = [max(project, 2 * cost), rich, floor]
        volatility, travel = np.array(option.volatilities), option.log_drifts() * option.years
        reach = 3.5 * volatility * np.sqrt(option.years) + 0.05
        lowest = np.log(np.maximum(low, 1e-3 * np.array([cost, cost, floor])))
        lowest -= reach + np.maximum(travel, 0)
        width = np.log(high) + reach + np.maximum(-travel, 0) - lowest
        wanted = np.maximum(volatility * np.sqrt(option.step) * [0.4, 0.4, 0.6], 1e-3)
        nodes = np.ceil(np.clip(width / wanted, 16, MAX_NODES) * resolution).astype(int)
        spacing = width / (nodes - 1)
        nodes[FUNDING] = nodes[FUNDING] if option.has_plan else 1
        return cls(lowest, spacing, tuple(map(int, nodes)), option.log_drifts() * option.step)

    def states(self, date: int) -> tuple[Array, ...]:
        """The project values, cash and funding ratios of the nodes, ready to broadcast."""
        lowest = self.lowest + date * self.drift
        axes = zip(lowest, self.spacing, self.shape, strict=True)
        return np.ix_(*(np.exp(low + gap * np.arange(nodes)) for low, gap, nodes in axes))

    def position(self, date: int, axis: int, level: Array) -> Array:
        """Where a state lies along an axis, in nodes. Beyond the ends nothing changes."""
        offset = np.log(np.maximum(level, 1e-300)) - self.lowest[axis] - date * self.drift[axis]
        position: Array = np.clip(offset / self.spacing[axis], 0, self.shape[axis] - 1)
        return position

    def read(self, field: Array, date: int, states: Sequence[Array], order: int = 1) -> Array:
        """Interpolate a field at any states."""
        positions = [self.position(date, axis, level) for axis, level in enumerate(states)]
        found: Array = map_coordinates(
            field, np.broadcast_arrays(*positions), order=order, mode="nearest", output=float
        )
        return found


@dataclass(frozen=True)
class GridRule(InvestmentRule):
    """A rule that interpolates the gain from investing now over waiting."""

    grid: Grid
    advantages: Array
    """Per unit of the project, shaped (dates, project, cash, funding ratio)."""

    def advantage(self, date: int, project: Array, cash: Array, funding_ratio: Array) -> Array:
        """The gain from investing now over waiting, per unit of the project."""
        return self.grid.read(self.advantages[date], date, (project, cash, funding_ratio))


class _Expectation:
    """One period's conditional expectations on a grid."""

    def __init__(self, option: InvestmentOption, grid: Grid) -> None:
        covariance = option.covariance() * option.step
        moves = np.array(grid.shape) > 1
        margins = moves * np.ceil(4.5 * np.sqrt(np.diag(covariance)) / grid.spacing).astype(int)
        sizes = [fft.next_fast_len(n, real=True) for n in np.add(grid.shape, 2 * margins)]
        layout = list(zip(grid.shape, margins, sizes, strict=True))
        self._padding = [(margin, size - n - margin) for n, margin, size in layout]
        self._inside = tuple(slice(margin, margin + n) for n, margin, _ in layout)
        frequencies = [fft.fftfreq(sizes[0]), fft.fftfreq(sizes[1]), fft.rfftfreq(sizes[2])]
        k = np.ix_(*(2 * np.pi * f / h for f, h in zip(frequencies, grid.spacing, strict=True)))
        spread = sum(covariance[i, j] * k[i] * k[j] for i in range(3) for j in range(3))
        self._normal = np.exp(-spread / 2).astype(np.float32)
        # With the project as numeraire, each state gains its covariance with it as drift.
        shift = sum(covariance[PROJECT, i] * k[i] for i in range(3))
        discount = -option.payouts[PROJECT] * option.step
        self._priced = (self._normal * np.exp(discount + 1j * shift)).astype(np.complex64)

    def probability(self, field: Array) -> Array:
        """The risk-neutral expectation."""
        return self._convolve(field, self._normal)

    def value(self, field: Array) -> Array:
        """The present value of a claim, both being per unit of the project."""
        return self._convolve(field, self._priced)

    def _convolve(self, field: Array, kernel: np.ndarray) -> Array:
        padded = np.pad(field.astype(np.float32), self._padding, mode="edge")
        result: Array = fft.irfftn(fft.rfftn(padded) * kernel, padded.shape)[self._inside]
        return np.clip(result, 0, None)


def _smoothed(margin: Array, width: Array) -> tuple[Array, Array]:
    """The step at zero and the positive part of a margin that changes by `width` over a cell.

    Sampled raw, either would make the value jump about as the grid is refined. The smoothing
    kernel has no variance, so it adds an error of the fourth order only.
    """
    scale = np.maximum(width / 2, 1e-12)
    z = np.clip((margin + 1e-11) / scale, -8, 8).astype(np.float32)
    below, density = ndtr(z), np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return below + z * density / 2, margin * below + scale * (density / 2) * (np.abs(z) < 8)


def _payoff(option: InvestmentOption, project: Array) -> Array:
    """The gain from investing, per unit of the project. How hopeless a project is never matters."""
    return np.maximum(1 - option.cost / project, -1000).astype(np.float32)


class _Date:
    """The constraint and the contribution at every node of one date."""

    def __init__(self, option: InvestmentOption, grid: Grid, date: int) -> None:
        project, cash, funding_ratio = grid.states(date)
        self.payoff = np.broadcast_to(_payoff(option, project), grid.shape)
        # A state that has spread by less than a cell is smoothed by less.
        blur = np.minimum(
            grid.spacing, np.multiply(option.volatilities, np.sqrt(date * option.step))
        )
        self._cells = (blur / grid.spacing).astype(np.float32)
        due = option.contribution(date, funding_ratio)
        plan = (due > 0) * option.gap_share(date) * option.liability_on(date) * funding_ratio
        slopes = (option.borrowing_limit * project, cash, plan)
        width = np.sqrt(sum((s * h) ** 2 for s, h in zip(slopes, blur, strict=True)))
        cash = cash + option.income * option.step
        slack = option.slack(project, cash - due)
        self.can_pay, _ = _smoothed(slack / option.cost, width / option.cost)
        self._moved = None
        if (due.any() or option.income) and date < option.dates:
            plane = np.broadcast_arrays(cash[0], funding_ratio[0])
            after = option.after_contribution(date, *plane)
            self._moved = [grid.position(date, CASH + i, state) for i, state in enumerate(after)]

    def after_contribution(self, field: Array) -> Array:
        """A field at the state to which income and contribution take each node."""
        if self._moved is None:
            return field
        return np.array([map_coordinates(plane, self._moved, order=1) for plane in field])

    def width(self, advantage: Array) -> Array:
        """How much the advantage changes over one cell."""
        axes = [axis for axis, nodes in enumerate(advantage.shape) if nodes > 1]
        changes = (np.gradient(advantage, axis=axis) * self._cells[axis] for axis in axes)
        width: Array = np.sqrt(sum(change**2 for change in changes))
        return width


@dataclass(frozen=True)
class _Outlook:
    """The value (per unit of the project) and the chance of investing, of a firm that waits."""

    value: Array
    probability: Array


def _induct(
    option: InvestmentOption, grid: Grid, imposed: Array | None = None
) -> tuple[_Outlook, Array]:
    """Today's outlook and each date's advantages, under the best rule or an `imposed` one."""
    expect = _Expectation(option, grid)
    waiting = _Outlook(*np.zeros((2, *grid.shape), dtype=np.float32))
    advantages = np.empty((option.dates, *grid.shape), dtype=np.float32)
    for date in range(option.dates, 0, -1):
        now = _Date(option, grid, date)
        value, chance = map(now.after_contribution, (waiting.value, waiting.probability))
        gain = now.payoff - value
        if imposed is None or date == option.dates:
            wants, taken = _smoothed(gain, now.width(gain))
        else:
            signal = now.after_contribution(np.broadcast_to(imposed[date], grid.shape))
            wants, _ = _smoothed(signal, now.width(signal))
            taken = wants * gain
        waiting = _Outlook(
            expect.value(value + now.can_pay * taken),
            expect.probability(chance + now.can_pay * wants * (1 - chance)),
        )
        advantages[date - 1] = _payoff(option, grid.states(date - 1)[PROJECT]) - waiting.value
    return waiting, advantages


def _firms(option: InvestmentOption, rule: GridRule, today: _Outlook, cash: Array) -> list[Firm]:
    """What a rule achieves from each opening amount of `cash`."""
    project, _, funding_ratio = option.initial
    state = (np.array([project]), cash, np.array([funding_ratio]))
    # `today` lies on the grid with a plan, which has the rule's own nodes on the other two axes.
    grid = replace(rule.grid, shape=today.value.shape)
    value = project * np.maximum(grid.read(today.value, 0, state, order=3), 0)
    chance = np.clip(grid.read(today.probability, 0, state, order=3), 0, 1)
    return [
        Firm(rule, project - option.cost, 1.0) if now else Firm(rule, float(worth), float(odds))
        for now, worth, odds in zip(rule.invests(0, *state), value, chance, strict=True)
    ]


def firms_by_cash(
    option: InvestmentOption, cash: Sequence[float], resolution: float = 1.0
) -> tuple[list[Firm], list[Firm]]:
    """The heeding and the ignoring firm at several opening amounts of cash, from one solve."""
    levels = np.array(cash, dtype=float)
    project, _, funding_ratio = option.initial
    grid = Grid.covering(replace(option, initial=(project, min(cash), funding_ratio)), resolution)
    today, advantages = _induct(option, grid)
    heeding = _firms(option, GridRule(option, grid, advantages), today, levels)
    if not option.has_plan:
        return heeding, heeding
    planless, flat = option.without_plan(), replace(grid, shape=(*grid.shape[:FUNDING], 1))
    naive = GridRule(planless, flat, _induct(planless, flat)[1])
    ignoring = _firms(option, naive, _induct(option, grid, naive.advantages)[0], levels)
    # Where the two rules do equally well, the grid's error must not put the naive one ahead.
    pairs = zip(ignoring, heeding, strict=True)
    return heeding, [replace(firm, value=min(firm.value, best.value)) for firm, best in pairs]


@cached
def solve_on_grid(option: InvestmentOption, resolution: float = 1.0) -> InvestmentSolution:
    """Solve for both firms. The error is how far the optimum moves on a grid 0.6 times as fine."""
    cash = [option.initial[CASH]]
    (heeding,), (ignoring,) = firms_by_cash(option, cash, resolution)
    grid = Grid.covering(option, 0.6 * resolution)
    today, advantages = _induct(option, grid)
    (coarse,) = _firms(option, GridRule(option, grid, advantages), today, np.array(cash))
    error = abs(heeding.value - coarse.value)
    converged = error < 0.01 * max(option.cost, heeding.value)
    return InvestmentSolution(
        heeding, ignoring, Diagnostics("grid dynamic programming", error, converged)
    )
