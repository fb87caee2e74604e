"""How people leave a row: by dying or by leaving the employer. One module a kind."""

from typing import ClassVar, Literal

from alm_abm.actuarial.mortality import LifeTable, Mortality
from alm_abm.actuarial.population import Population
from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline


class Decrement(Component):
    """Changes the life table's deaths, or the `leaving_rate`. Several act in their given order."""

    package = __name__
    default_kind = "excess-deaths"

    cause: ClassVar[Literal["death", "leaving"]] = "death"
    #: Whether it turns chances into outcomes, and so acts after those that change the chances.
    acts_last: ClassVar[bool] = False

    @property
    def replaces_table(self) -> bool:
        """Whether `life_table` has no use for the fund's own."""
        return False

    def life_table(self, table: LifeTable, mortality: Mortality, start_year: int) -> LifeTable:
        """The central rates, by which members are generated and valued, given those so far."""
        return table

    def build(self, context: FundOutline) -> "Decrement":
        """Prepare for one fund, once."""
        return self

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The share of each row that goes at this year's end, given the `shares` so far.

        Both have a row a cohort, and a column a path or one for all.
        """
        raise NotImplementedError

    def assumed(self, tenure: Tenure, shares: Array) -> Array:
        """The shares of leavers that a valuation should count on, given the `shares` so far."""
        return shares

    def expected(self, people: Population, memory: Memory) -> tuple[Array, Array] | None:
        """The survival to value with, as a `Population.outlook`. `None` keeps the life table's.

        It is asked after each year's deaths, and whenever rows are added.
        """
        return None
