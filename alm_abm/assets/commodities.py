"""Commodities."""

from alm_abm.assets import Cost, Profile
from alm_abm.assets._risky import Return, Risky
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Coefficient


class Commodities(Risky):
    """Commodities, by the Dutch parameter committee's figures of 2022."""

    expected_return: Return | None = 0.035
    volatility: Share | None = 0.2
    equity_correlation: Coefficient = 0.5
    cost: Cost = 0.002

    @property
    def profile(self) -> Profile:
        """Its own category."""
        return Profile("commodities")
