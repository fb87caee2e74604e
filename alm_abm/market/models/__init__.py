"""Where a market's paths come from. One module a kind, chosen by `market.source`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alm_abm.components import Component
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.interface import Block, Market, MarketSource
from alm_abm.readers.history import HistoryFiles
from alm_abm.readers.scenario_set import ScenarioFile
from alm_abm.streams import Streams

_INDICES = ("equity", "prices", "wages", "cash")


@dataclass(frozen=True)
class MarketRun:
    """The run that a model must supply, and the other keys of the `market` table."""

    years: int
    steps_per_year: int
    beliefs: Beliefs
    curve: ZeroCurve | None
    scenarios: ScenarioFile | None
    history: HistoryFiles | None
    start_years: tuple[int, ...] | None
    skip_scenarios: int = 0


class MarketModel(Component):
    """A source of market paths. Policies and rules see it through the run's `beliefs`."""

    package = __name__
    default_kind = "gaussian"

    #: Whether it brings its own Gaussian beliefs, in place of those in the `market` table.
    has_beliefs: ClassVar[bool] = False
    #: Otherwise, the keys of that table in whose place it has settings of its own.
    replaces: ClassVar[str] = ""

    def load(self, run: MarketRun) -> MarketSource:
        """Read any files, once, and refuse a run that the model cannot supply."""
        if fault := _fault(self.open(run, Block(Streams(0), 0, 3), risk_neutral=False)):
            raise InputError(f"market.source: '{self.kind}' {fault}.")
        return _Drawn(self, run, run.beliefs)

    def open(self, run: MarketRun, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0. Raise `InputError` for a measure that it lacks."""
        raise NotImplementedError


def _fault(market: Market) -> str:
    """What a trial period shows that would give wrong figures, or a run without an end."""
    kept = {name: getattr(market, name) for name in _INDICES}
    copies = {name: np.copy(index) for name, index in kept.items()}
    market.advance()
    if market.period != 1:
        return "does not add 1 to `period` in `advance`"
    for name in _INDICES:
        if not np.array_equal(kept[name], copies[name]):
            return f"changes `{name}` in place, which loses its past. Write `x = x * growth`"
    for name in (*_INDICES, "short_rate", "equity_shock"):
        values = getattr(market, name, np.nan)
        if np.shape(values) != (market.paths,) or not np.isfinite(values).all():
            return f"does not give `{name}` one finite number a path"
    return ""


@dataclass(frozen=True)
class _Drawn(MarketSource):
    model: MarketModel
    run: MarketRun
    beliefs: Beliefs

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        return self.model.open(self.run, block, risk_neutral=risk_neutral)
