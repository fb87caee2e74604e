"""Personal capitals on markets from files, on a cluster, and with asset classes."""

import numpy as np
import pandas as pd
import pytest
from capital_funds import FTK, NO_RESERVE, SCHEME, converting, watch
from pytest import approx

import alm_abm
from alm_abm.report.opening import lead_of


@pytest.fixture(params=["scenarios", "history"])
def market(request, tmp_path):
    random, file = np.random.default_rng(1), tmp_path / "market.csv"
    table = pd.DataFrame({"scenario": np.arange(28) // 7, "year": np.arange(28) % 7})
    for name, (mean, deviation) in {
        "equity_return": (0.06, 0.15),
        "inflation": (0.02, 0.01),
        "rate_1": (0.02, 0.005),
        "rate_10": (0.03, 0.005),
    }.items():
        table[name] = random.normal(mean, deviation, 28)
    if request.param == "history":
        table = table.drop(columns="scenario").assign(year=np.arange(1990, 2018))
        table = table.rename(columns={"rate_1": "short_rate", "rate_10": "long_rate"})
    else:
        table.loc[table["year"] == 0, ["equity_return", "inflation"]] = np.nan
        table.loc[table["year"] == 0, ["rate_1", "rate_10"]] = 0.02, 0.03
    table.to_csv(file, index=False)
    return {"market.source": request.param, f"market.{request.param}": str(file)}


def test_protected_pensions_stay_level_on_a_market_from_a_file(market):
    lifecycle = {"exposure": 0, "protection": 1}
    _, paid = watch(converting(market, lifecycle=lifecycle, **NO_RESERVE))
    for seen in paid:
        assert seen.assets == approx(seen.total("capital"))
        assert seen.columns["paid"][0] == approx(paid[0].columns["paid"][0])
    assert paid[-1].discount[10].std() > 0.01


@pytest.mark.slow
def test_without_risk_neutral_paths_the_report_says_what_is_missing(market):
    others = FTK | market | {"welfare": True, "regulator.rules.wtp": "wtp"}
    variants = {"FTK": {SCHEME[:-1]: "none"}, "Wtp": {}}
    design = {"scenario": converting(others, conversion__year=1), "variants": variants}
    lead = lead_of(alm_abm.experiment(design | {"baseline": "FTK"}))
    assert "there is no net benefit" in " ".join(lead.certainty) and lead.chart()
    with pytest.raises(alm_abm.InputError, match=r"conversion\.method.*standard method"):
        alm_abm.run(converting(others, conversion__method="value-based"))


@pytest.mark.slow
def test_a_cluster_gives_the_same_figures():
    distributed = pytest.importorskip("distributed")
    method = {"method": "value-based", "year": 1, "value_based": {"paths": 32, "years": 5}}
    scenario = converting(FTK | {"paths": 2050, "years": 3, "welfare": True}, conversion=method)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        results = alm_abm.run(scenario, scheduler=cluster.scheduler_address)
    assert results.summary.equals(alm_abm.run(scenario).summary)


CLASSES = {
    "developed-equity": {"weight": 0.3, "cost": 0},
    "property": {"weight": 0.1, "cost": 0},
    "government-bonds": "rest",
}


@pytest.mark.parametrize("steps", [1, 4])
def test_the_funds_return_classes_carry_the_exposure_all_year(steps):
    others = {"funds.main.asset_classes": CLASSES, "funds.main.allocation": "strategic-mix"}
    others |= {"years": 1, "steps_per_year": steps, "paths": 2}
    others["market.stress.path"] = {
        "equity": 0,
        "classes": {"developed-equity": 0.2, "property": -0.2},
    }
    lifecycle = {"exposure": 1, "protection": 0}
    booked, paid = watch(converting(others, lifecycle=lifecycle, **NO_RESERVE))
    assert booked[1].total("capital") == approx(paid[0].assets * (0.75 * 1.2 + 0.25 * 0.8))


def test_a_converted_path_holds_none_of_the_old_mix_or_its_swaps():
    others = {"funds.main.asset_classes": CLASSES | {"receiver-swap": 0.3}}
    others |= {"funds.main.allocation": "strategic-mix", "funds.main.funding_ratio": 0.9}
    lifecycle = {"exposure": 0, "protection": 1}
    scenario = converting(others, lifecycle=lifecycle, conversion__year=1, **NO_RESERVE)
    _, paid = watch(scenario)
    early, first = paid[1].converted, paid[1].columns["paid"][0]
    assert 0.1 < early.mean() < 0.9 and paid[-1].columns["paid"][0, early] == approx(first[early])
