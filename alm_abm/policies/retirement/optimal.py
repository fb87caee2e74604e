"""Retiring when expected utility is highest (Shi, chapter 3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import ChoiceView, Status, WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies._timing import Adviser, Timing
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.solvers.retirement.lives import live
from alm_abm.solvers.retirement.returns import sobol_normals
from alm_abm.solvers.retirement.worker import WorkerClass
from alm_abm.streams import Streams

METRIC = "worker_certainty_equivalent"


class Optimal(RetirementPolicy, Timing):
    """Retires when leisure outweighs another year's wage, accrual and savings.

    One solution serves all members, who look their choice up by age, annuity price, wage, pot,
    DB pension and state pension. They expect wages, prices and indexation to grow at their
    believed means, and today's actuarial factors to last. They foresee no cut and no dismissal,
    and count the wage before their share of the premium. They allow for the freedom to delay the
    annuity unless `annuitization` is `at-retirement`.
    """

    def build(self, context: Context) -> "Retiring":
        """Solve for the fund's members. For a lone cohort, also value its life."""
        adviser = self.adviser(context)
        active = [cohort for cohort in context.cohorts if cohort.status == "active"]
        if (
            len(active) != 1
            or context.entrant
            or adviser.converted
            or not (context.members and active[0].wage)
        ):
            return Retiring(adviser)
        solution = adviser.solutions[active[0].sex]
        rules, workers = solution.rules, solution.rules.workers
        unlived = workers.weight_after(active[0].age + context.years)
        if active[0].age != workers.first_age - 1 or unlived > 1e-3:
            return Retiring(adviser)
        person = solution.opening_state(active[0], context.members)
        normals = sobol_normals(len(workers.ages), 2**15, Streams(0).named("lives"))
        facts = {
            f"solver_{METRIC}": rules.certainty_equivalent(person),
            "solver_mean_retirement_age": live(rules, person, normals).retirement_age.mean(),
        }
        return Valuing(adviser, workers, facts)


@dataclass(frozen=True)
class Retiring:
    """The solved policy."""

    adviser: Adviser

    def retire(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Where retiring is worth at least as much as working on."""
        return self.adviser.retires(worker)


@dataclass(frozen=True)
class Valuing(Retiring):
    """The same for a run that follows one cohort from a year before its first choice to death."""

    valued: WorkerClass
    facts: Mapping[str, float]

    def review(self, worker: WorkerView, income: Array, memory: Memory) -> None:
        """Add the year's utility to that of the life so far."""
        workers, age = self.valued, round(worker.age)
        if not workers.first_age <= age <= workers.oldest_age:
            return
        leisure = np.where(worker.status == Status.WORKING, 1, workers.leisure_factor(age))
        lived, total = memory.get("lived", 0.0), memory.get("power", 0.0)
        weight = (1 - lived) * workers.year_weight(age)
        lived, total = lived + weight, total + weight * workers.power(leisure * income)
        memory.update(lived=lived, power=total)
        memory.record.outcome(METRIC, workers.equivalent(total / lived))
        memory.record.certainty_equivalent(METRIC, (METRIC,), workers.risk_aversion)
