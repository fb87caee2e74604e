"""How a fund raises rights for inflation."""

from typing import Protocol

from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class Indexer(Protocol):
    """A built indexation policy."""

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array: ...


class IndexationPolicy(Component):
    """Chooses the yearly indexation."""

    package = __name__
    default_kind = "conditional"

    def build(self, context: Context) -> Indexer:
        """Prepare for one fund, once."""
        return self

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The rate to grant at this turn of the year, before the regulator's limit."""
        raise NotImplementedError
