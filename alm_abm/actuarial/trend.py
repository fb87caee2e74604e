"""Death rates that follow random indices: ln m(x, t) = Σ a(x) + b(x)·κ(t).

Lee-Carter has one index, and Li-Lee one for a group of countries and one for the country. With
each for both sexes there are four, always in the order: the group's men and women, then the
country's. The central table has every index on its expected course.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from alm_abm.actuarial.life_table import AGES, LifeTable, Sex, completed
from alm_abm.actuarial.mortality import Mortality
from alm_abm.arrays import Array
from alm_abm.market.gaussian import semidefinite_cholesky

INDICES = 4
SEXES: tuple[Sex, Sex] = ("male", "female")
Closure = Literal["flat", "logistic"]

#: The longest run, and the life of its last entrant.
_YEARS = 150 + len(AGES)
_FLAT_FROM = 100


@dataclass(frozen=True)
class Index:
    """κ(t) = drift + persistence·κ(t − 1) + volatility·z, and its effect by age."""

    a: Sequence[float] | None
    """Absent: the life table's own log rates stand in."""
    b: Sequence[float]
    kappa: float
    drift: float
    volatility: float
    persistence: float = 1.0

    def course(self, steps: Array) -> Array:
        """The expected index so many years after that of `kappa`, or before it."""
        if self.persistence == 1:
            return self.kappa + self.drift * steps
        level = self.drift / (1 - self.persistence)
        return level + (self.kappa - level) * self.persistence ** np.maximum(steps, 0)


@dataclass(frozen=True)
class TrendTable(LifeTable):
    """A central table, and how paths depart from it."""

    loadings: Array = field(kw_only=True)
    """b for men, women and those of unknown sex, shaped (3, indices, ages)."""
    persistence: Array = field(kw_only=True)
    shocks: Array = field(kw_only=True)
    """Turns independent standard normals into a year's surprises in the indices."""


@dataclass(frozen=True)
class Trend:
    """A model's parameters."""

    indices: Mapping[Sex | None, Sequence[Index]]
    """The group's index and perhaps the country's: for each sex, or under `None` for everyone."""
    correlation: Array
    """Of all four shocks."""
    year: int
    """That of each `kappa`."""
    first_age: int
    closure: Closure | None = None

    def table(
        self, base: LifeTable, mortality: Mortality, start_year: int, notes: Sequence[str]
    ) -> TrendTable:
        """The central rates from `start_year` on. `mortality` says how the sexes are mixed."""
        years: Array = np.arange(start_year, start_year + _YEARS, dtype=float)
        loadings, (volatility, persistence) = np.zeros((2, INDICES, len(AGES))), np.zeros((2, 4))
        rates: dict[Sex | None, Array] = {}
        for position, sex in enumerate(SEXES):
            own = self.indices.get(sex) or self.indices[None]
            for slot, index in zip(
                range(position * (sex in self.indices), 4, 2), own, strict=False
            ):
                loadings[position, slot] = self._by_age(index.b, tapered=self._is_logistic(own))
                volatility[slot], persistence[slot] = index.volatility, index.persistence
            rates[sex] = self._rates(own, base, sex, years)
        share = mortality.male_share if mortality.sex is None else float(mortality.sex == "male")
        mixed = loadings[1] + share * (loadings[0] - loadings[1])
        rates[None] = rates["female"] + share * (rates["male"] - rates["female"])
        return TrendTable(
            {None: rates[None]} if mortality.sex else rates,
            start_year,
            {"notes": list(notes)},
            loadings=np.array([mixed] * 3 if mortality.sex else [*loadings, mixed]),
            persistence=persistence,
            shocks=volatility[:, None] * semidefinite_cholesky(self.correlation),
        )

    def _is_logistic(self, own: Sequence[Index]) -> bool:
        stops_early = self.first_age + len(own[0].b) - 1 < _FLAT_FROM
        usual = "logistic" if stops_early else "flat"
        return own[0].a is not None and (self.closure or usual) == "logistic"

    def _by_age(self, values: Sequence[float], *, tapered: bool = False) -> Array:
        """At every age: the nearest given value, or above the last one falling to 0 at 121."""
        ages = self.first_age + np.arange(len(values))
        if tapered:
            return np.interp(AGES, [*ages, len(AGES)], [*values, 0])
        return np.interp(AGES, ages, values)

    def _rates(self, own: Sequence[Index], base: LifeTable, sex: Sex, years: Array) -> Array:
        logs = np.zeros((len(AGES), len(years)))
        for index in own:
            logs += np.outer(self._by_age(index.b), index.course(years - self.year))
            logs += self._by_age(index.a or [0.0])[:, None]
        factors = np.exp(np.clip(logs, -50, 50))
        if own[0].a is None:
            given = np.column_stack([base.period(int(year), sex) for year in years])
            rates: Array = 1 - (1 - given) ** factors
        else:
            end = self.first_age + len(own[0].b) if self._is_logistic(own) else len(AGES)
            frame = pd.DataFrame(-np.expm1(-factors)).iloc[self.first_age : end]
            rates = completed(frame).to_numpy(copy=True)
        rates[-1] = 1.0
        return rates


def hazards(survival: Array) -> Array:
    """The death rate in each year of a survival curve; 0 once it has run out."""
    alive = survival[..., 1:] > 0
    logs = np.log(np.where(survival > 0, survival, 1.0))
    rates: Array = (logs[..., :-1] - logs[..., 1:]) * alive
    return rates


def expansion(survival: Array, loadings: Array, deviations: Array) -> tuple[Array, Array]:
    """Survival to second order in each path's deviations δ, as a `Population.outlook`.

    With g_i = Σ m·b_i and g_ij = Σ m·b_i·b_j over the years until h, it is
    p(h)·(1 − Σ δ_i·g_i + ½·ΣΣ δ_i·δ_j·(g_i·g_j − g_ij)). `loadings` are shaped (indices, rows,
    years − 1).
    """
    rates = hazards(survival)

    def summed(loading: Array) -> Array:
        return np.pad(np.cumsum(rates * loading, axis=1), ((0, 0), (1, 0)))

    first = [summed(loading) for loading in loadings]
    terms, weights = [survival], [np.ones(deviations.shape[1])]
    for i, deviation in enumerate(deviations):
        terms.append(-survival * first[i])
        weights.append(deviation)
        for j in range(i + 1):
            if (both := loadings[i] * loadings[j]).any():
                terms.append(survival * (first[i] * first[j] - summed(both)))
                weights.append(deviation * deviations[j] / (1 + (i == j)))
    return np.array(terms), np.array(weights)
