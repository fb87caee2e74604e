"""A schedule of payments to which each year's work adds."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr

from alm_abm.actuarial.ladder import Ladder
from alm_abm.arrays import TOLERANCE, Array
from alm_abm.contracts import terms
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.valuation import Accrual
from alm_abm.schemes import schedule
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._valued import employers_part
from alm_abm.settings import Idle, Scene, SettingError, blame


class AccruingSchedule(schedule.Schedule):
    """An actuary's payments for the accrued benefits, and those for one more year of work."""

    accrual: terms.Schedule | None = None
    """What each year adds, with its dates counted from that year's start. Absent: nothing."""
    payroll: terms.Money = 0.0
    """That of the first year, for contribution rates."""
    growth: float = Field(0.0, ge=-0.5, le=0.2)
    """Of the accrual and the payroll, a year."""
    expenses: terms.Money = 0.0
    """Administration costs a year."""
    participants: float = Field(0.0, ge=0, le=1e9)
    """How many have a claim, for premiums that are charged a head."""

    _added: Ladder = PrivateAttr()

    def idle_keys(self, scene: Scene) -> Idle:
        """Growth needs something to grow."""
        yield not (self.accrual or self.payroll), "growth", "without an accrual or a payroll"
        yield True, "accrual.use", "as the accrual is always owed"

    def build(self, context: terms.FundOutline) -> Self:
        """Read both schedules, and add up the accrual by year."""
        if self.indexed or (self.accrual and self.accrual.indexed):
            raise SettingError("indexed", "write the rises into the amounts, and remove this key.")
        built, amounts, offset = super().build(context), np.zeros(1), 0.0
        if self.accrual:
            with blame("accrual"):
                added = schedule.Schedule(**dict(self.accrual)).build(context).ladder
            years = (added.dates + TOLERANCE).astype(int)
            amounts = np.zeros(years[-1] + 1)
            np.add.at(amounts, years, added.amounts[:, 0])
            offset = max(float(np.average(added.dates - years, weights=added.amounts[:, 0])), 0)
        built._added = Ladder(np.arange(len(amounts)) + offset, amounts[:, None], np.ones(1))
        return built

    def open(self, plan: Plan) -> "Accruals":
        """The payments of one block."""
        return Accruals(plan, self, self._added)


class Accruals(schedule.Payments):
    """The schedule's account, with a premium."""

    def __init__(self, plan: Plan, scheme: AccruingSchedule, added: Ladder) -> None:
        super().__init__(plan, scheme.ladder)
        self._scheme, self._added = scheme, added

    def participants(self) -> float:
        """As given."""
        return self._scheme.participants

    def expected_accrual(self) -> Accrual:
        """The year's, where the plan is open."""
        scheme, year, covered = self._scheme, self.world.year, self.plan.covered
        size = covered * (1 + scheme.growth) ** year
        ladder = replace(self._added.scaled(size), dates=self._added.dates + year)
        return Accrual(scheme.payroll * size, ladder, scheme.expenses * covered, of_members=False)

    def accrue(self) -> Accrual:
        """Add it, as far as the rules allow."""
        accrual = self.expected_accrual()
        added = accrual.ladder.scaled(np.asarray(self.plan.accrual_allowed))
        self._ladder = _joined(self._ladder, added)
        self._opening = _joined(self._opening, added.scaled(1 / self._full_index))
        return replace(accrual, ladder=added)

    def collect(self, premium: Array, accrual: Accrual) -> Iterable[Payment]:
        """The sponsor pays; without one, the beneficiaries do."""
        if not self.plan.has_sponsor:
            yield Payment(self._payee, self.plan.fund, premium, "premium")
        yield from employers_part(self.plan, premium, accrual, 0.0)


def _joined(ladder: Ladder, added: Ladder) -> Ladder:
    both = np.round(np.concatenate([ladder.dates, added.dates]), 9)
    dates, places = np.unique(both, return_inverse=True)
    amounts = np.zeros((len(dates), added.amounts.shape[1]))
    np.add.at(amounts, places[: len(ladder.dates)], ladder.amounts)
    amounts[places[len(ladder.dates) :]] += added.amounts
    return replace(ladder, dates=dates, amounts=amounts)
