"""An actuary's valuation at an assumed return."""

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.valuation import Assumption, Discount, Method, flat
from alm_abm.measures._smoothing import SmoothedAssets, Smoothing
from alm_abm.measures._valuation import Valuing


class Actuarial(Valuing):
    """Discounts at the return that the assets are assumed to earn, and may smooth the assets."""

    rate: float = Field(0.07, gt=-0.05, le=0.2)
    """The assumed return a year."""
    method: Method = "entry-age"
    """Entry age normal, projected unit credit, or accrued benefits alone. Only a `final-average`
    scheme projects pay; others count with the payments that they have promised."""
    smoothing: Smoothing = Smoothing()

    @property
    def assumption(self) -> Assumption:
        """The method and the rate."""
        return Assumption(self.method, self.rate)

    def assets(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The market value less the gains that are still deferred."""
        if "smoothed" in memory:
            memory["smoothed"].follow(sheet, self.rate)
        else:
            memory["smoothed"] = SmoothedAssets(self.smoothing, len(sheet.assets))
        smoothed: SmoothedAssets = memory["smoothed"]
        return smoothed.value(sheet.assets)

    def basis(
        self, sheet: BalanceSheet, memory: Memory
    ) -> tuple[Method, Discount, dict[str, Array]]:
        """The same on every date."""
        return self.method, flat(self.rate), {}
