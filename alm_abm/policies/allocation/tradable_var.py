"""The best policy that keeps a VaR promise with the fund's real trading dates and limits."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alm_abm.contracts.decisions import Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._var_mapping import ConstantWeight, VarMapping, value_facts
from alm_abm.settings import SettingError
from alm_abm.solvers.repeated_var.tradable import (
    MAX_TRADES,
    TradableProblem,
    TradableSolution,
    solve_tradable,
)
from alm_abm.solvers.repeated_var.tradable_chain import Trading


class TradableVar(AllocationPolicy):
    """The optimum under the fund's VaR rule, for trades once a period and no short sales.

    The fund holds matching bonds and one risky asset: equity, bought on credit as far as
    `limits.leverage` allows and in place of bonds otherwise. Its premium and volatility are
    measured against the opening liability. The horizon is the run's, the windows are those of
    the first enforced VaR rule, and utility is the objective's, on the rule's basis. Expenses
    before the next check raise the floor, and flows shift it if the rule projects them. Later
    ones, cuts, the sponsor and unhedgeable risks are ignored, so `contribute` is planned as
    `hedge`. Under a rolling rule it shares the probability out over the checks inside a window.
    Without a rule the weight is constant.
    """

    max_equity: float | None = Field(default=None, ge=0, le=20)
    """The highest share of assets in equity. Absent: what `limits.leverage` allows."""

    def build(self, context: Context) -> "ConstantWeight | TradableAllocator":
        """Solve once, for every funding ratio."""
        mapping, gamma = VarMapping.of(context, self.max_equity), context.objective.risk_aversion
        trading = Trading(
            mapping.price_of_risk, mapping.volatility, context.steps_per_year, mapping.max_weight
        )
        trades = sum(mapping.windows)
        if mapping.rule is None:
            weight = trading.free_weight(gamma)
            return ConstantWeight(
                mapping, weight, trades * float(trading.log_growth(weight, gamma))
            )
        if trades > MAX_TRADES:
            raise SettingError(
                "kind",
                f"tradable-var plans at most {MAX_TRADES:,} periods, but the run has {trades:,}. "
                "Lower years or steps_per_year.",
            )
        problem = TradableProblem(
            trading,
            mapping.windows,
            mapping.probability,
            gamma,
            mapping.floor,
            "waive" if mapping.rule.below_floor == "waive" else "hedge",
        )
        return TradableAllocator(mapping, solve_tradable(problem))


@dataclass(frozen=True)
class TradableAllocator:
    """Draws a rung of the solution at each check, and follows it until the next."""

    mapping: VarMapping
    solution: TradableSolution

    @property
    def facts(self) -> dict[str, float]:
        """The solver's value."""
        start = self.mapping.opening_surplus
        return value_facts(self.mapping, self.solution.certainty_equivalent(start))

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """Today's weight on the rung that each path has drawn."""
        mapping, moment = self.mapping, self.mapping.moment(sheet)
        surplus = mapping.surplus(sheet, moment, memory)
        if moment.opens:
            if memory.get("window") != moment.window:  # a second proposal keeps the first's draw
                memory["window"] = moment.window
                memory["draw"] = memory.random.random(len(surplus))
            # Flows that are still to come do not lift a fund over the floor at the check.
            start = np.where(mapping.below_floor(sheet), 0.0, surplus)
            memory["commitment"] = self.solution.commit(moment.window, start, memory["draw"])
        rung, probability = memory["commitment"]
        weight = self.solution.weight(sheet.market.period, rung, surplus)
        return mapping.proposal(sheet, moment, weight, probability)
