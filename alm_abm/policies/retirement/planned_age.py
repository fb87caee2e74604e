"""Retiring at a fixed age."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Mask
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Age, MemberTerms
from alm_abm.policies import Context
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.settings import SettingError


class PlannedAge(RetirementPolicy):
    """Everyone retires at the same age."""

    age: Age | None = None
    """Absent: the plan's `retirement_age`. Another age carries an actuarial factor."""

    def fixed_age(self, terms: MemberTerms) -> int:
        """This policy's age, or the plan's."""
        return self.age or terms.retirement_age

    def build(self, context: Context) -> "AtAge":
        """Settle the age."""
        terms = context.members or MemberTerms()
        age, (first, last) = self.fixed_age(terms), terms.retirement_window
        if not first <= age <= last:
            raise SettingError("age", f"got {age}, but the plan allows only {first} to {last}.")
        return AtAge(age)


@dataclass(frozen=True)
class AtAge:
    """The age at which everyone retires."""

    age: int

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Everywhere from that age on."""
        return np.full(len(worker.wage), worker.age >= self.age)
