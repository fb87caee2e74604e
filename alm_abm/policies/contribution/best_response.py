"""Voluntary payments that are fitted on paths of the economy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies._planned import Planned, sponsor_strength
from alm_abm.policies.allocation.contributions import Contributions
from alm_abm.policies.contribution import ContributionPolicy
from alm_abm.policies.contribution.optimal import Optimal
from alm_abm.policies.contribution.required import Required


class BestResponse(Planned, ContributionPolicy):
    """The payments that are best for the owners' value, or for an `optimal` start's own objective.

    They depend on the funding ratio and on what the sponsor's cash, project and arrears let it
    spare.
    """

    start_kind = "optimal"

    start: ContributionPolicy | None = None
    """The policy to beat. Absent: `optimal` if the allocation needs that, else `required`."""

    def build(self, context: Context) -> Any:
        """The paper's policy, where no `start` is given."""
        is_papers = isinstance(context.settings["allocation"], Contributions)
        return (Optimal() if is_papers else Required()).build(context)


@dataclass(frozen=True)
class PaymentRule:
    """The start's payments, scaled, plus a yearly share of the liability."""

    parameters: Array
    """That share at the first two knots, for a sponsor of no and of full strength; then the log of
    the scale in the middle of the run, and its rise over the run."""
    knots: Array
    """Three funding ratios. From the last on, nothing is added."""
    years: int
    horizon: int
    """The periods after which the start makes good its guarantee, which it is left to do; or 0."""
    start: Any = None

    def contribute(self, sponsor: SponsorView, memory: Memory) -> Array:
        """This period's payment."""
        sheet, market = sponsor.sheet, sponsor.sheet.market
        usual: Array = self.start.contribute(sponsor, memory)
        if self.horizon and market.period and not market.period % self.horizon:
            return usual
        *rates, level, trend = self.parameters
        ratio, strength = sheet.funding_ratio(), sponsor_strength(sheet)
        weak, strong = (np.interp(ratio, self.knots, [*own, 0]) for own in (rates[:2], rates[2:]))
        added = (weak + strength * (strong - weak)) * sheet.liability() / market.steps_per_year
        scale = np.exp(level + trend * (sheet.time / self.years - 0.5))
        return np.asarray(np.maximum(scale * usual + added * (sheet.time < self.years), 0))
