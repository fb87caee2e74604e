"""GASB 67's depletion date and single equivalent discount rate."""

from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from alm_abm.actuarial.population import TERMS
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline, Money, Share
from alm_abm.contracts.valuation import Assumption, Discount, Method, flat, total_payroll
from alm_abm.errors import InputError
from alm_abm.measures._valuation import Valuing, assumption_of, bond_yield
from alm_abm.settings import Idle, Scene

#: Payments below this share of the largest do not count as a depletion.
_NEGLIGIBLE = 1e-9
_NEWTON_STEPS = 8


class Depletion(Valuing):
    """Runs today's members and assets off. Payments count at the assumed return until the assets
    are depleted, and from then on at a municipal yield. It values at the one equivalent rate.
    """

    of: str | None = None
    """The `actuarial` measure whose method and return it takes. Absent: the fund's first."""
    employer_rate: Share | None = None
    """What the employer is projected to pay, as a share of all payroll. Members pay their own."""
    contributions: Money | None = None
    """Instead, or on top: money that comes in every year."""
    municipal_yield: float | None = Field(None, gt=-0.05, le=0.2)
    """For the whole run. Absent: the market's yield for 20 years, plus the `spread`."""
    spread: float = Field(0.0, ge=-0.05, le=0.1)
    """Of municipal bonds over the market's curve."""

    _assumption: Assumption = PrivateAttr()
    _start_year: int = PrivateAttr()
    _growth: float = PrivateAttr()
    _hires: bool = PrivateAttr()

    @model_validator(mode="after")
    def _check_contributions(self) -> Self:
        if self.employer_rate is None and self.contributions is None:
            raise InputError("say what will be paid in: give `employer_rate` or `contributions`.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """A given yield has its spread in it."""
        yield self.municipal_yield is not None, "spread", "beside a municipal_yield"

    def build(self, context: FundOutline) -> Self:
        """Find the assumed return."""
        built = self.model_copy()
        built._assumption, built._start_year = assumption_of(self.of, context), context.start_year
        built._growth = context.beliefs.wage.mean
        built._hires = bool(context.entrant) or not context.by_service
        return built

    def basis(
        self, sheet: BalanceSheet, memory: Memory
    ) -> tuple[Method, Discount, dict[str, Array]]:
        """`year` is that of the first payment which is not covered in full, if there is one."""
        assert sheet.plan_year
        (method, rate), owed = self._assumption, sheet.plan_year.obligations
        benefits, pay = np.sum([obligation.run_off() for obligation in owed], axis=0)
        terms = TERMS + max(obligation.delay for obligation in owed)
        assumed = flat(rate)(terms)
        left = sheet.assets + np.cumsum((self._inflows(sheet, pay) - benefits) * assumed, axis=0)
        is_short = (left < -_NEGLIGIBLE * sheet.assets) & (benefits > _NEGLIGIBLE * benefits.max(0))
        is_depleted: Mask = np.logical_or.accumulate(is_short, axis=0)
        municipal = flat(bond_yield(sheet, self.municipal_yield, self.spread))(terms)
        value = (benefits * np.where(is_depleted, municipal, assumed)).sum(axis=0)
        single = np.full_like(value, rate)
        if (depletes := is_depleted[-1]).any():
            single[depletes] = _equivalent_rate(benefits[:, depletes], terms, value[depletes], rate)
        year = self._start_year + round(sheet.time) + is_depleted.argmax(axis=0)
        figures = {"rate": single, "benefits_value": value, "depletes": 1.0 * depletes}
        return method, flat(single), figures | {"year": np.where(depletes, year, np.nan)}

    def _inflows(self, sheet: BalanceSheet, pay: Array) -> Array:
        """What is paid on future hires' pay counts only beyond their normal cost."""
        assert sheet.plan_year
        (method, rate), time = self._assumption, sheet.time
        accruals, inflows = sheet.plan_year.accruals(), np.full_like(pay, self.contributions or 0)
        if not accruals:
            return inflows
        payroll = total_payroll(accruals)
        own = ratio(sum(accrual.contributions - accrual.expenses for accrual in accruals), payroll)
        cost = ratio(sum(a.normal_cost(method, flat(rate), time) for a in accruals), payroll)
        share = own + (self.employer_rate or 0)
        hired = np.maximum(np.exp(self._growth * TERMS)[:, None] * payroll - pay, 0) * self._hires
        return np.asarray(inflows + share * pay + np.maximum(share - cost, 0) * hired)


def _equivalent_rate(payments: Array, terms: Array, value: Array, start: float) -> Array:
    """By Newton's method on the log value, which is convex in the force of interest."""
    force = np.full_like(value, np.log1p(start))
    for _ in range(_NEWTON_STEPS):
        present = payments * np.exp(-np.outer(terms, force))
        worth = present.sum(axis=0)
        force += ratio(np.log(worth / value) * worth, terms @ present)
    return np.expm1(force)
