"""The deaths on a stress path."""

import numpy as np

from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array
from alm_abm.contracts.records import Memory
from alm_abm.decrements import Decrement
from alm_abm.market.given_path import GivenPath


class GivenDeaths(Decrement):
    """In some years, a multiple of the expected deaths replaces what other decrements gave."""

    factors: dict[int, float]
    """By year of the run."""

    @classmethod
    def on(cls, path: GivenPath) -> dict[str, Decrement]:
        """The decrement that a path asks for, if any, under the key that gave it."""
        factors = enumerate(path.series.get("deaths", ()), 1)
        given = {year: float(factor) for year, factor in factors if np.isfinite(factor)}
        return {"market.stress.path.deaths": cls(factors=given)} if given else {}

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The year's multiple of what the fund expected at its start."""
        factor = self.factors.get(round(people.market.time))
        if factor is None:
            return shares
        given: Array = np.minimum(factor * (1 - people.survival[:, 1:2]), 1)
        return given
