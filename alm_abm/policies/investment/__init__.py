"""When a sponsor starts its project."""

from typing import Any

from alm_abm.arrays import Mask
from alm_abm.components import Component
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class InvestmentPolicy(Component):
    """Chooses when the sponsor exercises its investment option."""

    package = __name__
    default_kind = "threshold"

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def invest(self, sponsor: SponsorView, memory: Memory) -> Mask:
        """Where to invest now; asked every period until expiry. The agent checks its means."""
        raise NotImplementedError
