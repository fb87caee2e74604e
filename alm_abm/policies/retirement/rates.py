"""Retiring at the rates of an actuary's table."""

from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.rate_table import RateTable
from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import Array
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.readers.rate_tables import RateSource
from alm_abm.settings import blame


class Rates(RetirementPolicy):
    """Each year, a table's share of those who may retire does so.

    A `final-average` scheme is valued on the same rates.
    """

    rates: RateSource
    """Yearly probabilities by age, or by age and service. Outside its ages nobody retires."""
    early_rates: RateSource | None = None
    """Those where the pension would be reduced. Absent: the early ones in `rates`, or all."""

    def build(self, context: Context) -> "ByTable":
        """Read the tables."""
        tables = []
        for key, source in self:
            with blame(key):
                if source:
                    strict = context.by_service
                    tables.append(RateTable.of(source, "retirement", context.note, strict=strict))
        return ByTable(tables[0], tables[-1].early or tables[-1])


@dataclass(frozen=True)
class ByTable:
    """The rates on an unreduced and on a reduced pension."""

    normal: RateTable
    early: RateTable

    def assumed(self, tenure: Tenure) -> Array:
        """The share that retires, by age and service."""
        rates = np.where(tenure.wait > 0, self.early.at(tenure), self.normal.at(tenure))
        return rates * tenure.eligible

    def retire(self, worker: ChoiceView, memory: Memory) -> Array:
        """The same share on every path."""
        assert worker.tenure
        return np.full(len(worker.wage), self.assumed(worker.tenure()).item())
