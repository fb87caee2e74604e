"""A scenario set."""

from alm_abm.market.models import MarketModel, MarketRun
from alm_abm.market.scenarios import ScenarioSource, scenario_source


class Scenarios(MarketModel):
    """The paths in the file `market.scenarios`."""

    def load(self, run: MarketRun) -> ScenarioSource:
        """Read the set."""
        assert run.scenarios
        return scenario_source(run.scenarios, run.beliefs, run.years, run.steps_per_year, run.curve)
