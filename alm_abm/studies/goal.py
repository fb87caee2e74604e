"""What a study is after, and how its trials rank."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.settings import SettingError, suggest
from alm_abm.studies.design import Study

#: A value and its standard error by `scope/metric`. What is missing is absent or `None`.
Figures = Mapping[str, Sequence[float | None]]


@dataclass(frozen=True)
class Bound:
    """One side of a limit."""

    figure: str
    level: float
    sign: int
    """1 for at most, and −1 for at least."""
    margin: float

    def excess(self, figures: Figures, *, with_margin: bool = True) -> float:
        """How far a run lies beyond the bound: negative inside it, NaN without the figure."""
        value, se = read(figures, self.figure)
        caution = self.margin * se if with_margin and se > 0 else 0.0
        gap = self.sign * (value - self.level) + caution
        return 0.0 if abs(gap) <= 1e-12 * abs(self.level) else gap


@dataclass(frozen=True)
class Goal:
    """Objectives, each with 1 to minimise it or −1 to maximise it, and bounds."""

    objectives: Mapping[str, int]
    bounds: tuple[Bound, ...]

    @classmethod
    def of(cls, study: Study, known: Collection[str]) -> "Goal":
        """A study's goal, with each figure's name made whole. `known` are those of a run."""
        objectives = {
            _whole(name, known, key): sign
            for key, sign in (("maximise", -1), ("minimise", 1))
            for name in getattr(study, key)
        }
        bounds = [
            Bound(_whole(name, known, "subject_to"), level, sign, limit.margin)
            for name, limit in study.subject_to.items()
            for level, sign in ((limit.at_most, 1), (limit.at_least, -1))
            if level is not None
        ]
        return cls(objectives, tuple(bounds))

    @classmethod
    def stored(cls, data: Mapping[str, Any]) -> "Goal":
        """The goal as a manifest holds it."""
        return cls(data["objectives"], tuple(Bound(**bound) for bound in data["bounds"]))

    @property
    def figures(self) -> list[str]:
        """The names of all figures that count."""
        return list(dict.fromkeys([*self.objectives, *(bound.figure for bound in self.bounds)]))

    def scores(self, trials: Sequence[Figures]) -> "Scores":
        """The trials in terms that are all to be low."""
        rows = [
            [sign * read(figures, name)[0] for name, sign in self.objectives.items()]
            + [bound.excess(figures) for bound in self.bounds]
            for figures in trials
        ]
        table = np.reshape(rows, (len(trials), len(self.objectives) + len(self.bounds)))
        return Scores(table[:, : len(self.objectives)], table[:, len(self.objectives) :])


@dataclass(frozen=True)
class Scores:
    """A row a trial."""

    losses: Array
    """A column an objective."""
    excesses: Array
    """A column a bound, which holds where this is not positive."""

    @property
    def known(self) -> np.ndarray:
        """Which trials have all their figures."""
        return np.asarray(np.isfinite(np.hstack([self.losses, self.excesses])).all(axis=1))

    @property
    def allowed(self) -> np.ndarray:
        """Which trials keep within the limits."""
        return np.asarray(self.known & (self.excesses <= 0).all(axis=1))

    def frontier(self) -> list[int]:
        """The allowed trials that none beats, by the first objective. One objective gives one."""
        found: list[int] = []
        for row in sorted(np.flatnonzero(self.allowed), key=lambda row: tuple(self.losses[row])):
            if not found or self.losses[row, -1] < self.losses[found[-1], -1]:
                found.append(int(row))
        return found

    def compromise(self) -> int:
        """The trial on the frontier that is nearest to the best of each objective at once."""
        rows = self.frontier()
        losses = self.losses[rows]
        scaled = (losses - losses.min(axis=0)) / spans(losses)
        return rows[int(np.argmin((scaled**2).sum(axis=1)))]

    def nearest_miss(self) -> int:
        """The trial least beyond the limits, each measured against its spread over the trials."""
        rows = np.flatnonzero(self.known)
        excesses = self.excesses[rows]
        return int(rows[np.argmin((np.maximum(excesses, 0) / spans(excesses)).sum(axis=1))])


def spans(table: Array) -> Array:
    """The range of each column, or 1 where it has none."""
    widths = np.ptp(table, axis=0)
    return np.where(widths > 0, widths, 1.0)


def read(figures: Figures, name: str) -> tuple[float, float]:
    """A value and its standard error, NaN where missing."""
    value, se = (math.nan if x is None else x for x in figures.get(name, (None, None)))
    return value, se


def describe(values: Mapping[str, Any]) -> str:
    """Chosen values as text."""
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def shown(value: Any) -> str:
    """One chosen value as text."""
    if isinstance(value, float):
        return f"{value:,.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _whole(name: str, known: Collection[str], key: str) -> str:
    if name in known:
        return name
    scope, _, metric = name.rpartition("/")
    pairs = [figure.rpartition("/")[::2] for figure in known]
    holders = [s for s, m in pairs if m == metric]
    meant = [s for s in holders if s != "economy"] or holders  # one fund is the whole economy
    if not scope and len(meant) == 1:
        return f"{meant[0]}/{metric}"
    own = {m for s, m in pairs if s == scope or not scope}
    if holders:
        problem = f"'{scope}' has no '{metric}'" if scope else f"several scopes have '{metric}'"
        hint = f"Write it as scope/metric. {suggest(scope, holders)}"
    elif not own:
        problem, hint = f"there is no scope '{scope}'", suggest(scope, {s for s, _ in pairs})
    else:
        problem, hint = f"the scenario's runs have no metric '{name}'", suggest(metric, own)
        if "gain" in metric or "welfare" in metric:
            hint += " Gains and welfare need members, and `welfare = true` under `common`."
        elif "stake" in metric:
            hint += " Stakes need `stakes = true` under `common`."
    raise SettingError(key, f"{problem}. {hint}")
