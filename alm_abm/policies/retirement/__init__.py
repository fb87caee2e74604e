"""When a worker retires."""

from typing import Any

from alm_abm.arrays import Array, Mask
from alm_abm.components import Component
from alm_abm.contracts.observations import ChoiceView, WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import MemberTerms
from alm_abm.policies import Context


class RetirementPolicy(Component):
    """Chooses the year of retirement."""

    package = __name__
    default_kind = "planned-age"

    def fixed_age(self, terms: MemberTerms) -> int | None:
        """The age at which everyone retires, if that is known beforehand."""
        return None

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask | Array:
        """Where to retire now, or the share of the cohort that does on each path.

        It is asked yearly from the earliest age to just before the last.
        """
        raise NotImplementedError

    def review(self, worker: WorkerView, income: Array, memory: Memory) -> None:
        """See the year's income a head after all decisions, for instance to record its utility."""
