"""Mesa's own tools work on the economy, in every supported release."""

import inspect

import mesa
import numpy as np
import pandas as pd
import pytest
from economies import finish, open_fund

from alm_abm import PensionEconomy, run

SMALL = open_fund(years=3, paths=9, fund__members__leaving_rate=0)
DATES = list(np.arange(7) / 2)
RATIO = "main funding ratio"


def of_worker(name):
    return lambda agent: getattr(agent, name, None)


class Watched(PensionEconomy):
    def __init__(self, **settings):
        super().__init__(SMALL, **settings)
        self.datacollector = mesa.DataCollector(
            {"year": lambda model: model.market.time, "equity": lambda model: model.market.equity},
            {
                "born": of_worker("birth_year"),
                **{name: of_worker(name) for name in ("count", "income")},
            },
        )
        self.datacollector.collect(self)


def batch(model, parameters, **options):
    return pd.DataFrame(mesa.batch_run(model, parameters, display_progress=False, **options))


def test_the_collector_sees_every_date_once_as_the_fan_does():
    collected = finish(SMALL).datacollector.get_model_vars_dataframe()
    fan = run(SMALL).series.query("series == 'funding_ratio'")
    assert list(collected["year"]) == DATES and list(collected[RATIO]) == list(fan["median"])


def test_a_batch_varies_settings_and_seeds_and_reaches_the_last_date():
    parameters = {"scenario": [SMALL], "funds.main.funding_ratio": [1, 2], "seed": [1, 2]}
    table = batch(PensionEconomy, parameters, data_collection_period=1)
    assert [list(own["year"]) for _, own in table.groupby("RunId")] == [DATES] * 4
    assert list(table.query("year == 0")[RATIO]) == pytest.approx([1, 1, 2, 2])
    last = batch(PensionEconomy, parameters)
    assert list(last["year"]) == [3] * 4 and last[RATIO].is_unique
    assert list(last[RATIO]) == list(table.query("year == 3")[RATIO])


def test_mesas_own_seeds_are_the_scenarios():
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        table = batch(PensionEconomy, {"scenario": [SMALL]}, rng=[5, 6])
    else:
        table = batch(PensionEconomy, {"scenario": [SMALL], "rng": [5, 6]})
    assert list(table[RATIO]) == list(
        batch(PensionEconomy, {"scenario": [SMALL], "seed": [5, 6]})[RATIO]
    )


def test_agents_are_collected_to_the_last_date_and_their_history_stays_as_it_was():
    table = batch(Watched, {"seed": 1}, data_collection_period=1).dropna(subset="born")
    assert sorted(set(table["year"])) == DATES and table["born"].max() == 2026 + 2 - 58
    cohort = table.query("born == 2026 - 60").set_index("year")
    assert cohort["count"].is_monotonic_decreasing and cohort["count"].nunique() == 4
    assert not cohort["income"][0].any() and (cohort["equity"][0] == 1).all()
    assert (cohort["income"][0.5] == 45_000).all() and np.ptp(cohort["income"][1.5]) > 0


@pytest.mark.slow
def test_a_batch_on_two_processes_gives_the_same():
    parameters = {"scenario": "floor-cap", "paths": 9, "steps_per_year": 1, "seed": [1, 2]}
    alone, shared = (batch(PensionEconomy, parameters, number_processes=n) for n in (1, 2))
    assert shared.sort_values("RunId", ignore_index=True).equals(alone)
