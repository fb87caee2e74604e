"""The solidarity contract of the Dutch pension law of 2023."""

from alm_abm.contracts.wtp import by_age
from alm_abm.schemes._capitals import CapitalScheme
from alm_abm.settings import Idle, Scene


class Solidarity(CapitalScheme):
    """The Dutch solidarity contract: one portfolio, whose results go to capitals by age.

    The fund's defined benefit is converted into it.
    """

    lift_borrowing_restriction: bool = False
    """Whether exposure may pass 100% of capital, up to the legal 150%."""

    @property
    def may_borrow(self) -> bool:
        """If the restriction is lifted."""
        return self.lift_borrowing_restriction

    def idle_keys(self, scene: Scene) -> Idle:
        """The restriction matters only above 100%."""
        yield from super().idle_keys(scene)
        is_modest = by_age.at_each_age(self.lifecycle.exposure).max() <= 1
        yield is_modest, "lift_borrowing_restriction", "while no exposure is above 1"
