"""The flexible contract of the Dutch pension law of 2023."""

from typing import Literal

from pydantic import Field

from alm_abm.contracts.terms import Share
from alm_abm.contracts.wtp.terms import Reserve
from alm_abm.schemes._capitals import CapitalScheme
from alm_abm.settings import Idle, Scene


class SharingReserve(Reserve):
    """The optional reserve of the flexible contract."""

    cap: Share = 0.0
    """The most that it holds, as a share of itself and the capitals. With 0 there is none."""
    fill: float = Field(0.0, ge=0, le=0)
    """Returns may not fill it."""
    levy: Share = 0.025
    """The share of capital that it takes when a variable pension starts."""
    overflow: Literal["everyone", "pensioners"] = "pensioners"
    """Who gets, by capital, what exceeds the cap."""


class Flexible(CapitalScheme):
    """The Dutch flexible contract: each cohort earns its own lifecycle, and may fix its pension.

    The fund's defined benefit is converted into it.
    """

    is_individual = True

    reserve: SharingReserve = SharingReserve()
    longevity: Literal["capital", "reserve"] = "capital"
    """Who bears unexpected deaths and longevity protection: everyone by capital, or the reserve
    as far as it goes."""
    pension: Literal["chosen", "variable", "fixed"] = "chosen"
    """A `chosen` pension is variable until `members.annuitization` fixes it, which is by the
    `last_retirement_age`. An insurer pays fixed pensions."""
    annuity_load: Share = 0.0
    """What the insurer adds to the fair price of a fixed pension."""

    @property
    def fixing(self) -> tuple[str, float]:
        """As it is set."""
        return self.pension, self.annuity_load

    def idle_keys(self, scene: Scene) -> Idle:
        """Some keys concern a fixed pension, and others a variable one."""
        yield from super().idle_keys(scene)
        yield self.pension == "variable", "annuity_load", "while no pension is fixed"
        keys = "payout reserve.use reserve.levy reserve.inflation_above"
        yield "variable pensions" not in scene.traits, keys, "while all pensions are fixed at once"
