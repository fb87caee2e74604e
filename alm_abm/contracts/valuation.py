"""What an actuary's valuation asks of a fund's schemes and books."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array

#: How the cost of a pension is spread over a career.
Method = Literal["entry-age", "projected-unit", "accrued"]
#: From terms in years to discount factors, with a column a path or one for all.
Discount: TypeAlias = Callable[[Array], Array]


def flat(rate: Array | float) -> Discount:
    """Discounting at one annually compounded rate, which may differ by path."""
    force = np.log1p(np.atleast_1d(rate))
    force = force[:1] if np.ptp(force) == 0 else force
    return lambda terms: np.exp(-np.outer(terms, force))


def discounted(ladder: Ladder, time: float, discount: Discount) -> Array:
    """The value at a `time` of a ladder's amounts as they stand."""
    factors = discount(np.maximum(ladder.dates - time, 0))
    if factors.shape[1] == 1:
        return np.asarray(factors[:, 0] @ ladder.amounts)
    return np.asarray((factors * ladder.amounts).sum(axis=0))


class Assumption(NamedTuple):
    """A measure's cost method and assumed return."""

    method: Method
    rate: float


@dataclass(frozen=True)
class Accrual:
    """A year's new rights, for which the fund's premium policy sets a price."""

    payroll: Array
    ladder: Ladder
    """The payments that they add, on whole years from today or from the middle of this year."""
    expenses: Array
    contributions: Array | float = 0.0
    """What members pay whatever the premium is. The premium includes it."""
    cost: Callable[[Method, Discount], Array] | None = None
    """The normal cost, as an amount that is paid with the premium. Absent: the ladder's value."""
    of_members: bool = True
    """Whether the payroll is that of the fund's members, which several schemes may share."""

    def normal_cost(self, method: Method, discount: Discount, time: float) -> Array:
        """By a method, if the scheme knows of future pay."""
        return self.cost(method, discount) if self.cost else discounted(self.ladder, time, discount)

    def a_year_on(self) -> "Accrual":
        """The same again, a year later."""
        return replace(self, ladder=replace(self.ladder, dates=self.ladder.dates + 1))


def total_payroll(accruals: Collection[Accrual]) -> Array:
    """That of one or more schemes together, in which members count once."""
    shared = [accrual.payroll for accrual in accruals if accrual.of_members]
    apart = [accrual.payroll for accrual in accruals if not accrual.of_members]
    total: Array = np.sum([*apart, np.max(shared, axis=0)] if shared else apart, axis=0)
    return total


class Obligation(Protocol):
    """One scheme's promises as they stand."""

    delay: float

    def liabilities(self, method: Method, discount: Discount) -> Mapping[str, Array]: ...

    def run_off(self) -> tuple[Array, Array]: ...

    def vested(self, discount: Discount) -> Array: ...

    def participants(self) -> Array | float: ...

    def guaranteed(self, limit: Callable[[Years], Array], share: float) -> Array: ...


class PlanYear(Protocol):
    """A fund's books since the latest turn of the year, as they stand."""

    obligations: Sequence[Obligation]
    benefits: Array | None
    """What has been paid this year, once the year's flows are made."""
    kept: Array | float
    """The share of rights that this year's cuts have left."""

    def accruals(self) -> Sequence[Accrual]:
        """This year's, or before they are made those that are expected."""

    def expected_assets(self, rate: Array | float) -> Array:
        """What the assets would be, had the latest period returned a yearly `rate`."""
