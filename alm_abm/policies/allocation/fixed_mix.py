"""A fixed equity share with a hedge ratio."""

import numpy as np
from pydantic import Field

from alm_abm.arrays import ratio
from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.settings import Idle, Scene


class FixedMix(AllocationPolicy):
    """Keeps a share of assets in equity, and covers a share of the liability's rate sensitivity.

    Like a swap, the hedge needs no money of its own: cash may go negative, up to `limits.leverage`.
    """

    equity: float = Field(0.4, ge=0, le=5)
    """The share of assets in equity."""
    hedge_ratio: float = Field(0.6, ge=0, le=5)
    """How much of the liability's duration the bonds offset; 1 is all of it."""
    real_share: Share | None = None
    """The share of the hedge that comes from indexed bonds. Absent: as far as the liability is."""

    def idle_keys(self, scene: Scene) -> Idle:
        """The fund's limits can hold the mix back."""
        most, room = scene.leverage, max(scene.leverage - self.equity, 0) * scene.funding_ratio
        yield self.equity > most, "equity", f"above {most:g}, to which limits.leverage holds it"
        reason = f"above {room:.2f} at the start, to which limits.leverage holds it"
        yield self.hedge_ratio > room + 1e-9, "hedge_ratio", reason
        nothing = not (scene.has_rate_risk or scene.has_indexed or self.real_share)
        yield (
            nothing and self.hedge_ratio,
            "hedge_ratio",
            "on returns, as interest rates do not move",
        )
        yield not self.hedge_ratio, "real_share", "while hedge_ratio is 0"

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The same shares in every period."""
        hedge, valuation = self.hedge_ratio * sheet.liability(), sheet.valuation
        assets, bonds = np.maximum(sheet.assets, 0), sheet.matching(amount=hedge)
        nominal, real = bonds.nominal, bonds.real
        if self.real_share or (self.real_share == 0 and valuation.is_indexed):
            # Nominal and indexed bonds of the same dates differ in duration.
            nominal, real = (
                share
                * hedge
                * ratio(valuation.loading(0.0), valuation.bond_loading(0.0, real=kind))
                for share, kind in ((1 - self.real_share, False), (self.real_share, True))
            )
        other = {name: asset.share * assets for name, asset in sheet.asset_classes.items()}
        return Proposal(Portfolio(self.equity * assets, nominal, real, other))
