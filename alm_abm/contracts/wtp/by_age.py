"""Settings that depend on age: one number, points to join, or bands."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from alm_abm.actuarial.life_table import AGES
from alm_abm.arrays import Array
from alm_abm.errors import InputError

ByAge = float | dict[str, float]

_LAST = int(AGES[-1])
_KEY = re.compile(r"(\d{1,3})(?:(\+)|-(\d{1,3}))?")


def checked(given: Any, most: float) -> ByAge:
    """A number or a table, with values from 0 to `most` and no gap between its bands."""
    if isinstance(given, list | tuple):
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in given):
            raise InputError(f"got {given!r:.60}, but a list holds pairs of age and value.")
        if len(pairs := {str(age): value for age, value in given}) < len(given):
            raise InputError("an age stands twice in the list. Remove one.")
        given = pairs
    if not isinstance(given, Mapping):
        return _number(given, most, "")
    table = {str(key): _number(value, most, f" at age {key}") for key, value in given.items()}
    if not table:
        raise InputError("it is empty. Give a number, or values by age.")
    for (_, last), (first, _) in pairwise(sorted(map(ages_of, table))):
        if first <= last:
            raise InputError(f"age {first} has two values. Remove one.")
        if first > last + 1 and _has_bands(table):
            raise _gap(last + 1, first - 1)
    return table


def require_from(values: ByAge, youngest: int) -> None:
    """Refuse bands that do not reach from the youngest member to the end of life."""
    if isinstance(values, dict) and _has_bands(values):
        bands = sorted(map(ages_of, values))
        if bands[0][0] > youngest:
            raise _gap(youngest, bands[0][0] - 1)
        if bands[-1][1] < _LAST:
            raise _gap(bands[-1][1] + 1, _LAST)


def at_each_age(values: ByAge) -> Array:
    """For the ages from 0 to 120. Points are joined by straight lines, and the ends hold."""
    if not isinstance(values, dict):
        return np.full(len(AGES), values)
    points = sorted({(age, value) for key, value in values.items() for age in ages_of(key)})
    joined: Array = np.interp(AGES, *np.array(points).T)
    return joined


def ages_of(key: str) -> tuple[int, int]:
    """The first and last age of `55`, `25-54` or `67+`."""
    if found := _KEY.fullmatch(key):
        first, last = int(found[1]), _LAST if found[2] else int(found[3] or found[1])
        if first <= last <= _LAST:
            return first, last
    raise InputError(
        f"got the ages {key!r:.20}. Write a whole age up to {_LAST}, or a band such as "
        '"25-54" or "67+".'
    )


def _has_bands(table: Mapping[str, float]) -> bool:
    return not all(key.isdigit() for key in table)


def _gap(first: int, last: int) -> InputError:
    ages = f"ages {first} to {last}" if last > first else f"age {first}"
    return InputError(
        f"there is a gap at {ages}. Bands must cover every member's age, and the last is written "
        'like "67+". A table of single ages is joined by straight lines instead.'
    )


def _number(value: Any, most: float, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise InputError(
            f"got {value!r:.40}{place}, but it should be a number from 0 to {most:g} (0.5 is 50%)."
        )
    return float(value)
