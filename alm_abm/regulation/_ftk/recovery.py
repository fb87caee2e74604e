"""Recovery plans: their notices, and the payments and cuts that fill what they leave short."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Recorder
from alm_abm.regulation._ftk.books import Books


@dataclass(frozen=True)
class Shortfall:
    """What one year must add to the funding ratio on the way to a `target`."""

    target: Array
    years: Array
    """Over how many years the gap is spread."""
    step: Array
    """This year's part of the gap, in points of funding ratio."""

    @classmethod
    def of(cls, funding_ratio: Array, target: Array, years: Array, where: Mask) -> "Shortfall":
        """An equal part of the gap for each year left; all of it in the last year."""
        gap, years = target - funding_ratio, np.maximum(years, 1)
        return cls(target, years, np.where(where & (gap > TOLERANCE), gap / years, 0.0))

    def cut(self, sponsor_share: Array) -> Array:
        """The cut that fills what the sponsor does not. It frees `target` for each unit cut."""
        return np.clip(ratio((1 - sponsor_share) * self.step, self.target), 0, 1)


def plan_notices(
    books: Books, sheet: BalanceSheet, was_in_recovery: Mask, logged: int
) -> list[Directive]:
    """What a test date's findings mean for the recovery plan, if that concerns a logged path."""
    if not anywhere((books.new_plan | (was_in_recovery & ~books.in_recovery))[:logged]):
        return []
    projection = books.projection if sheet.is_turn_of_year else books.projected(sheet)
    figures: dict[str, Array | float] = {
        "policy_funding_ratio": books.policy_ratio,
        "required_funding_ratio": books.required_ratio,
    }
    plan = Directive(
        "notice",
        books.new_plan,
        projection.ratio_after(books.funding_ratio, books.plan_years),
        "The policy funding ratio of {policy_funding_ratio:.1%} is below the required "
        "{required_funding_ratio:.1%}, so the fund files a recovery plan. Without indexation or "
        "measures, an excess return of {excess_return:.1%} a year takes the funding ratio from "
        "{funding_ratio:.1%} to {value:.1%} in the {years:g} years left; the plan works from "
        "{critical_funding_ratio:.1%} up.",
        figures
        | {
            "funding_ratio": books.funding_ratio,
            "critical_funding_ratio": projection.critical_ratio(
                books.required_ratio, books.plan_years
            ),
            "excess_return": projection.growth - 1,
            "years": books.plan_years,
            "premiums": projection.premiums,
            "accrual": projection.accrual,
            "payout": projection.payout,
        },
    )
    recovered = Directive(
        "notice",
        was_in_recovery & ~books.in_recovery,
        books.policy_ratio,
        "The policy funding ratio of {policy_funding_ratio:.1%} meets the required "
        "{required_funding_ratio:.1%}, so the recovery plan ends.",
        figures,
    )
    return [plan, recovered]


class Measures:
    """The yearly payments and cuts, and the count of measurements below the minimum."""

    def __init__(self, books: Books, years_in_deficit: int) -> None:
        self._books = books
        self._count: Array = np.full(len(books.funding_ratio), float(years_in_deficit))

    def direct(self, sheet: BalanceSheet, record: Recorder) -> list[Directive]:
        """The directives of one turn of the year."""
        books, statute = self._books, self._books.statute
        in_deficit = books.policy_ratio < statute.minimum_funding_ratio - TOLERANCE
        count = (self._count + 1) * (in_deficit & sheet.live)
        plan = Shortfall.of(
            books.funding_ratio, books.critical_ratio, books.plan_years, books.in_recovery
        )
        minimum, overdue = self._minimum_shortfall(count)
        self._count = np.where(overdue & (minimum.step > 0), 0.0, count)

        share = books.terms.sponsor_share * (sheet.sponsored & (sheet.arrears <= 0))
        plan_cut, minimum_cut = (
            plan.cut(share) * statute.recovery_cuts,
            minimum.cut(share) * overdue,
        )
        record.frequency("recovery_cut_frequency", plan_cut > minimum_cut, sheet.live)
        record.frequency(
            "minimum_cut_frequency", (minimum_cut > 0) & (minimum_cut >= plan_cut), sheet.live
        )
        return [
            self._deficit_notice(count),
            self._payment(plan, share, plan.step > minimum.step, "required own funds"),
            self._payment(minimum, share, plan.step <= minimum.step, "minimum own funds"),
            self._cut(plan_cut, minimum_cut, share),
        ]

    def _minimum_shortfall(self, count: Array) -> tuple[Shortfall, Mask]:
        """The shortfall against the minimum, and where time to fill it has run out."""
        books, statute = self._books, self._books.statute
        term, measurements = statute.short_recovery_years, statute.deficit_measurements
        overdue = (count > (term or np.inf)) | (count >= (measurements or np.inf))
        years = np.where(overdue, 0, np.maximum(term + 1 - count, 0))
        target = books.projection.critical_ratio(statute.minimum_funding_ratio, years)
        due = overdue | ((count > 0) & (term > 0))
        return Shortfall.of(books.funding_ratio, target, years, due), overdue

    def _deficit_notice(self, count: Array) -> Directive:
        books = self._books
        return Directive(
            "notice",
            count > 0,
            count,
            "The policy funding ratio of {policy_funding_ratio:.1%} is below the minimum of "
            "{minimum_funding_ratio:.1%}. Yearly measurements in a row below it: {value:.0f}.",
            {
                "policy_funding_ratio": books.policy_ratio,
                "minimum_funding_ratio": books.statute.minimum_funding_ratio,
            },
        )

    def _payment(self, shortfall: Shortfall, share: Array, where: Mask, aim: str) -> Directive:
        books = self._books
        amount = share * shortfall.step * books.provisions
        return Directive(
            "payment",
            where & (amount > 0),
            amount,
            f"To regain {aim} in time the funding ratio would have to be "
            "{target:.1%}, and it is {funding_ratio:.1%}. This year fills {part:.0%} of the gap, "
            "and the sponsor must pay {sponsor_share:.0%} of that: {value:,.2f}.",
            {
                "funding_ratio": books.funding_ratio,
                "target": shortfall.target,
                "part": 1 / shortfall.years,
                "sponsor_share": share,
            },
        )

    def _cut(self, plan_cut: Array, minimum_cut: Array, share: Array) -> Directive:
        books, cut = self._books, np.maximum(plan_cut, minimum_cut)
        return Directive(
            "cut",
            cut > 0,
            cut,
            "At a funding ratio of {funding_ratio:.1%}, with the sponsor filling "
            "{sponsor_share:.0%} of the gap, all rights are cut by {value:.2%}: the larger of "
            "{recovery_cut:.2%} for the recovery plan and {minimum_cut:.2%} for too long a stay "
            "below the minimum of {minimum_funding_ratio:.1%}.",
            {
                "funding_ratio": books.funding_ratio,
                "sponsor_share": share,
                "recovery_cut": plan_cut,
                "minimum_cut": minimum_cut,
                "minimum_funding_ratio": books.statute.minimum_funding_ratio,
            },
        )
