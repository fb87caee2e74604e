"""Indexation on a sliding scale of the funding ratio."""

from typing import Self

import numpy as np
from pydantic import model_validator

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundingRatio, Share
from alm_abm.policies.indexation import IndexationPolicy
from alm_abm.settings import Idle, Scene, SettingError


class Conditional(IndexationPolicy):
    """Grants a share of price inflation that rises with the nominal funding ratio."""

    lower: FundingRatio = 1.1
    """No indexation at or below this funding ratio."""
    upper: FundingRatio = 1.3
    """Full indexation at or above this one."""
    catch_up: Share = 0.2
    """The share of the surplus above `upper` that makes good missed indexation each year."""
    extra_above: FundingRatio | None = None
    """Above this funding ratio, rights rise by more than prices. Absent: never."""
    extra_share: Share = 0.1
    """The share of the surplus above `extra_above` that is handed out so each year."""

    def idle_keys(self, scene: Scene) -> Idle:
        """Extra indexation needs its threshold."""
        yield self.extra_above is None, "extra_share", "without extra_above"

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.upper <= self.lower:
            raise SettingError(
                "upper", f"got {self.upper}, but it must exceed lower, {self.lower}."
            )
        return self

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """A share of inflation, the catch-up and any extra. Rights never fall with prices."""
        funding_ratio = sheet.funding_ratio()
        share = np.clip((funding_ratio - self.lower) / (self.upper - self.lower), 0, 1)
        regular = 1 + share * np.maximum(sheet.inflation, 0)
        owed = (1 + sheet.missed_indexation) * (1 + sheet.inflation) / regular - 1
        room = self.catch_up * (funding_ratio / regular / self.upper - 1)
        growth = regular * (1 + np.maximum(np.minimum(owed, room), 0))
        if self.extra_above:
            growth *= 1 + self.extra_share * np.clip(
                funding_ratio / growth / self.extra_above - 1, 0, 1
            )
        return np.asarray(growth - 1)
