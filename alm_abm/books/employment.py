"""What the pension costs an employer each year: who bears it, and what a default ends."""

from collections.abc import Iterable

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.books.firm import Firm
from alm_abm.contracts.decisions import Payment
from alm_abm.schemes._plan import Plan

#: The most that wages bear of top-ups in one year, as a share of payroll. The rest waits.
_MOST_OF_PAYROLL = 0.25


class Employment:
    """Follows a sponsor's premiums and top-ups from one turn of the year to the next."""

    def __init__(self, plan: Plan, firm: Firm) -> None:
        self._plan, self._firm = plan, firm
        self.premiums, self.lapsed, self._rate, self._borne = np.zeros((4, len(firm.arrears)))
        """This year's premiums; and the value of those that defaults have ended."""
        self.top_ups = np.zeros(len(firm.arrears))
        self.lapsed_rate: Array = self._rate
        """The share of wages that it would have paid this year, where it has defaulted."""

    def pass_on(self) -> Iterable[Payment]:
        """After the year's premiums, the part of them and of past top-ups that wages bear."""
        plan, firm, ledger = self._plan, self._firm, self._plan.world.ledger
        premiums, self.premiums = self.premiums, np.zeros_like(self.premiums)
        share = firm.terms.incidence
        if not (share or ledger.discount is not None or plan.measures_welfare):
            return
        rows, wages = plan.earnings()
        payroll = plan.people.total(wages, rows)
        self._rate = np.where(firm.standing, ratio(premiums, payroll), self._rate)
        self.lapsed_rate = (1 - share) * self._rate * ~firm.standing
        if ledger.discount is not None:
            self.lapsed += self.lapsed_rate * payroll * ledger.discount
        if share:
            unborne = (share * self.top_ups - self._borne) * firm.standing
            of_top_ups: Array = np.minimum(unborne, _MOST_OF_PAYROLL * payroll)
            of_premiums = share * premiums * (payroll > 0)
            self._borne += of_top_ups
            rate = ratio(of_premiums + of_top_ups, payroll)
            yield Payment(plan.members, firm.purse, rate * wages, "incidence", rows)
            yield Payment(firm.purse, ledger.outside, of_premiums, "revenue")  # it needed less
