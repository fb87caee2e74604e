"""A policy ladder on the funding ratio."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundingRatio, Share
from alm_abm.policies.board import BoardPolicy
from alm_abm.settings import Idle, Scene

Rungs = tuple[tuple[FundingRatio, Annotated[float, Field(ge=0, le=10)]], ...]


class PolicyLadder(BoardPolicy):
    """Raises or lowers the premium by the nominal funding ratio, and refunds a large surplus."""

    premium_factors: Rungs = Field((), max_length=50)
    """Pairs of funding ratio and factor on the premium, joined by straight lines. Absent: 1."""
    holiday_above: FundingRatio | None = None
    """No premium is charged above this funding ratio."""
    refund_above: float | None = Field(None, ge=1, le=10)
    """Assets above this funding ratio go back to the sponsor."""
    refund_share: Share = 0.2
    """The share of them that does so each year."""

    @field_validator("premium_factors")
    @classmethod
    def _sort(cls, rungs: Rungs) -> Rungs:
        return tuple(sorted(rungs, key=lambda rung: rung[0]))

    @property
    def may_refund(self) -> bool:
        """Only with a threshold."""
        return self.refund_above is not None

    def idle_keys(self, scene: Scene) -> Idle:
        """Steering needs premiums, and a refund a sponsor."""
        yield not scene.has_actives, "premium_factors holiday_above", "without premiums"
        yield not scene.has_sponsor, "refund_above refund_share", "without a sponsor"
        yield self.refund_above is None, "refund_share", "without refund_above"

    def steer(self, premium: Array, sheet: BalanceSheet, memory: Memory) -> Array:
        """The premium times the ladder's factor."""
        if self.premium_factors:
            premium = premium * np.interp(sheet.funding_ratio(), *np.array(self.premium_factors).T)
        if self.holiday_above is not None:
            premium = premium * (sheet.funding_ratio() <= self.holiday_above)
        return premium

    def refund(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """A share of the assets above the threshold."""
        if self.refund_above is None:
            return super().refund(sheet, memory)
        return self.refund_share * np.maximum(
            sheet.assets - self.refund_above * sheet.liability(), 0
        )
