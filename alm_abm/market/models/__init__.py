"""Where a market's paths come from. One module a kind, chosen by `market.source`."""

from dataclasses import dataclass
from typing import ClassVar

from alm_abm.components import Component
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.interface import Block, Market, MarketSource
from alm_abm.readers.history import HistoryFiles
from alm_abm.readers.scenario_set import ScenarioFile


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
        return _Drawn(self, run, run.beliefs)

    def open(self, run: MarketRun, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0. Raise `InputError` for a measure that it lacks."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Drawn(MarketSource):
    model: MarketModel
    run: MarketRun
    beliefs: Beliefs

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        return self.model.open(self.run, block, risk_neutral=risk_neutral)
