"""The Worker agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.arrays import Array
from alm_abm.books.fund import FundBooks
from alm_abm.contracts.observations import ChoiceView, Status, WorkerView
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.scenario.fund_setup import Policies


class Worker(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """A cohort of like people: one row of its fund's population, with a column a path."""

    def __init__(self, model: Any, plan: FundBooks, policies: Policies, row: int) -> None:
        super().__init__(model)
        self.plan, self.policies, self.row = plan, policies, row
        self.people, self.cohort = plan.people, plan.people.cohorts[row]
        self.birth_year = int(self.people.birth_year[row])
        self._is_active = self.cohort.status == "active"
        planned = plan.terms.retirement_age  # for which leavers wait
        self._first, self._last = (
            plan.terms.retirement_window if self._is_active else (planned,) * 2
        )
        review = getattr(type(policies.retirement), "review", None)
        self._reviews = (
            hasattr(policies.retirement, "review") and review is not RetirementPolicy.review
        )

    @property
    def age(self) -> int:
        """At the latest turn of the year."""
        return self.people.year - self.birth_year

    @property
    def count(self) -> float:
        """How many they are, on average over the paths."""
        return float(self.people.count[self.row].mean())

    @property
    def is_alive(self) -> bool:
        """Whether the cohort has not died out."""
        return bool(self.people.survival[self.row, 0])

    @property
    def income(self) -> Array:
        """The latest year's wage or pensions, a head."""
        return np.array(self.people["income"][self.row])

    @property
    def retirement_age(self) -> Array:
        """NaN where the cohort still works."""
        people, row = self.people, self.row
        return np.where(people.status[row], people["retirement_age"][row], np.nan)

    def view(self) -> WorkerView:
        """What a member observes."""
        return self.plan.worker(self.row)

    def decide_retirement(self) -> None:
        """Ask the policy where to retire. It may answer with a share of the cohort instead."""
        plan, row, age, fixed = self.plan, self.row, self.age, self.policies.fixed_retirement_age
        if age < self._first or not self.people.has(row, Status.WORKING):
            return
        if fixed and age < min(fixed, plan.terms.retirement_age):  # no offer would tempt
            plan.retirements.retire(row, False, {})
            return
        offer = plan.offer(row, "retirement")
        if age >= self._last or fixed:
            plan.retirements.retire(row, age >= min(self._last, fixed or age), offer)
            return
        seen, memory = self._choice(offer.get("rights")), plan.memory("retirement", row)
        plan.retirements.retire(row, self.policies.retirement.retire(seen, memory), offer)

    def decide_annuity(self) -> None:
        """Ask the policy where to turn the pot into an annuity."""
        plan, row = self.plan, self.row
        if not self.people.has(row, Status.DRAWING_DOWN):
            return
        if self.age >= plan.terms.retirement_window[1]:
            plan.retirements.annuitize(row, True)
            return
        seen, memory = self._choice(None), plan.memory("annuitization", row)
        plan.retirements.annuitize(row, self.policies.annuitization.annuitize(seen, memory))

    def review(self) -> None:
        """Tell the retirement policy the year's income."""
        if self._reviews and self._is_active:
            memory = self.plan.memory("retirement", self.row)
            self.policies.retirement.review(self.view(), self.income, memory)

    def _choice(self, offered: Array | None) -> ChoiceView:
        view, savings = self.view(), self.plan.terms.savings
        price = (1 + (savings.annuity_load if savings else 0)) * self.people.annuity(self.row)
        pension = view.rights if offered is None else np.where(view.status, view.rights, offered)
        return ChoiceView(**vars(view), pension_now=pension, annuity_price=price)
