"""Active members' coming years as the valuation expects them, a row a cohort."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from alm_abm.actuarial.population import TERMS
from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array
from alm_abm.schemes._final_average.provisions import LONGEST_AVERAGE as PAST
from alm_abm.schemes._final_average.provisions import Provisions
from alm_abm.schemes._plan import Plan


class Careers:
    """Chances are those of someone who lives, and money is a multiple of the first year's pay.

    Columns are years from today, or from `back` years ago. Where the first year's retirements are
    `decided`, the members work through it.
    """

    def __init__(
        self,
        plan: Plan,
        provisions: Provisions,
        rows: NDArray[np.intp],
        *,
        decided: bool,
        assumed_cola: float,
        interest: float,
        back: Years | int = 0,
    ) -> None:
        people, terms = plan.people, plan.terms
        self.rows, self._plan, tier = rows, plan, people.tier[rows, None]
        self._age = people.ages[rows, None] - back
        years: Years = np.arange(
            max(terms.retirement_window[1] - int(self._age.min(initial=100)), 0) + 2
        )
        self.service: Array = (people.year - people.hired[rows, None] - back) + years
        tenure = people.tenure(rows, years - back)

        retire, leave = plan.assumed_retiring(tenure), plan.assumed_leaving(tenure)
        retire[:, 0] *= not decided
        present = _lagged(np.cumprod((1 - retire) * (1 - leave), axis=1), 1.0)
        self.working: Array = present * (1 - retire)
        retiring, leaving = present * retire, _lagged(self.working * leave, 0.0)
        self._retiring = retiring * provisions.on_retiring(tenure)
        self._waiting = leaving * provisions.on_leaving(tenure)
        self._refunded = leaving - self._waiting + retiring * ~provisions.is_vested(tenure)
        self.is_vested = provisions.is_vested(tenure)[:, 0]

        self._past_and_future = self._pay(np.arange(-PAST, len(years)) - back)
        self.pay: Array = self._past_and_future[:, PAST:]
        self._averaged = np.clip(tenure.service, 1, provisions.average_years[tier])
        self._accrual_rate, self.employee_rate = (
            provisions.accrual_rate[tier],
            provisions.employee_rate[tier],
        )
        self.interest: Array = (1 + interest) ** years
        self._cola = (1 + provisions.cola[tier] + assumed_cola) ** TERMS

    @cached_property
    def formula(self) -> Array:
        """The pension that has been earned by each year."""
        sums = _lagged(np.cumsum(self._past_and_future, axis=1), 0.0)
        ends = PAST + np.arange(self.pay.shape[1])
        earlier = np.take_along_axis(sums, ends - self._averaged, axis=1)
        return np.asarray(
            self._accrual_rate * self.service * (sums[:, ends] - earlier) / self._averaged
        )

    def formula_by_year(self, year: int) -> Array:
        """`formula` in year 0 or 1, parted by the year of pay: this year's first, then earlier."""
        ago, averaged = np.arange(PAST + 1), self._averaged[:, year, None]
        counts = (ago + year >= 1) & (ago + year <= averaged)
        rate = self._accrual_rate * self.service[:, year, None] / averaged
        return np.asarray(rate * counts * self._past_and_future[:, PAST::-1])

    @cached_property
    def deposits(self) -> Array:
        """The contributions from the first year on, with their interest by each year."""
        paid = np.cumsum(self.employee_rate * self.pay / self.interest, axis=1)
        return _lagged(paid, 0.0) * self.interest

    def pensions(self, earned: Array | float) -> Array:
        """The payments by year, given the pension that is `earned` by each year of exit."""
        terms, waiting = self._plan.terms, self._waiting * earned
        wait = np.maximum(terms.retirement_age - self._age, 0)
        is_early = np.arange(waiting.shape[1]) < wait
        starting = padded(self._retiring * earned + waiting * ~is_early)
        starting += (wait == TERMS) * (waiting * is_early).sum(axis=1, keepdims=True)
        paid = np.cumsum(starting / self._cola, axis=1) * self._cola
        return np.asarray(paid * (1 + terms.partner_loading))

    def refunds(self, balance: Array) -> Array:
        """The payments by year, given the `balance` of contributions in each year of exit."""
        return padded(self._refunded * balance)

    def _pay(self, ahead: Years) -> Array:
        """The salary scale and the career, run both ways."""
        plan = self._plan
        tenure = plan.people.tenure(self.rows, ahead)
        ages = np.maximum(tenure.age, 0)
        levels = np.array([plan.terms.wage_level(age) for age in range(ages.max(initial=0) + 1)])
        rises = plan.merit(tenure) * np.exp(plan.world.beliefs.wage.mean)
        pay = _lagged(np.cumprod(rises, axis=1), 1.0) * levels[ages]
        return np.asarray(pay / pay[:, PAST, None])


def padded(by_year: Array) -> Array:
    """With a column for each of `TERMS`."""
    return np.pad(by_year, ((0, 0), (0, len(TERMS) - by_year.shape[1])))


def _lagged(by_year: Array, first: float) -> Array:
    return np.hstack([np.full((len(by_year), 1), first), by_year[:, :-1]])
