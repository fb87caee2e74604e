"""Members' chances of being alive, as each path's best estimate has them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.population import TERMS, Population, Rows
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array


@dataclass(frozen=True)
class Survival:
    """A weighted sum of `terms`, shaped (k, rows, years), with `weights` shaped (k, paths)."""

    terms: Array
    weights: Array | None = None
    """Absent: there is one term, the life table's."""

    @classmethod
    def of(cls, people: Population, rows: Rows) -> "Survival":
        """That of some rows, from their latest birthday."""
        terms, weights = people.outlook or (people.survival[None], None)
        return cls(terms[:, rows], weights)

    def since(self, earlier: Array, years: Years) -> "Survival":
        """As seen `years` ago, when the life table gave `earlier`. The past is not revised."""
        if self.weights is None:
            return Survival(earlier[None])
        ahead = np.arange(len(TERMS)) - years
        lived = np.take_along_axis(earlier, years + np.minimum(ahead, 0), axis=1)
        to_come = np.take_along_axis(self.terms, np.maximum(ahead, 0)[None], axis=2)
        return Survival(lived * to_come, self.weights)

    def value(self, timing: Array, factors: Array) -> Array:
        """By row and path, that of `timing` (rows, years) for a survivor, at discount `factors`."""
        return self._summed((term * timing) @ factors for term in self.terms)

    def payments(self, timing: Array, amounts: Array) -> Array:
        """By year and path, what survivors get of `amounts` (rows, paths) times `timing`."""
        return self._summed((term * timing).T @ amounts for term in self.terms)

    def _summed(self, by_term: Iterator[Array]) -> Array:
        if self.weights is None:
            return next(by_term)
        return np.asarray(sum(x * weight for x, weight in zip(by_term, self.weights, strict=True)))
