"""A fixed equity share with a hedge ratio."""

import numpy as np
from pydantic import Field

from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.policies.allocation import AllocationPolicy


class FixedMix(AllocationPolicy):
    """Keeps a share of assets in equity, and covers a share of the liability's rate sensitivity.

    Like a swap, the hedge needs no money of its own: cash may go negative, up to `limits.leverage`.
    """

    equity: float = Field(0.4, ge=0, le=5)
    """The share of assets in equity."""
    hedge_ratio: float = Field(0.6, ge=0, le=5)
    """How much of the liability's interest-rate risk the bonds offset; 1 is all of it."""
    real_share: Share = 0.0
    """The share of the hedge that comes from indexed bonds."""

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The same shares in every period."""
        hedge = self.hedge_ratio * sheet.liability()
        real = hedge * self.real_share
        if self.real_share:  # indexed bonds of the same dates have another duration
            duration = sheet.valuation.bond_loading(0.0, real=True)
            real *= sheet.valuation.loading(0.0) / np.maximum(duration, 1e-12)
        equity = self.equity * np.maximum(sheet.assets, 0)
        return Proposal(Portfolio(equity, hedge * (1 - self.real_share), real))
