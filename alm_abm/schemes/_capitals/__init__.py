"""Personal capitals: what the solidarity and the flexible contract share."""

from collections.abc import Iterator
from typing import Self

from pydantic import PrivateAttr

from alm_abm.contracts.terms import FundOutline
from alm_abm.contracts.wtp import by_age
from alm_abm.contracts.wtp.terms import CapitalTerms, Law
from alm_abm.errors import InputError
from alm_abm.schemes import Account, Rehearsal, Scheme
from alm_abm.schemes._capitals.account import Capitals
from alm_abm.schemes._capitals.conversion import PaymentValues
from alm_abm.schemes._plan import Plan
from alm_abm.settings import SettingError, blame


class CapitalScheme(CapitalTerms, Scheme):
    """A contract into which the fund's defined benefit is converted."""

    takes_over = True

    _first_year: int | None = PrivateAttr(None)
    _values: PaymentValues | None = PrivateAttr(None)

    def build(self, context: FundOutline) -> Self:
        """Check that the contract fits the fund's members."""
        if not context.members:
            raise InputError("personal capitals need `members`. Add that table to the fund.")
        people = [*context.cohorts, *filter(None, [context.entrant])]
        for key, values in self.lifecycle:
            with blame(f"lifecycle.{key}"):
                by_age.require_from(values, min(cohort.age for cohort in people))
        built, year = self.model_copy(), self.conversion.years_ahead(context.start_year)
        built._first_year = year if year <= context.years else None
        has_pots = not context.members.savings and any(cohort.pot for cohort in context.cohorts)
        if has_pots and year:
            raise SettingError(
                "conversion.year",
                f"got {self.conversion.year}, but members' pots are their opening capitals. Set "
                "it to 0, or keep the pots apart with members.savings.",
            )
        for text in self._doubts(context) if built._first_year is not None else ():
            context.note(text)
        return built

    def _doubts(self, context: FundOutline) -> Iterator[str]:
        """Settings that are used, but are unlikely to be meant."""
        law, year, start = Law(), self.conversion.year, context.start_year
        if 0 < year < start and not self.conversion.years_ahead(start):
            yield f"conversion.year is {year}, so the fund converts at the start, in {start}."
        people = [*context.cohorts, *filter(None, [context.entrant])]
        wages = [cohort.wage for cohort in people if cohort.status == "active"]
        if wages and 0 < max(wages) <= self.offset:
            yield f"the offset of {self.offset:,.0f} leaves none of today's wages to pay on."
        if self.legal_limits and self.premium_rate > law.premium_rate:
            yield (
                f"the premium_rate of {self.premium_rate:.1%} is above the tax limit of "
                f"{law.premium_rate:.0%}."
            )
        most = law.markup_share * law.equity_return
        if self.legal_limits and self.payout.markup > most:
            yield (
                f"the payout.markup of {self.payout.markup:.2%} is above what the law allows at "
                f"any positive interest rate, {most:.2%} at most."
            )

    def solve(self, rehearse: Rehearsal) -> Self:
        """Value the rights under the old rules, if the conversion rests on that."""
        conversion = self.conversion
        if conversion.method == "standard" or self._first_year is None:
            return self
        solved, run = self.model_copy(), conversion.value_based
        ratios = sorted(set(run.funding_ratios))
        with blame("conversion.method"):
            solved._values = PaymentValues(ratios, rehearse(ratios, run.paths, run.years))
        return solved

    def open(self, plan: Plan) -> Account:
        """The capitals of one block."""
        return Capitals(plan, self, self._first_year, self._values)
