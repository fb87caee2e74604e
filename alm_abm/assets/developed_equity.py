"""Listed equity in developed markets."""

from alm_abm.assets import Cost, Profile
from alm_abm.assets._risky import Risky


class DevelopedEquity(Risky):
    """The market's own equity index, unless given other figures, at the committee's cost."""

    cost: Cost = 0.002

    @property
    def profile(self) -> Profile:
        """Its own category."""
        return Profile("developed")
