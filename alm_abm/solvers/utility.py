"""Utility with constant relative risk aversion, and its certainty equivalent."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from alm_abm.arrays import Array


def is_logarithmic(risk_aversion: float) -> bool:
    """Whether risk aversion is so near 1 that the power formula would lose its digits."""
    return abs(risk_aversion - 1) < 1e-7


def utility(wealth: ArrayLike, risk_aversion: float) -> Array:
    """W^(1−γ)/(1−γ), or log W at γ = 1. With γ ≥ 1, nothing or less is worth −∞."""
    w = np.maximum(np.asarray(wealth, dtype=float), 0.0)
    power = 1 - risk_aversion
    with np.errstate(divide="ignore", over="ignore"):
        result: Array = np.log(w) if is_logarithmic(risk_aversion) else w**power / power
    return result


def inverse_utility(value: ArrayLike, risk_aversion: float) -> Array:
    """The sure wealth whose utility is `value`."""
    u = np.asarray(value, dtype=float)
    power = 1 - risk_aversion
    result: Array = np.exp(u) if is_logarithmic(risk_aversion) else (power * u) ** (1 / power)
    return result


def log_certainty_equivalent(
    log_wealth: ArrayLike, risk_aversion: float, weights: ArrayLike | None = None, axis: int = -1
) -> Array:
    """The log certainty equivalent of log outcomes along `axis`; no risk aversion overflows it.

    `weights` broadcast against the outcomes and need not sum to 1. Absent, they are equal.
    """
    logs, mass = np.broadcast_arrays(
        np.asarray(log_wealth, dtype=float), np.asarray(1.0 if weights is None else weights)
    )
    mass = mass / mass.sum(axis, keepdims=True)
    power = 1 - risk_aversion
    if is_logarithmic(risk_aversion):
        return np.asarray((np.where(mass > 0, logs, 0.0) * mass).sum(axis))
    return np.asarray(logsumexp(np.where(mass > 0, power * logs, -np.inf), axis, mass) / power)


def certainty_equivalent(
    wealth: ArrayLike, risk_aversion: float, weights: ArrayLike | None = None, axis: int = -1
) -> Array:
    """The sure wealth that is as good as the outcomes along `axis`.

    An outcome below zero counts as zero, which makes the result zero if γ ≥ 1.

    >>> float(certainty_equivalent([1.0, 3.0], 2).round(6))
    1.5
    """
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(np.asarray(wealth, dtype=float), 0.0))
    return np.exp(log_certainty_equivalent(logs, risk_aversion, weights, axis))
