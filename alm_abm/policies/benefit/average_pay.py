"""The average-pay formula."""

from alm_abm.arrays import Array
from alm_abm.contracts.observations import WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.policies.benefit import BenefitFormula


class AveragePay(BenefitFormula):
    """Each year of work earns a life pension of a share of that year's wage."""

    def accrue(self, worker: WorkerView, memory: Memory) -> Array:
        """The accrual rate times the wage."""
        return self.accrual_rate * worker.wage
