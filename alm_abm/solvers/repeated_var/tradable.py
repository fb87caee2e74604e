"""The best policy that really keeps a VaR promise while trading at discrete dates.

Within a window the fund maximises E[V(F) − η·1{F < floor}], where V is the value after the
check. Backward induction solves this for a whole ladder of penalties η at once, and carries the
breach probability beside the value. At the window's start the fund finds the two rungs whose
probabilities bracket the promise, draws one so that the promise holds exactly, and keeps it
until the check. The liability is the numeraire, and one solution serves every starting ratio.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.repeated_var.tradable_chain import Chain, Trading, build_chain
from alm_abm.solvers.utility import inverse_utility, utility

Indices = NDArray[np.integer]

#: The most trading dates that one solution may have; each takes about 20 ms and 15 kB.
MAX_TRADES = 2_400
#: The distance between neighbouring nodes, as a share of their distance to the floor.
SPACING = 0.06
#: The largest error in the log certainty equivalent that counts as converged.
MAX_ERROR = 0.02


@dataclass(frozen=True)
class TradableProblem:
    """Maximise CRRA utility of the last funding ratio, with P(F < floor) ≤ α in each window."""

    trading: Trading
    windows: tuple[int, ...]
    """The number of trades in each window."""
    probability: float
    """α. With 1, and `waive` below the floor, there is no rule."""
    risk_aversion: float
    floor: float = 1.0
    below_floor: Literal["hedge", "waive"] = "hedge"
    """A window that starts under the floor carries no promise: no risk, or any risk."""


@dataclass(frozen=True)
class TradableSolution:
    """The optimal weights by date, rung and funding ratio. Rung 0 has no penalty."""

    problem: TradableProblem
    nodes: Array
    """The funding ratios of the tables."""
    weights: Array
    choices: Indices
    """Positions in `weights`, shaped (trade, rung, node)."""
    breach: Array
    """The breach probability at each window's start, shaped (window, node, rung)."""
    log_equivalent: Array
    """The log certainty equivalent from each node at the start."""
    diagnostics: Diagnostics
    """The error is that of the log certainty equivalent."""

    def certainty_equivalent(self, funding_ratio: ArrayLike) -> Array:
        """The sure final funding ratio that is as good as the optimum from this start."""
        gain = self.log_equivalent - np.log(self.nodes)
        start = self._snap(funding_ratio)
        return np.asarray(start * np.exp(np.interp(start, self.nodes, gain)))

    def commit(self, window: int, funding_ratio: Array, draw: Array) -> tuple[Indices, Array]:
        """The rung of each fund that starts `window`, and its breach probability before the draw.

        `draw` is uniform on [0, 1). A fund under the floor gets rung 0 under `waive`, and
        under `hedge` rung −1, which holds no risk.
        """
        start = self._snap(funding_ratio)
        node, share = self._locate(start)
        table = self.breach[window]
        breach = table[node] + share[:, None] * (table[node + 1] - table[node])
        safe, bold, chance = _bracket(breach, self.problem.probability)
        rung, promise = np.where(draw < chance, bold, safe), _mix(breach, safe, bold, chance)
        under, hedged = start < self.problem.floor, self.problem.below_floor == "hedge"
        return (
            np.where(under, -1 if hedged else 0, rung),
            np.where(under, 1.0 if hedged else breach[:, 0], promise),
        )

    def weight(self, trade: int, rung: Indices, funding_ratio: Array) -> Array:
        """The risky weight at trading date number `trade`."""
        node, share = self._locate(self._snap(funding_ratio))
        low, high = (self.weights[self.choices[trade, rung, side]] for side in (node, node + 1))
        return np.where(rung < 0, 0.0, low + share * (high - low))

    def first_weight(self, funding_ratio: float) -> float:
        """The risky weight at the start, averaged over the draw of the rung."""
        draws = (np.arange(1000) + 0.5) / 1000
        start = np.full_like(draws, funding_ratio)
        return float(self.weight(0, self.commit(0, start, draws)[0], start).mean())

    def _snap(self, funding_ratio: ArrayLike) -> Array:
        """Rounding must not put a fund that is on the floor under it."""
        ratios, floor = np.asarray(funding_ratio, dtype=float), self.problem.floor
        return np.where(np.abs(ratios - floor) < TOLERANCE, floor, ratios)

    def _locate(self, funding_ratio: Array) -> tuple[Indices, Array]:
        place = np.interp(funding_ratio, self.nodes, np.arange(self.nodes.size))
        node = np.minimum(place.astype(int), self.nodes.size - 2)
        return node, place - node


@cached
def solve_tradable(problem: TradableProblem, spacing: float = SPACING) -> TradableSolution:
    """Solve by backward induction. The error is the change from grids half as fine.

    >>> problem = TradableProblem(Trading(0.2, 0.2, 1), (15,), 0.025, risk_aversion=2)
    >>> float(solve_tradable(problem).certainty_equivalent(0.91 / 0.9).round(2))
    1.09
    """
    chain = build_chain(problem.trading, problem.risk_aversion, spacing)
    choices, breach, log_equivalent = _induct(problem, chain, spacing)
    rough_chain = build_chain(problem.trading, problem.risk_aversion, 2 * spacing)
    rough = _induct(problem, rough_chain, 2 * spacing)[2]
    starts = np.array([0.9, 1.01, 1.05, 1.1, 1.3, 1.6])
    fine = np.interp(starts, chain.wealth, log_equivalent - np.log(chain.wealth))
    coarse = np.interp(starts, rough_chain.wealth, rough - np.log(rough_chain.wealth))
    error = float(np.abs(fine - coarse).max())
    diagnostics = Diagnostics("The dynamic programme", error, error <= MAX_ERROR).require(
        "Use a smaller price of risk or volatility, fewer years, or a risk aversion nearer 1."
    )
    nodes, log_equivalent = problem.floor * chain.wealth, log_equivalent + math.log(problem.floor)
    return TradableSolution(
        problem, nodes, chain.weights, choices, breach, log_equivalent, diagnostics
    )


def _induct(problem: TradableProblem, chain: Chain, spacing: float) -> tuple[Indices, Array, Array]:
    """The choices, the windows' breach probabilities, and the first log certainty equivalents."""
    gamma, trades = problem.risk_aversion, sum(problem.windows)
    # Where the rule is idle, the value is utility times exp(growth) for each trade left.
    growth = (1 - gamma) * float(problem.trading.log_growth(chain.weights, gamma).max())
    penalties = _ladder(problem, math.exp(min(growth * trades, 600)), spacing)
    choices = np.empty((trades, penalties.size, chain.wealth.size), dtype=np.uint16)
    breaches, under = [], chain.wealth < 1
    value, trade = utility(chain.wealth, gamma), trades
    for length in reversed(problem.windows):
        values, breach = value[None], None
        for _ in range(length):
            scale = math.exp(min(growth * (trades - trade), 600))
            trade -= 1
            choices[trade], values, breach = _best_trade(chain, penalties, values, breach, scale)
        assert breach is not None
        released = value if problem.below_floor == "hedge" else values[0]
        value = np.where(under, released, _mix(values.T, *_bracket(breach.T, problem.probability)))
        breaches.append(breach.T)
    with np.errstate(all="ignore"):  # the error estimate catches a value that has overflowed
        return choices, np.array(breaches[::-1]), np.log(inverse_utility(value, gamma))


def _ladder(problem: TradableProblem, scale: float, spacing: float) -> Array:
    """No penalty, a geometric ladder, and a penalty that no gain outweighs."""
    if problem.probability >= 1:
        return np.zeros(1)
    low, high = 3e-4 * min(max(scale, 1e-6), 1) / max(problem.risk_aversion, 1), 30 * max(scale, 1)
    count = min(math.ceil(math.log(high / low) / (4 * spacing)), 100)
    return np.concatenate([[0.0], np.geomspace(low, high, count), [1e3 * high, 1e7 * high]])


def _best_trade(
    chain: Chain, penalties: Array, values: Array, breach: Array | None, scale: float
) -> tuple[Indices, Array, Array]:
    """One step back for every rung. `breach` is `None` just before a check."""
    size, known = chain.wealth.size, scale * chain.correction
    if breach is None:
        value = chain.moves @ values[0] + known
        best = (value - penalties[:, None, None] * chain.shortfall).argmax(axis=2)
        return best, value[np.arange(size), best], chain.shortfall[np.arange(size), best]
    moves = chain.moves.reshape(-1, size)
    score = (values - penalties[:, None] * breach) @ moves.T
    score += known.ravel()
    best = score.reshape(-1, *known.shape).argmax(axis=2)
    rows = best + np.arange(size) * chain.weights.size
    both = np.stack([values, breach], axis=2)
    both = np.array([moves[chosen] @ pair for chosen, pair in zip(rows, both, strict=True)])
    return best, both[..., 0] + known.ravel()[rows], np.where(both[..., 1] > 1e-30, both[..., 1], 0)


def _bracket(breach: Array, probability: float) -> tuple[Indices, Indices, Array]:
    """For each row: the first rung that keeps the promise, the one before, and its chance."""
    keeps = breach <= probability + TOLERANCE / 10
    keeps[:, -1] = True
    rows, safe = np.arange(len(breach)), keeps.argmax(axis=1)
    bold = np.maximum(safe - 1, 0)
    low, high = breach[rows, safe], breach[rows, bold]
    return safe, bold, np.clip(ratio(probability - low, high - low) * (low < probability), 0, 1)


def _mix(table: Array, safe: Indices, bold: Indices, chance: Array) -> Array:
    rows = np.arange(len(table))
    return np.asarray((1 - chance) * table[rows, safe] + chance * table[rows, bold])
