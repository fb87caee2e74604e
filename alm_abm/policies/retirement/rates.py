"""Retiring at the rates of an actuary's table."""

from dataclasses import dataclass

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import ChoiceView, WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.retirement import RetirementPolicy, Retirer
from alm_abm.readers.retirement_rates import read_retirement_rates
from alm_abm.readers.table import TableSource


class Rates(RetirementPolicy):
    """Each year a worker retires with the probability that a table gives for that age.

    A cohort retires as one on each path. Expected payments follow the table, but their spread
    across paths is wider than that of many independent people.
    """

    rates: TableSource
    """A file of ages and yearly retirement probabilities; an age without a row has none."""

    def build(self, context: Context) -> Retirer:
        """Read the table."""
        return ByChance(read_retirement_rates(self.rates))


@dataclass(frozen=True)
class ByChance:
    """The probability of retiring at each age from 0."""

    chances: Array

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask:
        """On a random share of the paths."""
        return memory.random.random(len(worker.wage)) < float(self.chances[round(worker.age)])

    def review(self, worker: WorkerView, income: Array, memory: Memory) -> None:
        """Nothing depends on income."""
