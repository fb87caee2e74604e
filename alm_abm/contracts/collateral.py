"""The terms on which a fund meets margin calls."""

from typing import Annotated, Literal

from pydantic import Field

from alm_abm.settings import Idle, Scene, Settings


class Collateral(Settings):
    """Losses on swaps are paid at once: from cash and government bonds, then by selling listed
    assets. The share of the swaps that is still uncovered is closed.

    With this table, matching bonds that are bought on credit count as swaps too.
    """

    haircut: float = Field(0.05, ge=0, le=0.9)
    """What a forced sale loses, as a share of the assets sold."""
    sale_limit: float = Field(1.0, ge=0, le=1)
    """The share of the listed assets that can be sold in time."""
    initial_margin: float = Field(0.0, ge=0, le=0.5)
    """Cash and bonds that are tied up beforehand, as a share of the swaps' notional."""
    rebuild_years: float = Field(0.0, ge=0, le=30)
    """How long it takes to rebuild a hedge that was wholly lost; 0 is by the next date."""
    shock: float = Field(0.0, ge=0, le=0.1)
    """A rise in all annually compounded rates that comes at once, and reverses after the call."""
    shock_years: (
        Annotated[tuple[Annotated[int, Field(ge=1, le=150)], ...], Field(min_length=1)]
        | Literal["all"]
    ) = (1,)
    """The years of the run at whose start it comes; the first is 1."""

    def idle_keys(self, scene: Scene) -> Idle:
        """Some keys need others."""
        yield not self.shock, "shock_years", "without a shock"
        is_late = self.shock_years != "all" and min(self.shock_years) > scene.years
        yield is_late, "shock shock_years", "as the run ends before the shock"
        yield not self.sale_limit, "haircut", "while sale_limit is 0"
