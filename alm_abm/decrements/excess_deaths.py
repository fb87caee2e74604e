"""Deaths that the life table did not foresee."""

import numpy as np
from pydantic import Field

from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array
from alm_abm.contracts.records import Memory
from alm_abm.decrements import Decrement


class ExcessDeaths(Decrement):
    """Multiplies the deaths in some years or all, while the fund goes on valuing by its table."""

    factor: float = Field(1.0, ge=0, le=100)
    """0.5 halves the deaths."""
    years: tuple[int, ...] | None = Field(None, max_length=150)
    """The years of the run in which it applies; the first is 1. Absent: all."""

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The shares times the factor."""
        applies = self.years is None or round(people.market.time) in self.years
        return np.minimum(shares * self.factor, 1) if applies else shares
