"""Annuitizing at a fixed age."""

import numpy as np

from alm_abm.arrays import Mask
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Age
from alm_abm.policies import Context
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.settings import SettingError


class AtAge(AnnuitizationPolicy):
    """Buys the annuity, or fixes a variable pension, at one age."""

    age: Age
    """Those who retire later do so on retiring."""

    def build(self, context: Context) -> "AtAge":
        """Check that the plan lets members wait so long."""
        if context.members and self.age > (last := context.members.retirement_window[1]):
            raise SettingError(
                "age", f"got {self.age}, but members.last_retirement_age is {last}. Raise that."
            )
        return self

    def annuitize(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Everywhere from that age on."""
        return np.full(len(worker.pot), worker.age >= self.age)
