"""The choices of a study as a grid of points, each of which stands for a scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import helmert

from alm_abm.arrays import Array
from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario
from alm_abm.settings import SettingError
from alm_abm.studies.design import Choice

#: The position of a value on each axis.
Point = tuple[int, ...]

_FEWEST_STEPS = 200


@dataclass(frozen=True)
class Axis:
    """One key and its values in order: `size` steps from `low` to `high`, or the options."""

    key: str
    size: int
    low: float = 0
    high: float = 0
    step: float = 0
    options: tuple[Any, ...] = ()

    def value(self, position: int) -> Any:
        """The value at a position."""
        if self.options:
            return self.options[position]
        value = min(self.low + position * self.step, self.high)
        return value if isinstance(value, int) else round(value, 9 - _magnitude(self.step)) + 0.0

    def position(self, value: Any) -> int | None:
        """Where a value lies, to the nearest step; `None` if it is not on offer."""
        if self.options:
            return self.options.index(value) if value in self.options else None
        if _is_number(value) and self.low <= value <= self.high:
            return round(float(value - self.low) / self.step)
        return None

    @property
    def is_ordered(self) -> bool:
        """Whether neighbouring values are alike."""
        return all(map(_is_number, self.options))

    def coordinates(self, positions: np.ndarray) -> Array:
        """Numbers lie between 0 and 1. Other options lie at a distance of 1 from each other."""
        if self.is_ordered and self.size > 1:
            return np.asarray(positions[:, None] / (self.size - 1))
        return np.asarray(helmert(self.size).T[positions] / math.sqrt(2))


class Space:
    """A scenario, and the axes along which it may change."""

    def __init__(self, base: Scenario, choose: Mapping[str, Choice], folder: Path | None) -> None:
        self.base, self.folder = base, folder
        self.axes = [self._axis(key, choice) for key, choice in choose.items()]
        self.sizes = np.array([axis.size for axis in self.axes])
        for index in range(len(self.axes)):
            self._check(index)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(axis.size for axis in self.axes)

    def values(self, point: Point) -> dict[str, Any]:
        """Each key's value at a point."""
        return {a.key: a.value(position) for a, position in zip(self.axes, point, strict=True)}

    def scenario(self, point: Point) -> Scenario:
        """The scenario at a point."""
        return self._changed(self.values(point))

    def unchanged(self, key: str) -> Any:
        """The scenario's own value of a key; `None` if it has none, or several."""
        found = list(_at(to_data(self.base), key.split(".")))
        return found[0] if found and found.count(found[0]) == len(found) else None

    def start(self) -> Point | None:
        """The point of the unchanged scenario, if it has one."""
        positions = [axis.position(self.unchanged(axis.key)) for axis in self.axes]
        return None if None in positions else tuple(p or 0 for p in positions)

    def landmarks(self, index: int | None = None, position: int = 0) -> list[Point]:
        """The centre and the lowest and highest corners, with one axis held at a position."""
        points = [list((self.sizes - 1) * half // 2) for half in (1, 0, 2)]
        for point in points if index is not None else ():
            point[index or 0] = position
        return list(dict.fromkeys(tuple(map(int, point)) for point in points))

    def snap(self, cube: Array) -> np.ndarray:
        """The points, a row each, that rows of the unit cube fall on."""
        return np.asarray(np.minimum(cube * self.sizes, self.sizes - 1), dtype=int)

    def coordinates(self, points: Sequence[Point] | np.ndarray) -> Array:
        """Rows in which distances and interpolation make sense."""
        columns = np.reshape(points, (-1, len(self.axes))).astype(int).T
        return np.hstack([a.coordinates(c) for a, c in zip(self.axes, columns, strict=True)])

    def _changed(self, values: Mapping[str, Any]) -> Scenario:
        overrides = {key: None if value == "none" else value for key, value in values.items()}
        return load_scenario(self.base, overrides, folder=self.folder)

    def _fault(self, values: Mapping[str, Any]) -> str:
        try:
            self._changed(values)
        except InputError as error:
            return str(error)
        return ""

    def _axis(self, key: str, choice: Choice) -> Axis:
        if not choice.range:
            given = choice.options or ()
            options = [value for i, value in enumerate(given) if value not in given[:i]]
            ordered = sorted(options) if all(map(_is_number, options)) else options
            return Axis(key, len(options), options=tuple(ordered))
        low, high = choice.range
        if "valid integer" in self._fault({key: low + (high - low) / math.pi}):
            low, high = math.ceil(low), math.floor(high)
            if low > high or (choice.step or 1) % 1:
                raise SettingError(f"choose.{key}", "this key takes whole numbers. Give it some.")
            step: float = int(choice.step or 1)
        else:
            step = choice.step or 10.0 ** _magnitude((high - low) / _FEWEST_STEPS)
        return Axis(key, math.ceil((high - low) / step - 1e-9) + 1, low, high, step)

    def _check(self, index: int) -> None:
        """Refuse a wrong key or value. Values that clash only with each other fail as trials."""
        axis = self.axes[index]

        def fault(position: int) -> str:
            alone = self._fault({axis.key: axis.value(position)})
            together = (self._fault(self.values(p)) for p in self.landmarks(index, position))
            return alone if alone and all(together) else ""

        tried = range(axis.size) if axis.options else (0, axis.size // 2, axis.size - 1)
        faults = [fault(position) for position in tried]
        for text in filter(None, faults):
            if all(faults) or axis.options or "but it should be" in text:
                raise InputError(f"choose: {text}")


def _magnitude(value: float) -> int:
    return math.floor(math.log10(value) + 1e-9)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _at(node: Any, path: Sequence[str]) -> Iterator[Any]:
    if not path:
        yield node
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if path[0] in ("*", str(key)):
                yield from _at(child, path[1:])
