"""The settings that choose a life table."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm_abm.actuarial import life_table
from alm_abm.actuarial.life_table import LifeTable, Sex
from alm_abm.errors import InputError
from alm_abm.readers.age_rates import NO_YEAR, AgeRates, read_age_rates
from alm_abm.readers.formats import is_markup
from alm_abm.readers.people import BOTH, LAST_AGE
from alm_abm.readers.table import TableOptions, TableSource
from alm_abm.readers.xtbml import library_path, read_xtbml
from alm_abm.settings import InputFile, SettingError

__all__ = ["LAST_AGE", "Improvement", "LifeTable", "Mortality", "Sex"]

_CODES: dict[Sex, int] = {"male": 0, "female": 1}
_IMPROVED_YEARS = 250


class RateFile(TableOptions):
    """A table of rates by age, from a file or from the Society of Actuaries' library."""

    shorthand = "file"
    #: The keys of which at most one may be given.
    alternatives: ClassVar[tuple[str, ...]] = ("file", "soa")
    needs_one: ClassVar[bool] = True

    file: InputFile | None = None
    """An XTbML file, or a table by age in any format."""
    soa: int | None = Field(None, ge=1)
    """The number of a table at mort.soa.org."""

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        given = [name for name in self.alternatives if getattr(self, name) is not None]
        if len(given) > 1:
            raise SettingError(given[1], f"cannot go with `{given[0]}`. Give one of them.")
        if self.needs_one and not given:
            raise SettingError("file", f"give one of {', '.join(self.alternatives)}.")
        return self

    def read(self, *, improvement: bool = False) -> AgeRates:
        """The rates as the file gives them."""
        path = self.file or library_path(self.soa or 0)
        if is_markup(path):
            return read_xtbml(path, self.table, improvement=improvement)
        options = {name: getattr(self, name) for name in TableOptions.model_fields}
        return read_age_rates(TableSource(file=path, **options), improvement=improvement)


class Improvement(RateFile):
    """The yearly fall in death probabilities."""

    alternatives = ("file", "soa", "rate")

    rate: float | None = Field(None, ge=-0.05, le=0.1)
    """One yearly fall for every age, instead of a scale."""
    base_year: int = Field(ge=1800, le=2300)
    """The year that the life table describes; rates fall from the next year on."""

    def scales(self) -> Mapping[int, pd.DataFrame]:
        """The scale for each code of sex."""
        if self.rate is not None:
            return {BOTH: pd.DataFrame([[self.rate]])}
        return self.read(improvement=True).by_sex


class Basis(RateFile):
    """One life table: a file, a number, Gompertz's law, or else the standard table."""

    alternatives = ("file", "soa", "modal_age")
    needs_one = False

    modal_age: float | None = Field(None, ge=40, le=120)
    """Gompertz's law: the most common age at death."""
    dispersion: float = Field(10.0, ge=1, le=30)
    """Gompertz's law: the spread of the age at death, in years."""
    year: int | None = Field(None, ge=1800, le=2300)
    """Use the rates of this calendar year throughout, of a table that has several."""
    younger: RateFile | None = None
    """A table for the ages below this one's first, such as employees' beside retirees'."""
    improvement: Improvement | None = None
    """An improvement scale, which makes a period table generational."""

    @model_validator(mode="after")
    def _check_dispersion(self) -> Self:
        if self.modal_age is None and self.dispersion != Basis.model_fields["dispersion"].default:
            raise SettingError("dispersion", "has no effect without `modal_age`. Give both.")
        return self

    def frames(self, sexes: list[int]) -> tuple[list[pd.DataFrame], dict[str, Any]]:
        """For each code of sex the rates at all ages, by year; and what was understood."""
        given = self._given()
        younger = self.younger.read().by_sex if self.younger else {}
        scales = self.improvement.scales() if self.improvement else {}
        frames, notes = [], list(given.facts.get("notes", ()))
        for sex in sexes:
            frame = self._in_year(_of_sex(given.by_sex, sex), given.origin)
            _check_shape(frame, given.origin)
            if younger:
                frame = _joined(_of_sex(younger, sex), frame)
            notes += _closure_notes(frame)
            frame = life_table.completed(frame)
            if self.improvement:
                frame = self._improved(frame, _of_sex(scales, sex), self.improvement.base_year)
            frames.append(frame)
        if len(sexes) > 1 and len(given.by_sex) == 1 and BOTH not in given.by_sex:
            notes.append("The table is for one sex, and serves for everyone.")
        ages = _of_sex(given.by_sex, sexes[0]).index
        facts = {"ages": [int(ages[0]), int(ages[-1])], "notes": list(dict.fromkeys(notes))}
        return frames, given.facts | facts

    def _given(self) -> AgeRates:
        if self.file or self.soa:
            return self.read()
        if self.modal_age is None:
            name, rates = "the Standard Ultimate Life Table", life_table.standard_ultimate()
        else:
            name, rates = "Gompertz's law", life_table.gompertz(self.modal_age, self.dispersion)
        return AgeRates({BOTH: pd.DataFrame({NO_YEAR: rates})}, name, {"table": name})

    def _in_year(self, frame: pd.DataFrame, origin: str) -> pd.DataFrame:
        years = frame.columns
        if self.year is None:
            return frame
        if self.year not in years:
            has = "no years" if years[0] == NO_YEAR else f"the years {years[0]} to {years[-1]}"
            raise InputError(f"year: got {self.year}, but {origin} has {has}. Change or remove it.")
        return frame[[self.year]]

    @staticmethod
    def _improved(frame: pd.DataFrame, scale: pd.DataFrame, base_year: int) -> pd.DataFrame:
        if frame.shape[1] > 1:
            raise InputError(
                "improvement: the life table already has rates for several years. "
                "Set `year` to the one to start from, or remove `improvement`."
            )
        return life_table.improved(frame.iloc[:, 0], scale, base_year, _IMPROVED_YEARS)


class Mortality(Basis):
    """The life table; by default the Standard Ultimate Life Table."""

    male: Basis | None = None
    """The table for men, if they have their own."""
    female: Basis | None = None
    """The table for women, if they have their own."""
    sex: Sex | None = None
    """Use this sex's rates for everyone, of a table that has both."""
    male_share: float = Field(0.5, ge=0, le=1)
    """The weight of men's rates for members whose sex is not known."""

    @model_validator(mode="after")
    def _check_sexes(self) -> Self:
        if (self.male is None) != (self.female is None):
            lacking = "female" if self.male else "male"
            raise SettingError(lacking, "give tables for both sexes, or one table for everyone.")
        for name in (*self.alternatives, *TableOptions.model_fields, "younger"):
            if self.male and getattr(self, name):
                raise SettingError(name, "has no effect here. Put it under `male` and `female`.")
        return self

    def load(self) -> LifeTable:
        """Read the table, and complete it for every age."""
        if self.male and self.female:
            (men,), facts = self._inherited(self.male).frames([_CODES["male"]])
            (women,), _ = self._inherited(self.female).frames([_CODES["female"]])
        else:
            (men, women), facts = self.frames(list(_CODES.values()))
        dated = [year for frame in (men, women) if frame.shape[1] > 1 for year in frame.columns]
        years = range(min(dated, default=0), max(dated, default=0) + 1)
        rates: dict[Sex | None, Any] = {}
        for sex, frame in zip(_CODES, (men, women), strict=True):
            rates[sex] = frame.reindex(columns=years, method="nearest").to_numpy(copy=True)
            rates[sex][LAST_AGE] = 1.0
        if self.sex or np.array_equal(rates["male"], rates["female"]):
            return LifeTable({None: rates[self.sex or "male"]}, years[0], facts)
        rates[None] = rates["female"] + self.male_share * (rates["male"] - rates["female"])
        return LifeTable(rates, years[0], facts)

    def _inherited(self, basis: Basis) -> Basis:
        shared = {
            name: getattr(basis, name) or getattr(self, name) for name in ("year", "improvement")
        }
        return basis.model_copy(update=shared)


def _of_sex(frames: Mapping[int, pd.DataFrame], sex: int) -> pd.DataFrame:
    """A table of one sex serves for everyone."""
    return frames.get(sex, frames[max(frames)])


def _check_shape(frame: pd.DataFrame, origin: str) -> None:
    rates = frame.iloc[:, -1]
    if rates.index[0] > LAST_AGE or not rates.any():
        raise InputError(f"{origin} has no death probability above zero up to age {LAST_AGE}.")
    if rates.iloc[-1] == 0:
        raise InputError(
            f"{origin}: the last rate, at age {rates.index[-1]}, is 0. Remove it, or make it 1."
        )
    if rates.index[-1] >= 80 and len(rates) > 20 and rates.iloc[-1] <= rates.loc[40:].median() < 1:
        raise InputError(
            f"{origin} does not look like a life table: its rates do not rise with age, and end at "
            f"{rates.iloc[-1]:g}. If it is an improvement scale, give it as `improvement`."
        )


def _joined(younger: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    first = frame.index[0]
    if younger.index[-1] < first - 1:
        raise InputError(
            f"younger: this table stops at age {younger.index[-1]}, and the main one starts at "
            f"{first}. Choose tables that meet."
        )
    below = younger.loc[: first - 1].reindex(columns=frame.columns, method="nearest")
    return pd.concat([below, frame])


def _closure_notes(frame: pd.DataFrame) -> list[str]:
    first, last = frame.index[[0, -1]]
    notes = []
    if first > 0:
        notes.append(f"Below age {first}, rates follow the standard table, scaled to fit.")
    if last < LAST_AGE and (frame.iloc[-1] < 1).any():
        notes.append(
            f"The table stops at age {last}. Above it the odds of death keep rising at their "
            f"recent pace, and nobody outlives age {LAST_AGE}."
        )
    return notes
