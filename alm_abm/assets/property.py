"""Unlisted property."""

from alm_abm.assets import Cost, Liquidity, Profile
from alm_abm.assets._risky import Return, Risky
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Coefficient


class Property(Risky):
    """Unlisted property, by the Dutch parameter committee's figures of 2022."""

    expected_return: Return | None = 0.044
    volatility: Share | None = 0.15
    equity_correlation: Coefficient = 0.5
    cost: Cost = 0.006
    liquidity: Liquidity = "unlisted"

    @property
    def profile(self) -> Profile:
        """Its own category."""
        return Profile("property")
