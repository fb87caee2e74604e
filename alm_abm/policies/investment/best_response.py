"""An investment rule that is fitted on paths of the economy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies._planned import Planned
from alm_abm.policies._stopping import FittedChoice, standardised
from alm_abm.policies.investment import InvestmentPolicy
from alm_abm.policies.investment.optimal import Optimal
from alm_abm.solvers.lsm.bases import polynomial


class BestResponse(Planned, InvestmentPolicy):
    """Invests when that is best for the owners' value, foreseeing payments, cuts and default.

    It sees the project, its means, its arrears, the fund's deficit and the interest rate. It
    chooses on the dates of an `optimal` start, and otherwise about quarterly.
    """

    start_kind = "optimal"

    start: InvestmentPolicy = Optimal()
    """The policy to beat."""


def seen_by(sponsor: SponsorView, cost: float) -> Array:
    """What the sponsor decides on, a row each. The first is the project's gain over its value."""
    sheet = sponsor.sheet
    assert sponsor.project is not None and sheet.sponsor_means
    spare, deficit = sheet.sponsor_means() - sheet.arrears - cost, sheet.liability() - sheet.assets
    amounts = np.tanh(np.array([spare, deficit]) / cost)
    return np.vstack([1 - cost / sponsor.project, amounts, sheet.market.short_rate])


@dataclass(frozen=True)
class SideEffect:
    """What investing does to the owners' value beyond the project's gain, over its value."""

    low: Array
    high: Array
    coefficients: Array

    def basis(self, time: float | Array, seen: Array) -> Array:
        """A quadratic in the date and what the sponsor sees."""
        variables = np.vstack([seen, np.broadcast_to(time, seen.shape[1])])
        return polynomial(standardised(variables, self.low, self.high), 2)

    def __call__(self, time: float, seen: Array) -> Array:
        """Its mean in these states."""
        return np.asarray(self.coefficients @ self.basis(time, seen))


@dataclass(frozen=True)
class InvestmentRule:
    """Invests where that beats the fitted value of waiting."""

    timing: FittedChoice
    side_effect: SideEffect
    periods: tuple[int, ...]
    """Those in which it chooses."""
    cost: float
    start: Any = None
    """It decides where the fit is unsure."""

    def invest(self, sponsor: SponsorView, memory: Memory) -> Mask:
        """Where to invest now."""
        usual, period = self.start.invest(sponsor, memory), sponsor.sheet.market.period
        if period not in self.periods or sponsor.project is None:
            return np.zeros_like(sponsor.invested)
        seen = seen_by(sponsor, self.cost)
        payoff = seen[0] + self.side_effect(sponsor.time, seen)
        if period != self.periods[-1]:
            usual = self.timing.decide(self.periods.index(period), seen, usual, payoff)
        return np.asarray((usual | (period == self.periods[-1])) & (payoff > 0) & (seen[0] > 0))
