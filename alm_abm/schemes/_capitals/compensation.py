"""What workers lose when uniform premiums and accrual end."""

import numpy as np

from alm_abm.actuarial.population import TERMS
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.wtp.by_age import at_each_age
from alm_abm.contracts.wtp.conversion import Compensation
from alm_abm.schemes._plan import Plan

_ALL = slice(None)


class Losses:
    """The young paid more than their accrual was worth, and would have got it back when older."""

    def __init__(self, plan: Plan, terms: Compensation) -> None:
        people, self._terms, self._people = plan.people, terms, plan.people
        self.wages = people.wages(_ALL) * (people.active[:, None] & ~people.retired)
        self._working = people.ages[:, None] + TERMS < plan.terms.retirement_age
        accrual = plan.roll.benefit.accrual_rate * (1 + plan.terms.partner_loading)
        price = accrual * people.annuities(_ALL, ~self._working)
        self.uniform_premium = ratio(people.total(self.wages * price), people.total(self.wages))
        """The share of wages that pays for this year's accrual."""
        if terms.loss is None:
            # On forward curves, a later year's accrual of 1 is worth today what this year's is.
            wages = self._working * self._wage_path(plan)
            premiums = self.uniform_premium * people.annuities(_ALL, wages)
            self.share: Array = price * wages.sum(axis=1, keepdims=True) - premiums
            """The value of future accrual less that of its premiums, over today's wage."""
        else:
            self.share = at_each_age(terms.loss).take(people.ages[:, None], mode="clip")
        self.amounts: Array = np.maximum(self.share, 0) * self.wages
        """What is to be made good, a head."""

    def instalments(self, paid: Array) -> Array:
        """The yearly extra premium a head that is worth what is still unpaid."""
        years = self._working & (self._terms.premium_years > TERMS)
        return ratio(self.amounts - paid, self._people.annuities(_ALL, years))

    def _wage_path(self, plan: Plan) -> Array:
        given, ages = self._terms.wage_growth, self._people.ages[:, None]
        growth = plan.world.beliefs.wage.mean if given is None else np.log1p(given)
        levels = np.array([plan.terms.wage_level(age) for age in range(len(TERMS))])
        career = levels.take(ages + TERMS.astype(int), mode="clip") / levels.take(ages, mode="clip")
        path: Array = career * np.exp(growth * TERMS)
        return path
