"""What a pension of 1 costs each cohort, and the bonds that protect it."""

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.actuarial.population import TERMS, annuity_value, span
from alm_abm.arrays import Array, ratio
from alm_abm.schemes._plan import Plan


class Prices:
    """The living rows' expected payments, at the projection rate, as of one turn of the year.

    It keeps that day's life table, so that a year later it tells what the same payments earned.
    """

    def __init__(self, plan: Plan, markup: float) -> None:
        people, self._market, self._year = plan.people, plan.world.market, plan.world.year
        self.rows = rows = span(people.alive)
        self._weights: Array | None
        terms, self._weights = people.outlook or (people.survival[None], None)
        ahead = TERMS[1 : max(span(people.survival[rows].any(axis=0)).stop, 2)]
        self.outlay = 1 + plan.terms.partner_loading
        """What the fund spends on a pension of 1, with the partner's."""
        self.survival = self._by_path(terms[:, rows, 1:2])
        """The chance of living another year."""
        self._now = terms[:, rows, 1 : len(ahead) + 1] * (self.outlay * (1 + markup) ** -ahead)
        waits = plan.terms.retirement_age - people.ages[rows, None]
        self._later = self._now * (waits <= ahead)
        self._retired = people.has_retired(rows)
        self._early = span((waits[:, 0] > 0) & self._retired.any(axis=1))
        self.bonds = self._value(first_term=1)
        """The value of the payments after today's."""
        self.annuity: Array = self.bonds + self.outlay * (self._retired | (waits <= 0))
        """The value of all of them."""

    def bonds_a_year_on(self) -> Array:
        """What the `bonds` are worth at the next turn of the year."""
        return self._value(first_term=0)

    def ladder(self, money: Array) -> Ladder:
        """The payments that an amount in each row's bonds buys."""
        pensions, early = ratio(money, self.bonds), self._early
        drawn = pensions[early] * self._retired[early]
        amounts = self._later.transpose(0, 2, 1) @ pensions
        if len(drawn):
            amounts += (self._now - self._later)[:, early].transpose(0, 2, 1) @ drawn
        paid = (
            amounts[0] if self._weights is None else np.einsum("kyp,kp->yp", amounts, self._weights)
        )
        return Ladder(self._year + TERMS[1 : len(paid) + 1], paid, self._market.prices)

    def _value(self, first_term: int) -> Array:
        def value(payments: Array) -> Array:
            padded = np.pad(payments, ((0, 0), (0, 0), (first_term, 0)))
            return self._weighed(annuity_value(padded, self._market))

        values, early = value(self._later), self._early
        np.copyto(values[early], value(self._now[:, early]), where=self._retired[early])
        return values

    def _by_path(self, terms: Array) -> Array:
        chances: Array = terms[0] if self._weights is None else terms[..., 0].T @ self._weights
        return chances

    def _weighed(self, values: Array) -> Array:
        weights = self._weights
        total: Array = values[0] if weights is None else np.einsum("krp,kp->rp", values, weights)
        return total
