"""What a fund's board does with a surplus or a deficit."""

from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class BoardPolicy(Component):
    """Steers by the premium, and by refunds to the sponsor. Override either method."""

    package = __name__
    default_kind = "ladder"

    @property
    def may_refund(self) -> bool:
        """Whether it can ever hand money back."""
        return type(self).refund is not BoardPolicy.refund

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def steer(self, premium: Array, sheet: BalanceSheet, memory: Memory) -> Array:
        """The year's premium, given the premium policy's and before the regulator's floor."""
        return premium

    def refund(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """What to hand back at this turn of the year, after its premiums and benefits.

        Nothing is paid where a rule sets a premium floor, or the sponsor is in arrears or gone.
        """
        return np.zeros_like(sheet.assets)
