"""How a year changes a final-average plan's promises."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from alm_abm.actuarial.population import TERMS, span
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.valuation import Accrual
from alm_abm.schemes import Exit
from alm_abm.schemes._final_average.promises import Promises
from alm_abm.schemes._final_average.survival import Survival
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._results import PensionResults
from alm_abm.schemes._valued import employers_part

if TYPE_CHECKING:
    from alm_abm.schemes.final_average import FinalAverage


class Pensions(Promises):
    """Rights by final average pay, and contributions that leavers may take back."""

    def __init__(self, plan: Plan, scheme: "FinalAverage") -> None:
        super().__init__(plan, scheme)
        if scheme.lump_sum_share:
            self.people.add_column("lump_sum")
        self.pay_scale = 1.0
        """The calibrated factor on pay."""
        self._results = PensionResults(self.people)

    def admit(self, rows: slice) -> None:
        """Start from the formula, or from the rights that a cohort states."""
        people = self.people
        people.raise_wages(rows, self.pay_scale)
        people["insured"][rows] = 1.0
        self.open_rows(rows)
        if self.scheme.calibration and not self.world.year:
            self.scheme.calibrate(self)

    def open_rows(self, rows: slice) -> None:
        """Give rows what they have earned and paid in, by the salary scale run backwards."""
        people, cohorts = self.people, self.people.cohorts[rows]
        rights = np.array([cohort.rights for cohort in cohorts])
        people["rights"][rows] = rights[:, None]
        # Rights that were not given have been estimated on today's pay.
        estimates = [self.scheme.accrual_rate * c.service * c.wage for c in cohorts]
        is_active = people.active[rows]
        is_stated, at_work = ~np.isclose(rights, estimates), rows.start + np.flatnonzero(is_active)
        formula = people["formula"][at_work] = self.by_formula(self.careers(at_work), 0)
        stated = people["rights"][at_work]
        people["rights"][at_work] = np.where(is_stated[is_active, None], stated, formula)
        served = people.service[at_work, None]
        past = self.careers(at_work, back=served)
        today = np.minimum(served, past.pay.shape[1] - 1)
        paid = np.take_along_axis(past.deposits / past.pay, today, axis=1)
        people["balance"][at_work] = paid * people.wages(at_work)
        people["fully_indexed"][rows] = people["rights"][rows]
        self.forget()

    def statement(self, row: int) -> Mapping[str, Array]:
        """The rights."""
        return {"rights": self.people["rights"][row]}

    def exit(self, row: int, how: Exit) -> Mapping[str, Array]:
        """A pension, reduced if it is early; for those who keep none, their contributions."""
        people, provisions = self.people, self.provisions
        if not people.active[row]:
            return {"starting": people["rights"][row]}
        tenure = people.tenure(slice(row, row + 1))
        if how == "retirement":
            kept, stays = (
                provisions.on_retiring(tenure).item(),
                1.0 * provisions.is_vested(tenure).item(),
            )
        else:
            kept = stays = provisions.on_leaving(tenure).item()
        shares = {"rights": kept, "fully_indexed": kept, "insured": stays, "balance": 1 - stays}
        offer = {name: people[name][row] * share for name, share in shares.items()}
        starts = how == "retirement" or people.ages[row] >= self.plan.terms.retirement_age
        return offer | {"starting": offer["rights"] * starts}

    def index(self, rate: Array, sheet: BalanceSheet) -> Array:
        """Pensions that have been paid before get their COLA, and the fund's rate on top."""
        people, rows = self.people, span(self.people.alive)
        rights, full = people["rights"][rows], people["fully_indexed"][rows]
        running = (rights - people["starting"][rows]) * people.has_retired(rows)
        rises = running * (self.cola(assumed=False)[rows] + rate)
        full += np.maximum(full - people["starting"][rows], 0) * (running > 0) * sheet.inflation
        rights += rises
        self.stage = self.DECIDED
        self.forget()
        paid = people.total(running, rows)
        return np.where(paid > 0, ratio(people.total(rises, rows), paid), self.scheme.cola + rate)

    def cut(self, share: Array) -> None:
        """Cancel a share of all pensions and balances."""
        for name in ("rights", "starting", "balance"):
            self.people[name][:] *= 1 - share
        self.forget()

    def accrue(self) -> Accrual:
        """Earn a year's pension, unless accrual is frozen, and pay in."""
        self.stage, people, plan = self.DECIDED, self.people, self.plan
        self.forget()
        accrual, careers = self.expected_accrual(), self.actives().careers
        rows, is_working = careers.rows, ~people.has_retired(careers.rows) & plan.covered
        earned = np.maximum(self.by_formula(careers, 1) - people["formula"][rows], 0) * is_working
        people["formula"][rows] += earned
        for name in ("rights", "fully_indexed"):
            people[name][rows] += earned * plan.accrual_allowed
        people["balance"][rows] += careers.employee_rate * people.wages(rows) * is_working
        self.forget()
        return replace(accrual, ladder=accrual.ladder.scaled(np.asarray(plan.accrual_allowed)))

    def collect(self, premium: Array, accrual: Accrual) -> Iterable[Payment]:
        """Members pay their rate, and the employer the rest. Without one they pay that too."""
        plan, (rows, wages) = self.plan, self.plan.earnings()
        rates = self.provisions.employee_rate[self.people.tier[rows], None] * plan.covered
        if not plan.has_sponsor:
            rates = rates + ratio(premium - accrual.contributions, accrual.payroll)
        yield Payment(plan.members, plan.fund, rates * wages, "premium", rows, delay=self.delay)
        yield from employers_part(plan, premium, accrual, self.delay)

    def settle(self) -> Iterable[Payment]:
        """The year's pensions, refunds and lump sums."""
        if not self.world.is_turn_of_year:
            return
        plan, people, rows = self.plan, self.people, span(self.people.alive)
        retired = people.has_retired(rows)
        owed = dict(self._lump_sums(rows))
        is_gone = retired | ~people.active[rows, None]
        owed["refund of a benefit"] = people["balance"][rows] * is_gone
        owed["benefit"] = people["rights"][rows] * retired
        if loading := plan.terms.partner_loading:
            owed["partner's benefit"] = loading * owed["benefit"]
        people["balance"][rows] *= ~is_gone
        for purpose, amounts in owed.items():
            if purpose == "benefit" or amounts.any():
                yield Payment(plan.fund, plan.members, amounts, purpose, rows, delay=self.delay)

    def settled(self, share: Array) -> None:
        """Note what pensioners got."""
        if not self.world.is_turn_of_year:
            return
        people, rows = self.people, span(self.people.alive)
        if self.world.records.summarised:
            drawing = span(people.alive & people.retired.any(axis=1))
            due, full = (
                people[name][drawing] * people.has_retired(drawing)
                for name in ("rights", "fully_indexed")
            )
            self._results.add(drawing, due, full, share)
        people["starting"][rows] = 0
        if self.scheme.lump_sum_share:
            people["lump_sum"][rows] *= share
        self.stage = self.PAID
        self.forget()

    def credit(self, growth: Array) -> Iterable[Payment]:
        """At a year's end, balances earn their interest."""
        if self.world.is_turn_of_year:
            self.people["balance"][:] *= 1 + self.scheme.refund_interest
            self._wage_indices.appendleft(self.world.market.wages)
            self.stage = self.OPEN
            self.forget()
        return ()

    def pension_result(self) -> Array:
        """The mean over birth years, each of which gets its own where welfare is measured."""
        if self.plan.measures_welfare and not self.world.risk_neutral:
            self._results.record(self.world.records, self.plan.name)
        return self._results.mean()

    def _lump_sums(self, rows: slice) -> Iterator[tuple[str, Array]]:
        """Turn part of the starting pensions into money, as far as the rules allow."""
        people, scheme, plan = self.people, self.scheme, self.plan
        if not scheme.lump_sum_share:
            return
        share = scheme.lump_sum_share * plan.lump_sums_allowed * plan.covered
        taken = people["starting"][rows] * people.has_retired(rows) * share
        paid = (1 + self.cola(assumed=True)[rows]) ** TERMS
        prices = people.market.discount(TERMS) * np.exp(-scheme.lump_sum_spread * TERMS[:, None])
        annuities = Survival.of(people, rows).value(paid, prices)
        people["lump_sum"][rows] = taken * annuities * (1 + plan.terms.partner_loading)
        kept = 1 - ratio(taken, people["rights"][rows])
        for name in ("rights", "fully_indexed", "insured"):
            people[name][rows] *= kept
        yield "lump-sum benefit", people["lump_sum"][rows].copy()
