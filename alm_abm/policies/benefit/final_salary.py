"""The final-salary formula of Sundaresan and Zapatero (1997), for any fund."""

import math
from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import exprel

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.population import annuity_value
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.decisions import WageLink
from alm_abm.contracts.observations import WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import MemberTerms
from alm_abm.market import vasicek
from alm_abm.market.beliefs import WAGE
from alm_abm.policies import Context
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.settings import Idle, Scene
from alm_abm.solvers.final_salary.plan import FinalSalaryPlan

#: The term of the yield that stands for the paper's constant rate when a worker looks ahead.
RATE_TERM = 10.0


class FinalSalary(BenefitFormula):
    """Pays in proportion to an average of the last wages, which forgets at a constant speed.

    By default each year of work earns a life pension of `accrual_rate` times that average. With
    `multiple` the benefit is the paper's lump sum, for which a new member's whole premium is paid
    on joining. Rights are valued on the average expected at the planned age under the
    risk-neutral measure, so they move with wages in every period, in place of indexation.

    A member's opening average follows from `service`, if past wages grew as believed. For a lump
    sum and no `service`, it is `rights` over `multiple`.
    """

    averaging: float = Field(default=1.0, ge=0.001, le=10)
    """How fast the average forgets, a year: 10 is the final wage, 0.03 nearly the whole career."""
    multiple: float | None = Field(default=None, ge=0.01, le=100)
    """Pay this many average wages at once, from an average that starts at 0. Absent: a pension."""

    _plan: FinalSalaryPlan = PrivateAttr()
    _planned_age: int = PrivateAttr()

    @property
    def pays_lump_sum(self) -> bool:
        """With a `multiple`."""
        return self.multiple is not None

    @property
    def follows_wages(self) -> bool:
        """Always."""
        return True

    @property
    def plan(self) -> FinalSalaryPlan:
        """The built formula in the solvers' terms."""
        return self._plan

    def idle_keys(self, scene: Scene) -> Idle:
        """A lump sum has no accrual rate."""
        yield self.multiple, "accrual_rate", "beside a `multiple`"

    def build(self, context: Context) -> Self:
        """Combine the career with the wage growth that agents believe in."""
        terms, beliefs = context.members or MemberTerms(), context.beliefs
        ages = np.unique([-80.0, 200.0, *(age for age, _ in terms.career)])
        built = self.model_copy()
        built._planned_age = terms.retirement_age
        built._plan = FinalSalaryPlan(
            multiple=self.multiple or 1.0,
            averaging=self.averaging,
            rate=-math.log(vasicek.nominal_price(beliefs, RATE_TERM)) / RATE_TERM,
            wage_volatility=beliefs.wage.volatility,
            wage_premium=beliefs.wage.volatility * float(beliefs.prices_of_risk()[WAGE]),
            ages=ages,
            log_wages=beliefs.wage.mean * ages + np.log([terms.wage_level(age) for age in ages]),
        )
        return built

    def opening_rights(self, cohort: Cohort) -> float:
        """What has been earned, on the average expected at the planned age."""
        average = self._opening_average(cohort)
        per_average, per_wage = self._weights(cohort.age)
        projected = per_average * average + per_wage * cohort.wage
        if self.multiple:
            return self.multiple * projected if average else 0.0
        if not average:
            return cohort.rights
        return (cohort.rights / average or self.accrual_rate * cohort.service) * projected

    def accrue(self, worker: WorkerView, memory: Memory) -> Array:
        """A year's pension on the projected average; or a new member's whole lump sum."""
        projected: Array = memory["projected"]
        if self.multiple:
            return self.multiple * projected * bool(memory.pop("unfunded", False))
        return self.accrual_rate * projected

    def revalue(self, worker: WorkerView, memory: Memory) -> WageLink:
        """Take the period's wages into the average, and project it again."""
        if "average" in memory:
            # These weights are exact for a wage that moves in a straight line within the period.
            decay = self.averaging / worker.market.steps_per_year
            kept, mean_kept = math.exp(-decay), exprel(-decay)
            recent = (mean_kept - kept) * memory["wage"] + (1 - mean_kept) * worker.wage
            average = kept * memory["average"] + recent
        else:
            opening = self._opening_average(worker.cohort)
            average, memory["unfunded"] = opening * worker.market.wages, not opening
        per_average, per_wage = self._weights(worker.age)
        exposure = per_wage * worker.wage
        projected = per_average * average + exposure
        growth = ratio(projected, memory.get("projected", projected), otherwise=1.0)
        memory.update(average=average, wage=worker.wage, projected=projected)
        return WageLink(growth, ratio(exposure, projected))

    def leaving_factor(self, worker: WorkerView, memory: Memory) -> Array:
        """A leaver keeps what was earned on today's average, without the projected raises."""
        return ratio(memory["average"], memory["projected"], otherwise=1.0)

    def retirement_factor(self, worker: WorkerView, memory: Memory) -> Array | None:
        """Leaving early forgoes the projected raises, and a pension is reduced actuarially too."""
        earned = self.leaving_factor(worker, memory)
        if self.multiple:
            return earned
        wait = self._planned_age - round(worker.age)
        if wait <= 0:
            return None
        deferred = worker.survival * (np.arange(len(worker.survival)) >= wait)
        market = worker.market
        return earned * annuity_value(deferred, market) / annuity_value(worker.survival, market)

    def _weights(self, age: float) -> tuple[float, float]:
        """Past the planned age, a worker is expected to retire on the next birthday."""
        return self._plan.projection(age, max(self._planned_age, math.ceil(age - TOLERANCE)))

    def _opening_average(self, cohort: Cohort) -> float:
        if self.multiple and not cohort.service:
            return cohort.rights / self.multiple
        on_joining, since = self._plan.past_average(cohort.age, cohort.service)
        return cohort.wage * (since if self.multiple else on_joining + since)
