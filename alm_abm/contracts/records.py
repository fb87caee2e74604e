"""What a run writes down, and the memory that an agent keeps for a policy or rule."""

from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from alm_abm import kernels
from alm_abm.arrays import Array, Mask, everywhere
from alm_abm.streams import Streams

#: The percentiles of fans and of distributions in the summary, by their names.
PERCENTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_LEVELS = np.array([*PERCENTILES.values()])

#: Names that are read together, and so go to one rule.
_PROMISE = (
    "promised_probability",
    "breach_frequency",
    "below_floor_frequency",
    "checked_as_static",
    "breach",
    "below_floor",
)

Method = Literal[
    "mean",
    "max",
    "quantile",
    "quantile_gap",
    "feasible",
    "ratio",
    "certainty_equivalent",
    "welfare",
]


@dataclass(frozen=True)
class Statistic:
    """How one row of the summary follows from outcomes that have a value on every path."""

    scope: str
    metric: str
    method: Method
    outcomes: tuple[str, ...]
    parameters: tuple[float, ...] = ()


class Records:
    """Everything recorded in one block.

    Only a `detailed` one keeps series, tallies and logs. One that is not `summarised` either keeps
    nothing but market values.
    """

    def __init__(
        self,
        paths: int,
        clock: Callable[[], float],
        *,
        summarised: bool = False,
        detailed: bool = False,
        logged_paths: int = 0,
    ) -> None:
        self.paths, self.clock, self.summarised, self.detailed = paths, clock, summarised, detailed
        self.logged_paths = min(logged_paths, paths) if detailed else 0
        self.outcomes: dict[tuple[str, str], Array] = {}
        self.statistics: dict[tuple[str, str], Statistic] = {}
        self.series: dict[tuple[str, str], dict[float, Array]] = defaultdict(dict)
        """By date: the mean, the `PERCENTILES`, then the values of the logged paths."""
        self.tallies: dict[tuple[str, str, float], float] = defaultdict(float)
        self.directives: list[dict[str, Any]] = []
        self.parties: dict[str, dict[str, Any]] = {}
        self.notes: dict[str, None] = {}
        self.valuation_notes: list[str] = []
        """Those on market values, which a valuation pass keeps too."""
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
        self.is_detailed = records.detailed
        """Whether series are kept."""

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
        if self._records.summarised:
            before = self._records.outcomes.get((self._scope, self._own(name)), 0.0)
            self.final(name, np.maximum(before, happened))

    def frequency(self, name: str, hits: ArrayLike, trials: ArrayLike) -> None:
        """Add to two running totals. The summary gives the ratio of their sums over all paths."""
        if self._records.summarised:
            name = self._own(name)
            outcomes = (f"{name}_numerator", f"{name}_denominator")
            self._add(outcomes[0], hits)
            self._add(outcomes[1], trials)
            self._declare(name, "ratio", outcomes)

    def distribution(
        self, name: str, values: ArrayLike, only: Container[str] = PERCENTILES
    ) -> None:
        """Set an outcome on each path. The summary gives `<name>_median` and other percentiles."""
        name = self._own(name)
        self.outcome(name, values)
        for suffix, level in PERCENTILES.items():
            if suffix in only:
                self._declare(f"{name}_{suffix}", "quantile", (name,), (level,))

    def gap(self, name: str, outcome: str, level: float, base: str, sign: float = 1.0) -> None:
        """Summarise by what share a percentile of one outcome exceeds the median of another."""
        self._declare(name, "quantile_gap", (outcome, base), (level, sign))

    def feasibility(self, name: str, outcome: str, floor: float, max_deviation: float) -> None:
        """Summarise an outcome by 1 if it passes the feasibility test, and else by 0."""
        self._declare(name, "feasible", (outcome,), (floor, max_deviation))

    def certainty_equivalent(
        self, name: str, outcomes: tuple[str, ...], risk_aversion: float, subsistence: float = 0.0
    ) -> None:
        """Summarise an outcome by power utility, less the mean of a second one if given."""
        self._declare(name, "certainty_equivalent", outcomes, (risk_aversion, subsistence))

    def welfare(
        self, name: str, values: ArrayLike, weights: ArrayLike, risk_aversion: float
    ) -> None:
        """Set each path's certainty equivalent and its weight. The summary gives that of all."""
        self.outcome(name, values)
        self.outcome(f"{name}_weight", weights)
        self._declare(name, "welfare", (name, f"{name}_weight"), (risk_aversion,))

    def outcome(self, name: str, values: ArrayLike) -> None:
        """Set an outcome on each path without a row in the summary."""
        self._records.outcomes[self._scope, name] = self._on_paths(values)

    def series(self, name: str, values: ArrayLike, where: Mask | None = None) -> None:
        """Add today's point to a fan chart. Paths with NaN, or outside `where`, are left out."""
        records = self._records
        if not records.detailed:
            return
        today, point = self._on_paths(values), np.empty(1 + len(_LEVELS) + records.logged_paths)
        if where is not None and not everywhere(where):
            np.putmask(today, ~where, np.nan)
        point[1 + len(_LEVELS) :] = today[: records.logged_paths]
        today.sort()
        kernels.describe(today, _LEVELS, point)
        records.series[self._scope, self._own(name)][records.clock()] = point

    def tally(self, name: str, values: Array | float, weights: Array, width: float) -> None:
        """Add to a histogram with bins of a `width`: by path, `weights` people have `values`."""
        records, lowest = self._records, -1000
        if records.detailed:
            totals = kernels.histogram(self._on_paths(values), weights, width, lowest)
            for index in np.flatnonzero(totals != 0).tolist():
                key = self._scope, name, round((lowest + index) * width, 6)
                records.tallies[key] += totals[index] / records.paths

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

    def _on_paths(self, values: ArrayLike) -> Array:
        spread = np.empty(self._records.paths)
        spread[:] = values
        return spread

    def _add(self, name: str, values: ArrayLike) -> None:
        total = self._records.outcomes.get((self._scope, name))
        if total is None:
            self.outcome(name, values)
        elif type(values) is not int or values:
            total += values  # type: ignore[arg-type]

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

    def stream(self, name: str, *, shared: bool = False) -> np.random.Generator:
        """A further stream, from its start. A `shared` one is the same for everyone who asks."""
        return self._streams.named(name if shared else f"{self._stream}/{name}")
