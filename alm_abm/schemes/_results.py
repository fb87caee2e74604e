"""Pension results: real pensions received, over what full indexation and no cuts would give."""

from collections import defaultdict

import numpy as np

from alm_abm import kernels
from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.records import Records


class PensionResults:
    """Both sums for each birth year that has drawn a pension."""

    def __init__(self, people: Population) -> None:
        self._people, paths = people, people.market.paths
        self._sums: dict[int, Array] = defaultdict(lambda: np.zeros((2, paths)))

    def add(self, rows: slice, due: Array, full: Array, share: Array) -> None:
        """A `share` of this year's pensions was paid. Amounts are a head."""
        people = self._people
        deflators = np.array([share, np.ones_like(share)]) / people.market.prices
        by_row = zip(people.birth_year[rows].tolist(), people.count[rows], due, full, strict=True)
        for born, count, paid, hoped in by_row:
            kernels.add_pensions(self._sums[born], count, paid, hoped, deflators)

    def by_birth_year(self) -> dict[int, Array]:
        """Each one's result; NaN where it has drawn nothing."""
        return {born: ratio(paid, full, np.nan) for born, (paid, full) in self._sums.items()}

    def record(self, records: Records, fund: str) -> None:
        """Give each birth year its percentiles."""
        for born, result in self.by_birth_year().items():
            if not np.isnan(result).all():
                records.scope(f"{fund}: born {born}").distribution("pension_result", result)

    def mean(self) -> Array:
        """Over birth years, by their headcount on entering the run."""
        people = self._people
        total, weight = np.zeros((2, people.market.paths))
        for born, result in self.by_birth_year().items():
            heads = people.entered[people.birth_year == born].sum(axis=0) * ~np.isnan(result)
            total, weight = total + heads * np.nan_to_num(result), weight + heads
        return ratio(total, weight, otherwise=np.nan)
