"""A portfolio rule that is fitted on paths of the economy."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, anywhere
from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies._planned import Planned, sponsor_strength
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._var_mapping import VarMapping
from alm_abm.policies.contribution.optimal import FundingPlan
from alm_abm.solvers.repeated_var.tradable_chain import Trading


class BestResponse(Planned, AllocationPolicy):
    """The equity share and hedge that are best for the members, or else for the fund's `objective`.

    The share depends on the funding ratio, the date and the sponsor's strength. Where a VaR rule
    credits a committed policy, `tradable-var` competes with it.
    """

    start_kind = "fixed-mix"

    start: AllocationPolicy | None = None
    """The policy to beat. Absent: `contributions` if the sponsor plans so, else Merton's weight."""
    max_equity: float | None = Field(default=None, ge=0, le=20)
    """The highest share of assets in equity. Absent: what `limits.leverage` allows."""

    def build(self, context: Context) -> Any:
        """The paper's policy, where no `start` is given."""
        if isinstance(plan := context.built.get("contribution"), FundingPlan):
            return plan
        mapping = VarMapping.of(replace(context, rules=()), self.max_equity)
        trading = Trading(
            mapping.price_of_risk, mapping.volatility, context.steps_per_year, mapping.max_weight
        )
        return Myopic(mapping, trading.free_weight(context.objective.risk_aversion))


@dataclass(frozen=True)
class Myopic:
    """Proposes the weight that would be best without a rule."""

    mapping: VarMapping
    weight: float

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The same weight in every period."""
        return Proposal(self.mapping.portfolio(sheet, self.weight))


@dataclass(frozen=True)
class Capped:
    """A start that keeps to `max_equity`, which a fund could otherwise evade by not planning."""

    policy: Any
    max_equity: float

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The start's own. One that must be cut loses its promise."""
        proposal: Proposal = self.policy.propose(sheet, memory)
        wanted, most = proposal.portfolio, self.max_equity * np.maximum(sheet.assets, 0)
        if not anywhere(wanted.equity > most * (1 + TOLERANCE)):
            return proposal
        return Proposal(replace(wanted, equity=np.minimum(wanted.equity, most)))


@dataclass(frozen=True)
class EquityRule:
    """An equity share that is linear between knots of the funding ratio, and a hedge ratio."""

    parameters: Array
    """The share at each knot; its rise over the run at low and at high ratios; its rise towards a
    check at the lowest and at low ratios; its rise with the sponsor's strength; the hedge ratio."""
    knots: Array
    basis: Basis
    periods: int
    """Of the run."""
    interval: int
    """The periods between a VaR rule's checks, or 1."""
    usual_strength: float
    max_equity: float
    real_share: float
    """Of the bonds."""

    def shares(self, period: int) -> Array:
        """At the knots, beside a sponsor of the usual strength."""
        check = min((period // self.interval + 1) * self.interval, self.periods)
        # Risk grows with the root of time. Both are near zero on average.
        lateness = 2 / 3 - math.sqrt(1 - check / self.periods)
        nearness = 2 / 3 - math.sqrt((check - period) / self.interval)
        place = np.linspace(0, 1, len(self.knots))
        low = np.interp(place, [0.4, 0.9], [1, 0])
        lowest, near = (np.interp(place, [0, 0.4, 0.8], ends) for ends in ([1, 0, 0], [0, 1, 0]))
        tilts = np.array([lateness * low, lateness * (1 - low), nearness * lowest, nearness * near])
        return np.asarray(self.parameters[: len(place)] + self.parameters[len(place) : -2] @ tilts)

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """Today's share and hedge. Other asset classes keep their given weights."""
        with_strength, hedge_ratio = self.parameters[-2:]
        today = self.shares(sheet.market.period)
        share = np.interp(sheet.funding_ratio(self.basis), self.knots, today)
        if with_strength:
            share += with_strength * (sponsor_strength(sheet) - self.usual_strength)
        assets, bonds = np.maximum(sheet.assets, 0), hedge_ratio * sheet.liability()
        equity = np.clip(share, 0, self.max_equity) * assets
        other = {name: asset.weight * assets for name, asset in sheet.asset_classes.items()}
        real = bonds * self.real_share
        return Proposal(Portfolio(equity, bonds - real, real, other))
