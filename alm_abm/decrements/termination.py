"""Leaving the employer at the rates of an actuary's table."""

from typing import Self

import numpy as np
from pydantic import Field, PrivateAttr

from alm_abm.actuarial.population import Population
from alm_abm.actuarial.rate_table import RateTable
from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import Array
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.decrements import Decrement
from alm_abm.readers.rate_tables import RateSource
from alm_abm.settings import blame


class Termination(Decrement):
    """A table's share of the actives leaves at each year's end, on top of any `leaving_rate`.

    A `final-average` scheme is valued on the same rates.
    """

    cause = "leaving"

    rates: RateSource
    """Yearly probabilities, by the age and service at the year's start."""
    until_eligible: bool = True
    """Whether those who may retire no longer leave."""
    experience: float = Field(1.0, ge=0, le=10)
    """How many really leave, as a multiple of those whom the valuation expects."""

    _table: RateTable = PrivateAttr()

    def build(self, context: FundOutline) -> Self:
        """Read the table."""
        built = self.model_copy()
        with blame("rates"):
            built._table = RateTable.of(self.rates, "termination", context.note)
        return built

    def assumed(self, tenure: Tenure, shares: Array) -> Array:
        """The table's rates, of those who do not leave anyway."""
        return shares + (1 - shares) * self._rates(tenure)

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The same for the year that has just ended, times the `experience`."""
        rates = np.minimum(self.experience * self._rates(people.tenure(ahead=-1)), 1)
        return np.asarray(shares + (1 - shares) * rates)

    def _rates(self, tenure: Tenure) -> Array:
        return np.where(tenure.eligible & self.until_eligible, 0.0, self._table.at(tenure))
