"""An annuitization rule that is fitted on paths of the economy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies._planned import Planned
from alm_abm.policies._stopping import FittedChoice, seen_of_fund
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.policies.annuitization.optimal import Optimal


class BestResponse(Planned, AnnuitizationPolicy):
    """Annuitizes when that is best for the retiree, foreseeing indexation and cuts.

    The retiree sees and wants what a worker does under the retirement policy of this name.
    """

    start_kind = "optimal"

    start: AnnuitizationPolicy = Optimal()
    """The policy to beat."""


def seen_by(worker: ChoiceView) -> Array:
    """What a retiree decides on, a row each."""
    annuity = worker.pot / worker.annuity_price
    income = annuity + worker.pension_now + worker.state_pension
    amounts = [
        ratio(annuity, annuity + worker.withdrawal),
        ratio(annuity, income),
        ratio(worker.state_pension, income),
    ]
    return np.array([*amounts, *seen_of_fund(worker)])


@dataclass(frozen=True)
class AnnuityRule:
    """Annuitizes where the fitted gain from drawing down is no longer positive."""

    timing: FittedChoice
    first_age: int
    start: Any = None
    """It decides where the fit is unsure."""

    def annuitize(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Where to annuitize now."""
        usual: Mask = self.start.annuitize(worker, memory)
        if worker.age < self.first_age:
            return usual
        date = round(worker.age) - self.first_age
        return np.asarray(self.timing.decide(date, seen_by(worker), usual))
