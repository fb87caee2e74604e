"""A premium that is a fixed share of payroll."""

from alm_abm.arrays import Array
from alm_abm.contracts.observations import AccrualView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import Share
from alm_abm.policies.premium import PremiumPolicy


class FixedPremium(PremiumPolicy):
    """Charges the same share of wages, whatever the new rights are worth."""

    rate: Share = 0.2
    """The premium as a share of payroll."""

    def premium(self, accrual: AccrualView, memory: Memory) -> Array:
        """The rate times payroll."""
        return self.rate * accrual.payroll
