"""Longevity risk of a country within a group of countries."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.actuarial.lee_carter import CalendarYear
from alm_abm.actuarial.life_table import LifeTable, Sex
from alm_abm.actuarial.trend import INDICES, Index, Trend
from alm_abm.decrements._trend import ByAge, Longevity, Parameters
from alm_abm.market.beliefs import Coefficient
from alm_abm.settings import SettingError, Settings


class Group(Parameters):
    """The index of the group of countries, a random walk with drift."""

    a: ByAge
    """The group's log death rate at each age from `first_age` on, where the index is 0."""
    b: ByAge
    """Its rise with the index, at the same ages."""
    drift: float = Field(ge=-100, le=100)
    """What is added to the index each year."""
    volatility: float = Field(ge=0, le=100)
    """The standard deviation of its yearly shock."""

    def index(self) -> Index:
        """These parameters."""
        return Index(**dict(self))


class Country(Group):
    """The country's deviation: κ(t) = `drift` + `persistence`·κ(t − 1) + a shock."""

    a: ByAge
    """What the country adds to the group's log death rates, where its index is 0."""
    drift: float = Field(0.0, ge=-100, le=100)
    """The constant of the autoregression."""
    persistence: float = Field(ge=0, le=1)
    """The share of the index that is left after a year."""


class Indices(Settings):
    """The parameters of one sex."""

    group: Group
    country: Country


class LiLee(Longevity):
    """A group of countries' Lee-Carter trend, plus one country's deviation, which dies down.

    The parameters are given for each sex, as the Dutch actuarial association's are.
    """

    year: CalendarYear
    """The year of each `kappa`."""
    first_age: int = Field(0, ge=0, le=80)
    """The age of the first `a` and `b`."""
    male: Indices
    female: Indices
    correlation: tuple[tuple[Coefficient, ...], ...] = (
        (1, 1, 0, 0),
        (1, 1, 0, 0),
        (0, 0, 1, 1),
        (0, 0, 1, 1),
    )
    """Four rows, for the shocks of the group's men and women, then of the country's."""

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        for sex, own in self._by_sex().items():
            if len(own.country.a) != len(own.group.a):
                reason = f"has {len(own.country.a)} ages, but the group's has {len(own.group.a)}."
                raise SettingError(f"{sex}.country.a", f"{reason} Give each the same.")
        if [len(row) for row in self.correlation] != [INDICES] * INDICES:
            raise SettingError("correlation", "give four rows of four numbers.")
        matrix = np.array(self.correlation)
        if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
            raise SettingError("correlation", "it must be symmetric, with ones on its diagonal.")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-10:
            raise SettingError(
                "correlation",
                "no random variables have these correlations (the matrix has the negative "
                f"eigenvalue {lowest:.3g}). Move them towards zero.",
            )
        return self

    @property
    def replaces_table(self) -> bool:
        """It has a level of its own."""
        return True

    def trend(self, table: LifeTable, start_year: int) -> tuple[Trend, list[str]]:
        """As given."""
        indices = {sex: [x.group.index(), x.country.index()] for sex, x in self._by_sex().items()}
        correlation = np.array(self.correlation, dtype=float)
        return Trend(indices, correlation, self.year, self.first_age, self.closure), []

    def _by_sex(self) -> dict[Sex | None, Indices]:
        return {"male": self.male, "female": self.female}
