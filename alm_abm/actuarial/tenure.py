"""Where members stand in their plan, and the tables of rates that are looked up by that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from alm_abm.arrays import Mask

Years: TypeAlias = NDArray[np.int64]
#: From age, service and tier: who may retire, and the years until the pension is unreduced.
Eligibility: TypeAlias = Callable[[Years, Years, Years], tuple[Mask, Years]]


@dataclass(frozen=True)
class Tenure:
    """Members at the start of a year, in arrays of one shape. Years are whole."""

    age: Years
    service: Years
    tier: Years
    eligible: Mask
    """Whether they may retire."""
    wait: Years
    """The years of further work until their pension is unreduced."""


def by_age_alone(earliest: int, planned: int) -> Eligibility:
    """That of a plan which asks for no service."""
    return lambda age, service, tier: (age >= earliest, np.maximum(planned - age, 0))
