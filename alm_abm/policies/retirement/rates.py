"""Retiring at the rates of an actuary's table."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.readers.retirement_rates import read_retirement_rates
from alm_abm.readers.table import TableSource


class Rates(RetirementPolicy):
    """Each year, the share of a cohort that a table gives for its age retires."""

    rates: TableSource
    """A file of ages and yearly retirement probabilities; an age without a row has none."""

    def build(self, context: Context) -> "ByAge":
        """Read the table."""
        return ByAge(read_retirement_rates(self.rates, context.note))


@dataclass(frozen=True)
class ByAge:
    """The probability of retiring at each age from 0."""

    chances: Array

    def retire(self, worker: ChoiceView, memory: Memory) -> Array:
        """The same share on every path."""
        return np.full(len(worker.wage), self.chances[round(worker.age)])
