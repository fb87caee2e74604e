"""A retirement rule that is fitted on paths of the economy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies._planned import Planned
from alm_abm.policies._stopping import FittedChoice, seen_of_fund
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.policies.retirement.optimal import Optimal


class BestResponse(Planned, RetirementPolicy):
    """Retires when that is best for the worker, foreseeing indexation and cuts.

    The worker sees their own amounts, the annuity price, the funding ratio and missed indexation.
    Utility is that of an `optimal` start, and otherwise that of `members.preferences`.
    """

    start_kind = "optimal"

    start: RetirementPolicy = Optimal()
    """The policy to beat."""


def seen_by(worker: ChoiceView) -> Array:
    """What a worker decides on, a row each."""
    annuity = worker.pot / worker.annuity_price
    own = worker.pension_now + annuity
    amounts = [
        np.log(0.05 + ratio(own, worker.wage, otherwise=1e6)),
        np.log(0.05 + ratio(own + worker.state_pension, worker.wage, otherwise=1e6)),
        ratio(annuity, own),
    ]
    return np.array([*amounts, *seen_of_fund(worker)])


@dataclass(frozen=True)
class RetirementRule:
    """Retires where the fitted gain from working on is no longer positive."""

    timing: FittedChoice
    first_age: int
    start: Any = None
    """It decides where the fit is unsure."""

    @property
    def review(self) -> Any:
        """The start's, if it has one."""
        return self.start.review

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask | Array:
        """Where to retire now."""
        date, usual = round(worker.age) - self.first_age, self.start.retire(worker, memory)
        choice: Mask | Array = self.timing.decide(date, seen_by(worker), usual)
        return choice
