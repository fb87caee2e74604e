"""`solve repeated-var`: what a repeated VaR rule costs (Shi 2009, chapter 2)."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from alm_abm.arrays import is_multiple
from alm_abm.market.beliefs import Beliefs, Equity, Rate
from alm_abm.problems import Outputs, Problem
from alm_abm.settings import SettingError
from alm_abm.solvers.repeated_var.between_checks import BetweenChecks, boundary
from alm_abm.solvers.repeated_var.continuous import (
    MAX_WINDOWS,
    RepeatedVarProblem,
    solve_repeated_var,
)
from alm_abm.solvers.repeated_var.tradable import MAX_TRADES, TradableProblem, solve_tradable
from alm_abm.solvers.repeated_var.tradable_chain import Trading

#: The largest log of the certainty equivalent over wealth, without a rule.
MAX_LOG_GROWTH = 300.0

SHI_MARKET = Beliefs(
    rate=Rate(initial=0.04, mean=0.04, volatility=0.0),
    equity=Equity(volatility=0.2, price_of_risk=0.2),
)


class RepeatedVar(Problem):
    """A fund of equity and cash that must be fully funded at each check, with high probability."""

    wealth: float = Field(0.91, gt=0, le=1e15)
    """The fund's assets today."""
    liability: float = Field(0.9, gt=0, le=1e15)
    """Today's value of the liability, which grows at the short rate."""
    years: float = Field(15.0, ge=0.01, le=100)
    """The investment horizon."""
    checks: int = Field(15, ge=1, le=MAX_WINDOWS)
    """The number of equal windows, each ending in a check."""
    probability: float = Field(0.025, ge=0, lt=1)
    """The largest chance of being underfunded at the next check. Zero is portfolio insurance."""
    risk_aversion: float = Field(2.0, gt=0, le=50)
    """Relative risk aversion over the last funding ratio; 1 is log utility."""
    trades_per_year: int | None = Field(None, ge=1, le=365)
    """Trade this often, with 0 to 100% in equity. Absent: continuously and without limits."""
    below_floor: Literal["hedge", "waive"] = "hedge"
    """With `trades_per_year`, a window that starts underfunded holds no equity, or is free."""
    market: Beliefs = SHI_MARKET
    """Only equity and the constant short rate matter."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.market.rate.volatility:
            raise SettingError(
                "market.rate.volatility",
                f"got {self.market.rate.volatility}, but this problem has a constant rate. Set it "
                "to 0, or run the scenario short-horizon with stochastic rates.",
            )
        if not self.market.equity.volatility:
            raise SettingError(
                "market.equity.volatility", "got 0, but the fund needs a risky asset: use (0, 1]."
            )
        if self.continuous().free_growth > MAX_LOG_GROWTH:
            least = self.risk_aversion * self.continuous().free_growth / MAX_LOG_GROWTH
            raise SettingError(
                "risk_aversion",
                f"got {self.risk_aversion}, at which wealth without a rule outgrows any number. "
                f"With this price of risk and horizon it must be at least {least:.3g}.",
            )
        if self.trades_per_year:
            self._check_trading(self.trades_per_year)
        else:
            self._check_continuous()
        return self

    def _check_continuous(self) -> None:
        if self.below_floor != "hedge":
            raise SettingError(
                "below_floor",
                f"'{self.below_floor}' needs trades_per_year. With continuous trading the fund "
                "keeps the promise from below the floor too.",
            )
        problem = self.continuous()
        surplus = self.wealth / self.liability - 1 + math.exp(problem.log_gaps()[0])
        if surplus <= 0 and self.wealth < self.liability:
            least = self.liability * problem.minimum_funding()[0]
            raise SettingError(
                "wealth",
                f"got {self.wealth}, but no policy can pass every check from there. It must be "
                f"above {least:.10g}; or raise probability, or lower checks.",
            )

    def _check_trading(self, trades_per_year: int) -> None:
        trades = self.years * trades_per_year
        if trades > MAX_TRADES:
            raise SettingError(
                "trades_per_year",
                f"{trades_per_year} for {self.years:g} years makes {trades:,g} trades; the limit "
                f"is {MAX_TRADES:,}. Trade less often, or omit it to trade continuously.",
            )
        if trades < self.checks / 2 or not is_multiple(trades, self.checks):
            raise SettingError(
                "checks",
                f"got {self.checks}, which does not split the {trades:g} trades (years times "
                "trades_per_year) into whole windows. Every check must fall on a trading date.",
            )
        if self.wealth < self.liability:
            raise SettingError(
                "wealth",
                f"got {self.wealth}, but with trades_per_year a fund makes no promise from below "
                f"the floor. It must be at least the liability, {self.liability}; a scenario "
                "such as short-horizon may start lower.",
            )

    def continuous(self) -> RepeatedVarProblem:
        """The problem with continuous trading, in the solver's terms."""
        windows = (self.years / self.checks,) * self.checks
        price_of_risk = self.market.equity.price_of_risk
        return RepeatedVarProblem(windows, self.probability, self.risk_aversion, price_of_risk)

    def solve(self) -> Outputs:
        """The cost of the rule, and today's portfolio.

        Returns
        -------
        loss, loss_error
            The money that a fund with no rule and no limits could give up instead; its change from
            grids half as fine.
        certainty_equivalent
            Of the last funding ratio.
        equity_weight
            Today's weight; with discrete trades, its mean over the fund's draw.
        minimum_wealth
            With continuous trading: the money needed after each check to pass the later ones.
        """
        found = self._tradable(self.trades_per_year) if self.trades_per_year else self._ideal()
        equivalent, weight, error = found
        worth = self.liability * equivalent * math.exp(-self.continuous().free_growth)
        outputs: Outputs = {
            "loss": max(self.wealth - worth, 0.0),  # rounding can cross zero where the rule is idle
            "loss_error": worth * error,
            "certainty_equivalent": equivalent,
            "equity_weight": weight,
        }
        if not self.trades_per_year:
            growth = self.market.rate.initial * self.years / self.checks
            outputs["minimum_wealth"] = [
                float(self.liability * math.exp(growth * check) * least)
                for check, least in enumerate(self.continuous().minimum_funding()[1:], start=1)
            ]
        return outputs

    def _ideal(self) -> tuple[float, float, float]:
        """The certainty equivalent, today's weight and the relative error."""
        solution, start = solve_repeated_var(self.continuous()), self.wealth / self.liability
        edge = boundary(solution, 0, [start])
        today = BetweenChecks(solution, 0, solution.problem.windows[0], edge)
        exposure = today.exposure(solution.state([start]))[0]
        weight = exposure / start * solution.problem.risky_scale(self.market.equity.volatility)
        return float(solution.certainty_equivalent(start)), weight, solution.diagnostics.error

    def _tradable(self, trades_per_year: int) -> tuple[float, float, float]:
        equity, start = self.market.equity, self.wealth / self.liability
        solution = solve_tradable(
            TradableProblem(
                Trading(equity.price_of_risk, equity.volatility, trades_per_year),
                (round(self.years * trades_per_year / self.checks),) * self.checks,
                self.probability,
                self.risk_aversion,
                below_floor=self.below_floor,
            )
        )
        equivalent = float(solution.certainty_equivalent(start))
        return equivalent, solution.first_weight(start), solution.diagnostics.error
