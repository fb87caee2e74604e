"""What agents can see of the market, whatever its source."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from alm_abm.arrays import Array
from alm_abm.streams import Streams


class Market(ABC):
    """One block of market paths at one date.

    Every array has one value a path. The four indices start at 1. `advance` replaces arrays
    and never changes one in place, so an agent may keep an earlier one.
    """

    equity: Array
    """Total-return index of equity."""
    prices: Array
    """Consumer price index."""
    wages: Array
    """Wage index."""
    cash: Array
    """The cash account."""
    short_rate: Array
    """The continuously compounded short rate."""
    equity_shock: Array
    """The last period's equity surprise, in standard deviations; sponsors' shocks load on it."""

    def __init__(self, paths: int, steps_per_year: int) -> None:
        self.paths, self.steps_per_year, self.period = paths, steps_per_year, 0

    @property
    def time(self) -> float:
        """Years since the start."""
        return self.period / self.steps_per_year

    @abstractmethod
    def discount(self, terms: Array) -> Array:
        """Prices of 1 due after each of `terms` years, shaped (terms, paths). Read-only."""

    @abstractmethod
    def real_discount(self, terms: Array) -> Array:
        """Prices of 1 indexed to prices from now until each term, shaped (terms, paths)."""

    def common_indexation(self, terms: Array) -> Array | None:
        """Real over nominal prices by term, if all paths share them; this saves much work."""
        return None

    @abstractmethod
    def advance(self) -> None:
        """Move one period on."""


@dataclass(frozen=True)
class Block:
    """The paths that one model steps: `paths` of them, numbered from `first_path`."""

    streams: Streams
    first_path: int
    paths: int


class MarketSource(Protocol):
    """A market with its files read, ready to be sent to any process."""

    @property
    def available_paths(self) -> int | None:
        """How many paths the source holds; `None` if it can draw any number."""

    @property
    def independent_paths(self) -> bool:
        """Whether paths are independent draws, so that standard errors mean something."""

    @property
    def start_years(self) -> tuple[int, ...] | None:
        """The calendar year in which each path of a backtest starts; `None` for other sources."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the source was read and what it assumes."""

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0."""
