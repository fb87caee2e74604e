"""Earnings and state pensions in England in 2002, the year of Shi's (2009) survey."""

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.arrays import Array

YEAR = 2002
#: £75.50 a week.
BASIC_PENSION = 52 * 75.50
#: The yearly earnings between which SERPS, the earnings-related pension, accrues.
EARNINGS_BAND = (3_900.0, 30_420.0)
SERPS_RATE, SERPS_START = 0.2, 1978


def experience_effect(years: ArrayLike) -> Array:
    """What years of work add to the log real wage (Shi 2009, chapter 3, table 4)."""
    decades = np.asarray(years, dtype=float) / 10
    effect: Array = 0.0818 * decades - 0.028 * decades**2
    return effect


def predicted_wage(
    experience: ArrayLike, female: ArrayLike, education: ArrayLike, schooling: ArrayLike
) -> Array:
    """The same table's median wage. `education` is "low", "medium" or "high"."""
    level = np.asarray(education)
    person = -0.3806 * np.asarray(female) - 0.2094 * (level == "low") + 0.3424 * (level == "high")
    wage: Array = np.exp(
        9.5517 + person + 0.0519 * np.asarray(schooling) + experience_effect(experience)
    )
    return wage


def pension_age(female: ArrayLike) -> Array:
    """60 for women and 65 for men."""
    return np.where(female, 60, 65)


def state_pension(
    age: Array, start_age: Array, female: ArrayLike, wage: Array, contracted_out: ArrayLike
) -> Array:
    """The basic pension and SERPS a year, for unbroken work until the pension age.

    The basic pension is in proportion to the qualifying years, and nothing below a quarter of
    them. SERPS takes today's wage for the revalued career average.
    """
    last = pension_age(female)
    qualified = np.minimum((last - start_age) / np.where(female, 39, 44), 1)
    basic = BASIC_PENSION * qualified * (qualified >= 0.25)
    age_at_start = age - (YEAR - SERPS_START)
    paid_in = np.maximum(last - np.maximum(start_age, age_at_start), 0)
    working_life = np.maximum(last - np.maximum(16, age_at_start), 1)
    band = np.clip(wage, *EARNINGS_BAND) - EARNINGS_BAND[0]
    serps = SERPS_RATE * band * np.minimum(paid_in / working_life, 1)
    total: Array = basic + np.where(contracted_out, 0, serps)
    return total
