"""ERISA's funding target."""

from typing import Self

import numpy as np
from pydantic import PrivateAttr

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Discount, Method
from alm_abm.measures._segments import SegmentHistory, SegmentTerms, by_segment
from alm_abm.measures._smoothing import SmoothedAssets
from alm_abm.measures._valuation import Valuing


class SegmentRates(SegmentTerms, Valuing):
    """Values accrued benefits at three corporate rates, and averages the assets.

    An `erisa` rule brings this measure along.
    """

    _start_year: int = PrivateAttr(0)

    def build(self, context: FundOutline) -> Self:
        """The law depends on the calendar."""
        built = self.model_copy()
        built._start_year = context.start_year
        return built

    def assets(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """The market value less the gains that are still deferred."""
        if "smoothed" in memory:
            memory["smoothed"].follow(sheet, np.minimum(self.expected_return, memory["rates"][2]))
        else:
            memory["smoothed"] = SmoothedAssets(self.averaging, len(sheet.assets))
            memory["history"] = SegmentHistory(self, sheet.market)
        smoothed: SmoothedAssets = memory["smoothed"]
        return smoothed.value(sheet.assets)

    def basis(
        self, sheet: BalanceSheet, memory: Memory
    ) -> tuple[Method, Discount, dict[str, Array]]:
        """Today's rates."""
        year = self._start_year + round(sheet.time)
        rates = memory["rates"] = memory["history"].next_year(sheet.market, year)
        names = ("first_rate", "second_rate", "third_rate")
        return "accrued", by_segment(rates), dict(zip(names, rates, strict=True))
