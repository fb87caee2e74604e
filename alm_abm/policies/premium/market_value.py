"""A premium that pays for the new rights at today's prices."""

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.policies.premium import PremiumPolicy


class MarketValue(PremiumPolicy):
    """Charges the market value of the year's accrual, with a loading, plus administration."""

    loading: float = Field(0.2, ge=-1, le=5)
    """What is added for buffers and indexation, as a share of that value."""

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The loaded value of the new rights, and the expenses."""
        return (1 + self.loading) * accrual.rights.liability() + accrual.expenses
