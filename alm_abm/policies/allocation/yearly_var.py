"""Yue's best long-only weights under a VaR rule that tests them at every check."""

import math
from dataclasses import dataclass

import numpy as np

from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._zero_coupon import ZeroCouponFund, interpolate_weights
from alm_abm.settings import SettingError
from alm_abm.solvers.funding_var.yearly_var import (
    YearlyVarProblem,
    YearlyVarSolution,
    solve_yearly_var,
)

MAX_CHECKS = 150


class YearlyVar(AllocationPolicy):
    """Picks, at each check, the long-only weights that pass the static VaR test and are best
    for the whole run, and keeps them until the next check.

    The liability stands for one payment with its opening Vasicek duration. A single payment
    shortens; a ladder keeps that duration. The state is the funding ratio over the floor, after
    the window's expenses, and its flows if the rule projects them. Those of later windows, the
    sponsor, cuts and trading costs are ignored. Below the floor the fund holds matching bonds, or
    is free under `waive`. Without a rule it picks the best long-only weights once a year.
    """

    def build(self, context: Context) -> "YearlyWeights":
        """Solve once, for every funding ratio and check."""
        fund = ZeroCouponFund.of(context, interval_without_rule=1.0)
        interval = fund.periods / context.steps_per_year
        if (checks := math.ceil(context.years / interval - 1e-9)) > MAX_CHECKS:
            raise SettingError(
                "kind",
                f"yearly-var plans at most {MAX_CHECKS} checks, but the run has {checks:,}. "
                "Check less often, or use best-fixed-mix.",
            )
        if fund.rule and fund.rule.horizon > fund.rule.interval:
            context.note(
                "the allocation policy plans from one check to the next. The rule looks further, "
                "and may cut its weights back."
            )
        problem = YearlyVarProblem(
            context.beliefs,
            context.years,
            fund.maturity,
            fund.basis,
            fund.floor,
            fund.probability,
            context.objective.risk_aversion,
            fund.subsistence,
            fund.waived,
            interval,
            fund.ageing,
            fund.objective,
        )
        solvent = fund.funding_ratio > 1.1 * fund.subsistence
        solution = solve_yearly_var(problem, fund.funding_ratio if solvent else fund.floor)
        facts = {"solver_certainty_equivalent": solution.certainty_equivalent}
        return YearlyWeights(fund, problem, solution, facts if solvent and fund.exact else {})


@dataclass(frozen=True)
class YearlyWeights:
    """Looks the weights up at each check."""

    fund: ZeroCouponFund
    problem: YearlyVarProblem
    solution: YearlyVarSolution
    facts: dict[str, float]

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The weights of the latest check."""
        check, elapsed = divmod(sheet.market.period, self.fund.periods)
        if not elapsed:
            years = min(self.problem.interval, self.problem.years - sheet.time)
            cushion, table = self.fund.cushion(sheet, years), self.solution.weights[check]
            memory["weights"] = interpolate_weights(cushion, self.solution.cushions, table)
        return Proposal(Portfolio(*memory["weights"] * np.maximum(sheet.assets, 0.0)))
