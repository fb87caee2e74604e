"""Private equity and hedge funds."""

from alm_abm.assets import Cost, Liquidity, Profile
from alm_abm.assets._risky import Return, Risky
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Coefficient


class PrivateEquity(Risky):
    """Private equity and hedge funds, by the Dutch parameter committee's figures of 2022."""

    expected_return: Return | None = 0.07
    volatility: Share | None = 0.25
    equity_correlation: Coefficient = 0.75
    cost: Cost = 0.018
    liquidity: Liquidity = "unlisted"

    @property
    def profile(self) -> Profile:
        """Its own category."""
        return Profile("private")
