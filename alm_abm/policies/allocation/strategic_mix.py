"""A real fund's mix of asset classes, with a hedge by swaps."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array, ratio
from alm_abm.assets import Asset
from alm_abm.assets._menu import describe_weights, is_whole
from alm_abm.assets.inflation_swap import InflationSwap
from alm_abm.assets.receiver_swap import ReceiverSwap
from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.market.curves import interpolation_weights
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.settings import Idle, Scene, SettingError

Ratio = Annotated[float, Field(ge=0, le=5)]
Ratios = Ratio | Annotated[tuple[Ratio, ...], Field(min_length=1)] | None


class StrategicMix(AllocationPolicy):
    """Holds `asset_classes` at their weights, which add up to 1, and swaps to complete the hedge.

    Each payment's sensitivity is shared between the two nearest buckets. Swaps of each bucket's
    maturity make up what the fund's bonds leave of the hedge there, or take back what is too much.
    """

    hedge_ratio: Ratios = None
    """The share of the liability's rate sensitivity that bonds and swaps offset, or a list with one
    for each bucket. Absent: no interest-rate swaps."""
    inflation_hedge: Ratios = None
    """The same for the fully indexed liability's sensitivity to inflation. Absent: no swaps."""
    buckets: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(
        (10, 20, 30, 50), min_length=1, max_length=12
    )
    """The swaps' maturities in years, rising."""
    return_share: Share | None = None
    """Scales the return-seeking classes to this share of assets, and bonds and cash to the rest."""

    @model_validator(mode="after")
    def _check_buckets(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.buckets)):
            raise SettingError("buckets", f"got {list(self.buckets)}. Give rising maturities.")
        for key in ("hedge_ratio", "inflation_hedge"):
            if isinstance(given := getattr(self, key), tuple) and len(given) != len(self.buckets):
                raise SettingError(
                    key, f"has {len(given)} numbers, but `buckets` has {len(self.buckets)}."
                )
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Buckets are for swaps."""
        yield not self.instruments(), "buckets", "without a hedge"

    def instruments(self) -> dict[str, Asset]:
        """A swap for each bucket of each hedge."""
        kinds = (
            ("swap", ReceiverSwap, self.hedge_ratio),
            ("inflation_swap", InflationSwap, self.inflation_hedge),
        )
        return {
            f"{name}_{years}": kind(maturity=years)
            for name, kind, hedge in kinds
            for years in (self.buckets if hedge is not None else ())
        }

    def check_classes(self, classes: Mapping[str, Asset]) -> None:
        """The weights must add up."""
        if not is_whole(classes):
            raise SettingError(
                "asset_classes",
                f"{describe_weights(classes)}, but in a strategic-mix they must add up to 1. Give "
                'one class weight = "rest", or add `cash`. Swaps and currency do not count.',
            )
        roles = {asset.role for asset in classes.values() if asset.share}
        if self.return_share is not None and not roles >= {"return", "matching"}:
            raise SettingError(
                "allocation.return_share", "needs weights in both return-seeking classes and bonds."
            )

    def build(self, context: Context) -> Self:
        """Tell of a hedge that the limit on leverage holds back."""
        sheet, limit = context.opening_sheet(), context.limits.leverage
        amounts = self._amounts(sheet)
        gross = sum(
            abs(x[0]) for k, x in amounts.items() if sheet.asset_classes[k].role != "overlay"
        )
        if limit != "unlimited" and gross > (limit + 1e-9) * sheet.assets[0] > 0:
            context.note(
                f"the mix and its swaps add up to {gross / sheet.assets[0]:.2f} times the assets, "
                f"so limits.leverage of {limit:g} holds the hedge back."
            )
        return self

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The same weights and hedge in every period."""
        nothing = np.zeros_like(sheet.assets)
        return Proposal(Portfolio(nothing, nothing, nothing, self._amounts(sheet)))

    def _amounts(self, sheet: BalanceSheet) -> dict[str, Array]:
        classes: Mapping[str, Asset] = sheet.asset_classes
        scales = dict.fromkeys(("return", "overlay", "matching", "swap"), 1.0)
        if (share := self.return_share) is not None:
            own = sum(asset.share for asset in classes.values() if asset.role == "return")
            scales |= {"return": share / own, "overlay": share / own}
            scales["matching"] = (1 - share) / (1 - own)
        assets = np.maximum(sheet.assets, 0)
        amounts: dict[str, Array] = {
            name: x.share * scales[x.role] * assets for name, x in classes.items()
        }
        for name, hedge in (("swap", self.hedge_ratio), ("inflation_swap", self.inflation_hedge)):
            if hedge is not None:
                names = [f"{name}_{years}" for years in self.buckets]
                amounts |= self._swaps(sheet, amounts, names, hedge, inflation=name != "swap")
        return amounts

    def _swaps(
        self,
        sheet: BalanceSheet,
        amounts: Mapping[str, Array],
        names: Sequence[str],
        hedge: float | tuple[float, ...],
        *,
        inflation: bool,
    ) -> dict[str, Array]:
        """From the longest bucket down, since a swap's coupons reach into the shorter ones."""
        owed = np.zeros((len(names), len(sheet.assets)))
        for part in sheet.valuation.parts:
            weights, real = self._weights(part.terms), inflation or part.ladder.indexed
            for row in range(0, len(names), 2):  # the valuation takes two at a time
                owed[row : row + 2] += part.weighted(weights[row : row + 2], real=real)

        def offset(name: str) -> Array | float:
            asset = sheet.asset_classes[name]
            if asset.profile is None:
                like = asset.resembles(sheet)
                bonds = like.real if inflation else like.nominal + like.real
                return owed * ratio(bonds, sheet.liability("real" if inflation else "nominal"))
            legs = (leg for leg in asset.legs(sheet.market) if leg.indexed or not inflation)
            return sum((leg.weighted(self._weights(leg.terms)) for leg in legs), 0.0)

        gap, swaps = np.reshape(hedge, (-1, 1)) * owed, {}
        for name, amount in amounts.items():
            if sheet.asset_classes[name].share:
                gap -= amount * offset(name)
        for row, name in reversed(list(enumerate(names))):
            unit = np.asarray(offset(name))
            swaps[name] = ratio(gap[row], unit[row])
            gap -= swaps[name] * unit
        return swaps

    def _weights(self, terms: Array) -> Array:
        """Each term, shared out over the buckets; shaped (buckets, terms)."""
        knots = np.array(self.buckets, dtype=float)
        return interpolation_weights(knots, np.clip(terms, knots[0], knots[-1])).T * terms
