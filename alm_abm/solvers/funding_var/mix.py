"""The best long-only weights under a limit on a quantile of the funding ratio."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.solvers.returns import BOND, Returns

#: A function of weights shaped (candidates, 3), with one result a candidate.
Score = Callable[[Array], Array]

_STEP = 1e-5
_STENCIL = _STEP * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])


def matching_weights(basis: Basis) -> Array:
    """Everything in the bond that matches the liability."""
    weights: Array = np.eye(3)[BOND[basis]]
    return weights


def tail_score(probability: float) -> float:
    """The number of standard deviations that a rule covers; huge, not infinite, at the ends."""
    return float(np.clip(-ndtri(probability), -1e6, 1e6))


def best_weights(
    returns: Returns,
    basis: Basis,
    objective: Score,
    margin: Score | None = None,
    *,
    room: float = 1.0,
    start: Array | None = None,
) -> tuple[Array, bool]:
    """Long-only weights that maximise `objective` with `margin` ≥ 0, and whether that converged.

    Both are in units of the log funding ratio. `room` is about the largest standard deviation
    of that ratio that the margin allows. Weights are measured as moves out of the matching bond
    into equity, the other bond and cash, scaled by the room, so that the search is as well
    conditioned just above the floor as far from it.
    """
    matching = matching_weights(basis)
    others = [asset for asset in range(3) if asset != BOND[basis]]
    moves = np.vstack([np.eye(3)[others], np.zeros(3)]) - matching
    risks = returns.deviation(matching + moves, basis)
    unit = float(np.clip(min(room, risks.max() / 4), 1e-9, None))
    useful = risks > 1e-9
    scale = useful * unit / np.maximum(risks, unit / 5)
    level = float(objective(matching[None])[0])

    def with_slopes(score: Score, offset: float, size: float) -> Callable[[bytes], Array]:
        @functools.lru_cache(maxsize=1)
        def evaluate(point: bytes) -> Array:
            trials = matching + ((np.frombuffer(point) + _STENCIL) * scale) @ moves
            values = (score(trials) - offset) / size
            return np.append(values[0], (values[1:4] - values[4:]) / (2 * _STEP))

        return evaluate

    gain = with_slopes(objective, level, -unit / 4)
    constraints: list[dict[str, Any]] = [
        {"type": "ineq", "fun": lambda y: 1 - y @ scale, "jac": lambda _: -scale}
    ]
    if margin is not None:
        slack = with_slopes(margin, 0.0, unit * 2)
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda y: slack(y.tobytes())[0],
                "jac": lambda y: slack(y.tobytes())[1:],
            }
        )
    starts = list(useful * np.array([[0.3, 0.02, 0.01], [0.05, 0.1, 0.0], [0.01, 0.0, 0.0]]))
    if start is not None and not np.array_equal(start, matching):
        shares = np.append(start[others], 1 - start.sum())
        starts.insert(0, useful * np.maximum(shares, 0) / np.maximum(scale, 1e-300))
    found, converged = _search(gain, constraints, starts, max(1e-10, 1e-14 / unit))
    shares = np.maximum(found, 0) * scale
    weights = matching + shares / max(shares.sum(), 1.0) @ moves
    return np.where(weights > 1e-12, weights, 0.0), converged


def _search(
    cost: Callable[[bytes], Array],
    constraints: list[dict[str, Any]],
    starts: list[Array],
    tolerance: float,
) -> tuple[Array, bool]:
    """SLSQP from each start in turn, until one converges or two stall at the same cost."""
    stalled: list[float] = []
    for start in starts:
        found = minimize(
            lambda y: cost(y.tobytes())[0],
            start,
            jac=lambda y: cost(y.tobytes())[1:],
            method="SLSQP",
            bounds=[(0, None)] * 3,
            constraints=constraints,
            options={"ftol": tolerance, "maxiter": 100},
        )
        feasible = all(constraint["fun"](found.x) > -1e-6 for constraint in constraints)
        if feasible and (found.success or any(abs(found.fun - f) < 1e-6 for f in stalled)):
            return found.x, True
        if feasible:
            stalled.append(found.fun)
    return found.x, False
