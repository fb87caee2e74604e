"""Many roots at once, one a path."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm_abm.arrays import Array
from alm_abm.errors import ConvergenceError


def increasing_root(
    function: Callable[[Array, NDArray[Any]], tuple[Array, Array]],
    guess: Array,
    lower: float,
    upper: float,
    tolerance: float = 1e-11,
) -> Array:
    """Where increasing functions cross zero: Newton's method, kept safe by bisection.

    `function(x, rows)` returns the values and slopes at `x` of the functions numbered `rows`,
    which are those still unsolved. One that does not cross between `lower` and `upper` gets
    the nearer of the two. `tolerance` applies to the value.
    """
    roots = np.clip(guess, lower, upper)
    rows, x = np.arange(len(roots)), roots.copy()
    low, high = np.full_like(x, lower), np.full_like(x, upper)
    previous = np.full_like(x, np.inf)
    for _ in range(200):
        miss, slope = function(x, rows)
        roots[rows] = x
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        going = ~((np.abs(miss) <= tolerance) | ((high - low < 1e-13) & np.isfinite(miss)))
        if not going.any():
            return roots
        rows = rows[going]
        x, low, high, miss, slope, previous = (
            part[going] for part in (x, low, high, miss, slope, previous)
        )
        newton = x - miss / np.maximum(slope, 1e-200)
        trusted = (newton > low) & (newton < high) & (np.abs(miss) < 0.7 * previous)
        x = np.where(trusted, newton, (low + high) / 2)
        previous = np.where(trusted, np.abs(miss), np.inf)
    raise ConvergenceError("Newton's method found no root. Try less extreme parameters.")
