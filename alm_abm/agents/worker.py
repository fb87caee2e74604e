"""The Worker agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.rights import annuity_value
from alm_abm.agents.pot import Pot
from alm_abm.agents.world import World
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import ChoiceView, Status, WorkerView
from alm_abm.scenario.fund_setup import MemberSetup, opening_rights


class Worker(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """`count` like people. The count follows the life table; status and rights differ by path."""

    def __init__(
        self, model: Any, world: World, fund: str, plan: MemberSetup, cohort: Cohort
    ) -> None:
        super().__init__(model)
        self.world, self.plan, self.terms, self.cohort = world, plan, plan.settings, cohort
        paths, year = world.market.paths, plan.start_year + world.year
        self.age, self.birth_year, self.count = cohort.age, year - cohort.age, cohort.count
        self.survival = plan.life_table.survival(cohort.age, year, cohort.sex)
        self.active_share = float(cohort.status == "active")
        """The share that has not left the employer."""
        self.status = np.full(paths, Status.WORKING, dtype=np.int8)
        self.rights = opening_rights(self.terms, plan.benefit, cohort, self.survival, paths)
        self.purse = world.ledger.purse(f"{fund}: born {self.birth_year}")
        self.pot: Pot | None = None
        if self.terms.savings and (cohort.pot or cohort.status == "active"):
            self.pot = Pot(self.purse, cohort.pot * cohort.count, self.terms.savings, world)
        self.income: Array = np.zeros(paths)
        """This year's wage or pensions, a head."""
        self.retirement_age: Array = np.full(paths, np.nan)
        self._retiring: Mask | None = None
        self._zero = np.zeros(paths)
        self._base_wage = cohort.wage / self.terms.wage_level(cohort.age)
        self._wage: tuple[int, Array] = -1, self._zero
        self._record = world.records.scope(fund)
        self._memory = {
            decision: world.memory(fund, f"{decision}/{self.birth_year}/{cohort}")
            for decision in ("benefit", "retirement", "annuitization")
        }
        self.follow_wage()

    @property
    def working(self) -> Mask:
        """Where the cohort has not retired."""
        return ~self.rights.retired

    @property
    def is_earning(self) -> bool:
        """Whether anyone is at work on any path."""
        return bool(self.active_share) and not self.rights.retired.all()

    def wage(self) -> Array:
        """The yearly wage of someone at work today."""
        market = self.world.market
        if self._wage[0] != market.period:
            level = self.terms.wage_level(self._exact_age())
            self._wage = market.period, self._base_wage * level * market.wages
        return self._wage[1]

    def payroll(self) -> Array:
        """This year's wages of the cohort's active members."""
        return self.count * self.active_share * self.wage() * self.working

    def view(self) -> WorkerView:
        """What a member observes."""
        market = self.world.market
        return WorkerView(
            market=market,
            cohort=self.cohort,
            age=self._exact_age(),
            survival=self.survival,
            status=self.status,
            wage=self.wage(),
            rights=self.rights.amount,
            pot=self.pot.purse.money / self.count if self.pot else self._zero,
            withdrawal=self.pot.withdrawal if self.pot else self._zero,
            state_pension=self.terms.state_pension.amount * market.prices,
        )

    def decide(self) -> None:
        """At the turn of the year, choose whether to retire and whether to annuitize."""
        self._retiring = None
        first, last = self.terms.retirement_window
        if self.cohort.status != "active":  # leavers wait for the planned age
            first = last = self.age + self.rights.wait
        if self.age < first or (self.status == Status.RETIRED).all():
            return
        load = self.terms.savings.annuity_load if self.terms.savings else 0.0
        price = (1 + load) * annuity_value(self.survival, self.world.market)
        if (self.status == Status.WORKING).any():
            self._decide_retirement(price, forced=self.age >= last)
        drawing = self.status == Status.DRAWING_DOWN
        if self.pot and drawing.any():
            if self.age < self.terms.retirement_window[1]:
                choice = self._choice(self.rights.amount, price)
                drawing &= self.plan.annuitization.annuitize(choice, self._memory["annuitization"])
            self.pot.annuitize(drawing, self.count, price)
            self.status = np.where(drawing, np.int8(Status.RETIRED), self.status)
            self._record_event("annuitization_delay", self.age - self.retirement_age, drawing)

    def accrue(self, covered: Mask, on_paper: bool) -> Array:
        """Earn a year's rights where the plan is still open, and return them a head."""
        memory = self._memory["benefit"]
        earned = self.plan.benefit.accrue(
            self.view(), self.world.scratch(memory) if on_paper else memory
        )
        accrual: Array = earned * self.active_share * (self.working & covered)
        self.rights.add(accrual * (not on_paper))
        return accrual

    def follow_wage(self) -> None:
        """Let rights that follow the wage do so."""
        if self.plan.benefit.follows_wages and self.is_earning:
            link = self.plan.benefit.revalue(self.view(), self._memory["benefit"])
            # Leavers' rights stay as they are.
            self.rights.scale(1 + (link.growth - 1) * self.active_share * self.working)
            self.rights.wage_share = link.share * self.active_share

    def collect_income(self, pension: Array) -> None:
        """Take the year's income beside the fund's `pension`, a head, and consume it all."""
        ledger, state, income = self.world.ledger, self.terms.state_pension, pension
        if self.pot:
            income = income + self.pot.pay_income(self.status == Status.DRAWING_DOWN, self.count)
        if state.amount and self.age >= state.age:
            paid = state.amount * self.world.market.prices * self.rights.retired
            ledger.pay(ledger.state, self.purse, paid * self.count, "state pension")
            income = income + paid
        if self.is_earning:
            ledger.pay(ledger.outside, self.purse, self.payroll(), "wage")
            income = income + self.wage() * self.working
        self.income = income
        if self.rights.lump_sum:
            self.rights.scale(1.0 * self.working)
        elif self._retiring is not None and self.cohort.wage:
            later = state.amount * self.world.market.prices * (self.age < state.age)
            replacement = ratio(income + later, self.wage())
            self._record_event("replacement_rate", replacement, self._retiring, 0.05)
        if self.cohort.status == "active":
            self.plan.retirement.review(self.view(), income, self._memory["retirement"])
        self._consume()

    def grow_older(self, savings: tuple[Array, Array] | None) -> None:
        """End the year: pots earn their return, some die or leave, and the rest age."""
        alive = float(self.survival[1])
        if self.pot and savings:
            self.pot.pass_year(*savings, death_rate=1 - alive)
        self.age, self.count = self.age + 1, self.count * alive
        self.active_share *= 1 - self.terms.leaving_rate
        self.rights.pass_year()
        if alive:
            self.survival = self.survival[1:] / alive
        else:
            self._consume()
            self.remove()

    def _exact_age(self) -> float:
        return self.age + self.world.market.time - self.world.year

    def _consume(self) -> None:
        ledger = self.world.ledger
        ledger.pay(self.purse, ledger.outside, self.purse.money, "consumption")

    def _choice(self, pension_now: Array, annuity_price: Array) -> ChoiceView:
        return ChoiceView(**vars(self.view()), pension_now=pension_now, annuity_price=annuity_price)

    def _decide_retirement(self, annuity_price: Array, *, forced: bool) -> None:
        rights, market = self.rights, self.world.market
        is_active = self.cohort.status == "active"
        stated = None
        if is_active:
            stated = self.plan.benefit.retirement_factor(self.view(), self._memory["benefit"])
        factor = rights.conversion(market, 0) if stated is None else stated
        retiring = self.status == Status.WORKING
        if not forced:
            choice = self._choice(rights.amount * np.where(retiring, factor, 1.0), annuity_price)
            retiring &= self.plan.retirement.retire(choice, self._memory["retirement"])
        rights.scale(np.where(retiring, factor, 1.0))
        rights.retired = rights.retired | retiring
        if rights.wait == 0 and not rights.retired.all():  # the others work past the planned age
            if stated is None:
                rights.scale(np.where(rights.retired, 1.0, rights.conversion(market, 1)))
            rights.wait = 1
        next_status = Status.DRAWING_DOWN if self.pot else Status.RETIRED
        self.status = np.where(retiring, np.int8(next_status), self.status)
        self.retirement_age = np.where(retiring, self.age, self.retirement_age)
        if self.pot:
            self.pot.start_drawdown(retiring, self.count, annuity_price)
        if is_active:
            self._retiring = retiring
            self._record_event("retirement_age", np.full(market.paths, self.age), retiring)

    def _record_event(self, name: str, values: Array, where: Mask, bin_width: float = 1.0) -> None:
        """Weigh by the cohort's size on entering the run, so that figures assume survival."""
        values, people = np.where(where, values, 0.0), self.cohort.count * where
        self._record.frequency(f"mean_{name}", values * people, people)
        if where.any():
            self._record.tally(name, (np.round(values / bin_width) * bin_width).round(6), people)
