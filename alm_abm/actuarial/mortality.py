"""The settings that choose a life table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm_abm.actuarial import life_table
from alm_abm.actuarial.life_table import LifeTable, Sex
from alm_abm.actuarial.plausibility import cautions, checked
from alm_abm.errors import InputError
from alm_abm.readers.age_rates import NO_YEAR, AgeRates, read_age_rates
from alm_abm.readers.assumptions import Assumptions
from alm_abm.readers.formats import is_markup
from alm_abm.readers.people import BOTH, LAST_AGE
from alm_abm.readers.soa_library import library_path
from alm_abm.readers.table import TableOptions, TableSource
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
        options = {name: getattr(self, name) for name in TableOptions.model_fields}
        if not is_markup(path):
            return read_age_rates(TableSource(file=path, **options), improvement=improvement)
        found = read_age_rates(TableSource(file=path, table=self.table), improvement=improvement)
        return replace(found, notes=(*found.notes, *self.idle("table")))

    def idle(self, *used: str) -> list[str]:
        """Notes on the settings of a file that a law, a rate or XTbML has no use for."""
        return Assumptions(self, consulted=set(used)).idle(TableOptions)


class Improvement(RateFile):
    """The yearly fall in death probabilities."""

    alternatives = ("file", "soa", "rate")

    rate: float | None = Field(None, ge=-0.05, le=0.1)
    """One yearly fall for every age, instead of a scale."""
    base_year: int = Field(ge=1800, le=2300)
    """The year that the life table describes; rates fall from the next year on."""

    def scale(self) -> AgeRates:
        """The yearly falls."""
        if self.rate is None:
            return self.read(improvement=True)
        return AgeRates({BOTH: pd.DataFrame([[self.rate]])}, tuple(self.idle()), {})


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
        origin = given.facts["table"]
        younger = self.younger.read() if self.younger else None
        scale = self.improvement.scale() if self.improvement else None
        frames, notes = [], list(given.notes)
        notes += [f"younger: {note}" for note in (younger.notes if younger else ())]
        notes += [f"improvement: {note}" for note in (scale.notes if scale else ())]
        for sex in sexes:
            frame = checked(self._in_year(_of_sex(given.by_sex, sex), origin), origin)
            first = frame.index[0]
            if younger:
                frame = _joined(_of_sex(younger.by_sex, sex), frame)
            if younger and frame.index[0] == first:
                notes.append("`younger` has no effect, since it has no age below the main table's.")
            notes += cautions(frame) if self.file or self.soa else []
            frame = life_table.completed(frame)
            if self.improvement and scale:
                frame = self._improved(
                    frame, _of_sex(scale.by_sex, sex), self.improvement.base_year
                )
            frames.append(frame)
        if len(sexes) > 1 and len(given.by_sex) == 1 and BOTH not in given.by_sex:
            notes.append("The table is for one sex, and serves for everyone.")
        elif len(given.by_sex) == 1 and not {BOTH, *sexes} & set(given.by_sex):
            notes.append("The table says that it is for the other sex.")
        ages = [int(age) for age in _of_sex(given.by_sex, sexes[0]).index[[0, -1]]]
        return frames, given.facts | {"ages": ages, "notes": list(dict.fromkeys(notes))}

    def _given(self) -> AgeRates:
        if self.file or self.soa:
            return self.read()
        if self.modal_age is None:
            name, rates = "the Standard Ultimate Life Table", life_table.standard_ultimate()
        else:
            name, rates = "Gompertz's law", life_table.gompertz(self.modal_age, self.dispersion)
        return AgeRates({BOTH: pd.DataFrame({NO_YEAR: rates})}, tuple(self.idle()), {"table": name})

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
            (women,), other = self._inherited(self.female).frames([_CODES["female"]])
            facts["notes"] = [
                f"{sex}: {note}"
                for sex, of in (("male", facts), ("female", other))
                for note in of["notes"]
            ]
        else:
            (men, women), facts = self.frames(list(_CODES.values()))
        dated = [year for frame in (men, women) if frame.shape[1] > 1 for year in frame.columns]
        years = range(min(dated, default=0), max(dated, default=0) + 1)
        rates: dict[Sex | None, Any] = {}
        for sex, frame in zip(_CODES, (men, women), strict=True):
            rates[sex] = frame.reindex(columns=years, method="nearest").to_numpy(copy=True)
            rates[sex][LAST_AGE] = 1.0
        is_unisex = np.array_equal(rates["male"], rates["female"])
        reason = "the table does not tell the sexes apart" if is_unisex else "`sex` is set"
        if self.sex and is_unisex:
            facts["notes"].append(f"`mortality.sex` has no effect, since {reason}.")
        if (self.sex or is_unisex) and self.male_share != 0.5:
            facts["notes"].append(f"`mortality.male_share` has no effect, since {reason}.")
        if self.sex or is_unisex:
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


def _joined(younger: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    first = frame.index[0]
    if younger.index[-1] < first - 1:
        raise InputError(
            f"younger: this table stops at age {younger.index[-1]}, and the main one starts at "
            f"{first}. Choose tables that meet."
        )
    below = younger.loc[: first - 1].reindex(columns=frame.columns, method="nearest")
    return pd.concat([below, frame])
