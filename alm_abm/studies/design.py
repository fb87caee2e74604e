"""A study: what may be chosen, to what end, and within which limits."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from alm_abm.errors import InputError
from alm_abm.scenario.bundled import locate, refuse_other_sort
from alm_abm.scenario.loading import read_toml
from alm_abm.scenario.overrides import refuse_deep
from alm_abm.scenario.settings import MAX_PATHS
from alm_abm.settings import SettingError, Settings, validate

_SPELLINGS = {"maximize": "maximise", "minimize": "minimise"}


class Choice(Settings):
    """The values that one key may take. A bare pair of numbers stands for its `range`."""

    range: tuple[float, float] | None = None
    """The lowest and the highest value."""
    step: float | None = Field(None, gt=0)
    """The distance between values, from the lowest. Absent: 1 for a key that takes whole numbers,
    otherwise a power of ten that is at most 1/200 of the range."""
    options: tuple[Any, ...] | None = Field(None, max_length=200)
    """The values themselves, of any sort. The value "none" removes the key."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Take a list for a range."""
        if isinstance(data, Mapping | Choice):
            return data
        is_pair = isinstance(data, list | tuple) and len(data) == 2
        if not is_pair or any(isinstance(end, bool | str | Mapping | list) for end in data):
            raise InputError(
                f"got {data!r:.80}, but a range is [lowest, highest]. For a list of values, write "
                "{ options = [...] }."
            )
        return {"range": data}

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if (self.range is None) == (self.options is None) or (self.step and not self.range):
            raise InputError("give either `options`, or a `range` with or without a `step`.")
        if self.options == ():
            raise InputError("the list of options is empty. Give the values to choose from.")
        low, high = self.range or (0, 1)
        if low >= high:
            raise InputError(
                f"the range from {low:g} to {high:g} is empty. Give the lowest value and then a "
                "higher one; a fixed value belongs under `common`."
            )
        if (self.step or 0) > (high - low) * (1 + 1e-9):
            raise SettingError("step", f"got {self.step:g}, which is wider than the range.")
        return self


class Limit(Settings):
    """Bounds on one figure."""

    at_most: float | None = None
    """The highest value allowed."""
    at_least: float | None = None
    """The lowest value allowed."""
    margin: float = Field(0.0, ge=0, le=10)
    """How many standard errors the search stays inside the bounds. With none, a limit that binds
    is missed on fresh paths about half the time, by sampling error."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """A bare number does not say which side is allowed."""
        if not isinstance(data, Mapping | Limit):
            raise InputError(
                f"got {data!r:.80}, but a limit is written {{ at_most = 0.1 }}, with at_most, "
                "at_least or both."
            )
        return data

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.at_most is None and self.at_least is None:
            raise InputError("give `at_most`, `at_least` or both.")
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise InputError(f"nothing is at least {self.at_least:g} and at most {self.at_most:g}.")
        return self


class Study(Settings):
    """A search of one scenario's settings, on common random numbers."""

    format: Literal[1] = 1
    """The version of this layout."""
    name: str = Field("study", min_length=1, max_length=200)
    """Titles the report. Absent in a file: the file's name."""
    description: str = Field("", max_length=2000)
    """A sentence for the report and for `list`."""
    scenario: Any = "default"
    """A bundled name, a file, or the scenario itself as a table."""
    common: dict[str, Any] = Field(default_factory=dict)
    """Overrides for every trial, and for the unchanged scenario. The value "none" removes a key."""
    maximise: tuple[str, ...] = ()
    """A figure as `scope/metric`, or a list of two. Two objectives in all give a frontier."""
    minimise: tuple[str, ...] = ()
    """Likewise. Both keys may be spelled with a z."""
    choose: dict[str, Choice] = Field(min_length=1, max_length=20)
    """The values to search, by dotted key."""
    subject_to: dict[str, Limit] = Field(default_factory=dict, max_length=20)
    """Limits, by `scope/metric`."""
    trials: int | None = Field(None, ge=2, le=1000)
    """The most runs of the search. Absent: 12, and 12 for each key; half as many again for a
    frontier."""
    batch: int = Field(4, ge=1, le=256)
    """How many trials run side by side. Raise it on a cluster. It changes which are tried."""
    fresh_paths: int | None = Field(None, ge=1, le=MAX_PATHS)
    """The paths on which the winner is judged. Absent: as many as the search has."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Accept American spelling."""
        if isinstance(data, Mapping):
            for other in _SPELLINGS.keys() & data.keys():
                if _SPELLINGS[other] in data:
                    raise SettingError(other, f"'{_SPELLINGS[other]}' is given too. Keep one.")
            return {_SPELLINGS.get(key, key): value for key, value in data.items()}
        return data

    @field_validator("maximise", "minimise", mode="before")
    @classmethod
    def _list_one(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @field_validator("choose", mode="before")
    @classmethod
    def _join_keys(cls, table: Any) -> Any:
        return dict(_dotted(table)) if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _check_aim(self) -> Self:
        names = (*self.maximise, *self.minimise)
        if not 1 <= len(names) <= 2:
            raise InputError(
                f"a study needs one or two figures under `maximise` or `minimise`, and this has "
                f"{len(names)}. Others can be limits, under `subject_to`."
            )
        if len(set(names)) < len(names):
            raise InputError(f"'{names[0]}' is an objective twice. Keep one.")
        for key in self.choose.keys() & {"seed", "paths", "market.skip_scenarios"}:
            raise SettingError(f"choose.{key}", "every trial runs on the same paths. Remove it.")
        return self

    @property
    def budget(self) -> int:
        """The most trials."""
        objectives = len(self.maximise) + len(self.minimise)
        return self.trials or 6 * (1 + objectives) * (1 + len(self.choose))


StudyLike: TypeAlias = Study | Mapping[str, Any] | str | Path


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Undo the nesting that TOML gives to a dotted key without quotes."""
    for key, value in table.items():
        is_part = isinstance(value, Mapping) and value and not value.keys() & Choice.model_fields
        yield from _dotted(value, f"{prefix}{key}.") if is_part else [(f"{prefix}{key}", value)]


def read_study(study: StudyLike) -> tuple[Study, Path | None]:
    """The settings, and the folder in which their relative paths start."""
    folder = None
    if isinstance(study, str | Path):
        file = locate(study, "study")
        study, folder = {"name": file.stem} | read_toml(file), file.parent
        refuse_other_sort(study, "study", file.name)
    refuse_deep(study, "the study")
    return validate(Study, study), folder
