"""What a sponsor adds of its own accord."""

from typing import Any

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class ContributionPolicy(Component):
    """Chooses the sponsor's voluntary payments."""

    package = __name__
    default_kind = "required"

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def contribute(self, sponsor: SponsorView, memory: Memory) -> Array:
        """The amount to pay in this period, beyond what was due. The agent pays what it can."""
        raise NotImplementedError
