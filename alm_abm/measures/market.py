"""The liability on the market's curve, with a spread."""

import numpy as np
from pydantic import Field

from alm_abm.actuarial.ladder import Basis
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.measures import Measure


class MarketValue(Measure):
    """Discounts at the market's zero rates plus a spread, such as that of corporate bonds."""

    basis: Basis = "nominal"
    """The payments as promised, or fully indexed."""
    spread: float = Field(0.0, ge=-0.05, le=0.2)
    """What is added to every continuously compounded rate."""

    def value(self, sheet: BalanceSheet, memory: Memory) -> Appraisal:
        """Each payment's market value, discounted at the spread."""
        values = (
            part.weighted(np.exp(-self.spread * part.terms), real=part.is_real(self.basis))
            for part in sheet.valuation.parts
        )
        return Appraisal(sheet.assets, sum(values, np.zeros_like(sheet.assets)))
