"""Members' defined-benefit rights, and the ladder of payments that they add up to."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from alm_abm import kernels
from alm_abm.actuarial.ladder import Ladder
from alm_abm.actuarial.population import TERMS, span
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.ledger import Party
from alm_abm.policies.benefit.average_pay import AveragePay
from alm_abm.schemes import Account, Accrual, Exit, Scheme
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._results import PensionResults

#: The pension accrued or in payment; what it would be with full indexation and no cuts; and that
#: with what was missed before the run, which is the most that catching up can give.
COLUMNS = ("rights", "fully_indexed", "restored")


class DefinedBenefit(Scheme):
    """Pensions by `members.benefit`, which the fund may index or cut. It is the default."""

    def open(self, plan: Plan) -> "Rights":
        """The rights of one block."""
        return Rights(plan)


class Rights(Account):
    """A yearly pension a head, or a lump sum, payable from the planned age."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.formula = plan.roll.benefit
        self.people.add_column(*COLUMNS, *["wage_share"] * self.formula.follows_wages)
        if self.formula.pays_lump_sum:
            self.people.add_column("lump_sum")
        self._results = PensionResults(self.people)
        self._price_level = self.world.market.prices
        self._ladder: Ladder | None = None
        self._settled_year = -1
        self._stated: dict[int, bool] = {}
        """By row, whether the formula gave its own factor for retiring this year."""
        self.paid_instead: Callable[[slice], Array] | None = None
        """The year's pensions a head from a contract that the rights were handed over to."""

    def admit(self, rows: slice) -> None:
        """Start from the rights that each cohort brings."""
        people, missed = self.people, self.plan.settings.history.missed_indexation
        opening = [
            self.formula.opening_rights(cohort) if cohort.status == "active" else cohort.rights
            for cohort in people.cohorts[rows]
        ]
        for column, factor in zip(COLUMNS, (1, 1, 1 + missed * (not self.world.year)), strict=True):
            people[column][rows] = factor * np.array(opening)[:, None]
        self._follow_wages(rows)

    def ladders(self) -> Sequence[Ladder]:
        """The rights as they stood after the latest payment, cut or surprise."""
        if self._ladder is None:
            self._ladder = self._add_up()
        return (self._ladder,)

    def statement(self, row: int) -> Mapping[str, Array]:
        """The rights."""
        return {"rights": self.people["rights"][row]}

    def exit(self, row: int, how: Exit) -> Mapping[str, Array]:
        """Retiring keeps the rights' market value, unless the formula has its own factor."""
        factor, memory = None, self.plan.memory("benefit", row)
        if how == "leaving":
            factor = self.formula.leaving_factor(self.plan.worker(row), memory)
        elif self.people.active[row]:
            factor = self.formula.retirement_factor(self.plan.worker(row), memory)
            self._stated[row] = factor is not None
        if factor is None:
            planned = self.plan.terms.retirement_age
            factor = self._conversion(row, planned, 0) if self.people.ages[row] < planned else 1.0
        return {column: self.people[column][row] * factor for column in COLUMNS}

    def index(self, rate: Array, sheet: BalanceSheet) -> Array:
        """Nobody catches up more than they missed. Rights that follow wages get nothing."""
        people, inflation, rows = self.people, sheet.inflation, span(self.people.alive)
        self._price_level = self.world.market.prices
        regular = 1 + np.minimum(rate, np.maximum(inflation, 0))
        restoring = np.clip((1 + sheet.missed_indexation) * (1 + inflation), regular, 1 + rate)
        factors = np.array([1 + inflation, regular, restoring, ratio(1 + rate, restoring, 1.0)])
        frozen = ~people.has_retired(rows) & (
            people.active[rows, None] & self.formula.follows_wages
        )
        rights, full, restored = (people[column][rows] for column in COLUMNS)
        kernels.index_rights(rights, full, restored, frozen, factors)
        return rate

    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""
        self.people["rights"][span(self.people.alive)] *= 1 - share
        self._ladder = self._ladder and self._ladder.scaled(1 - share)

    def accrue(self) -> Accrual:
        """Earn a year's rights where the plan is open."""
        plan, people, covered = self.plan, self.people, self.plan.covered
        (rows, wages), earning = plan.earnings(), people.earning
        for row in np.flatnonzero(earning & (people.ages >= plan.terms.retirement_age)).tolist():
            if not self._stated.get(row):  # a pension that starts a year later is larger
                self._scale(row, np.where(people.status[row], 1.0, self._conversion(row, 0, 1)))
        if type(self.formula) is AveragePay:  # the usual case needs no look at each cohort
            earned = wages * (self.formula.accrual_rate * covered)
        else:
            earned = np.zeros_like(wages)
            for row in np.flatnonzero(earning).tolist():
                memory = plan.memory("benefit", row)
                earned[row - rows.start] = self.formula.accrue(plan.worker(row), memory)
            np.copyto(earned, 0, where=people.has_retired(rows) | ~covered)
        if np.ndim(plan.accrual_allowed):
            earned *= plan.accrual_allowed
        for column in COLUMNS:
            people[column][rows] += earned
        if plan.converted is not None:  # pension results still compare with the old promise
            people["rights"][rows] -= earned * plan.converted
            earned, covered = earned * ~plan.converted, covered & ~plan.converted
        amounts = self._payments(rows, earned, self._waits(decided=True))
        added = Ladder(self.world.year + TERMS[: len(amounts)], amounts, self._price_level)
        expenses = np.zeros(len(covered))
        if cost := plan.terms.expenses:
            expenses = cost * people.total(1.0 * (people["rights"] > 0)) * self.world.market.prices
        return Accrual(people.total(wages, rows) * covered, added, expenses)

    def settle(self) -> Iterable[Payment]:
        """The year's pensions, at its start."""
        if self.world.is_turn_of_year:
            plan = self.plan
            rows, pensions = self._due = self._part("rights", retired=True)
            yield Payment(plan.fund, plan.members, pensions, "benefit", rows)
            if loading := plan.terms.partner_loading:
                yield Payment(
                    plan.fund, plan.members, loading * pensions, "partner's benefit", rows
                )

    def settled(self, share: Array) -> None:
        """Note what pensioners got, and end the rights of those who took a lump sum."""
        if not self.world.is_turn_of_year:
            return
        rows, pensions = self._due
        if self.world.records.summarised:
            got = pensions + self.paid_instead(rows) if self.paid_instead else pensions
            self._results.add(rows, got, self._part("fully_indexed", retired=True)[1], share)
        if self.formula.pays_lump_sum:
            self.people["lump_sum"][rows] = pensions * share * self._lump_sums()[rows, None]
            self._scale(slice(None), ~(self.people.retired & self._lump_sums()[:, None]))
        self._settled_year, self._ladder = self.world.year, None

    def credit(self, growth: Array) -> Iterable[Payment]:
        """Rights follow wages if the formula says so. The ladder expects the table's deaths."""
        self._follow_wages(slice(None))
        if self.formula.follows_wages or (self.world.is_turn_of_year and self.plan.has_surprises):
            self._ladder = None
        return ()

    def claims(self) -> Mapping[Party, Array]:
        """The value of the payments still to come."""
        return {self.plan.members: self.value()}

    def value(self, weights: Array | float = 1.0) -> Array:
        """That value a head, with each payment times a weight for its number of years ahead."""
        people, waits = self.people, self._waits(self._settled_year == self.world.year)
        in_payment = np.full_like(waits, self._settled_year == self.world.year)
        now, later = (
            people.annuities(slice(None), self._timing(w) * weights) for w in (in_payment, waits)
        )
        return people["rights"] * np.where(people.retired, now, later)

    def hand_over(self, where: Mask) -> None:
        """End all rights and their accrual on some paths. Another account takes them on."""
        self.people["rights"][:, where] = 0
        self.plan.converted = where if self.plan.converted is None else self.plan.converted | where
        self._ladder = None

    def pension_result(self) -> Array:
        """The mean over birth years, each of which gets its own where welfare is measured."""
        if self.plan.measures_welfare and not self.world.risk_neutral:
            self._results.record(self.world.records, self.plan.name)
        return self._results.mean()

    def _add_up(self) -> Ladder:
        decided = self._settled_year == self.world.year
        waits = self._waits(decided)
        rows, waiting = self._part("rights", retired=False)
        parts = (rows, waiting, waits), (*self._part("rights", retired=True), 0 * waits)
        shorter, amounts = sorted((self._payments(*part) for part in parts), key=len)
        amounts[: len(shorter)] += shorter
        due, linked = span((amounts.max(axis=1) > 0) & (TERMS[: len(amounts)] >= decided)), None
        if self.formula.follows_wages:
            shares = self.people["wage_share"][rows] * self.people.active[rows, None]
            linked = self._payments(rows, waiting * shares, waits)
            linked = np.pad(linked, ((0, max(len(amounts) - len(linked), 0)), (0, 0)))[due]
        return Ladder(self.world.year + TERMS[due], amounts[due], self._price_level, False, linked)

    def _part(self, column: str, *, retired: bool) -> tuple[slice, Array]:
        """A column where people have retired, or where they have not."""
        chosen = self.people.retired == retired
        rows = span(self.people.alive & chosen.any(axis=1))
        amounts = self.people[column][rows]
        return rows, amounts if chosen[rows].all() else amounts * chosen[rows]

    def _payments(self, rows: slice, amounts: Array, waits: Array) -> Array:
        """By year and path, from some rows' amounts a head and everyone's years to wait."""
        return self.people.payments(amounts, rows, self._timing(waits)[rows])

    def _timing(self, waits: Array) -> Array:
        """For each row and coming year, what a right of 1 pays a survivor and a partner."""
        due = waits[:, None] <= TERMS
        if self.formula.pays_lump_sum:
            due &= (waits[:, None] == TERMS) | ~self._lump_sums()[:, None]
        return (1 + self.plan.terms.partner_loading) * due

    def _waits(self, decided: bool) -> Array:
        """Years until the pensions of those who have not retired."""
        return np.maximum(self.plan.terms.retirement_age - self.people.ages, float(decided))

    def _lump_sums(self) -> Mask:
        """The rows that take a lump sum: all but those who came into the run as pensioners."""
        return np.array([c.status != "pensioner" or not c.count for c in self.people.cohorts])

    def _conversion(self, row: int, age: int, wait: int) -> Array:
        """The factor that keeps the value of a pension from `age`, if it starts after `wait`."""
        people, once = self.people, self.formula.pays_lump_sum
        planned = people.annuity(row, age=age, once=once)
        return ratio(planned, people.annuity(row, wait=wait, once=once), otherwise=1.0)

    def _scale(self, rows: int | slice, factor: Array | Mask) -> None:
        """Convert or revalue rights, which is neither indexation nor a cut."""
        for column in COLUMNS:
            self.people[column][rows] *= factor

    def _follow_wages(self, rows: slice) -> None:
        people = self.people
        if not self.formula.follows_wages:
            return
        for row in np.arange(len(people))[rows][people.earning[rows]].tolist():
            link = self.formula.revalue(self.plan.worker(row), self.plan.memory("benefit", row))
            self._scale(row, np.where(people.status[row], 1.0, link.growth))
            people["wage_share"][row] = link.share
