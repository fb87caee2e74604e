"""Asset values that recognise each year's gain or loss over several years."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import FundingRatio
from alm_abm.settings import Idle, Scene, SettingError, Settings

LONGEST = 30
Corridor = tuple[FundingRatio, FundingRatio]


class Smoothing(Settings):
    """How returns above or below the expected one enter the value of the assets."""

    years: int = Field(1, ge=1, le=LONGEST)
    """In how many equal parts, the first at once. 1 gives the market value."""
    corridor: Corridor | None = None
    """The least and the most that the value may be, as multiples of the market value."""
    expected_on: Literal["market", "smoothed"] = "market"
    """The assets on which the return is expected."""
    offsets: bool = False
    """Whether a new gain first cancels deferred losses, oldest first, and a loss gains."""
    deferred: tuple[tuple[float, Annotated[int, Field(ge=1, le=LONGEST)]], ...] = Field(
        (), max_length=LONGEST
    )
    """At the start: pairs of a gain not yet recognised, negative for a loss, and its years left."""

    @model_validator(mode="after")
    def _check_corridor(self) -> Self:
        if self.corridor and not self.corridor[0] <= 1 <= self.corridor[1]:
            reason = f"got {list(self.corridor)}, but it should lie around 1, as [0.8, 1.2] does."
            raise SettingError("corridor", reason)
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Most keys need something to be deferred."""
        is_market = self.years == 1 and not self.deferred
        yield is_market, "corridor expected_on offsets", "while gains are recognised at once"


class SmoothedAssets:
    """The deferred gains of one block of paths."""

    def __init__(self, terms: Smoothing, paths: int) -> None:
        self._terms, self._gain = terms, np.zeros(paths)
        longest = max([terms.years, *(left for _, left in terms.deferred)])
        self._deferred = np.zeros((longest, paths))
        """By years left, from 1."""
        for amount, left in terms.deferred:
            self._deferred[left - 1] += amount

    def follow(self, sheet: BalanceSheet, expected: Array | float) -> None:
        """Take a period's gain over the `expected` yearly return, and at a year's end defer it.

        Earlier periods' gains earn that return, so the year's does not depend on the step.
        """
        assert sheet.plan_year
        self._gain *= (1 + expected) ** (1 / sheet.market.steps_per_year)
        self._gain += sheet.assets - sheet.plan_year.expected_assets(expected)
        if not sheet.is_turn_of_year:
            return
        terms, deferred, gain = self._terms, self._deferred, self._gain
        if terms.expected_on == "smoothed":
            gain += expected * deferred.sum(axis=0)
        for older in deferred if terms.offsets else ():
            cancelled = np.where(older * gain < 0, np.clip(gain, -abs(older), abs(older)), 0)
            older += cancelled
            gain -= cancelled
        deferred[terms.years - 1] += gain
        left = np.arange(1, len(deferred) + 1)[:, None]
        self._deferred, self._gain = np.roll(deferred * (1 - 1 / left), -1, axis=0), 0 * gain

    def value(self, assets: Array) -> Array:
        """Given the market value."""
        smoothed: Array = assets - self._deferred.sum(axis=0)
        if corridor := self._terms.corridor:
            return np.clip(smoothed, corridor[0] * assets, corridor[1] * assets)
        return np.maximum(smoothed, np.minimum(assets, 0))
