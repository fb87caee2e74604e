"""What members are owed. One module a kind.

A `Scheme` is settings. For each block of paths it opens an `Account`, which keeps the claims.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.arrays import Array, ratio
from alm_abm.components import Component
from alm_abm.contracts.decisions import Payment, Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Accrual as Accrual
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._valued import Valued

Exit = Literal["retirement", "leaving"]
#: Runs the fund, closed and without the schemes that take over, from some funding ratios on so many
#: risk-neutral paths for so many years. By ratio and year, it gives what a promised payment is
#: worth over one that never changes.
Rehearsal = Callable[[Sequence[float], int, int], Array]


class Account(Valued):
    """One scheme's claims on one block of paths. Override what the scheme needs.

    The methods stand in the order in which a period calls them. `ladders` and `claims`, which
    say what is owed, are in `Valued`. It has its fund as `plan`, and its `people` and `world`.
    """

    def admit(self, rows: slice) -> None:
        """Open the claims of the first members, or of a year's entrants."""

    def brought(self) -> float:
        """Claims on the fund beside its ladders, on which the opening funding ratio counts too."""
        return 0.0

    def begin(self) -> None:
        """The fund has its opening assets, and nobody has looked at it yet."""

    def statement(self, row: int) -> Mapping[str, Array]:
        """What a member sees of `rights`, `pot` and `withdrawal`, a head."""
        return {}

    def exit(self, row: int, how: Exit) -> Mapping[str, Array]:
        """What the row's columns, and its `status`, would become for someone who goes now.

        A `first_pension` is one that no column holds yet.
        """
        return {}

    def index(self, rate: Array, sheet: BalanceSheet) -> Array | None:
        """Grant the fund's yearly indexation. Returns the rise that members get, if it applies."""
        return None

    def cut(self, share: Array) -> None:
        """Cancel a share of the promised payments."""

    def accrue(self) -> Accrual | None:
        """At the turn of the year, add the rights for which the fund sets a premium."""
        return None

    def collect(self, premium: Array, accrual: Accrual) -> Iterable[Payment]:
        """Who pays that premium, and the costs that it covers. Each is posted as it is yielded."""
        plan, share = self.plan, self.plan.terms.employee_share
        own_rate = ratio(premium, accrual.payroll) * (share if plan.has_sponsor else 1.0)
        if share or not plan.has_sponsor:
            rows, wages = plan.earnings()
            yield Payment(plan.members, plan.fund, own_rate * wages, "premium", rows)
        if plan.has_sponsor:
            yield Payment(plan.employer, plan.fund, premium - own_rate * accrual.payroll, "premium")
        affordable = np.minimum(accrual.expenses, np.maximum(plan.fund.balance(), 0))
        yield Payment(plan.fund, self.world.ledger.outside, affordable, "expenses")

    def settle(self) -> Iterable[Payment]:
        """This period's other payments. The fund pays benefits last, as far as its assets go."""
        return ()

    def settled(self, share: Array) -> None:
        """After benefits fell due, learn what share of them was paid."""

    def investments(self, held: Portfolio) -> tuple[Portfolio, Ladder] | None:
        """What the fund must hold for it where `plan.converted`, given what it holds.

        On those paths the matching bonds are the ladder's payments, and no limit applies.
        """
        return None

    def credit(self, growth: Array) -> Iterable[Payment]:
        """Follow a market move, in which 1 of the fund's assets became `growth`.

        At the turn of the year, `people.died` have just died and the rest are a year older.
        """
        return ()

    def assets(self) -> Array | float:
        """What the scheme holds outside the fund."""
        return 0.0

    def pension_result(self) -> Array | None:
        """Real pensions received over fully indexed ones, NaN before the first."""
        return None


class Scheme(Component):
    """A pension contract."""

    package = __name__
    default_kind = "defined-benefit"
    #: Whether it replaces the members' defined benefit.
    takes_over: ClassVar[bool] = False

    @property
    def outline(self) -> BenefitFormula | None:
        """What stands in for `members.benefit`, if the scheme projects careers by its own formula.

        Its members are then kept apart by service, and have no indexation unless that is set.
        """
        return None

    def build(self, context: FundOutline) -> "Scheme":
        """Prepare for one fund, once."""
        return self

    def solve(self, rehearse: Rehearsal) -> "Scheme":
        """Do what takes long, after all input has been read and checked."""
        return self

    def open(self, plan: Plan) -> Account:
        """The scheme's account for one block of paths."""
        raise NotImplementedError
