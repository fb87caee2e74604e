"""What every account can tell an actuary, from its ladders and claims alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.actuarial.population import TERMS
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.valuation import Accrual, Assumption, Discount, Method, discounted
from alm_abm.errors import InputError
from alm_abm.ledger import Party
from alm_abm.schemes._plan import Plan
from alm_abm.settings import Settings


class Valued:
    """An `Obligation` that knows of no future pay or service, and in which all is vested."""

    delay = 0.0
    """The part of a year after its turn at which the year's flows are due."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.people, self.world = plan, plan.people, plan.world
        self.facts: dict[str, float] = {}
        """Figures known at the start, which join the fund's summary."""

    def ladders(self) -> Sequence[Ladder]:
        """The payments that the fund has promised. Return the same objects until they change."""
        return ()

    def claims(self) -> Mapping[Party, Array]:
        """The market value of each party's claim; for `plan.members`, a head by row."""
        raise InputError(
            f"{type(self).__name__} defines no `claims`, which stakes, welfare and attribution "
            "need. Return what each party is owed."
        )

    def expected_accrual(self) -> Accrual | None:
        """At the turn of the year, the accrual to come. Absent: last year's stands for it."""
        return None

    def liabilities(self, method: Method, discount: Discount) -> Mapping[str, Array]:
        """By part: `actives`, `pensioners` and `deferred`, or `other` if they are not told apart.

        Keys that start with `future` are told beside the liability, and are no part of it.
        """
        time = self.world.market.time
        values = [discounted(ladder, time, discount) for ladder in self._expected_payments()]
        return {"other": sum(values[1:], values[0])} if values else {}

    def run_off(self) -> tuple[Array, Array]:
        """All benefits of today's members, and their pay, by coming year and path."""
        market = self.world.market
        benefits, pay = np.zeros((2, len(TERMS), market.paths))
        for ladder in self._expected_payments():
            years = np.clip(ladder.dates - market.time + TOLERANCE, 0, TERMS[-1]).astype(int)
            np.add.at(benefits, years, ladder.amounts)
        return benefits, pay

    def vested(self, discount: Discount) -> Array:
        """The value of the accrued benefits that members would keep on leaving."""
        return sum(
            Valued.liabilities(self, "accrued", discount).values(),
            np.zeros(self.world.market.paths),
        )

    def participants(self) -> Array | float:
        """How many have a claim, if that is known."""
        owed = self._members_claims()
        return 0.0 if owed is None else self.people.total(1.0 * (owed > 0))

    def guaranteed(self, limit: Callable[[Years], Array], share: float) -> Array:
        """The market value of what an insurer covers.

        That is pensions up to a `limit` for their age, or a `share` if there are no members.
        """
        people, owed = self.people, self._members_claims()
        value = Valuation(self.ladders(), self.world.market).liability()
        if owed is None or "rights" not in people:
            return share * value
        starts = np.maximum(people.ages, self.plan.terms.retirement_age)
        most = np.where(people.retired, limit(people.ages), limit(starts))
        covered = owed * self._covered_share(most)
        return value * ratio(people.total(covered), people.total(owed))

    def _covered_share(self, most: Array) -> Array:
        return np.minimum(ratio(most, self.people["rights"], otherwise=1.0), 1)

    def _members_claims(self) -> Array | None:
        return self.claims().get(self.plan.members) if self.ladders() else None

    def _expected_payments(self) -> Iterator[Ladder]:
        """Guaranteed indexation counts at the inflation that is believed."""
        market = self.world.market
        for ladder in self.ladders():
            if ladder.indexed:
                growth = np.exp(self.world.beliefs.inflation.mean * (ladder.dates - market.time))
                amounts = ladder.amounts * np.outer(growth, market.prices / ladder.price_level)
                ladder = replace(ladder, amounts=amounts)
            yield ladder


class Timed(Settings):
    """When in the year a scheme's money moves."""

    timing: Literal["start", "middle"] = "start"
    """When each year's contributions, benefits and expenses are paid."""

    @property
    def delay(self) -> float:
        """In years."""
        return 0.5 * (self.timing == "middle")


def first_assumption(context: FundOutline) -> Assumption:
    """That of the fund's first measure with an assumed return."""
    if not context.assumptions:
        raise InputError(
            "this needs an assumed return. Give the fund a measure, as in "
            '`measures.actuarial = { kind = "actuarial", rate = 0.07 }`.'
        )
    return next(iter(context.assumptions.values()))


def taken_at(rate: float, key: str) -> str:
    """The note on published figures that do not say which return they assume."""
    return (
        f"its published figures are taken to assume the measure's {rate:.2%}. To try another "
        f"assumed return on the same plan, give theirs as the scheme's `{key}`."
    )


def employers_part(plan: Plan, premium: Array, accrual: Accrual, delay: float) -> Iterator[Payment]:
    """What members' own contributions leave of a premium; then the expenses."""
    if plan.has_sponsor:
        rest = premium - accrual.contributions
        yield Payment(plan.employer, plan.fund, rest, "premium", delay=delay)
    affordable = np.minimum(accrual.expenses, np.maximum(plan.fund.balance(), 0))
    yield Payment(plan.fund, plan.world.ledger.outside, affordable, "expenses", delay=delay)
