"""The settings of a path that replaces the random one, and its values year by year."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.stress_path import LONGEST, RANDOM, RANGES, read_stress_path
from alm_abm.readers.table import TableOptions, TableSource
from alm_abm.settings import Idle, InputFile, Scene, SettingError, blame

Series = float | tuple[float | Literal["random"], ...] | None
#: A higher mean of given returns points to percentages, or to 1 plus the return.
_HIGHEST_USUAL = 0.5


@dataclass(frozen=True)
class GivenPath:
    """Named series with a value for each year of a run, NaN where that is left random."""

    series: Mapping[str, Array]
    shifts_opening_curve: bool = False
    notes: tuple[str, ...] = ()

    def value(self, name: str, year: int) -> float | None:
        """What is given for a year, of which the first is 1."""
        values = self.series.get(name, ())
        value = float(values[year - 1]) if 0 < year <= len(values) else math.nan
        return None if math.isnan(value) else value

    def by_year(self, name: str) -> dict[int, float]:
        """The values of the years that have one."""
        values = enumerate(self.series.get(name, ()), 1)
        return {year: float(value) for year, value in values if not math.isnan(value)}

    def of_class(self, name: str) -> dict[int, float]:
        """An asset class's returns in the years that have one."""
        return self.by_year(f"classes.{name}")

    @property
    def moves_prices(self) -> bool:
        """Whether it gives anything but deaths and mortality."""
        return bool(self.series.keys() - {"deaths", "mortality"})

    @property
    def moves_market(self) -> bool:
        """Whether it gives anything but deaths, mortality and asset classes."""
        return bool(self.series.keys() & RANGES.keys() - {"deaths", "mortality"})


def in_force(factors: Mapping[int, float], year: int) -> float:
    """The latest factor that was given for a year's end or earlier; 1 before the first."""
    return factors.get(max((given for given in factors if given <= year), default=0), 1.0)


class StressPath(TableOptions):
    """Given values in place of the random ones. Each series is one number for all years, or a
    list from the first year on in which `"random"` leaves a year to the source.
    """

    shorthand = "file"

    equity: Series = None
    """The year's total return on equity, from -0.99 to 10."""
    rate: Series = None
    """The level of a flat, annually compounded curve at the year's end, from -0.2 to 0.5."""
    rate_shift: Series = None
    """Instead, what is added to all annually compounded rates by then, from -0.2 to 0.2."""
    shift_from: Literal["source", "opening"] = "source"
    """The curve that `rate_shift` is added to: each path's own on that date, or that of time 0."""
    inflation: Series = None
    """The year's rise in prices, from -0.5 to 1."""
    wage_growth: Series = None
    """The year's rise in the wage index, from -0.5 to 1."""
    deaths: Series = None
    """The year's deaths over those that the fund expects, from 0 to 20."""
    mortality: Series = None
    """What multiplies the force of mortality from the year's end on, from 0.1 to 10."""
    classes: dict[str, Series] = Field(default_factory=dict, max_length=40)
    """The year's returns before costs on asset classes, by name or by kind, from -0.99 to 10."""
    hold: bool = False
    """Whether each series keeps its last entry for the rest of the run, or is random after it."""
    file: InputFile | None = None
    """A table with a `year` column and any of the series. Those given here replace its own."""

    @field_validator(*RANGES, mode="plain")
    @classmethod
    def _check_series(cls, given: Any, info: ValidationInfo) -> Series:
        return cls._series(given, *RANGES[str(info.field_name)])

    @field_validator("classes", mode="before")
    @classmethod
    def _check_classes(cls, given: Any) -> Any:
        for name, values in given.items() if isinstance(given, Mapping) else ():
            with blame(str(name)):
                cls._series(values, *RANGES["equity"])
        return given

    @staticmethod
    def _series(given: Any, low: float, high: float) -> Series:
        is_list = isinstance(given, list | tuple | np.ndarray)
        if is_list and not 0 < len(given) <= LONGEST:
            raise InputError(f"got {len(given)} years, but a list holds 1 to {LONGEST}.")
        for year, value in enumerate(given if is_list else [given] * (given is not None), 1):
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            if not (low <= value <= high if is_number else is_list and value == RANDOM):
                place, other = (f" for year {year}", f'"{RANDOM}"') if is_list else ("", "a list")
                raise InputError(
                    f"got {value!r:.40}{place}, but it should be a number from {low:g} to "
                    f"{high:g} (0.05 is 5%), or {other}."
                )
        if is_list:
            return tuple(value if value == RANDOM else float(value) for value in given)
        return None if given is None else float(given)

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if self.file is None and all(values is None for values in self._inline().values()):
            raise InputError(f"it is empty. Give a file, or any of {', '.join(RANGES)}, classes.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Some series need members, and some keys a series or a file."""
        yield not scene.has_members, "deaths mortality", "without members"
        yield (
            not (scene.has_actives or scene.has_valuation),
            "wage_growth",
            "without active members",
        )
        if self.file is None:
            yield True, " ".join(TableOptions.model_fields), "without a file"
            yield self.rate_shift is None, "shift_from", "without a rate_shift"
            lists = (value for value in self._inline().values() if isinstance(value, tuple))
            is_held = any(len(each) < scene.years and each[-1] != RANDOM for each in lists)
            yield not is_held, "hold", "as no list ends on a number before the run does"

    def read(self, years: int, start_year: int) -> GivenPath:
        """The values for a run of `years` that starts in a calendar year."""
        given, notes = self._from_file(start_year)
        for name, values in self._inline().items():
            if isinstance(values, tuple):
                given[name] = np.array([np.nan if value == RANDOM else value for value in values])
            elif values is not None:
                given[name] = np.full(years, values)
        if unused := [name for name, values in given.items() if np.isfinite(values[years:]).any()]:
            notes.append(f"The run ends before the given path of {', '.join(unused)} does.")
        series = {}
        for name, listed in given.items():
            rest = np.full(years, listed[-1] if self.hold else np.nan)
            if np.isfinite(full := np.concatenate([listed, rest])[:years]).any():
                series[name] = full
        both = np.isfinite(series.get("rate", np.nan) + series.get("rate_shift", np.nan))
        if both.any():
            raise SettingError(
                "stress.path.rate_shift",
                f"year {np.argmax(both) + 1} also has a rate. Leave one of the two random there.",
            )
        notes += _doubts(series)
        if told := [f"{name} in {_years(values)}" for name, values in series.items()]:
            notes.append(f"Every path has the given {'; '.join(told)}.")
        else:
            notes.append("market.stress.path has no effect, as it gives no value within the run.")
        return GivenPath(series, self.shift_from == "opening", tuple(notes))

    def _inline(self) -> dict[str, Series]:
        own = {name: getattr(self, name) for name in RANGES}
        return own | {f"classes.{name}": values for name, values in self.classes.items()}

    def _from_file(self, start_year: int) -> tuple[dict[str, Array], list[str]]:
        if self.file is None:
            return {}, []
        source = TableSource(**{key: getattr(self, key) for key in TableSource.model_fields})
        given, notes = read_stress_path(source, start_year)
        return given, [f"{self.file.name}: {note}" for note in notes]


def _doubts(series: Mapping[str, Array]) -> Iterator[str]:
    for name, values in series.items():
        is_return = name == "equity" or name.startswith("classes.")
        if is_return and (mean := np.nanmean(values)) > _HIGHEST_USUAL:
            yield (
                f"market.stress.path: {name} returns {mean:.0%} a year, which is unusual. A gain "
                "of 5% is 0.05, and a loss of 25% is -0.25."
            )


def _years(values: Array) -> str:
    """The years that have a value, as `years 1-3, 7`."""
    years = np.flatnonzero(np.isfinite(values)) + 1
    spells = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    listed = ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else str(s[0]) for s in spells)
    return f"year{'s' * (len(years) > 1)} {listed}"
