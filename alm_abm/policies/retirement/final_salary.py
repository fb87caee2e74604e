"""Retiring on the optimal boundary of a final-salary lump sum."""

import math
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Mask
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import MemberTerms
from alm_abm.policies import Context
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.policies.retirement.planned_age import AtAge
from alm_abm.settings import SettingError
from alm_abm.solvers.final_salary.boundary import Career, solve_boundary


class OnBoundary(RetirementPolicy):
    """Retires when that maximises the market value of wages and a `final-salary` lump sum.

    Each year the worker compares the lump sum on offer, in wages, with a boundary that is solved
    for yearly choices, the plan's career and the believed wage growth. The worker puts no value
    on leisure, and foresees no death, cut or change of interest rates.
    """

    def build(self, context: Context) -> "AtAge | Boundary":
        """Solve once for all cohorts: the boundary depends on age alone."""
        benefit = context.built["benefit"]
        if not (benefit.pays_lump_sum and hasattr(benefit, "plan")):
            raise SettingError(
                "kind",
                "'final-salary' times a lump sum, but this plan pays a life pension. Set "
                'members.benefit = { kind = "final-salary", multiple = 5 }, or use the kind '
                '"optimal", which times a pension.',
            )
        first, last = (context.members or MemberTerms()).retirement_window
        if first == last or math.isinf(benefit.plan.threshold):
            return AtAge(last)
        solution = solve_boundary(benefit.plan, first, last, yearly=True)
        solution.diagnostics.require("Lower last_retirement_age or the growth of wages.")
        return Boundary(solution.career)


@dataclass(frozen=True)
class Boundary:
    """The ratio of average to current wage from which a worker retires, by age."""

    career: Career

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Where the lump sum is large enough beside the wage."""
        in_wages = self.career.multiple * self.career.boundary(worker.age)
        return np.asarray(worker.pension_now >= in_wages * worker.wage)
