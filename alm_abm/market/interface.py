"""What agents can see of the market, whatever its source."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import LogPrices
from alm_abm.streams import Streams

_SAMPLE = 2048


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
        self.equity, self.prices, self.wages, self.cash = np.ones((4, paths))
        self.equity_shock = np.zeros(paths)
        self._known: tuple[int, dict[bytes, Array]] = 0, {}

    @property
    def time(self) -> float:
        """Years since the start."""
        return self.period / self.steps_per_year

    @abstractmethod
    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""

    @abstractmethod
    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that."""

    def discount(self, terms: Array) -> Array:
        """Prices of 1 due after each of `terms` years, shaped (terms, paths). Read-only."""
        terms = np.asarray(terms, dtype=float)
        if self._known[0] != self.period:
            self._known = self.period, {}
        known, key = self._known[1], terms.tobytes()
        if key not in known:
            known[key] = self.curve(terms).prices()
            known[key].flags.writeable = False
        return known[key]

    def real_discount(self, terms: Array) -> Array:
        """Prices of 1 indexed to prices from now until each term, shaped (terms, paths)."""
        terms = np.asarray(terms, dtype=float)
        return (self.curve(terms) + self.break_even(terms)).prices()

    @abstractmethod
    def advance(self) -> None:
        """Move one period on: add 1 to `period`, and replace the indices and `equity_shock`."""


@dataclass(frozen=True)
class Block:
    """The paths that one model steps: `paths` of them, numbered from `first_path`."""

    streams: Streams
    first_path: int
    paths: int


class MarketSource(ABC):
    """A market with its files read, ready to be sent to any process."""

    beliefs: Beliefs
    """The Gaussian model by which agents and rules see it."""
    notes: tuple[str, ...] = ()
    """What the user should know about how the source was read and what it assumes."""
    start_years: tuple[int, ...] | None = None
    """The calendar year in which each path of a backtest starts; `None` for other sources."""

    @property
    def available_paths(self) -> int | None:
        """How many paths the source holds; `None` if it can draw any number."""
        return None

    @property
    def independent_paths(self) -> bool:
        """Whether paths are independent draws, so that standard errors mean something."""
        return not self.start_years

    @abstractmethod
    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0."""

    def premiums(self, years: int) -> tuple[float, float]:
        """The yearly returns over cash of equity and of a 20-year bond: means over a sample."""
        paths = min(self.available_paths or _SAMPLE, _SAMPLE)
        market = self.open(Block(Streams(0), 0, paths), risk_neutral=False)
        terms, growth = np.array([20, 20 - 1 / market.steps_per_year]), []
        for _ in range(years * market.steps_per_year):
            before = np.array([market.equity, market.discount(terms)[0]]) / market.cash
            market.advance()
            growth.append(
                np.mean([market.equity, market.discount(terms)[1]] / market.cash / before, 1)
            )
        equity, bond = np.log(np.mean(growth, axis=0)) * market.steps_per_year
        return float(equity), float(bond)
