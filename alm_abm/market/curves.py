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
