"""What a run writes down, and the memory that an agent keeps for a policy or rule."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.arrays import Array
from alm_abm.streams import Streams

#: The percentiles of fans and of distributions in the summary, by their names.
PERCENTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_NO_FAN = np.full(1 + len(PERCENTILES), np.nan)

#: Names that are read together, and so go to one rule.
_PROMISE = (
    "promised_probability",
    "breach_frequency",
    "below_floor_frequency",
    "checked_as_static",
    "breach",
    "below_floor",
)

Method = Literal["mean", "max", "quantile", "ratio", "certainty_equivalent"]


@dataclass(frozen=True)
class Statistic:
    """How one row of the summary follows from outcomes that have a value on every path."""

    scope: str
    metric: str
    method: Method
    outcomes: tuple[str, ...]
    parameters: tuple[float, ...] = ()


@lru_cache(maxsize=4096)
def _ranks(count: int) -> Any:
    return np.array([round(level * (count - 1)) for level in PERCENTILES.values()])


class Records:
    """Everything recorded in one block. Only a `detailed` one keeps series, tallies and logs."""

    def __init__(
        self, paths: int, clock: Callable[[], float], *, detailed: bool, logged_paths: int
    ) -> None:
        self.paths, self.clock, self.detailed = paths, clock, detailed
        self.logged_paths = min(logged_paths, paths) if detailed else 0
        self.outcomes: dict[tuple[str, str], Array] = {}
        self.statistics: dict[tuple[str, str], Statistic] = {}
        self.series: dict[tuple[str, str], dict[float, Array]] = defaultdict(dict)
        """By date: the mean, the `PERCENTILES`, then the values of the logged paths."""
        self.tallies: dict[tuple[str, str, float], float] = defaultdict(float)
        self.directives: list[dict[str, Any]] = []
        self.parties: dict[str, dict[str, Any]] = {}
        self.notes: dict[str, None] = {}
        self.owners: dict[tuple[str, str], str] = {}
        self.market_values: set[tuple[str, str]] = set()
        """The outcomes that a real-world run takes from its risk-neutral pass."""

    def scope(self, name: str, owner: str = "") -> "Recorder":
        """A writer for one fund or party."""
        return Recorder(self, name, owner)


class Recorder:
    """Writes one scope's figures. Record on every block alike, not only where something happens.

    If two rules use one name, the second's gets the rule's name in front.
    """

    def __init__(self, records: Records, scope: str, owner: str) -> None:
        self._records, self._scope, self._owner = records, scope, owner
        self.logged_paths = records.logged_paths
        """The first paths, which alone need a directive's figures."""

    def total(self, name: str, values: ArrayLike) -> None:
        """Add to a running total on each path. The summary gives its mean."""
        name = self._own(name)
        self._add(name, values)
        self._declare(name, "mean", (name,))

    def final(self, name: str, values: ArrayLike, method: Method = "mean") -> None:
        """Set an outcome on each path, NaN where it has none. The summary gives its mean."""
        name = self._own(name)
        self.outcome(name, values)
        self._declare(name, method, (name,))

    def market_value(self, name: str, values: ArrayLike, method: Method = "mean") -> None:
        """Add to a total that only risk-neutral paths can give."""
        self._add(name, values)
        self._declare(name, method, (name,))
        self._records.market_values.add((self._scope, name))

    def ever(self, name: str, happened: ArrayLike) -> None:
        """Note where something has happened. The summary gives the share of such paths."""
        before = self._records.outcomes.get((self._scope, self._own(name)), 0.0)
        self.final(name, np.maximum(before, happened))

    def frequency(self, name: str, hits: ArrayLike, trials: ArrayLike) -> None:
        """Add to two running totals. The summary gives the ratio of their sums over all paths."""
        name = self._own(name)
        outcomes = (f"{name}_numerator", f"{name}_denominator")
        for outcome, values in zip(outcomes, (hits, trials), strict=True):
            self._add(outcome, values)
        self._declare(name, "ratio", outcomes)

    def distribution(self, name: str, values: ArrayLike) -> None:
        """Set an outcome on each path. The summary gives `<name>_median` and other percentiles."""
        name = self._own(name)
        self.outcome(name, values)
        for suffix, level in PERCENTILES.items():
            self._declare(f"{name}_{suffix}", "quantile", (name,), (level,))

    def certainty_equivalent(
        self, name: str, outcomes: tuple[str, ...], risk_aversion: float, subsistence: float = 0.0
    ) -> None:
        """Summarise an outcome by power utility, less the mean of a second one if given."""
        self._declare(name, "certainty_equivalent", outcomes, (risk_aversion, subsistence))

    def outcome(self, name: str, values: ArrayLike) -> None:
        """Set an outcome on each path without a row in the summary."""
        self._records.outcomes[self._scope, name] = np.full(self._records.paths, values, float)

    def series(self, name: str, values: ArrayLike) -> None:
        """Add today's point to a fan chart. Paths with NaN are left out."""
        records = self._records
        if not records.detailed:
            return
        today = np.full(records.paths, values, dtype=float)
        point = np.concatenate([_NO_FAN, today[: records.logged_paths]])
        today.sort()
        if count := int(today.searchsorted(np.inf)):
            point[0] = today[:count].sum() / count
            point[1 : len(_NO_FAN)] = today[_ranks(count)]
        records.series[self._scope, self._own(name)][records.clock()] = point

    def tally(self, name: str, values: Array, weights: Array, width: float) -> None:
        """Add to a histogram with bins of a `width`: by path, `weights` people have `values`."""
        records = self._records
        if records.detailed:
            bins = np.rint(np.minimum(np.maximum(values / width, -1000), 1000)).astype(int)
            lowest = bins.min()
            totals = np.bincount(bins - lowest, weights) / records.paths
            for index in np.flatnonzero(totals).tolist():
                records.tallies[self._scope, name, round(float(lowest + index) * width, 6)] += (
                    totals[index]
                )

    def note(self, text: str) -> None:
        """Tell the reader of the results something, once."""
        self._records.notes[f"{self._scope}: {text}"] = None

    def _own(self, name: str) -> str:
        if self._owner:
            claim = _PROMISE[0] if name in _PROMISE else name
            first = self._records.owners.setdefault((self._scope, claim), self._owner)
            if first != self._owner:
                return f"{self._owner}_{name}"
        return name

    def _add(self, name: str, values: ArrayLike) -> None:
        if (self._scope, name) not in self._records.outcomes:
            self.outcome(name, 0.0)
        self._records.outcomes[self._scope, name] += values  # type: ignore[arg-type]

    def _declare(
        self,
        metric: str,
        method: Method,
        outcomes: tuple[str, ...],
        parameters: tuple[float, ...] = (),
    ) -> None:
        key = (self._scope, metric)
        if key not in self._records.statistics:
            self._records.statistics[key] = Statistic(*key, method, outcomes, parameters)


class Memory(dict[str, Any]):
    """What a policy or rule remembers about one agent's paths, since it is itself immutable."""

    def __init__(self, record: Recorder, streams: Streams, stream: str) -> None:
        super().__init__()
        self.record = record
        """Writes figures under the fund's name."""
        self.findings: dict[str, Any] = {}
        """What a rule tells the fund's policies, by name."""
        self._streams, self._stream = streams, stream

    @cached_property
    def random(self) -> np.random.Generator:
        """A random stream of its own."""
        return self._streams.named(self._stream)
