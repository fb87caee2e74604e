"""The Worker agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import ChoiceView, Status, WorkerView
from alm_abm.policies.retirement import RetirementPolicy

WORKING, DRAWING_DOWN, RETIRED = (status.value for status in Status)


class Worker(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """A cohort of like people: one row of its fund's population, with a column a path."""

    def __init__(self, model: Any, fund: PensionFund, row: int) -> None:
        super().__init__(model)
        self.row, self.plan, self.policies = row, fund.books, fund.policies
        self.people, self.cohort = fund.books.people, fund.books.people.cohorts[row]
        self.birth_year = int(self.people.birth_year[row])
        self._window = fund.books.terms.retirement_window
        if self.cohort.status != "active":  # leavers wait for the planned age
            self._window = (fund.books.terms.retirement_age,) * 2
        self._choosing = self.cohort.status != "pensioner"
        review = getattr(self.policies.retirement, "review", None)
        self._review = (
            None if getattr(review, "__func__", None) is RetirementPolicy.review else review
        )
        self._retirees: tuple[Array, Array | float | None] | None = None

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
    def is_drawing_down(self) -> bool:
        """Whether the cohort has retired on some path without having bought its annuity."""
        return DRAWING_DOWN in self.people.status[self.row].tobytes()

    @property
    def income(self) -> Array:
        """The latest year's wage or pensions, a head."""
        return np.array(self.people["income"][self.row])

    @property
    def retirement_age(self) -> Array:
        """NaN where the cohort still works."""
        return np.where(
            self.people.status[self.row], self.people["retirement_age"][self.row], np.nan
        )

    def view(self) -> WorkerView:
        """What a member observes."""
        return self.plan.worker(self.row)

    def decide_retirement(self) -> None:
        """Ask the policy where to retire. It may answer with a share of the cohort instead."""
        if not self._choosing or self.age < self._window[0]:
            return
        people, row = self.people, self.row
        working, offer = people.status[row] == WORKING, self.plan.offer(row, "retirement")
        choice: Any = True
        if self.age < self._window[1]:
            pension = self._choice(offer.get("rights"), working)
            choice = self.policies.retirement.retire(pension, self.plan.memory("retirement", row))
        offer["retirement_age"] = np.full(len(working), float(self.age))
        status = offer.pop("status", RETIRED)
        retiring = people.entered[row] * (working * choice)
        if np.asarray(choice).dtype.kind == "f":
            self._retirees = retiring, offer.get("rights", 0.0) + offer.get("withdrawal", 0.0)
            self.plan.retire_share(row, working * choice, offer, status)
        else:
            self._retirees, where = (retiring, None), working & (choice != 0)
            for name, amounts in offer.items() if where.any() else ():
                np.copyto(people[name][row], amounts, where=where)
            np.copyto(people.status[row], status, where=where, casting="unsafe")
            self._choosing = (working & ~where).any()
        if self.cohort.status == "active":
            self.plan.log.note_event("retirement_age", offer["retirement_age"], retiring)

    def decide_annuity(self) -> None:
        """Ask the policy where to turn the pot into an annuity."""
        people, row, last = self.people, self.row, self.plan.terms.retirement_window[1]
        where: Mask = people.status[row] == DRAWING_DOWN
        if self.age < last:
            memory = self.plan.memory("annuitization", row)
            where &= self.policies.annuitization.annuitize(self._choice(None, where), memory)
        people.status[row, where] = RETIRED
        delay = self.age - people["retirement_age"][row]
        self.plan.log.note_event("annuitization_delay", delay, people.entered[row] * where)

    def review(self) -> None:
        """See the year's income, and tell the retirement policy."""
        if self.cohort.status != "active":
            return
        if self._retirees and self.cohort.wage and not self.plan.roll.benefit.pays_lump_sum:
            (retiring, offered), state, view = (
                self._retirees,
                self.plan.terms.state_pension,
                self.view(),
            )
            if offered is None:  # the state pension counts even if it starts later
                pensions = self.income + view.state_pension * (self.age < state.age)
            else:
                pensions = offered * self.plan.log.year_growth + view.state_pension
            self.plan.log.note_event("replacement_rate", ratio(pensions, view.wage), retiring, 0.05)
        self._retirees = None
        if self._review:
            self._review(self.view(), self.income, self.plan.memory("retirement", self.row))

    def _choice(self, offered: Array | None, where: Mask) -> ChoiceView:
        view, savings = self.view(), self.plan.terms.savings
        price = (1 + (savings.annuity_load if savings else 0)) * self.people.annuity(self.row)
        pension = view.rights if offered is None else np.where(where, offered, view.rights)
        return ChoiceView(**vars(view), pension_now=pension, annuity_price=price)
