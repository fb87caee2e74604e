"""What a year of accrual costs."""

from typing import Any, ClassVar

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class PremiumPolicy(Component):
    """Sets the yearly premium."""

    package = __name__
    default_kind = "market-value"

    covers_benefits: ClassVar[bool] = False
    """Whether the sponsor also pays, from its revenue, the benefits that an empty fund cannot."""

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The premium for all members together, before the regulator's floor."""
        raise NotImplementedError
