"""How people leave a row: by dying or by leaving the employer. One module a kind."""

from typing import ClassVar, Literal

from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline


class Decrement(Component):
    """Changes the life table's deaths, or the `leaving_rate`. Several act in their given order."""

    package = __name__
    default_kind = "excess-deaths"

    cause: ClassVar[Literal["death", "leaving"]] = "death"

    def build(self, context: FundOutline) -> "Decrement":
        """Prepare for one fund, once."""
        return self

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The share of each row that goes at this year's end, given the `shares` so far.

        Both have a row a cohort, and a column a path or one for all.
        """
        raise NotImplementedError

    def expected(self, people: Population, memory: Memory) -> tuple[Array, Array] | None:
        """The survival to value with, as a `Population.outlook`. `None` keeps the life table's."""
        return None
