"""A premium for a sponsor that pays no more than the law demands."""

from typing import Self

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.premium import PremiumPolicy
from alm_abm.regulation.erisa import NORMAL_COST, Erisa


class Minimum(PremiumPolicy):
    """Charges the part of ERISA's minimum contribution that is normal cost, which the sponsor pays
    from its revenue. The rule demands the rest from its cash.
    """

    def build(self, context: Context) -> Self:
        """Look for the rule."""
        if not any(isinstance(rule, Erisa) for rule in context.rules):
            context.note("no ERISA rule governs the fund, so its `minimum` premium is nothing.")
        return self

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """That part, and the members' own contributions."""
        sheet, cost = accrual.sheet, np.zeros_like(accrual.payroll)
        if memory.get("period") != sheet.market.period:  # the fund's first scheme bears it all
            memory["period"], cost = sheet.market.period, sheet.findings.get(NORMAL_COST, cost)
        return cost + accrual.contributions
