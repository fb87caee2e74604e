"""How a fund raises rights for inflation."""

from typing import Any

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class IndexationPolicy(Component):
    """Chooses the yearly indexation."""

    package = __name__
    default_kind = "conditional"

    @property
    def expected_share(self) -> float:
        """The share of inflation that members who plan their retirement count on."""
        return 1.0

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The rate to grant at this turn of the year, before the regulator's limit."""
        raise NotImplementedError
