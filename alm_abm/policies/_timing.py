"""How a fund's members are mapped onto the retirement solver, for both of its decisions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.mortality import LifeTable, Sex
from alm_abm.arrays import Array, Mask, anywhere, everywhere
from alm_abm.contracts.observations import ChoiceView, Status
from alm_abm.contracts.terms import MemberTerms, Savings, Share
from alm_abm.contracts.wtp.disclosure import disclosure_of
from alm_abm.policies import Context
from alm_abm.policies._capitals import converts_at_once, with_capitals
from alm_abm.settings import SettingError
from alm_abm.solvers.retirement.grids import look_up, rate_nodes
from alm_abm.solvers.retirement.preferences import Method, Preferences, solve
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import DefinedBenefit, State, WorkerClass


class Timing(Preferences):
    """A member who times retirement and annuitization for the utility of income and leisure."""

    method: Method = "dp"
    """Grid dynamic programming, or least-squares Monte Carlo."""
    expected_indexation: Share | None = None
    """The share of inflation that members count on. Absent: all, unless `fixed` or `never`."""

    def adviser(self, context: Context) -> "Adviser":
        """Solve once for each sex among the members; like life tables share one solution."""
        assert context.members and context.life_table
        benefit = context.built["benefit"]
        if benefit.pays_lump_sum:
            raise SettingError(
                "kind",
                "'optimal' weighs yearly pensions, but the benefit is a lump sum. Remove "
                "members.benefit.multiple, or choose the retirement kind 'final-salary'.",
            )
        people = [*context.cohorts, *([context.entrant] if context.entrant else [])]
        deciding = [cohort for cohort in people if cohort.status == "active" or cohort.pot]
        solutions, converted = {}, {}
        capitals = disclosure_of(sheet := context.opening_sheet())
        for sex in dict.fromkeys(cohort.sex for cohort in people) if capitals else ():
            assert capitals
            workers = self._worker_class(context, context.members, context.life_table, sex)
            workers, scales = with_capitals(workers, capitals.terms, context)
            converted[sex] = replace(Solution.of(solve(workers, self.method)), scales=scales)
        if capitals and converts_at_once(capitals.terms, sheet, context):
            return Adviser(converted, converted)
        for sex in dict.fromkeys(cohort.sex for cohort in deciding):
            workers = self._worker_class(context, context.members, context.life_table, sex)
            if benefit.accrual_rate or any(cohort.rights for cohort in deciding):
                workers = replace(workers, defined_benefit=self._pension(context, workers))
            solutions[sex] = Solution.of(solve(workers, self.method))
        return Adviser(solutions, converted)

    def _worker_class(
        self, context: Context, terms: MemberTerms, table: LifeTable, sex: Sex | None
    ) -> WorkerClass:
        first, last = terms.retirement_window
        ages = [c.age for c in context.cohorts if c.status == "active" and c.age <= last]
        # One generation's survival serves all: that of the middle one among those who decide.
        waits = [first - age for age in ages if first - age <= context.years]
        year = context.start_year + max(round(np.median(waits)) if waits else 0, 0)
        survival = table.survival(first, year, sex)
        last = min(last, first + int(np.count_nonzero(survival > 1e-9)) - 1)
        career = np.diff(np.log([terms.wage_level(age) for age in range(first, last + 2)]))
        savings = terms.savings or Savings(contribution_rate=0, equity_share=0, annuity_load=0)
        return WorkerClass(
            beliefs=context.beliefs,
            first_age=first,
            last_age=last,
            survival=survival,
            risk_aversion=self.risk_aversion,
            discount_rate=self.discount_rate,
            leisure=self.leisure,
            leisure_exponent=self.leisure_exponent,
            wage_growth=career + context.beliefs.wage.mean,
            contribution_rate=savings.contribution_rate,
            equity_share=savings.equity_share,
            bond_duration=savings.bond_duration,
            annuity_load=savings.annuity_load,
            state_pension_age=terms.state_pension.age,
            state_pension_growth=context.beliefs.inflation.mean,
            may_delay=bool(terms.savings) and context.settings["annuitization"].may_delay,
        )

    def _pension(self, context: Context, workers: WorkerClass) -> DefinedBenefit:
        assert context.members
        benefit, policy = context.built["benefit"], context.settings["indexation"]
        share = (
            policy.expected_share if self.expected_indexation is None else self.expected_indexation
        )
        indexation = share * context.beliefs.inflation.mean
        revaluation = np.full(len(workers.ages), indexation)
        factors = workers.actuarial_factors(context.members.retirement_age)
        # Rights earned past the planned age start at once, so they miss the increases so far.
        missed = np.maximum(np.append(factors[1:], factors[-1]), 1)
        return DefinedBenefit(
            accrual=benefit.accrual_rate / missed,
            revaluation=workers.wage_growth if benefit.follows_wages else revaluation,
            indexation=indexation,
            factors=factors,
        )


@dataclass(frozen=True)
class Solution:
    """A class's rules, and its annuity prices by age and rate."""

    rules: Rules
    rates: Array
    prices: Array
    scales: tuple[float, float] = (1.0, 1.0)
    """What turns the quoted annuity price and the pot into the solver's."""

    @classmethod
    def of(cls, rules: Rules) -> "Solution":
        """Tabulate the prices over the rates that the rules cover."""
        workers = rules.workers
        rates = rate_nodes(workers.beliefs, 129)[::-1].copy()
        return cls(rules, rates, np.array([workers.annuity_price(a, rates) for a in workers.ages]))

    def state(self, worker: ChoiceView, income: Array, paths: slice | NDArray[np.intp]) -> State:
        """The solver's state on some paths, with the pension as it would be paid this year.

        Its rate is the one at which the believed annuity price is the quoted one. Where no
        believed rate gives that price, the pot is scaled so that it buys the same annuity.
        """
        workers, quoted = self.rules.workers, worker.annuity_price[paths] * self.scales[0]
        year = int(min(max(worker.age, workers.first_age), workers.last_age)) - workers.first_age
        prices, plan = self.prices[year], workers.defined_benefit
        price = np.minimum(np.maximum(quoted, prices[0]), prices[-1])
        rate, pot = (
            look_up(self.rates, [prices], [price]),
            worker.pot[paths] * (self.scales[1] * price) / quoted,
        )
        # Members decide before the fund grants the year's indexation.
        pension = worker.pension_now[paths] * math.exp(plan.indexation if plan else 0.0)
        return State(rate, pot, income[paths], pension, worker.state_pension[paths])

    def opening_state(self, cohort: Cohort, terms: MemberTerms) -> State:
        """A member at the start of the run."""
        rate = self.rules.workers.beliefs.rate.initial
        return State.of(rate, cohort.pot, cohort.wage, cohort.rights, terms.state_pension.amount)


@dataclass(frozen=True)
class Adviser:
    """Looks up both decisions, path by path."""

    solutions: Mapping[Sex | None, Solution]
    converted: Mapping[Sex | None, Solution]
    """For the paths on which the fund has personal capitals."""

    def retires(self, worker: ChoiceView) -> Mask:
        """Where a member who still works should retire now."""
        choice, age = np.zeros(len(worker.status), dtype=bool), round(worker.age)
        for solution, paths in self._among(worker, Status.WORKING):
            state, workers = solution.state(worker, worker.wage, paths), solution.rules.workers
            if (plan := workers.defined_benefit) and workers.first_age <= age <= workers.last_age:
                factor = plan.factors[age - workers.first_age]
                state = state._replace(pension=state.pension / factor)
            choice[paths] = solution.rules.retires(age, state)
        return choice

    def annuitizes(self, worker: ChoiceView) -> Mask:
        """Where a member who draws on the pot should annuitize now."""
        choice = np.zeros(len(worker.status), dtype=bool)
        for solution, paths in self._among(worker, Status.DRAWING_DOWN):
            state = solution.state(worker, worker.withdrawal, paths)
            choice[paths] = solution.rules.annuitizes(round(worker.age), state)
        return choice

    def _among(
        self, worker: ChoiceView, status: Status
    ) -> Iterator[tuple[Solution, slice | NDArray[np.intp]]]:
        """Each solution, with the quickest way to pick its paths on which a cohort has a status."""
        where: Mask = worker.status == status.value
        parts = [(self.solutions, where)]
        if self.converted and (converted := worker.sheet.converted) is not None:
            parts = [(self.solutions, where & ~converted), (self.converted, where & converted)]
        for solutions, own in parts:
            if anywhere(own) and worker.cohort.sex in solutions:
                yield (
                    solutions[worker.cohort.sex],
                    slice(None) if everywhere(own) else own.nonzero()[0],
                )
