"""Life tables, and the settings that choose one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.settings import Settings

Sex = Literal["male", "female"]

#: Nobody reaches the birthday after this one.
LAST_AGE = 120


@dataclass(frozen=True)
class LifeTable:
    """One-year death probabilities by age."""

    rates: Array

    def survival(self, age: int, year: int, sex: Sex | None = None) -> Array:
        """The chance that someone aged `age` in `year` is alive after 0, 1, 2, ... years.

        It starts at 1, and ends with the 0 for age 121.
        """
        return np.concatenate([[1.0], np.cumprod(1 - self.rates[min(age, LAST_AGE) :])])


class Mortality(Settings):
    """The life table; by default the Standard Ultimate Life Table."""

    modal_age: float | None = Field(None, ge=40, le=120)
    """Gompertz's law: the most common age at death."""
    dispersion: float = Field(10.0, ge=1, le=30)
    """Gompertz's law: the spread of the age at death, in years."""

    def load(self) -> LifeTable:
        """Build the table."""
        ages = np.arange(LAST_AGE + 1)
        if self.modal_age is None:
            hazard = 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124)
        else:
            growth = np.expm1(1 / self.dispersion)
            hazard = np.exp((ages - self.modal_age) / self.dispersion) * growth
        return LifeTable(np.append(-np.expm1(-hazard[:-1]), 1.0))
