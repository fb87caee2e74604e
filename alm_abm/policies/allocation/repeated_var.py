"""Shi's continuous-time optimum under a repeated VaR rule, replicated once a period."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.decisions import Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._var_mapping import ConstantWeight, VarMapping, value_facts
from alm_abm.settings import SettingError
from alm_abm.solvers.repeated_var.between_checks import BetweenChecks, boundary
from alm_abm.solvers.repeated_var.continuous import (
    MAX_WINDOWS,
    RepeatedVarProblem,
    RepeatedVarSolution,
    solve_repeated_var,
)


class RepeatedVar(AllocationPolicy):
    """Holds the weight of the continuous-time optimum at the fund's actual funding ratio.

    Its promise is the ideal's, which discrete trading does not keep: see `tradable-var`, whose
    mapping of the fund it shares. Weights are cut back to the fund's limits. A fund too poor to
    pass all later checks makes no promise, and holds matching bonds; if it starts a window so
    under `waive`, it invests as without a rule.
    """

    def build(self, context: Context) -> "ConstantWeight | Replicator":
        """Solve once, for every funding ratio."""
        mapping, gamma = VarMapping.of(context), context.objective.risk_aversion
        lowest = -mapping.max_weight if context.limits.short_selling else 0.0
        merton = mapping.price_of_risk / mapping.volatility / gamma
        weight = min(max(merton, lowest), mapping.max_weight)
        risk = weight * mapping.volatility
        growth = context.years * risk * (mapping.price_of_risk - gamma * risk / 2)
        free = ConstantWeight(mapping, weight, growth)
        if mapping.rule is None:
            return free
        if len(mapping.windows) > MAX_WINDOWS:
            raise SettingError(
                "kind",
                f"repeated-var plans at most {MAX_WINDOWS:,} checks, but the run has "
                f"{len(mapping.windows):,}. Check less often, or lower years.",
            )
        problem = RepeatedVarProblem(
            tuple(periods / context.steps_per_year for periods in mapping.windows),
            mapping.probability,
            gamma,
            mapping.price_of_risk,
            mapping.floor,
        )
        fallback = weight if mapping.rule.below_floor == "waive" else 0.0
        return Replicator(mapping, solve_repeated_var(problem), lowest, fallback)


@dataclass(frozen=True)
class Replicator:
    """Finds its state from the funding ratio, and holds that state's weight."""

    mapping: VarMapping
    solution: RepeatedVarSolution
    min_weight: float
    fallback_weight: float
    """For a window that starts with too little to pass all later checks."""

    @property
    def facts(self) -> dict[str, float]:
        """The ideal's value, if the fund can afford it."""
        start = self.mapping.opening_surplus
        if not self._affords(np.array(start), 0):
            return {}
        return value_facts(self.mapping, self.solution.certainty_equivalent(start))

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """Today's weight, given the states that each path gave up at the last check."""
        mapping, problem, moment = self.mapping, self.solution.problem, self.mapping.moment(sheet)
        surplus = mapping.surplus(sheet, moment, memory)
        window, end = moment.window, moment.end
        if problem.probability == 0:  # insurance has one window, whatever the checks
            window, end = 0, problem.windows[0]
        if moment.opens:
            memory["boundary"] = boundary(self.solution, window, surplus)
            memory["affords"] = self._affords(surplus, window)
        now = BetweenChecks(self.solution, window, end - sheet.time, memory["boundary"])
        amount = problem.risky_scale(mapping.volatility) * now.exposure(now.state(surplus))
        weight = np.clip(ratio(amount, surplus), self.min_weight, mapping.max_weight)
        affords = memory["affords"]
        return mapping.proposal(
            sheet,
            moment,
            np.where(affords, weight, self.fallback_weight),
            np.where(affords, problem.probability, 1.0),
        )

    def _affords(self, surplus: Array, window: int) -> Mask:
        gap = np.exp(self.solution.stages[window].log_gap)
        return np.asarray(surplus / self.mapping.floor - 1 + gap > -TOLERANCE)
