"""Indexation that ignores the funding ratio."""

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.policies.indexation import IndexationPolicy


class Fixed(IndexationPolicy):
    """Passes on a fixed share of price inflation, also when prices fall."""

    share: Share = 1.0
    """1 is full indexation."""

    @property
    def expected_share(self) -> float:
        """The share itself."""
        return self.share

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The share of inflation."""
        return self.share * sheet.inflation
