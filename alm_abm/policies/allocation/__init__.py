"""How a fund invests."""

from collections.abc import Mapping
from typing import Any

from alm_abm.assets import Asset
from alm_abm.components import Component
from alm_abm.contracts.decisions import Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class AllocationPolicy(Component):
    """Chooses the fund's portfolio. Override `propose`, or `build` to solve something first."""

    package = __name__
    default_kind = "fixed-mix"

    def instruments(self) -> dict[str, Asset]:
        """The classes that it brings along, such as its swaps."""
        return {}

    def check_classes(self, classes: Mapping[str, Asset]) -> None:
        """Refuse asset classes that it cannot work with, by a key of the fund."""

    def build(self, context: Context) -> Any:
        """Prepare for one fund, once."""
        return self

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The amounts to hold until the next period.

        It is asked again on the same date if a payment or cut intervenes, and not at the end.
        """
        raise NotImplementedError
