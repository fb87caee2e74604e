"""A class that the user describes by numbers."""

from alm_abm.assets import Category, Profile
from alm_abm.assets._risky import Risky
from alm_abm.contracts.terms import Share
from alm_abm.market.beliefs import Coefficient
from alm_abm.settings import Idle, Scene


class Custom(Risky):
    """A class of your own. Those of one name share their own shock, in every fund."""

    volatility: Share
    """Of its return over cash, a year."""
    equity_correlation: Coefficient = 0.0
    counts_as: Category = "private"
    """Its category in the FTK's standard model."""

    @property
    def profile(self) -> Profile:
        """As given."""
        return Profile(self.counts_as)

    def idle_keys(self, scene: Scene) -> Idle:
        """Only the FTK has categories."""
        yield from super().idle_keys(scene)
        yield "history" not in scene.rules_use, "counts_as", "without an FTK rule"

    def driver(self, name: str) -> str:
        """Its own name."""
        return f"custom/{name}"
