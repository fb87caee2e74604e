"""History as a market: one path for each starting year."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.market import recorded
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Block, Market, MarketSource
from alm_abm.readers.history import MarketHistory
from alm_abm.readers.series import RATES, SHORT_MATURITY


@dataclass(frozen=True)
class BacktestSource(MarketSource):
    """Path i starts on the eve of `start_years[i]` and lasts `years`."""

    history: MarketHistory
    beliefs: Beliefs
    years: int
    steps_per_year: int
    start_years: tuple[int, ...] = field()
    notes: tuple[str, ...] = ()

    @property
    def available_paths(self) -> int:
        """One for each starting year."""
        return len(self.start_years)

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0."""
        recorded.check_real_world(risk_neutral, "history")
        starts = self.start_years[block.first_path : block.first_path + block.paths]
        series = _windows(self.history, starts, self.years)
        rates = {maturity: series[name] for name, maturity in _maturities(self.history).items()}
        recording = recorded.Recording(
            self.history.per_year,
            recorded.curves_through(rates, self.beliefs),
            series["equity"],
            series["prices"],
            series.get("wages"),
        )
        return recorded.RecordedMarket(recording, self.beliefs, self.steps_per_year)


def backtest(
    history: MarketHistory,
    beliefs: Beliefs,
    years: int,
    steps_per_year: int,
    start_years: Sequence[int] | None = None,
) -> BacktestSource:
    """A source of the chosen starting years; by default all from which the history has `years`."""
    maturities = _maturities(history)
    needed = {"equity": "equity returns", "prices": "inflation"}
    lacking = [text for name, text in needed.items() if name not in history.table]
    if lacking := lacking + ([] if maturities else ["an interest rate"]):
        raise InputError(
            f"market.history: a backtest needs {' and '.join(lacking)}. Add a file, as in "
            'history = ["first.csv", "second.csv"], or name the column with columns.ROLE.'
        )
    recorded.check_step(steps_per_year, history.per_year, "the history")
    possible = _complete_years(history, years)
    coverage = ", ".join(f"{name} {span}" for name, span in history.coverage().items())
    if not possible:
        raise InputError(
            f"years: got {years}, but the history has no run of that many calendar years without "
            f"a gap ({coverage}). Shorten the run."
        )
    if refused := [year for year in start_years or () if year not in possible]:
        raise InputError(
            f"market.start_years: got {refused[0]}, but the history ({coverage}) lacks some of the "
            f"{years} years from then. Choose from {_spans(possible)}, or shorten the run."
        )
    chosen = tuple(start_years or possible)
    notes = (
        f"This is a backtest with one path for each starting year: {_spans(chosen)}. "
        "`paths` has no effect on it.",
        *history.notes,
        *recorded.assumptions(list(maturities.values()), wages="wages" in history.table),
    )
    return BacktestSource(history, beliefs, years, steps_per_year, chosen, notes)


def _maturities(history: MarketHistory) -> dict[str, float]:
    both = zip(RATES, (SHORT_MATURITY, history.long_maturity), strict=True)
    return {name: maturity for name, maturity in both if name in history.table}


def _windows(history: MarketHistory, starts: Sequence[int], years: int) -> dict[str, Array]:
    """Each series as (periods, paths). Rates have one more row: that of the starting date."""
    periods = np.add.outer(
        np.arange(-1, years * history.per_year), np.array(starts) * history.per_year
    )
    return {
        name: values.reindex(periods.ravel()).to_numpy().reshape(periods.shape)[name not in RATES :]
        for name, values in history.table.items()
    }


def _complete_years(history: MarketHistory, years: int) -> list[int]:
    first, last = history.table.index[[0, -1]] // history.per_year
    starts = range(first, last + 1)
    gaps = [np.isnan(window).any(axis=0) for window in _windows(history, starts, years).values()]
    return [year for year, gap in zip(starts, np.any(gaps, axis=0), strict=True) if not gap]


def _spans(years: Sequence[int]) -> str:
    """Years in short, as `1871 to 1920, 1950`."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) != 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
