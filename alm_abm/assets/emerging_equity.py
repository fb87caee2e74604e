"""Listed equity in emerging markets."""

from alm_abm.assets import Cost, Profile
from alm_abm.assets._risky import Return, Risky
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Coefficient


class EmergingEquity(Risky):
    """Emerging markets' equity. The committee has no figures for it, so these are ours."""

    expected_return: Return | None = 0.063
    volatility: Share | None = 0.27
    equity_correlation: Coefficient = 0.75
    cost: Cost = 0.002

    @property
    def profile(self) -> Profile:
        """Its own category."""
        return Profile("emerging")
