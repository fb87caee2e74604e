"""The FTK's cost-covering premium."""

from typing import Literal, Self

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.policies import Context
from alm_abm.policies.premium import PremiumPolicy
from alm_abm.regulation._ftk.terms import FtkTerms
from alm_abm.regulation.ftk import books_for, enforced_ftk
from alm_abm.settings import SettingError


class CostCovering(PremiumPolicy):
    """Charges the price of new rights, their required own funds, and administration."""

    smoothing: Literal["none", "average", "expected-return"] = "none"
    """Discount on today's curve, on a moving average, or at the expected real return."""
    years: int | None = Field(None, ge=1, le=30)
    """The year-end curves in the moving average. Absent: as many as the rule allows."""
    indexation_loading: float = Field(0.0, ge=0, le=5)
    """What is added to pay for indexation, as a share of the price."""
    discount: Share = 0.0
    """The share of the premium that is waived in a year in which the FTK allows a discount."""

    def build(self, context: Context) -> Self:
        """Check the smoothing against the rule."""
        rule = enforced_ftk(context.rules)
        context.note_term(
            rule, "without an FTK rule the premium follows that of 2015", or_its_kind=True
        )
        if rule is None:
            context.note(
                "no FTK rule is enforced on the fund, so its premium follows that of 2015."
            )
        longest = (rule or FtkTerms()).smoothing_years
        if self.years and self.smoothing != "average":
            raise SettingError("years", 'is used only with smoothing = "average". Remove it.')
        if self.years and self.years > longest:
            raise SettingError(
                "years", f"got {self.years}, but the FTK's smoothing_years allow at most {longest}."
            )
        return self

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The price times the required funding ratio and loading, plus the expenses."""
        books, (rights,) = books_for(accrual.sheet, memory), accrual.rights.parts
        curve, years = books.premium.expected_return, self.years or books.terms.smoothing_years
        if self.smoothing != "expected-return":
            curve = books.premium.average(years if self.smoothing == "average" else 1)
        price = curve.value(rights.ladder.amounts)
        full = price * (books.required_ratio + self.indexation_loading) + accrual.expenses
        return full * (1 - self.discount * books.may_discount)
