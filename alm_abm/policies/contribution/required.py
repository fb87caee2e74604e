"""A sponsor that pays only what it must."""

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.observations import SponsorView
from alm_abm.contracts.records import Memory
from alm_abm.policies.contribution import ContributionPolicy


class Required(ContributionPolicy):
    """Pays premiums and what the regulator demands, and no more."""

    def contribute(self, sponsor: SponsorView, memory: Memory) -> Array:
        """Nothing."""
        return np.zeros(len(sponsor.demanded))
