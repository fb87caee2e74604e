"""Death probabilities by age, year and sex, and how a short table is completed."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from alm_abm.arrays import Array
from alm_abm.readers.people import LAST_AGE

Sex = Literal["male", "female"]

AGES = np.arange(LAST_AGE + 1)

#: The ages at the end of a table whose trend is continued, and the bounds on that trend.
_FITTED_AGES = 15
_SLOPES = (0.05, 0.15)


@dataclass(frozen=True)
class LifeTable:
    """One-year death probabilities for ages 0 to 120.

    Each frame of `rates` has a row an age and a column a calendar year from `first_year`.
    Earlier and later years use the nearest column. `None` is the key for an unknown sex.
    """

    rates: dict[Sex | None, Array]
    first_year: int = 0
    #: What was understood of the table's source, for `inspect`.
    facts: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def last_year(self) -> int:
        """The last year with rates of its own."""
        return self.first_year + int(self.rates[None].shape[1]) - 1

    def period(self, year: int, sex: Sex | None = None) -> Array:
        """The death probability at each age in one calendar year."""
        return self._at(AGES, np.array(year), sex)

    def survival(self, age: int, year: int, sex: Sex | None = None) -> Array:
        """The chance that someone aged `age` in `year` is alive after 0, 1, 2, ... years.

        It starts at 1, and ends with the 0 for age 121.
        """
        ages = AGES[min(age, LAST_AGE) :]
        deaths = self._at(ages, year + np.arange(len(ages)), sex)
        return np.concatenate([[1.0], np.cumprod(1 - deaths)])

    def _at(self, ages: Any, years: Any, sex: Sex | None) -> Array:
        columns = np.clip(years, self.first_year, self.last_year) - self.first_year
        return np.asarray(self.rates.get(sex, self.rates[None])[ages, columns])


def makeham(constant: float, level: float, growth: float) -> Array:
    """Death probabilities by age when the force of mortality is A + B·c^age."""
    integral = constant + level * growth**AGES * (growth - 1) / np.log(growth)
    return np.asarray(-np.expm1(-integral))


def gompertz(modal_age: float, dispersion: float) -> Array:
    """Death probabilities by age when the force of mortality is exp((age − m)/b)/b."""
    return makeham(0.0, np.exp(-modal_age / dispersion) / dispersion, np.exp(1 / dispersion))


def standard_ultimate() -> Array:
    """The Society of Actuaries' Standard Ultimate Life Table."""
    return makeham(0.00022, 2.7e-6, 1.124)


def completed(frame: pd.DataFrame) -> pd.DataFrame:
    """Rates by age and year, extended to every age from 0 to 120.

    Above the last age, the log odds of death keep rising at their slope over the last 15 ages.
    Below the first, rates follow the standard table, scaled to meet the first rate.
    """
    frame = frame.loc[:LAST_AGE]
    rates, first, last = frame.to_numpy(), frame.index[0], frame.index[-1]
    standard = standard_ultimate()
    younger = np.outer(standard[:first] / standard[first], rates[0])
    tail = np.clip(rates[-_FITTED_AGES:], 1e-12, 1 - 1e-12)
    log_odds = np.log(tail / (1 - tail))
    slopes = np.polyfit(np.arange(len(tail)), log_odds, 1)[0] if len(tail) > 1 else np.array([0.1])
    rise = np.outer(AGES[last + 1 :] - last, np.clip(slopes, *_SLOPES))
    older = np.where(rates[-1] == 1, 1.0, 1 / (1 + np.exp(-log_odds[-1] - rise)))
    return pd.DataFrame(np.vstack([younger, rates, older]), columns=frame.columns)


def improved(rates: pd.Series, scale: pd.DataFrame, base_year: int, years: int) -> pd.DataFrame:
    """Rates from `base_year` on: q(x, y) = q(x, y − 1)·(1 − scale(x, y)).

    The scale's nearest age and year stand in for those that it lacks.
    """
    span = np.arange(base_year, base_year + years + 1)
    falls = scale.reindex(index=AGES, method="nearest").reindex(columns=span, method="nearest")
    factors = np.cumprod(np.where(span > base_year, 1 - falls.to_numpy(), 1.0), axis=1)
    base = rates.to_numpy()[:, None]
    return pd.DataFrame(np.where(base == 1, 1.0, np.minimum(base * factors, 1.0)), columns=span)
