"""What a year of accrual costs."""

from typing import Any

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class PremiumPolicy(Component):
    """Sets the yearly premium."""

    package = __name__
    default_kind = "market-value"

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The premium for all members together, before the regulator's floor."""
        raise NotImplementedError
