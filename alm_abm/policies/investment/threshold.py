"""Investing by a hurdle on the project's value."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.investment import InvestmentPolicy


class Threshold(InvestmentPolicy):
    """Invests as soon as the project is worth more than a multiple of its cost."""

    multiple: float = Field(1.0, ge=0, le=100)
    """The hurdle; 1 is the net-present-value rule."""

    def build(self, context: Context) -> "Hurdle":
        """Turn the multiple into money."""
        project = context.sponsor.project if context.sponsor else None
        return Hurdle(self.multiple * project.cost if project else np.inf)


@dataclass(frozen=True)
class Hurdle:
    """The value above which the sponsor invests."""

    value: float

    def invest(self, sponsor: SponsorView, memory: Memory) -> Mask:
        """Where the project clears the hurdle."""
        return np.asarray(sponsor.project) > self.value

    def frontier(self, time: float, cash: ArrayLike, funding_ratio: float) -> Array:
        """The least value at which the sponsor invests: the hurdle, whatever the date and cash."""
        return np.full(np.shape(cash), self.value)
