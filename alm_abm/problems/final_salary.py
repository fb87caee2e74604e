"""A final-salary pension's value, hedge and retirement rule (Sundaresan and Zapatero 1997)."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.market.beliefs import Beliefs, Equity
from alm_abm.problems import Outputs, Problem
from alm_abm.problems._constant_rate import ConstantRateMarket, constant_rate_market
from alm_abm.settings import SettingError
from alm_abm.solvers.final_salary.boundary import solve_boundary, value_career
from alm_abm.solvers.final_salary.plan import FinalSalaryPlan, fair_wage_profile

Age = Annotated[float, Field(ge=10, le=120)]
Decay = Annotated[float, Field(ge=0, le=1)]


class FinalSalary(Problem):
    """The value and equity hedge of a wage-linked pension, and when to retire on it."""

    market: ConstantRateMarket = constant_rate_market(
        0.02, Equity(volatility=0.15, price_of_risk=0.2)
    )
    """The constant rate, and the stock whose shock wages share."""
    age: Age = 40.0
    """The worker's age today."""
    wage: float = Field(30855.0, gt=0, le=1e18)
    """Today's yearly wage, x."""
    average_wage: float = Field(13354.0, ge=0, le=1e18)
    """Today's average of past wages, z. It starts at 0."""
    multiple: float = Field(5.0, ge=0.01, le=100)
    """The lump sum at retirement, in average wages: λ."""
    averaging: float = Field(0.03, ge=0.001, le=10)
    """How fast the average forgets, a year: β. A large one gives the final wage."""
    wage_growth: float = Field(0.0, ge=-0.2, le=0.2)
    """Expected growth of productivity beside the effect of age, α."""
    wage_volatility: float = Field(0.06, ge=0, le=0.5)
    """Volatility of wages, a year."""
    compounding: float = Field(0.03, ge=0, le=0.5)
    """The rate γ at which the firm trades wage against pension."""
    productivity: tuple[Decay, Decay] = (0.005, 0.05)
    """[b1, b2] in the productivity at each age, exp(−b1·age) − exp(−b2·age)."""
    planned_age: Age = 60.0
    """The retirement age for which the firm sets wages. Without `last_age` it is mandatory."""
    last_age: Age | None = None
    """Makes retirement voluntary, at this age at the latest."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        slow, fast = self.productivity
        if slow >= fast:
            raise SettingError("productivity", f"got [{slow}, {fast}], but b1 must be below b2.")
        if self.market.wage != Beliefs().wage:
            raise SettingError(
                "market.wage",
                "this problem has its own wages. Set wage_growth and wage_volatility.",
            )
        if self.last_age is None:
            if self.age > self.planned_age:
                raise SettingError(
                    "age",
                    f"got {self.age:g}, which is past planned_age ({self.planned_age:g}). "
                    "Raise that, or give a last_age.",
                )
        elif self.last_age <= self.age:
            raise SettingError(
                "last_age", f"got {self.last_age:g}, but it must exceed age ({self.age:g})."
            )
        elif self.market.rate.initial + self.averaging <= 0:
            raise SettingError(
                "averaging",
                f"got {self.averaging:g}, but unless it exceeds minus the interest rate nobody "
                "retires early. Raise it, or leave out last_age.",
            )
        return self

    def plan(self) -> FinalSalaryPlan:
        """The problem in the solvers' terms."""
        ages = np.linspace(9, 121, 112 * 48 + 1)
        profile = fair_wage_profile(
            ages,
            multiple=self.multiple,
            averaging=self.averaging,
            wage_growth=self.wage_growth,
            compounding=self.compounding,
            productivity=self.productivity,
            planned_age=self.planned_age,
        )
        premium = self.market.equity.price_of_risk * self.wage_volatility
        rate = self.market.rate.initial
        return FinalSalaryPlan(
            self.multiple, self.averaging, rate, self.wage_volatility, premium, ages, profile
        )

    def solve(self) -> Outputs:
        """The pension's value and hedge; if retirement is voluntary, under the optimal rule.

        Returns
        -------
        pension_value
            The market value P of the lump sum.
        wage_elasticity, volatility
            x·∂P/∂x over P, and the wage's volatility times that.
        equity_hedge
            The money in equity that replicates P.
        total_value
            With `last_age`: the value of wages and pension under the optimal rule.
        boundary, boundary_by_year
            The ratio z/x from which the worker retires, today and in each later year.
        threshold, total_value_at_threshold
            The paper's rule, and what it is worth.
        numerical_error
            The largest change of `total_value`, over all z, on a grid half as fine.
        """
        plan, state = self.plan(), (self.wage, self.average_wage)
        if self.last_age is None:
            per_average, per_wage = plan.loadings(self.age, self.planned_age)
            exposure = per_wage * self.wage
            return self.valuation(per_average * self.average_wage + exposure, exposure)
        solution = solve_boundary(plan, self.age, self.last_age)
        solution.diagnostics.require("Lower last_age or wage_growth.")
        best = solution.career
        by_threshold = value_career(plan, self.age, self.last_age, rule=plan.threshold)
        years = range(math.ceil(self.last_age - self.age))
        return self.valuation(
            float(best.pension_value(*state)), float(best.wage_exposure(*state))
        ) | {
            "total_value": float(best.total_value(*state)),
            "total_value_at_threshold": float(by_threshold.total_value(*state)),
            "numerical_error": solution.diagnostics.error * self.wage,
            "threshold": plan.threshold,
            "boundary": best.boundary(self.age),
            "boundary_by_year": [best.boundary(self.age + year) for year in years],
        }

    def valuation(self, value: float, wage_exposure: float) -> Outputs:
        """The outputs for a pension of this value, of which `wage_exposure` follows the wage."""
        elasticity = wage_exposure / value if value else 0.0
        return {
            "pension_value": value,
            "wage_elasticity": elasticity,
            "volatility": self.wage_volatility * elasticity,
            "equity_hedge": wage_exposure * self.wage_volatility / self.market.equity.volatility,
        }
