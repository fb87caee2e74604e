"""Investing at the best moment, under a borrowing limit and the regulator's demands."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from alm_abm.arrays import TOLERANCE, Array, Mask
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.investment import InvestmentPolicy
from alm_abm.policies.investment._outlook import AMPLE, firm_alone, recovery_terms, with_plan
from alm_abm.policies.investment.threshold import Hurdle, Threshold
from alm_abm.solvers.investment.dp import solve_on_grid
from alm_abm.solvers.investment.lsm import solve_by_regression
from alm_abm.solvers.investment.option import MAX_DATES, InvestmentRule, InvestmentSolution

#: The grid for a second try. A funding ratio that hardly moves needs it.
_FINER = 1.5


class Optimal(InvestmentPolicy):
    """Invests when that beats waiting, knowing that cash may run short (Shi 2009, chapter 4).

    The sponsor looks up its actual project value, cash and pension deficit; the agent then checks
    its means after what the regulator has really demanded. To value waiting, it assumes a constant
    interest rate, a lognormal funding ratio with the risk of the fund's opening portfolio, and the
    payments of the enforced rule with the highest floor. It foresees no premiums, indexation,
    cuts, voluntary contributions or default.
    """

    method: Literal["dp", "lsm"] = "dp"
    """Grid dynamic programming, or least-squares Monte Carlo."""
    heeds_plan: bool = True
    """Whether it foresees contributions (the chapter's firm 2) or not (firm 1)."""
    dates_per_year: int = Field(default=1, ge=1, le=365)
    """How often it considers investing. There are at most 60 dates, the last at expiry."""
    funding_volatility: float | None = Field(default=None, ge=0, le=1)
    """What it believes of the funding ratio, a year. Absent: from the opening portfolio."""

    def build(self, context: Context) -> "Hurdle | Timing":
        """Solve once, for every state."""
        sponsor = context.sponsor
        project = sponsor.project if sponsor else None
        periods = math.floor(project.years * context.steps_per_year + TOLERANCE) if project else 0
        if not (sponsor and project and periods):
            return Threshold().build(context)  # now or never
        interval = self._interval(periods, context)
        years = periods / context.steps_per_year
        option = firm_alone(context, sponsor, project, years, periods // interval)
        terms = recovery_terms(context) if sponsor.cash else None
        if terms:
            option = with_plan(option, context, sponsor, terms, self.funding_volatility)
        solution = solve_on_grid(option) if self.method == "dp" else solve_by_regression(option)
        if self.method == "dp" and not solution.diagnostics.converged:
            solution = solve_on_grid(option, _FINER)
        solution.diagnostics.require("Shorten project.years, or try the other method.")
        firm = solution.heeding if self.heeds_plan else solution.ignoring
        facts = {"solver_project_value": firm.value}
        return Timing(firm.rule, interval, terms.basis if terms else "nominal", facts, solution)

    def _interval(self, periods: int, context: Context) -> int:
        """The periods between dates: near to those asked for, and dividing the option's life."""
        wanted = context.steps_per_year / self.dates_per_year
        fitting = (n for n in range(1, periods + 1) if not periods % n and periods <= MAX_DATES * n)
        interval = min(fitting, key=lambda n: abs(math.log(n / wanted)))
        if interval != wanted:
            context.note(
                f"the sponsor considers investing every {interval / context.steps_per_year:.3g} "
                f"years, the nearest to dates_per_year = {self.dates_per_year} that gives at most "
                f"{MAX_DATES} even dates on the run's periods."
            )
        return interval


@dataclass(frozen=True)
class Timing:
    """A solved rule, asked on its dates."""

    rule: InvestmentRule
    interval: int
    """Periods between dates."""
    basis: str
    facts: dict[str, float]
    solution: InvestmentSolution
    """Held so that other variants get this copy from the cache, and load none of their own."""

    def invest(self, sponsor: SponsorView, memory: Memory) -> Mask:
        """Where investing now beats waiting."""
        sheet, option = sponsor.sheet, self.rule.option
        date, elapsed = divmod(sheet.market.period, self.interval)
        if elapsed or sponsor.project is None:
            return np.zeros_like(sponsor.invested)
        cash = AMPLE * option.cost if sponsor.cash is None else sponsor.cash - sheet.arrears
        funding_ratio = np.full_like(sheet.assets, option.floor)
        if option.has_plan:
            # The deficit in money is what drains cash, whatever has become of the liability.
            deficit = option.floor * sheet.liability(self.basis) - sheet.assets
            funding_ratio = funding_ratio - deficit / option.liability_on(date)
        return self.rule.wants(date, sponsor.project, cash, funding_ratio)

    def frontier(self, time: float, cash: ArrayLike, funding_ratio: float) -> Array:
        """The least project value at which it invests, by `cash`, on the date nearest `time`."""
        option = self.rule.option
        date = min(max(round(time / option.step), 0), option.dates)
        return self.rule.frontier(date, cash, funding_ratio)
