"""Nodes and weights for expectations over a standard normal variable."""

import functools

import numpy as np

from alm_abm.arrays import Array


@functools.cache
def hermite(count: int) -> tuple[Array, Array]:
    """The Gauss–Hermite rule: best for few nodes and a smooth integrand."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def trapezoid(count: int, reach: float) -> tuple[Array, Array]:
    """Evenly spaced nodes within `reach` of zero: robust to an integrand with a kink."""
    nodes = np.linspace(-reach, reach, count)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()
