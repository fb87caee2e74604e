"""A public plan's contribution: the normal cost, and payments on the unfunded liability."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.contracts.observations import AccrualView, Appraisal
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.contracts.valuation import total_payroll
from alm_abm.policies import Context
from alm_abm.policies.premium import PremiumPolicy
from alm_abm.settings import Idle, Scene, SettingError, suggest

Period = Annotated[int, Field(ge=1, le=100)]


class Actuarial(PremiumPolicy):
    """Charges the actuarially determined contribution, or as much of it as a cap or statute says.

    What is not paid returns through the unfunded liability. The employer pays the benefits of a
    fund that is empty.
    """

    covers_benefits = True

    measure: str | None = None
    """The valuation that it follows. Absent: the fund's first `actuarial` measure."""
    amortization: Literal["open", "closed", "layered"] = "layered"
    """The whole unfunded liability over a period that never falls, or that falls each year to 1;
    or each year's gain or loss as a layer with a closed period of its own."""
    years: Period = 20
    """That period."""
    first_years: Period | None = None
    """The period of the layer that the plan starts with. Absent: `years`."""
    layers: tuple[tuple[float, Period], ...] = Field((), max_length=100)
    """Layers at the start, as pairs of balance and years left. The first layer takes the rest."""
    level: Literal["percent", "dollar"] = "percent"
    """Whether payments grow with the assumed payroll, or stay the same."""
    growth: float | None = Field(None, ge=-0.2, le=0.2)
    """The assumed growth of payroll a year. Absent: that of wages, as the market expects it."""
    cap: Share | None = None
    """The most that the employer pays, as a share of payroll."""
    fixed_rate: Share | None = None
    """What the employer pays by statute, as a share of payroll, whatever is determined."""

    @model_validator(mode="after")
    def _check_payment(self) -> Self:
        if self.cap is not None and self.fixed_rate is not None:
            raise SettingError("cap", "give either this or fixed_rate.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Only some policies have layers, or growing payments."""
        yield self.amortization != "layered", "first_years layers", "unless amortization is layered"
        yield self.level == "dollar", "growth", "on level dollar payments"

    def build(self, context: Context) -> Self:
        """Find the valuation and the growth."""
        sheet = context.opening_sheet()
        known = [name for name in context.measures if sheet.appraisal(name).discount]
        name = self.measure or next(iter([*context.assumptions, *known]), None)
        if name not in known:
            hint = 'Give the fund one, as in `measures.actuarial = { kind = "actuarial" }`.'
            hint = suggest(str(name), known) if known else hint
            raise SettingError("measure", f"it needs an actuary's valuation. {hint}")
        growth = np.expm1(context.beliefs.wage.mean) if self.growth is None else self.growth
        return self.model_copy(
            update={"measure": name, "growth": growth * (self.level != "dollar")}
        )

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The employer's part and the members' own."""
        sheet = accrual.sheet
        assert self.measure and sheet.plan_year
        if memory.get("period") == sheet.market.period:  # the fund's first scheme bears it all
            return accrual.contributions + np.zeros_like(accrual.payroll)
        memory["period"], valuation = sheet.market.period, sheet.appraisal(self.measure)
        delay = max(obligation.delay for obligation in sheet.plan_year.obligations)
        payments = self._payments(valuation, delay, round(sheet.time), memory)
        every = sheet.plan_year.accruals()
        payroll = total_payroll(every)
        running = sum(each.expenses - each.contributions for each in every)
        employer = np.maximum(valuation.normal_cost + running + payments, 0)
        memory.record.series("amortization", payments)
        memory.record.series("determined_contribution", employer)
        memory.record.series("determined_rate", employer / np.where(payroll, payroll, np.nan))
        if self.fixed_rate is not None:
            employer = self.fixed_rate * payroll
        elif self.cap is not None:
            employer = np.minimum(employer, self.cap * payroll)
        return np.asarray(employer + accrual.contributions)

    def _payments(self, valuation: Appraisal, delay: float, year: int, memory: Memory) -> Array:
        """This year's, on the unfunded liability. Layers are kept by their years left."""
        assert valuation.discount and self.growth is not None
        longest = max(self.years, self.first_years or 1, *(left for _, left in self.layers))
        years = np.arange(longest)
        factors = valuation.discount(years + delay)
        annuities = np.cumsum((1 + self.growth) ** years[:, None] * factors, axis=0)
        unfunded = valuation.liability - valuation.assets
        if self.amortization != "layered":
            left = self.years if self.amortization == "open" else max(self.years - year, 1)
            return np.asarray(unfunded / annuities[left - 1])
        layers, period = memory.get("layers"), self.years
        if layers is None:
            layers, period = np.zeros((longest, len(unfunded))), self.first_years or self.years
            for balance, left in self.layers:
                layers[left - 1] += balance
        new = unfunded - layers.sum(axis=0)
        layers = layers + np.outer(years == period - 1, new)
        memory.record.series("new_layer", new)
        payments = layers / annuities
        rolled = (layers - payments * factors[0]) / valuation.discount(np.ones(1))
        memory["layers"] = np.vstack([rolled[1:], np.zeros_like(unfunded)])
        return np.asarray(payments.sum(axis=0))
