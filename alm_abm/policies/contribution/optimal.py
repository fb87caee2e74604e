"""The contributions of An, Ang and Collin-Dufresne, and the portfolio that goes with them."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, is_multiple
from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet, SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY, Drift
from alm_abm.policies import Context
from alm_abm.policies.contribution import ContributionPolicy
from alm_abm.settings import SettingError
from alm_abm.solvers.contributions import ContributionPlan, solve_contributions

#: A fund that opens below this funding ratio measures money as if it had opened here.
LEAST_UNIT = 0.05


class Optimal(ContributionPolicy):
    """Weighs the cost of contributing against the utility of the fund's assets at a horizon.

    The paper's assets are the funding ratio on the objective's basis, over its opening value, and
    its stock is equity bought on top of matching bonds. Each period the sponsor finds the shadow
    price from the actual funding ratio, and prepays that period's contributions. It foresees no
    benefits, premiums or rules, nor a lack of cash. At the horizon it fills any gap to the floor
    that discrete trading has left. Give the fund the `contributions` allocation, which it assumes.
    """

    floor: float = Field(default=1.0, ge=0, le=5)
    """The funding ratio that the sponsor guarantees at the horizon; 0 is no floor."""
    years: float | None = Field(default=None, ge=0.01, le=150)
    """The horizon, after which the plan starts again. Absent: the end of the run."""
    discount_rate: Drift = 0.01
    """The sponsor's rate of time preference."""
    cost_weight: float = Field(default=100.0, ge=1e-6, le=1e12)
    """k in the yearly cost k·Y^θ/θ, where Y is the contribution rate over opening assets."""
    cost_exponent: float = Field(default=2.0, ge=1.05, le=10)
    """θ: how fast that cost rises."""

    def build(self, context: Context) -> "FundingPlan":
        """Map the fund onto the paper's problem, and solve it."""
        years, beliefs, objective = self.years or context.years, context.beliefs, context.objective
        if not is_multiple(years, 1 / context.steps_per_year):
            raise SettingError(
                "years",
                f"got {years:g}, which is no whole number of periods with steps_per_year = "
                f"{context.steps_per_year}. Change one of the two.",
            )
        if objective.subsistence:
            context.note(
                "the optimal contribution policy ignores the objective's subsistence level."
            )
        sheet, basis = context.opening_sheet(), objective.basis
        opening = float(sheet.funding_ratio(basis)[0])
        unit = max(opening, LEAST_UNIT)
        # Against the liability, equity loses the premium that is its covariance with it.
        bonds = sheet.matching(basis, np.ones(1)).stacked()[:, 0]
        covariance = beliefs.correlations() @ (bonds @ sheet.asset_sensitivities(beliefs)[..., 0])
        price_of_risk = float(beliefs.prices_of_risk()[EQUITY] - covariance[EQUITY])
        rate = -math.log(vasicek.nominal_price(beliefs, years)) / years
        plan = ContributionPlan(
            years=years,
            rate=rate,
            price_of_risk=price_of_risk,
            risk_aversion=objective.risk_aversion,
            discount_rate=self.discount_rate,
            cost_weight=self.cost_weight,
            cost_exponent=self.cost_exponent,
            floor=self.floor * math.exp(rate * years) / unit,
        )
        solution, money = (
            solve_contributions(plan, opening / unit),
            unit * sheet.liability(basis)[0],
        )
        volatility = beliefs.equity.volatility
        return FundingPlan(
            plan=plan,
            basis=basis,
            floor=self.floor,
            unit=unit,
            equity_per_growth=price_of_risk / volatility if volatility else 0.0,
            hedges_rates=beliefs.rate.volatility > 0,
            last_period=context.years * context.steps_per_year,
            facts={
                "solver_contribution_value": solution.contribution_value * money,
                "solver_contribution_rate": solution.contribution_rate * money,
            },
        )


@dataclass(frozen=True)
class FundingPlan:
    """One solution that serves the sponsor's contributions and the fund's portfolio."""

    plan: ContributionPlan
    basis: Basis
    floor: float
    unit: float
    """The funding ratio that is one unit of the solver's money when the plan starts."""
    equity_per_growth: float
    hedges_rates: bool
    last_period: int
    facts: dict[str, float]

    def contribute(self, sponsor: SponsorView, memory: Memory) -> Array:
        """The present value of the period's contributions, after any top-up at a horizon."""
        sheet = sponsor.sheet
        time, money = self._clock(sheet)
        top_up = np.zeros_like(sheet.assets)
        if time == 0 and sheet.market.period and self.floor:
            top_up = self._top_up(sheet, memory)
        if sheet.market.period == self.last_period:
            return top_up
        log_price = self.plan.log_shadow_price(time, (sheet.assets + top_up) / money)
        period = self.plan.contribution_value(log_price, 0.0, 1 / sheet.market.steps_per_year)
        return np.asarray(top_up + money * period * sheet.live)

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """Matching bonds and the optimal equity. After a default, no contributions back it."""
        time, money = self._clock(sheet)
        assets, growth = sheet.assets / money, np.zeros_like(money)
        prepaid = (1 / sheet.market.steps_per_year, self.plan.years)
        for paths, years in zip((sheet.sponsored, ~sheet.sponsored), prepaid, strict=True):
            if paths.any():
                log_price = self.plan.log_shadow_price(time, assets[paths], years)
                growth[paths] = self.plan.growth_amount(time, log_price, years)
        bonds = sheet.matching(self.basis)
        equity = self.equity_per_growth * growth * money
        return Proposal(Portfolio(equity, bonds.nominal * self.hedges_rates, bonds.real))

    def _clock(self, sheet: BalanceSheet) -> tuple[float, Array]:
        """Years since the plan last started, and the money in one of the solver's units."""
        per_year = sheet.market.steps_per_year
        time = sheet.market.period % round(self.plan.years * per_year) / per_year
        liability = np.where(sheet.live, sheet.liability(self.basis), np.abs(sheet.assets) + 1)
        return time, liability * self.unit * math.exp(-self.plan.rate * time)

    def _top_up(self, sheet: BalanceSheet, memory: Memory) -> Array:
        gap = np.maximum(self.floor - sheet.funding_ratio(self.basis), 0) * sheet.live
        memory.record.frequency("horizon_shortfall_frequency", gap > TOLERANCE, sheet.live)
        memory.record.frequency("mean_horizon_shortfall", gap, sheet.live)
        return np.asarray(gap * sheet.liability(self.basis))
