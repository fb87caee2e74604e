"""A given path and named shocks, laid over the paths of any market."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import LogPrices
from alm_abm.market.given_path import GivenPath, StressPath
from alm_abm.market.interface import Block, Market, MarketSource
from alm_abm.market.path_market import PathMarket
from alm_abm.settings import Settings

Year = Annotated[int, Field(ge=1, le=3000)]


class EquityCrash(Settings):
    """Equity falls at once, on top of the path's own return, and does not rebound."""

    size: float = Field(0.4, gt=0, lt=1)
    """The share of its value that equity loses."""
    year: Year = 1
    """The year of the run at whose end it falls; the first is 1."""


class RateDrop(Settings):
    """The nominal and real curves fall for good. Equity keeps its premium over cash."""

    size: float = Field(0.01, ge=-0.1, le=0.1)
    """The fall of every continuously compounded rate; negative for a rise."""
    year: Year = 1
    """The year of the run at whose end they fall; the first is 1."""


class InflationSurge(Settings):
    """Prices and wages grow faster than the curves expect."""

    size: float = Field(0.05, ge=-0.5, le=1)
    """The extra growth a year; negative for deflation."""
    year: Year = 1
    """The year of the run in which it starts; the first is 1."""
    years: Year = 1
    """How many years it lasts."""


class Stress(Settings):
    """Shocks that hit every path and that no agent sees coming. They can be combined."""

    path: StressPath | None = None
    """Returns, rates, inflation, wages and deaths, given year by year. Other shocks come on top."""
    equity_crash: EquityCrash | None = None
    """A sudden fall of equity."""
    rate_drop: RateDrop | None = None
    """A parallel fall of interest rates."""
    inflation: InflationSurge | None = None
    """A spell of extra inflation."""

    @property
    def shocks(self) -> dict[str, EquityCrash | RateDrop | InflationSurge]:
        """The named shocks that are set."""
        return {name: shock for name, shock in self if shock and name != "path"}

    def over(self, source: MarketSource, years: int, start_year: int) -> MarketSource:
        """`source` with the stress, for a run of `years`."""
        shocks, path = self.shocks, self.path.read(years, start_year) if self.path else None
        for name, shock in shocks.items():
            if shock.year > years:
                raise InputError(
                    f"market.stress.{name}.year: got {shock.year}, but the run ends after year "
                    f"{years}. Count years from the start of the run: the first is 1."
                )
        if not (shocks or path):
            return source
        notes = (*source.notes, *(path.notes if path else ()))
        if told := [
            f"{k.replace('_', ' ')} of {v.size:.1%} in year {v.year}" for k, v in shocks.items()
        ]:
            notes += (f"Every path is stressed: {', '.join(told)}.",)
        priced = path if path and path.moves_prices else None
        return StressedSource(source, self, source.beliefs, notes, source.start_years, priced)


@dataclass(frozen=True)
class StressedSource(MarketSource):
    """A source with shocks. The believed equity volatility sizes a crash as a surprise."""

    base: MarketSource
    stress: Stress
    beliefs: Beliefs
    notes: tuple[str, ...]
    start_years: tuple[int, ...] | None
    path: GivenPath | None = None

    @property
    def available_paths(self) -> int | None:
        """As many as without the shocks."""
        return self.base.available_paths

    def premiums(self, years: int) -> tuple[float, float]:
        """As without the shocks."""
        return self.base.premiums(years)

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0."""
        if risk_neutral and (self.path or self.stress.shocks):
            raise InputError(
                "market.stress: a shock that is certain to come has no market price, so the run "
                "cannot be risk-neutral. Set stakes = false and measure = 'real-world', or "
                "remove the stress."
            )
        market = self.base.open(block, risk_neutral=risk_neutral)
        if self.path and self.path.moves_market:
            market = PathMarket(self.path, self.beliefs.equity, market)
        return StressedMarket(self, market) if self.stress.shocks else market


class StressedMarket(Market):
    """Another market's paths, equal to them until the first shock."""

    def __init__(self, source: StressedSource, base: Market) -> None:
        super().__init__(base.paths, base.steps_per_year)
        self._source, self._base = source, base
        self._observe()

    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""
        return self._base.curve(terms) + LogPrices.common(self._drop * terms, self.paths)

    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that."""
        return self._base.break_even(terms)

    def advance(self) -> None:
        """Move one period on."""
        self._base.advance()
        self.period += 1
        self._observe()

    def _observe(self) -> None:
        base, stress = self._base, self._source.stress
        self._drop, interest, equity, inflation, surprise = 0.0, 1.0, 1.0, 1.0, 0.0
        if (drop := stress.rate_drop) and self.time >= drop.year:
            self._drop, interest = drop.size, math.exp(-drop.size * (self.time - drop.year))
        if (crash := stress.equity_crash) and self.time >= crash.year:
            equity = 1 - crash.size
            deviation = self._source.beliefs.equity.volatility / math.sqrt(self.steps_per_year)
            if deviation and self.time == crash.year:
                surprise = math.log(equity) / deviation
        if surge := stress.inflation:
            inflation = (1 + surge.size) ** min(max(self.time - surge.year + 1, 0), surge.years)
        self.cash, self.equity = base.cash * interest, base.equity * (interest * equity)
        self.prices, self.wages = base.prices * inflation, base.wages * inflation
        self.short_rate = base.short_rate - self._drop
        self.equity_shock = base.equity_shock + surprise
