"""A scenario set."""

from dataclasses import replace

from alm_abm.market.models import MarketModel, MarketRun
from alm_abm.market.scenarios import ScenarioSource, scenario_source
from alm_abm.settings import SettingError


class Scenarios(MarketModel):
    """The paths in the file `market.scenarios`."""

    def load(self, run: MarketRun) -> ScenarioSource:
        """Read the set."""
        assert run.scenarios
        whole = scenario_source(
            run.scenarios, run.beliefs, run.years, run.steps_per_year, run.curve
        )
        if run.skip_scenarios >= whole.available_paths:
            raise SettingError(
                "skip_scenarios",
                f"got {run.skip_scenarios:,}, but there are only {whole.available_paths:,}.",
            )
        return replace(whole, skipped=run.skip_scenarios)
