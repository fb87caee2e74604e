"""The flat premium, and the costs and compensation that come on top of it."""

from collections.abc import Iterator

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.wtp.disclosure import Disclosure
from alm_abm.schemes._capitals.log import CapitalLog
from alm_abm.schemes._plan import Plan


class Premiums:
    """Employer and workers pay in the shares that the old contract had."""

    def __init__(self, plan: Plan, books: Disclosure, log: CapitalLog) -> None:
        self._plan, self._people, self._books, self._log = plan, plan.people, books, log
        self._compensated_until = np.zeros(plan.world.market.paths)

    def start_compensation(self, instalments: Array, where: Mask) -> None:
        """From this year on, those who still work get these instalments a head."""
        years = self._books.terms.conversion.compensation.premium_years
        self._people["instalment"][:] += instalments
        self._compensated_until[where] = self._plan.world.year + years

    def collect(self, converted: Mask) -> Iterator[Payment]:
        """Add the year's premiums to the capitals and the reserve."""
        plan, people, books, terms = self._plan, self._people, self._books, self._books.terms
        (rows, wages), paying = plan.earnings(), converted & plan.covered
        base = np.maximum(wages - terms.offset * plan.world.market.wages, 0) * paying
        to_reserve = terms.reserve.premium_share * bool(terms.reserve.cap) * terms.premium_rate
        saved, total_base = (terms.premium_rate - to_reserve) * base, people.total(base, rows)
        is_charged = paying & ((total_base > 0) | plan.has_sponsor)
        if terms.conversion.compensation.premium_years:
            is_due = is_charged & (plan.world.year < self._compensated_until)
            young = people.ages[rows, None] < plan.terms.retirement_age
            saved += people["instalment"][rows] * ((wages > 0) & is_due & young)
        for name in ("capital", "riskless_capital"):
            if name in people:
                people[name][rows] += saved
        books.reserve = books.reserve + to_reserve * total_base
        costs = self._costs()
        premium = people.total(saved, rows) + to_reserve * total_base + costs * is_charged
        own_rate = ratio(premium, total_base) * (
            plan.terms.employee_share if plan.has_sponsor else 1
        )
        if own_rate.any():
            yield Payment(plan.members, plan.fund, own_rate * base, "premium", rows)
        if plan.has_sponsor:
            yield Payment(plan.employer, plan.fund, premium - own_rate * total_base, "premium")
        self._log.note_premium(premium, people.total(wages, rows) * paying)
        if costs.any():
            spent = costs * is_charged + self._take(costs * ~is_charged)
            yield Payment(plan.fund, plan.world.ledger.outside, spent, "expenses")

    def _costs(self) -> Array:
        people, cost = self._people, self._plan.terms.expenses * self._plan.world.market.prices
        return cost * people.total(1.0 * (people["capital"] > 0)) if cost.any() else 0 * cost

    def _take(self, costs: Array) -> Array:
        """Where nobody pays a premium: from own funds and then the capitals, never the reserve."""
        people, books = self._people, self._books
        of_own = np.minimum(costs, np.maximum(books.own_funds, 0))
        capitals = people.total(people["capital"])
        of_capitals = np.minimum(costs - of_own, capitals)
        books.own_funds = books.own_funds - of_own
        people["capital"][:] *= 1 - ratio(of_capitals, capitals)
        taken: Array = of_own + of_capitals
        return taken
