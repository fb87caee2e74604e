"""Active members' liability and normal cost, by each cost method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alm_abm.actuarial.population import TERMS
from alm_abm.arrays import Array, Mask, everywhere, ratio
from alm_abm.contracts.valuation import Discount, Method
from alm_abm.schemes._final_average.careers import Careers, padded
from alm_abm.schemes._final_average.survival import Survival

#: Pairs of amounts by row and path, and what 1 of each pays a survivor by row and year.
Streams = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Actives:
    """Those at work at a turn of the year, before its accrual. Amounts are for a whole row."""

    careers: Careers
    survival: Survival
    from_entry: Callable[[], tuple[Careers, Survival]]
    """Gives their careers and survival as seen on the day of hire."""
    wages: Array
    rights: Array
    formula: Array
    """The rights without cuts, freezes and whatever else the formula does not know of."""
    balance: Array
    earning: Array
    """What this year's work would add to the rights."""
    scale: float
    """The calibrated factor on the formula."""
    covered: Mask
    delay: float

    def accrued(self) -> Streams:
        """The benefits earned so far, paid as members retire and leave."""
        careers = self.careers
        return [
            (self.rights, careers.pensions(1.0)),
            (self.balance, careers.refunds(careers.interest)),
        ]

    def accruing(self) -> Streams:
        """What this year's work adds to those."""
        careers = self.careers
        later = 1.0 * (np.arange(len(careers.interest)) > 0)
        deposit = careers.refunds(careers.employee_rate * careers.interest * later)
        return [(self.earning, careers.pensions(later)), (self.wages, deposit)]

    def projected(self) -> Streams:
        """All benefits, with future pay and service."""
        return [*self._by_formula(1.0), self._beside_formula()]

    def pay(self) -> Streams:
        """All their future pay."""
        return [(self.wages, padded(self.careers.working * self.careers.pay))]

    def liability(self, method: Method, discount: Discount) -> Array:
        """Where the plan has closed, nothing is left to project."""
        if method == "accrued":
            return self.value(self.accrued(), discount)
        if method == "entry-age":
            ((wages, pay),) = self.pay()
            streams = [*self.projected(), (-self._level_rate(discount) * wages, pay)]
        else:
            service = self.careers.service
            streams = [
                *self._by_formula(ratio(service[:, :1], service, 1.0)),
                self._beside_formula(),
            ]
        value = self.value(streams, discount)
        if everywhere(self.covered):
            return value
        return np.where(self.covered, value, self.value(self.accrued(), discount))

    def normal_cost(self, method: Method, discount: Discount) -> Array:
        """As an amount that is paid with the year's wages."""
        if method == "entry-age":
            costs = self._level_rate(discount) * self.wages * self.careers.working[:, :1]
            return np.asarray(costs.sum(axis=0) * self.covered)
        streams, service = self.accruing(), self.careers.service
        if method == "projected-unit":
            streams = self._by_formula(ratio(service > service[:, :1], service))
        paid: Array = discount(np.array([self.delay]))[0]
        return self.value(streams, discount) * self.covered / paid

    def value(self, streams: Streams, discount: Discount) -> Array:
        """On each path."""
        factors = discount(TERMS + self.delay)
        values = (amounts * self.survival.value(paid, factors) for amounts, paid in streams)
        return np.asarray(sum(value.sum(axis=0) for value in values))

    def by_year(self, streams: Streams) -> Array:
        """The expected payments by year and path."""
        return np.asarray(sum(self.survival.payments(paid, amounts) for amounts, paid in streams))

    def _by_formula(self, weights: Array | float) -> Streams:
        """The benefits of the formula, with a weight for each year of exit."""
        careers = self.careers
        return [
            (self.wages, self._of_pay(careers, weights)),
            (self.balance, careers.refunds(careers.interest * weights)),
        ]

    def _beside_formula(self) -> tuple[Array, Array]:
        return self.rights - self.formula, self.careers.pensions(1.0)

    def _of_pay(self, careers: Careers, weights: Array | float) -> Array:
        pensions = careers.pensions(self.scale * careers.formula * weights)
        return pensions + careers.refunds(careers.deposits * weights)

    def _level_rate(self, discount: Discount) -> Array:
        """The share of pay that funds each row's benefits from the day of hire."""
        (benefits, pay, survival), factors = self._whole_careers, discount(TERMS + self.delay)
        return ratio(survival.value(benefits, factors), survival.value(pay, factors))

    @cached_property
    def _whole_careers(self) -> tuple[Array, Array, Survival]:
        """Each row's benefits, pay and survival by year, as expected on the day of hire."""
        careers, survival = self.from_entry()
        return self._of_pay(careers, 1.0), padded(careers.working * careers.pay), survival
