"""A zero curve given by its points."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array


@dataclass(frozen=True)
class ZeroCurve:
    """Annually compounded zero rates at rising, positive maturities.

    Forward rates are constant between points, and the last one continues beyond them.
    """

    maturities: Array
    rates: Array

    def log_discount(self, terms: Array) -> Array:
        """The log price of 1 due after each term."""
        knots = np.concatenate([[0.0], self.maturities])
        logs = np.concatenate([[0.0], -self.maturities * np.log1p(self.rates)])
        last_forward = (logs[-2] - logs[-1]) / (knots[-1] - knots[-2])
        result: Array = np.interp(terms, knots, logs) - last_forward * np.maximum(
            terms - knots[-1], 0
        )
        return result


def interpolation_weights(knots: Array, points: Array) -> Array:
    """The matrix (points, knots) of linear interpolation, which continues past the ends."""
    if len(knots) == 1:
        return np.ones((len(points), 1))
    left = np.clip(np.searchsorted(knots, points) - 1, 0, len(knots) - 2)
    share = (points - knots[left]) / (knots[left + 1] - knots[left])
    weights, rows = np.zeros((len(points), len(knots))), np.arange(len(points))
    weights[rows, left], weights[rows, left + 1] = 1 - share, share
    return weights
