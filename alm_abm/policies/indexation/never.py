"""No indexation."""

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies.indexation import IndexationPolicy


class Never(IndexationPolicy):
    """Leaves rights as they are."""

    @property
    def expected_share(self) -> float:
        """None."""
        return 0.0

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """Nothing."""
        return np.zeros_like(sheet.assets)
