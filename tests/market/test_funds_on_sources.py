import numpy as np
import pytest
from economies import ROUNDING

import alm_abm

FUND = {
    "funding_ratio": 1.2,
    "schedule": {"payments": [[15, 100.0]]},
    "allocation": {"kind": "fixed-mix", "equity": 1.0, "hedge_ratio": 0.0},
}


def run(market, years=3, steps=1, **options):
    scenario = {"years": years, "steps_per_year": steps, "market": market, "funds": {"f": FUND}}
    return alm_abm.run(scenario, **options)


def test_a_fund_earns_the_returns_of_its_starting_year(write, monthly):
    results = run({"source": "history", "history": str(write(monthly))}, steps=12)
    start, end = monthly[0:37:12].reset_index(), monthly[36::12].reset_index()
    assets = 1.2 * (1 + start.long_rate) ** -15 * end.equity_index / start.equity_index
    paths = results.paths("f")
    assert paths.start_year.tolist() == [2000, 2001, 2002, 2003]
    assert paths.funding_ratio.to_numpy() == pytest.approx(assets * (1 + end.long_rate) ** 12)
    assert results.summary.se.isna().all()


@pytest.mark.parametrize(
    ("chosen", "years"),
    [({}, [2000, 2001, 2002, 2003]), ({"start_years": [2003, 2000, 2001]}, [2003, 2000, 2001])],
)
def test_a_backtest_runs_every_starting_year_whatever_paths_is(write, monthly, chosen, years):
    results = run({"source": "history", "history": str(write(monthly)), **chosen}, paths=2)
    assert results.paths("f").start_year.tolist() == years
    assert any("`paths` has no effect" in note for note in results.notes)


def test_a_fund_runs_on_as_many_scenarios_as_there_are(write, scenario_table):
    results = run({"source": "scenarios", "scenarios": str(write(scenario_table))}, paths=100)
    each = scenario_table.groupby("scenario")
    growth = (1 + scenario_table.equity_return).groupby(scenario_table.scenario).prod()
    wanted = 1.2 * growth * (1 + each.rate_10.first()) ** -15 * (1 + each.rate_10.last()) ** 12
    assert results.paths("f").funding_ratio.to_numpy() == pytest.approx(wanted)
    assert any("holds 4 paths" in note for note in results.notes)


def test_a_crash_costs_a_fund_in_equity_its_size_on_every_path():
    plain, crashed = (
        run(market, paths=10).paths("f").funding_ratio
        for market in ({}, {"stress": {"equity_crash": {"size": 0.25, "year": 2}}})
    )
    assert (crashed / plain).to_numpy() == pytest.approx(0.75)


def test_a_scenario_includes_a_calibrated_market(cli, write, monthly):
    file = write(monthly[["date", "equity_index", "cpi"]])
    estimates = cli("calibrate", file, "--out", "fit", "--json").json["estimates"]
    fitted = {row["parameter"]: row["value"] for row in estimates}
    text = 'include = ["fit/market.toml"]\nyears = 1\n[funds.f]\nschedule.payments = [[15, 1]]\n'
    results = alm_abm.run(write(text, "scenario.toml"), paths=2)
    premium = fitted["market.equity.volatility"] * fitted["market.equity.price_of_risk"]
    assert results.value("equity_premium", "economy") == pytest.approx(premium, rel=1e-4)


@pytest.mark.slow
def test_the_default_fund_runs_through_1929_the_seventies_and_2008(shared):
    history = {
        "years": 10,
        "market.source": "history",
        "market.history": str(shared / "data/market/shiller_data.csv"),
        "market.start_years": [1929, 1973, 2008, 1950],
    }
    results = alm_abm.run("default", history)
    paths = results.paths("main").set_index("start_year")
    assert np.isfinite(paths.funding_ratio).all()
    assert results.value("ledger_imbalance", "economy") < ROUNDING
    assert paths.ever_underfunded.to_dict() == {1929: 1, 1973: 1, 2008: 1, 1950: 0}
    assert paths.purchasing_power[1973] < 0.6 < paths.purchasing_power[2008]


@pytest.mark.slow
def test_a_clusters_workers_do_not_open_the_parents_cache(write, scenario_table):
    distributed = pytest.importorskip("distributed")
    market = {"source": "scenarios", "scenarios": str(write(scenario_table))}

    def lose_the_cache():
        from alm_abm.readers.path_store import PathStore

        PathStore.read = None

    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.run(lose_the_cache)
        results = run(market, scheduler=cluster.scheduler_address)
    assert results.paths("f").equals(run(market).paths("f"))
