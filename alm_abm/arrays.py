"""Array types, and the arithmetic on paths that every layer needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]

#: Dates (in years) and funding ratios closer than this count as equal.
TOLERANCE = 1e-9


def anywhere(mask: Mask) -> bool:
    """`mask.any()`, in a quarter of the time."""
    return 1 in np.asarray(mask, bool).tobytes()


def everywhere(mask: Mask) -> bool:
    """`mask.all()`, in a quarter of the time."""
    return 0 not in np.asarray(mask, bool).tobytes()


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Array:
    """Divide, giving `otherwise` where the denominator is zero."""
    top, bottom = np.asarray(numerator, float), np.asarray(denominator, float)
    if everywhere(divisible := bottom != 0.0):
        return np.asarray(top / bottom)
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=quotient, where=divisible)
    return quotient


def up_to(values: Array, limit: float, scale: float) -> Mask:
    """`values <= limit`, where those that differ from it by rounding at a `scale` all count."""
    return values <= limit + TOLERANCE * max(abs(limit), scale)


def is_multiple(time: float, interval: float) -> bool:
    """Whether `time` is a whole number of intervals."""
    return abs(time / interval - round(time / interval)) < 1e-6
