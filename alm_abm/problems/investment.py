"""A sponsor's option to invest, under a borrowing limit and a pension deficit (Shi, ch. 4)."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.market.beliefs import Coefficient, Drift
from alm_abm.problems import Outputs, Problem
from alm_abm.problems._constant_rate import ConstantRateMarket, constant_rate_market
from alm_abm.settings import SettingError, Settings
from alm_abm.solvers.investment.dp import solve_on_grid
from alm_abm.solvers.investment.lsm import solve_by_regression
from alm_abm.solvers.investment.option import MAX_DATES, InvestmentOption, InvestmentSolution

#: The most paths times dates that `lsm` holds in memory (24 bytes each).
MAX_SAMPLE = 25_000_000
#: The grids that `dp` tries, and the error that it accepts: shares of the value and of the cost.
RESOLUTIONS, VALUE_TOLERANCE, COST_TOLERANCE = (1.0, 1.6), 0.02, 2.5e-4


class Cash(Settings):
    """The firm's liquid assets, which earn the interest rate on average."""

    initial: float = Field(20.0, ge=0, le=1e18)
    """Today's cash."""
    volatility: float = Field(0.2, ge=0, le=1)
    """Volatility, a year."""


class Project(Settings):
    """What the firm gets by investing."""

    initial: float = Field(20.0, gt=0, le=1e18)
    """Today's value."""
    volatility: float = Field(0.2, ge=0, le=1)
    """Volatility, a year."""
    payout: float = Field(0.03, ge=0, le=0.5)
    """The yield that the firm forgoes while it waits."""


class Plan(Settings):
    """The pension plan, whose deficit the firm must fill on the last date."""

    liability: float = Field(25.0, ge=0, le=1e18)
    """The fixed liability; 0 is no plan."""
    funding_ratio: float = Field(0.6, ge=0, le=100)
    """Today's assets over the liability."""
    volatility: float = Field(0.2, ge=0, le=1)
    """Volatility of the funding ratio, a year."""
    cost: Drift = 0.03
    """By how much the funding ratio grows more slowly than the interest rate."""


class Correlation(Settings):
    """Correlations between the three shocks."""

    project_cash: Coefficient = 0.0
    """The project with cash."""
    project_plan: Coefficient = 0.0
    """The project with the funding ratio."""
    cash_plan: Coefficient = 0.0
    """Cash with the funding ratio."""

    @model_validator(mode="after")
    def _check_possible(self) -> Self:
        a, b, c = self.project_cash, self.project_plan, self.cash_plan
        if np.linalg.eigvalsh([[1, a, b], [a, 1, c], [b, c, 1]])[0] < -1e-10:
            raise ValueError(
                f"no three shocks have the correlations {a}, {b} and {c}. Move them towards zero."
            )
        return self


class Investment(Problem):
    """When to invest, for a firm that heeds its pension deficit and one that ignores it."""

    market: ConstantRateMarket = constant_rate_market(0.05)
    """Only the constant rate matters."""
    method: Literal["dp", "lsm"] = "dp"
    """Grid dynamic programming, or least-squares Monte Carlo."""
    cost: float = Field(20.0, gt=0, le=1e18)
    """What the project costs."""
    years: float = Field(1.0, ge=0.01, le=40)
    """When the option expires."""
    dates: int = Field(4, ge=1, le=MAX_DATES)
    """How many evenly spaced chances to invest follow today's."""
    borrowing_limit: float = Field(0.25, ge=0, le=1)
    """The share of the project's value that the firm can borrow."""
    cash: Cash = Cash()
    project: Project = Project()
    plan: Plan = Plan()
    correlation: Correlation = Correlation()
    paths: int = Field(200_000, ge=1000, le=5_000_000)
    """With `lsm`: the paths that judge the rule. It is fitted on half as many others."""
    seed: int = Field(0, ge=0)
    """With `lsm`: the seed of both samples."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if not 0.01 <= self.project.initial / self.cost <= 100:
            raise SettingError(
                "project.initial",
                f"got {self.project.initial:g}, but it must lie between a hundredth of the cost "
                f"({self.cost:g}) and 100 times it. Give both in the same unit.",
            )
        if self.method == "lsm" and self.paths * self.dates > MAX_SAMPLE:
            raise SettingError(
                "paths",
                f"got {self.paths:,}, but with {self.dates} dates the limit is "
                f"{MAX_SAMPLE // self.dates:,}. Use fewer, or method dp.",
            )
        return self

    def option(self) -> InvestmentOption:
        """The problem in the solvers' terms."""
        project, cash, plan, rho = self.project, self.cash, self.plan, self.correlation
        return InvestmentOption(
            cost=self.cost,
            years=self.years,
            rate=self.market.rate.initial,
            borrowing_limit=self.borrowing_limit,
            initial=(project.initial, cash.initial, plan.funding_ratio),
            payouts=(project.payout, 0.0, plan.cost),
            volatilities=(project.volatility, cash.volatility, plan.volatility),
            correlations=(rho.project_cash, rho.project_plan, rho.cash_plan),
            liability=plan.liability,
            gap_shares=(0.0,) * (self.dates - 1) + (1.0,),
        )

    def solve(self) -> Outputs:
        """What the option is worth to firm 2, which heeds its plan, and to firm 1, which does not.

        Returns
        -------
        value, exercise_probability
            Firm 2's value and risk-neutral chance of investing.
        value_ignoring_plan, exercise_probability_ignoring_plan
            The same for firm 1.
        frontier
            For each date from today on, the least project value at which firm 2 invests, at today's
            cash and funding ratio. Missing if none up to 100 times the cost will do.
        expected_contribution
            The mean of what the plan takes on the last date.
        numerical_error
            With `dp`: how far `value` moves on a grid 0.6 times as fine. With `lsm`, figures have
            an `_se`.
        """
        option = self.option()
        if self.method == "dp":
            solution = _on_fine_enough_grid(option)
        else:
            solution = solve_by_regression(option, self.paths, self.seed)
        solution.diagnostics.require(
            "Shorten the horizon, move correlations towards zero, or try the other method."
        )
        outputs: Outputs = {}
        for suffix, firm in (("", solution.heeding), ("_ignoring_plan", solution.ignoring)):
            for name in ("value", "exercise_probability"):
                outputs[name + suffix] = getattr(firm, name)
                if (error := getattr(firm, f"{name}_se")) is not None:
                    outputs[f"{name}{suffix}_se"] = error
        if self.method == "dp":
            outputs["numerical_error"] = solution.diagnostics.error
        ratio, rule = self.plan.funding_ratio, solution.heeding.rule
        outputs["expected_contribution"] = float(option.expected_deficit(0, self.dates, ratio))
        frontier = (
            rule.frontier(date, self.cash.initial - option.contribution(date, ratio), ratio).item()
            for date in range(self.dates + 1)
        )
        outputs["frontier"] = [level if np.isfinite(level) else None for level in frontier]
        return outputs


def _on_fine_enough_grid(option: InvestmentOption) -> InvestmentSolution:
    """Here the value is the answer, so it must be more exact than a sponsor's rule needs."""
    for resolution in RESOLUTIONS:
        found = solve_on_grid(option, resolution)
        allowed = VALUE_TOLERANCE * found.heeding.value + COST_TOLERANCE * option.cost
        if found.diagnostics.error <= allowed:
            return found
    return replace(found, diagnostics=replace(found.diagnostics, converged=False))
