"""When a retiree turns the pot into an annuity."""

from typing import Any

from alm_abm.arrays import Mask
from alm_abm.components import Component
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class AnnuitizationPolicy(Component):
    """Chooses the year of annuitization."""

    package = __name__
    default_kind = "at-retirement"

    @property
    def may_delay(self) -> bool:
        """Whether workers who plan their retirement may count on putting the annuity off."""
        return True

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def annuitize(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Where to annuitize now; asked yearly from retirement to just before the last age."""
        raise NotImplementedError
