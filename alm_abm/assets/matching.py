"""The bonds that match a fund's payments."""

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.assets import Asset, Liquidity, Period
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory


class Matching(Asset):
    """Holds the fund's own expected payments as default-free zero-coupon bonds."""

    role = "matching"

    liquidity: Liquidity = "buffer"
    indexed: bool = False
    """Whether the bonds follow prices."""

    def growth(self, period: Period, memory: Memory) -> Array:
        """That of the payments' value."""
        if self.indexed:
            return ratio(period.after.real_bonds, period.before.real_bonds, otherwise=1.0)
        return ratio(period.after.nominal_bonds, period.before.nominal_bonds, otherwise=1.0)

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """Itself."""
        return Portfolio(*np.outer([0, not self.indexed, self.indexed], np.ones_like(sheet.assets)))
