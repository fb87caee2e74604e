"""A cost-of-living rise that depends on the funded ratio."""

from typing import Self

import numpy as np

from alm_abm.actuarial.ladder import BASES
from alm_abm.arrays import TOLERANCE, Array
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundingRatio, Share
from alm_abm.policies import Context
from alm_abm.policies.indexation import IndexationPolicy
from alm_abm.settings import SettingError, suggest


class ContingentCola(IndexationPolicy):
    """Grants inflation up to a cap if last year's funded ratio reached a threshold.

    A `final-average` scheme values it at its `assumed_cola`.
    """

    cap: Share = 0.03
    """The largest rise in a year."""
    threshold: FundingRatio = 0.8
    """0 makes the rise unconditional."""
    measure: str | None = None
    """Whose funded ratio counts. Absent: the fund's first measure's, or else today's at market."""

    def build(self, context: Context) -> Self:
        """Find the measure."""
        known = [*context.measures, *BASES]
        if self.measure is not None and self.measure not in known:
            raise SettingError("measure", f"got '{self.measure}'. {suggest(self.measure, known)}")
        return self.model_copy(update={"measure": self.measure or known[0]})

    def index(self, sheet: BalanceSheet, memory: Memory) -> Array:
        """Pensions never fall with prices."""
        assert self.measure
        found = sheet.appraisal(self.measure)
        funded = found.funded_ratio if found.last_ratio is None else found.last_ratio
        return np.clip(sheet.inflation, 0, self.cap) * (funded >= self.threshold - TOLERANCE)
