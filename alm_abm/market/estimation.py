"""Maximum likelihood with robust standard errors, for any model given by its log densities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from alm_abm.arrays import Array
from alm_abm.errors import ConvergenceError

Densities = Callable[[Mapping[str, float]], Array]

#: Finite differences move a parameter by this share of its rough standard error.
_NUDGE = 1e-3
#: The search has converged when a Newton step would gain less log-likelihood than this.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Fit:
    """Estimates by name, and their covariance matrix in the same order."""

    values: dict[str, float]
    covariance: Array

    def standard_error(self, function: Callable[[Mapping[str, float]], float]) -> float:
        """The standard error of a function of the parameters, by the delta method."""
        steps = _NUDGE * np.sqrt(np.diag(self.covariance))
        gradient = _jacobian(
            lambda point: np.array(function(dict(zip(self.values, point, strict=True)))),
            np.array(list(self.values.values())),
            steps,
        )
        return float(np.sqrt(gradient @ self.covariance @ gradient))


def _jacobian(function: Callable[[Array], Array], point: Array, steps: Array) -> Array:
    """Central differences; the first axis is the parameter."""
    return np.array(
        [
            (function(point + move) - function(point - move)) / (2 * step)
            for move, step in zip(np.diag(steps), steps, strict=True)
        ]
    )


def maximise(densities: Densities, start: Mapping[str, tuple[float, float]]) -> Fit:
    """Fit parameters, given each one's first guess and rough standard error.

    `densities` raises `numpy.linalg.LinAlgError` or gives NaN for impossible parameters. The
    covariance is the sandwich of White (1982), which allows for fat tails and changing volatility.
    """
    guess, scale = np.array(list(start.values())).T
    steps = np.full(len(start), _NUDGE)

    def named(point: Array) -> dict[str, float]:
        return dict(zip(start, (guess + scale * point).tolist(), strict=True))

    def terms(point: Array) -> Array:
        try:
            return densities(named(point))
        except (np.linalg.LinAlgError, ValueError):
            return np.full(size, np.nan)

    def loss(point: Array) -> float:
        return float(np.nan_to_num(-terms(point).sum(), nan=1e12, posinf=1e12))

    def gradient(point: Array) -> Array:
        result: Array = _jacobian(terms, point, steps).sum(axis=1)
        return result

    size = len(densities(named(np.zeros(len(start)))))
    with np.errstate(all="ignore"):
        best = minimize(loss, np.zeros(len(start)), method="BFGS", options={"gtol": 1e-3}).x
        scores, information = _jacobian(terms, best, steps), -_jacobian(gradient, best, steps)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-6:
        raise ConvergenceError("the likelihood has no single peak among possible parameters.")
    influence = np.linalg.solve(information, scores)
    gain = scores.sum(axis=1) @ influence.sum(axis=1) / 2
    if gain > _TOLERANCE:
        raise ConvergenceError(f"the search stopped {gain:.2g} short of the likelihood's peak.")
    return Fit(named(best), influence @ influence.T * np.outer(scale, scale))
