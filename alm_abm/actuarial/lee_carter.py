"""Fit ln m(x, t) = a(x) + b(x)·κ(t) to past death rates (Lee and Carter, 1992).

a is the mean log rate, and b and κ are the first singular vectors of the rest, with Σb = 1 and
Σκ = 0. Life tables have no exposures, so κ is not refitted to the numbers of deaths.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag, model_validator

from alm_abm.actuarial.life_table import Sex
from alm_abm.actuarial.trend import SEXES, Index
from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.age_rates import NO_YEAR, read_age_rates
from alm_abm.readers.people import BOTH
from alm_abm.readers.table import TableSource
from alm_abm.settings import SettingError, Settings

CalendarYear = Annotated[int, Field(ge=1700, le=2300)]
#: One file or two. The brackets keep the tags out of error messages.
RateFiles = Annotated[
    Annotated[TableSource, Tag("[file]")]
    | Annotated[tuple[TableSource, ...], Field(min_length=1, max_length=2), Tag("[list]")],
    Discriminator(lambda value: "[list]" if isinstance(value, list | tuple) else "[file]"),
]

_USUAL_YEARS, _FEWEST_YEARS, _FEWEST_AGES = 50, 10, 10
_USUAL_LAST_AGE = 100


class Window(Settings):
    """The part of a file that is fitted."""

    first_year: CalendarYear | None = None
    """The first year to fit. Absent: 49 years before the last, or the file's first."""
    last_year: CalendarYear | None = None
    """The last year to fit. Absent: the file's."""
    first_age: int | None = Field(None, ge=0, le=80)
    """The first age to fit, or that of a given `a` and `b`. Absent: the file's, or 0."""
    last_age: int | None = Field(None, ge=60, le=120)
    """The last age to fit. Absent: 100, or the file's if that is lower."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for noun, fewest in ("year", _FEWEST_YEARS), ("age", _FEWEST_AGES):
            first, last = getattr(self, f"first_{noun}"), getattr(self, f"last_{noun}")
            if first and last and last - first + 1 < fewest:
                reason = f"got {first} to {last}, but a fit needs at least {fewest} {noun}s."
                raise SettingError(f"first_{noun}", reason)
        return self


@dataclass(frozen=True)
class Fit:
    """The estimates for each sex, or under `None` for everyone."""

    indices: dict[Sex | None, Index]
    correlation: float
    """Between the sexes' yearly changes."""
    years: range
    ages: range
    notes: tuple[str, ...]


def fit(files: Sequence[TableSource], window: Window) -> Fit:
    """Read one file, or one for each sex, and fit the same years and ages of all."""
    frames, notes = _read(files, window)
    name = " and ".join(source.file.name for source in files)
    years = sorted(set.intersection(*(set(frame.columns) for frame in frames.values())))
    ages = sorted(set.intersection(*(set(frame.index) for frame in frames.values())))
    if len(years) < 2 or len(ages) < 2:
        raise InputError(f"{name}: a trend needs rates by age for many calendar years, as HMD's.")
    last = window.last_year or years[-1]
    first = window.first_year or max(last - _USUAL_YEARS + 1, years[0])
    fitted = _span("year", years, first, last, _FEWEST_YEARS, name)
    oldest = window.last_age or min(ages[-1], _USUAL_LAST_AGE)
    youngest = ages[0] if window.first_age is None else window.first_age
    lives = _span("age", ages, youngest, oldest, _FEWEST_AGES, name)
    notes.append(f"Lee-Carter is fitted to ages {youngest} to {oldest} in {first} to {last}.")
    indices, changes = {}, []
    for sex, frame in frames.items():
        indices[sex], course = _decompose(_log_rates(frame.loc[lives, fitted], name), name)
        changes.append(np.diff(course))
        notes += _jumps(changes[-1], fitted)
    are_two = len(changes) == 2 and all(change.std() for change in changes)
    correlation = float(np.min(np.corrcoef(changes))) if are_two else 1.0
    return Fit(indices, correlation, fitted, lives, tuple(dict.fromkeys(notes)))


def _read(
    files: Sequence[TableSource], window: Window
) -> tuple[dict[Sex | None, pd.DataFrame], list[str]]:
    ages = range(window.first_age or 0, (window.last_age or _USUAL_LAST_AGE) + 1)
    frames, notes = dict[int, pd.DataFrame](), []
    for source in files:
        found = read_age_rates(source, fitted_ages=ages)
        notes += [f"{source.file.name}: {note}" for note in found.notes]
        frames |= {
            code: rates.drop(columns=NO_YEAR, errors="ignore")
            for code, rates in found.by_sex.items()
        }
    if frames.keys() == {0, 1}:
        return {sex: frames[code] for code, sex in enumerate(SEXES)}, notes
    if len(files) > 1:
        raise InputError("of two files, one must say 'males' in its title and one 'females'.")
    if BOTH not in frames:
        notes.append("The rates are for one sex, and serve for everyone.")
    return {None: frames[max(frames)]}, notes


def _span(noun: str, held: list[int], first: int, last: int, fewest: int, name: str) -> range:
    wanted = range(first, last + 1)
    if lacking := sorted({first, last, *wanted} - set(held)):
        raise InputError(
            f"{name} has no rates for {noun} {lacking[-1]}. Set first_{noun} and last_{noun} to an "
            f"unbroken stretch within {held[0]} to {held[-1]}."
        )
    if len(wanted) < fewest:
        raise InputError(
            f"{name}: {first} to {last} is too short, as a fit needs at least {fewest} {noun}s. "
            f"Check first_{noun} and last_{noun}."
        )
    return wanted


def _log_rates(deaths: pd.DataFrame, name: str) -> Array:
    chances = deaths.to_numpy()
    for row, column in np.argwhere(~((chances > 0) & (chances < 1)))[-1:]:
        age = deaths.index[row]
        raise InputError(
            f"{name}: at age {age} in {deaths.columns[column]} the death probability is "
            f"{chances[row, column]:g}, which has no finite log rate. "
            + ("Raise first_age above it." if age < 60 else "Lower last_age below it.")
        )
    logs: Array = np.log(-np.log1p(-chances))
    return logs


def _decompose(logs: Array, name: str) -> tuple[Index, Array]:
    """The estimates, and the fitted course of κ."""
    mean = logs.mean(axis=1)
    ages, sizes, years = np.linalg.svd(logs - mean[:, None], full_matrices=False)
    scale = ages[:, 0].sum()
    if sizes[0] < 1e-9 or abs(scale) < 0.1:
        raise InputError(f"{name}: the rates at these ages have no common trend. Choose others.")
    course = sizes[0] * years[0] * scale
    changes = np.diff(course)
    estimates = (float(x) for x in (course[-1], changes.mean(), changes.std(ddof=1)))
    return Index(mean.tolist(), (ages[:, 0] / scale).tolist(), *estimates), course


def _jumps(changes: Array, years: range) -> Iterator[str]:
    if (jumps := np.abs(changes - changes.mean()) > 3.5 * changes.std(ddof=1) + 1e-9).any():
        yield (
            f"Mortality jumped in {', '.join(map(str, np.array(years[1:])[jumps]))}, and the model "
            "takes that to be for good. To leave out a pandemic or a war, set first_year or "
            "last_year."
        )
