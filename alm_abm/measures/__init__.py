"""Ways to value a fund beside the market's. One module a kind."""

from typing import ClassVar

from alm_abm.components import Component
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Assumption


class Measure(Component):
    """A value of the liability, and perhaps of the assets, which policies and rules can name."""

    package = __name__
    default_kind = "market"

    is_valuation: ClassVar[bool] = False
    """Whether it is an actuary's yearly valuation, with a normal cost."""

    @property
    def assumption(self) -> Assumption | None:
        """Its method and assumed return, if it has one, for other parts of the fund to share."""
        return None

    def build(self, context: FundOutline) -> "Measure":
        """Prepare for one fund, once."""
        return self

    def update(self, sheet: BalanceSheet, memory: Memory) -> None:
        """See the fund as the market left it, once a period, for instance to keep an average."""

    def value(self, sheet: BalanceSheet, memory: Memory) -> Appraisal:
        """The fund as it stands. This may be asked many times a period."""
        raise NotImplementedError
