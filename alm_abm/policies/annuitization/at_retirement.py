"""Annuitizing by force."""

import numpy as np

from alm_abm.arrays import Mask
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies.annuitization import AnnuitizationPolicy


class AtRetirement(AnnuitizationPolicy):
    """Turns the pot into an annuity on the day of retirement."""

    @property
    def may_delay(self) -> bool:
        """Never."""
        return False

    def annuitize(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Everywhere."""
        return np.ones(len(worker.pot), dtype=bool)
