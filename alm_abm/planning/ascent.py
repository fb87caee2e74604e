"""Newton's method for a few parameters of a policy, each trial being a dear simulation.

Trials share their random numbers. Differences over wide steps give the slope and curvature along
each parameter, and smooth over the jumps that a floor puts into a sample. How the curvatures of
two parameters combine is read from the correlation of their effects over the paths, which needs no
further trial (after Berndt, Hall, Hall and Hausman).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from alm_abm.arrays import Array, ratio
from alm_abm.experiments.statistics import Estimate

#: How far one iteration may move a parameter, in its steps.
_REACH = 3.0
#: The weight of the correlations. The rest keeps the curvature invertible.
_TRUST = 0.85


@dataclass(frozen=True)
class Space:
    """For each parameter the step of its differences, which is 0 if it is fixed, and its range."""

    step: Array
    low: Array
    high: Array


def climb(
    objective: Callable[[Array], Estimate], start: Array, space: Space, iterations: int
) -> tuple[Array, Estimate]:
    """The best parameters tried and their value. It ends early once a gain is lost in noise."""
    point, here = start, objective(start)
    for _ in range(iterations):
        tried = [(point, here)]

        def attempt(steps: Array, origin: Array = point, tried: list[_Tried] = tried) -> Estimate:
            moved = np.clip(origin + steps * space.step, space.low, space.high)
            if np.array_equal(moved, origin):
                return tried[0][1]
            tried.append((moved, objective(moved)))
            return tried[-1][1]

        room = ratio(np.array([space.low, space.high]) - point, space.step)
        direction = _newton_step(attempt, here, np.clip(room, -_REACH, _REACH))
        whole = attempt(direction)
        if whole.value > here.value:
            attempt(1.6 * direction)
        if len(tried) > 1 and tried[-1][1].value <= whole.value:
            attempt(0.5 * direction)
        before = here
        point, here = max(tried, key=lambda trial: trial[1].value)
        if not (gain := here - before).value > 2 * gain.se:
            break
    return point, here


_Tried = tuple[Array, Estimate]


def _newton_step(attempt: Callable[[Array], Estimate], here: Estimate, room: Array) -> Array:
    """The top of a quadratic model within the room, both in steps."""
    size = room.shape[1]
    slopes, curvatures = np.zeros(size), np.zeros(size)
    effects = np.zeros((size, len(here.influence)))
    for index, (back, ahead) in enumerate(np.clip(room, -1, 1).T):
        back, ahead = back * (back < -0.2), ahead * (ahead > 0.2)  # too near to a bound to tell
        if back == ahead:
            continue
        down, up = (attempt(np.eye(size)[index] * length) - here for length in (back, ahead))
        slope = (up - down) * (1 / (ahead - back))
        slopes[index], effects[index] = slope.value, slope.influence
        if back and ahead:
            curvatures[index] = 2 * (down.value / back - up.value / ahead) / (ahead - back)
    if not (scale := np.abs(slopes).max()):
        return np.zeros(size)
    spread = effects.std(axis=1)
    # A curvature that came out small by chance would send its parameter far on noise alone.
    usual = ratio(np.maximum(curvatures, 0).sum(), spread @ spread) * spread**2
    root = np.sqrt(np.maximum(np.maximum(curvatures, usual / 2), 1e-6 * scale))
    scores = ratio(effects - effects.mean(axis=1, keepdims=True), spread[:, None])
    correlation = _TRUST * scores @ scores.T / scores.shape[1]
    np.fill_diagonal(correlation, 1)
    hessian, slopes = np.outer(root, root) * correlation / scale, slopes / scale
    top = minimize(
        lambda x: (x @ hessian @ x / 2 - slopes @ x, hessian @ x - slopes),
        np.zeros(size),
        jac=True,
        bounds=room.T,
        method="L-BFGS-B",
        options={"ftol": 1e-14, "gtol": 1e-10},
    )
    return np.asarray(top.x)
