"""How members earn their defined benefit."""

from pydantic import Field

from alm_abm.actuarial.census import Cohort
from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.decisions import WageLink
from alm_abm.contracts.observations import WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context


class BenefitFormula(Component):
    """Gives the rights of one working member. What `build` returns is a formula too."""

    package = __name__
    default_kind = "average-pay"

    accrual_rate: float = Field(0.01875, ge=0, le=1)
    """The benefit earned by a year of work, as a share of the wage."""

    @property
    def pays_lump_sum(self) -> bool:
        """Whether the rights are paid once on retiring, instead of yearly for life."""
        return False

    @property
    def follows_wages(self) -> bool:
        """Whether `revalue` moves workers' rights every period, in place of indexation."""
        return False

    def build(self, context: Context) -> "BenefitFormula":
        """Prepare for one fund, once."""
        return self

    def opening_rights(self, cohort: Cohort) -> float:
        """The rights of an active member at the start of the run."""
        return cohort.rights

    def accrue(self, worker: WorkerView, memory: Memory) -> Array:
        """The rights earned by the year of work that starts now."""
        raise NotImplementedError

    def revalue(self, worker: WorkerView, memory: Memory) -> WageLink:
        """How the rights have moved: asked when the worker enters, and after each market move."""
        raise NotImplementedError

    def retirement_factor(self, worker: WorkerView, memory: Memory) -> Array | None:
        """The factor on the rights for retiring now. `None` keeps their market value."""
        return None

    def leaving_factor(self, worker: WorkerView, memory: Memory) -> Array | float:
        """The factor on the rights of someone who leaves the employer now."""
        return 1.0
