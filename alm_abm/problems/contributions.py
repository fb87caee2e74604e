"""A sponsor's optimal contributions and portfolio (An, Ang and Collin-Dufresne)."""

import math

from pydantic import Field

from alm_abm.market.beliefs import Equity
from alm_abm.problems import Outputs, Problem
from alm_abm.problems._constant_rate import ConstantRateMarket, constant_rate_market
from alm_abm.solvers.contributions import ContributionPlan, solve_contributions


class Contributions(Problem):
    """Optimal contributions and equity when the plan must end above a floor.

    Money is in units of the plan's opening assets.
    """

    market: ConstantRateMarket = constant_rate_market(
        0.02, Equity(volatility=0.2, price_of_risk=0.4)
    )
    """The constant rate and the stock."""
    funding_ratio: float = Field(0.8, ge=0.05, le=20)
    """Opening assets over the present value of the benefits due at the horizon."""
    floor: float = Field(1.0, ge=0, le=5)
    """The funding ratio that the plan must reach at the horizon; 0 is no floor."""
    years: float = Field(10.0, ge=0.01, le=100)
    """The horizon."""
    risk_aversion: float = Field(5.0, ge=0.2, le=50)
    """Relative risk aversion over final assets, γ."""
    discount_rate: float = Field(0.01, ge=-0.5, le=0.5)
    """The sponsor's rate of time preference, β."""
    cost_weight: float = Field(100.0, ge=1e-6, le=1e12)
    """How much contributing hurts: k in the yearly cost k·Y^θ/θ."""
    cost_exponent: float = Field(2.0, ge=1.05, le=10)
    """How fast that cost rises with the contribution rate, θ."""

    def plan(self) -> ContributionPlan:
        """The problem in the solver's terms."""
        rate = self.market.rate.initial
        return ContributionPlan(
            years=self.years,
            rate=rate,
            price_of_risk=self.market.equity.price_of_risk,
            risk_aversion=self.risk_aversion,
            discount_rate=self.discount_rate,
            cost_weight=self.cost_weight,
            cost_exponent=self.cost_exponent,
            floor=self.floor * math.exp(rate * self.years) / self.funding_ratio,
        )

    def solve(self) -> Outputs:
        """Today's contributions, the parts of the insured fund, and the portfolio.

        Returns
        -------
        contribution_value
            The market value of all contributions, in opening assets.
        contribution_rate
            Today's contribution, a year.
        shadow_price
            The utility of one more unit of assets.
        unconstrained_value, put_value
            The free fund and the put on it, which assets and contributions buy.
        equity_weight
            Today's share of assets in equity.
        floor_probability
            The chance of ending exactly on the floor.
        expected_utility
            The objective.
        """
        solution, equity = solve_contributions(self.plan()), self.market.equity
        return {
            "contribution_value": solution.contribution_value,
            "contribution_rate": solution.contribution_rate,
            "shadow_price": solution.shadow_price,
            "unconstrained_value": solution.free_fund,
            "put_value": solution.put_value,
            "equity_weight": solution.growth_amount * equity.price_of_risk / equity.volatility,
            "floor_probability": solution.floor_probability,
            "expected_utility": solution.expected_utility,
        }
