"""Longevity risk with one index."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.actuarial.lee_carter import CalendarYear, RateFiles, Window, fit
from alm_abm.actuarial.life_table import AGES, LifeTable, Sex
from alm_abm.actuarial.trend import INDICES, Index, Trend
from alm_abm.decrements._trend import Longevity, Parameters
from alm_abm.settings import Idle, Scene, SettingError

#: Our own round figures. Fitted to US men in 1970-2019 (Human Mortality Database), the rate at 65
#: falls 1.67% a year with a volatility of 1.66%. At 85 it moves 0.56 times as much, and from 97
#: hardly at all.
BUNDLED = Index(None, np.interp(AGES, [70, 100], [1, 0]).tolist(), 0.0, -0.017, 0.017)


class LeeCarter(Window, Parameters, Longevity):
    """Log death rates of `a` + `b`·κ, where κ is a random walk with drift.

    The parameters are fitted to a `file`, or given. Without `a` the trend is laid over the fund's
    life table, and without `b` it is a bundled one.
    """

    file: RateFiles | None = None
    """Past death rates by age and year, such as HMD's; or a list of the men's and the women's."""
    year: CalendarYear | None = None
    """The year of `kappa`, which `a` requires. Absent: the run's first."""
    male: Parameters | None = None
    """The parameters for men, if they have their own. A `drift` or `volatility` above wins."""
    female: Parameters | None = None
    """The same for women."""
    correlation: float | None = Field(None, ge=-1, le=1)
    """Between men's and women's shocks. Absent: as fitted, or else 1."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if (self.male is None) != (self.female is None):
            lacking = "female" if self.male else "male"
            raise SettingError(lacking, "give parameters for both sexes, or one set for everyone.")
        given = [key for key in ("file", "male", "b") if getattr(self, key)]
        if len(given) > 1:
            raise SettingError(given[1], f"cannot go with `{given[0]}`. Give one of them.")
        if len({own.a is None for own in self._given().values()}) > 1:
            raise SettingError("male.a", "give `a` for both sexes, or for neither.")
        for sex, own in self._given().items():
            for key in ("drift", "volatility") if own.b else ():
                if getattr(own, key) is None and getattr(self, key) is None:
                    raise SettingError(f"{sex}.{key}" if sex else key, "`b` needs this key.")
            if own.a and self.year is None:
                raise SettingError("year", "`a` needs this key, the year of `kappa`.")
        return self

    @property
    def replaces_table(self) -> bool:
        """Whether it has a level of its own."""
        return bool(self.file or (self.male or self).a)

    def idle_keys(self, scene: Scene) -> Idle:
        """Some keys concern a file, and others given parameters."""
        yield not self.file, "first_year last_year last_age", "without a file"
        yield self.file, "year kappa", "as the file gives it"
        yield self.male, "kappa", "as each sex has its own"
        yield not (self.file or (self.male or self).b), "first_age", "on the bundled trend"
        yield not self.replaces_table, "closure", "as the life table has all ages"
        yield not (self.male or self.file), "correlation", "as both sexes share one index"

    def trend(self, table: LifeTable, start_year: int) -> tuple[Trend, list[str]]:
        """Fitted, given or bundled."""
        year, first_age, between = self.year or start_year, self.first_age or 0, 1.0
        if self.file:
            found = fit(self.file if isinstance(self.file, tuple) else [self.file], self)
            indices, between, notes = found.indices, found.correlation, list(found.notes)
            year, first_age = found.years[-1], found.ages[0]
        else:
            indices, notes = self._laid_over(table)
            first_age *= any(own.b for own in self._given().values())
        correlation = np.eye(INDICES)
        between = between if self.correlation is None else self.correlation
        correlation[0, 1] = correlation[1, 0] = between
        own = {sex: [_revised(index, self)] for sex, index in indices.items()}
        return Trend(own, correlation, year, first_age, self.closure), notes

    def _given(self) -> dict[Sex | None, Parameters]:
        return (
            {"male": self.male, "female": self.female}
            if self.male and self.female
            else {None: self}
        )

    def _laid_over(self, table: LifeTable) -> tuple[dict[Sex | None, Index], list[str]]:
        improves, notes, indices = table.last_year > table.first_year, [], {}
        usual = replace(BUNDLED, drift=0.0) if improves else BUNDLED
        for sex, own in self._given().items():
            index = replace(usual, a=own.a, b=own.b or usual.b, kappa=own.kappa)
            indices[sex] = index = _revised(_revised(index, own), self)
            if not own.b:
                trend = f"change by {index.drift:.1%} a year" if index.drift else "follow the table"
                notes.append(
                    f"Death rates up to age 70 {trend}, with yearly shocks of "
                    f"{index.volatility:.1%}; both fade out by age 100. This is a bundled trend, "
                    "and no official projection."
                )
            if improves and index.drift and not own.a:
                notes.append("The life table changes by year, and `drift` comes on top of that.")
        return indices, list(dict.fromkeys(notes))


def _revised(index: Index, given: Parameters) -> Index:
    return replace(
        index,
        drift=index.drift if given.drift is None else given.drift,
        volatility=index.volatility if given.volatility is None else given.volatility,
    )
