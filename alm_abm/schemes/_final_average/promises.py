"""What a final-average plan owes its members, and what that is worth."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.actuarial.population import TERMS, span
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.valuation import Accrual, Discount, Method
from alm_abm.ledger import Party
from alm_abm.schemes import Account
from alm_abm.schemes._final_average.careers import Careers
from alm_abm.schemes._final_average.costs import Actives, Streams
from alm_abm.schemes._final_average.provisions import LONGEST_AVERAGE as PAST
from alm_abm.schemes._final_average.survival import Survival
from alm_abm.schemes._plan import Plan

if TYPE_CHECKING:
    from alm_abm.schemes.final_average import FinalAverage

COLUMNS = {
    "rights": "the pension accrued or in payment",
    "starting": "the part of it that has its first payment at this turn of the year",
    "fully_indexed": "the pension with prices made good from its first payment, and no cuts",
    "formula": "an active member's pension by the formula alone",
    "balance": "an active member's contributions with interest; for others, a refund that is due",
    "insured": "the share of a row that has a claim",
}
Rows = NDArray[np.intp]


class Promises(Account):
    """The side of the account that values. A year has three stages, which `stage` counts."""

    OPEN, DECIDED, PAID = range(3)

    def __init__(self, plan: Plan, scheme: "FinalAverage") -> None:
        super().__init__(plan)
        self.scheme, self.provisions, self.delay = scheme, scheme.provisions, scheme.delay
        self.people.add_column(*COLUMNS)
        self.people.eligibility = self.provisions.eligibility
        self.people.tier_of = self.provisions.tier_of
        self.scale = 1.0
        """The calibrated factor on the formula."""
        self.stage = self.OPEN
        self._trend = np.exp(self.world.beliefs.wage.mean * np.arange(PAST + 1))
        self._wage_indices = deque(np.outer(1 / self._trend, self.world.market.wages), PAST + 1)
        """This year's first. Before the run they grew as believed."""
        self._from_entry: dict[int, Array] = {}
        self.forget()

    def forget(self) -> None:
        """The members or their amounts have changed."""
        self._ladder: Ladder | None = None
        self._actives: Actives | None = None

    def careers(self, rows: Rows, back: Years | int = 0) -> Careers:
        """Of some active rows. Seen from the day of hire, the first year is worked."""
        decided = self.stage != self.OPEN or bool(np.ndim(back))
        scheme = self.scheme
        terms = {"assumed_cola": scheme.assumed_cola, "interest": scheme.refund_interest}
        return Careers(self.plan, self.provisions, rows, decided=decided, back=back, **terms)

    def by_formula(self, careers: Careers, year: int) -> Array:
        """The pension a head at this turn of the year or the next, on each path's own wages."""
        indices = np.array(self._wage_indices) * self._trend[:, None] / self._wage_indices[0]
        earned = self.scale * careers.formula_by_year(year) @ indices
        return np.asarray(earned * self.people.wages(careers.rows))

    def actives(self) -> Actives:
        """As they stand."""
        if self._actives is None:
            people, rows = self.people, np.flatnonzero(self.people.earning)
            careers, heads = self.careers(rows), people.count[rows] * ~people.has_retired(rows)
            own = {name: people[name][rows] * heads for name in ("rights", "formula", "balance")}
            earning = np.maximum(self.by_formula(careers, 1) * heads - own["formula"], 0)
            self._actives = Actives(
                careers,
                Survival.of(people, rows),
                partial(self._at_entry, rows),
                wages=people.wages(rows) * heads,
                earning=earning,
                scale=self.scale,
                covered=self.plan.covered,
                delay=self.delay,
                **own,
            )
        return self._actives

    def ladders(self) -> Sequence[Ladder]:
        """The accrued benefits, with the rates of leaving and retiring that the valuation has."""
        if self._ladder is None:
            amounts = np.zeros((len(TERMS), self.world.market.paths))
            for _, rows, a_head, timing in self._owed():
                paid = self.people.payments(a_head, rows, timing)
                amounts[: len(paid)] += paid
            self._ladder = self._on_dates(amounts, first=int(self.stage == self.PAID))
        return (self._ladder,)

    def claims(self) -> Mapping[Party, Array]:
        """The ladder's value, shared out by each row's expected payments."""
        people, market = self.people, self.world.market
        terms = np.maximum(self.world.year + self.delay + TERMS - market.time, 0)
        prices = market.discount(terms) * (int(self.stage == self.PAID) <= TERMS[:, None])
        values = np.zeros(people.status.shape)
        for _, rows, a_head, timing in self._owed():
            values[rows] += a_head * Survival.of(people, rows).value(timing, prices)
        whole = Valuation(self.ladders(), market).liability()
        return {self.plan.members: values * ratio(whole, people.total(values))}

    def expected_accrual(self) -> Accrual:
        """That of those who are expected to work this year. Later entrants are not in it."""
        actives, covered, people = self.actives(), self.plan.covered, self.people
        wages = actives.wages * actives.careers.working[:, :1] * covered
        expenses = self.plan.terms.expenses * self.participants() * people.market.prices
        return Accrual(
            wages.sum(axis=0),
            self._on_dates(actives.by_year(actives.accruing()) * covered),
            expenses * covered,
            actives.careers.employee_rate[:, 0] @ wages,
            actives.normal_cost,
        )

    def liabilities(self, method: Method, discount: Discount) -> Mapping[str, Array]:
        """By status, and the value of the actives' whole careers."""
        actives, nothing = self.actives(), np.zeros(self.world.market.paths)
        parts = {"actives": actives.liability(method, discount)}
        parts |= {"pensioners": nothing, "deferred": nothing}
        factors = discount(TERMS + self.delay)
        for part, rows, a_head, timing in self._owed(actives=False):
            annuities = Survival.of(self.people, rows).value(timing, factors)
            parts[part] = parts[part] + self.people.total(a_head * annuities, rows)
        if method != "accrued":
            parts["future_benefits"] = actives.value(actives.projected(), discount)
        return parts

    def run_off(self) -> tuple[Array, Array]:
        """With the actives' future service."""
        actives, benefits = self.actives(), super().run_off()[0]
        future = actives.by_year(actives.projected()) - actives.by_year(actives.accrued())
        covered = self.plan.covered
        return benefits + future * covered, actives.by_year(actives.pay()) * covered

    def vested(self, discount: Discount) -> Array:
        """Those who are not vested count with their contributions."""
        actives = self.actives()
        unvested = ~actives.careers.is_vested[:, None]
        lost: Streams = [(amounts * unvested, paid) for amounts, paid in actives.accrued()]
        own = (actives.balance * unvested).sum(axis=0)
        return np.asarray(super().vested(discount) - actives.value(lost, discount) + own)

    def participants(self) -> Array:
        """All but those who left with a refund or a lump sum."""
        return self.people.total(self.people["insured"])

    def cola(self, *, assumed: bool) -> Array:
        """Each row's guaranteed rise, perhaps with that which the valuation assumes on top."""
        return np.asarray(
            self.provisions.cola[self.people.tier, None] + assumed * self.scheme.assumed_cola
        )

    def _covered_share(self, most: Array) -> Array:
        people = self.people
        is_working = people.active[:, None] & ~people.retired
        is_vested = self.provisions.is_vested(people.tenure()) | ~is_working
        return super()._covered_share(most * people["insured"]) * is_vested

    def _owed(self, *, actives: bool = True) -> Iterator[tuple[str, Rows, Array, Array]]:
        """A part's name, its rows, amounts a head, and what 1 of them pays a survivor by year."""
        people, terms = self.people, self.plan.terms
        retired, rise = people.retired, 1 + self.cola(assumed=True)
        loading = 1 + terms.partner_loading

        rows = self._rows(retired)
        pensions = people["rights"][rows]
        if self.stage == self.OPEN and self.world.year:
            pensions = pensions + (rise[rows] - 1) * (pensions - people["starting"][rows])
        yield "pensioners", rows, pensions * retired[rows], loading * rise[rows] ** TERMS

        rows = self._rows(~retired & ~people.active[:, None])
        since = TERMS - np.maximum(terms.retirement_age - people.ages[rows, None], 0)
        timing = loading * (since >= 0) * rise[rows] ** since
        yield "deferred", rows, people["rights"][rows] * ~retired[rows], timing

        is_gone = retired | ~people.active[:, None]
        if self.stage != self.PAID:
            rows = self._rows(is_gone & (people["balance"] > 0))
            now = np.broadcast_to(TERMS == 0, (len(rows), len(TERMS)))
            yield "deferred", rows, people["balance"][rows] * is_gone[rows], 1.0 * now

        if actives:
            rows = np.flatnonzero(people.earning)
            careers = self._actives.careers if self._actives else self.careers(rows)
            yield "actives", rows, people["rights"][rows] * ~retired[rows], careers.pensions(1.0)
            balances = people["balance"][rows] * ~retired[rows]
            yield "actives", rows, balances, careers.refunds(careers.interest)

    def _rows(self, where: Mask) -> Rows:
        return np.flatnonzero(self.people.alive & where.any(axis=1))

    def _on_dates(self, amounts: Array, first: int = 0) -> Ladder:
        due = slice(first, max(span(amounts.any(axis=1)).stop, first))
        dates = self.world.year + self.delay + TERMS[due]
        return Ladder(dates, amounts[due], self.world.market.prices)

    def _at_entry(self, rows: Rows) -> tuple[Careers, Survival]:
        people, served = self.people, self.people.service[rows, None]
        survival = np.zeros((len(rows), len(TERMS)))
        for place, row in enumerate(rows.tolist()):
            if row not in self._from_entry:
                years, sex = int(served[place, 0]), people.cohorts[row].sex
                age = max(int(people.ages[row]) - years, 0)
                self._from_entry[row] = people.table.survival(age, people.year - years, sex)
            survival[place, : len(self._from_entry[row])] = self._from_entry[row]
        return self.careers(rows, back=served), Survival.of(people, rows).since(survival, served)
