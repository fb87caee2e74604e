import importlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from economies import bond_fund, open_fund, trace

from alm_abm import AllocationPolicy, InputError, Rule, check, experiment, load_results, run
from alm_abm.experiments import runner
from alm_abm.report.page import findings

HORIZON = "regulator.rules.var.horizon"


def test_a_variant_equal_to_the_baseline_differs_by_exactly_zero():
    results = experiment({"scenario": open_fund(var={}), "variants": {"twin": {"name": "twin"}}})
    twin = results.select("twin").summary
    assert (twin[["difference", "difference_se"]] == 0).all(axis=None)


def test_pairing_shrinks_the_error_and_each_variant_equals_its_own_run():
    scenario, key = bond_fund(), "funds.main.allocation.equity"
    results = experiment({"scenario": scenario, "grid": {key: [0.45]}})
    summary = results.select("equity=0.45").summary
    row = summary.set_index("metric").loc["certainty_equivalent"]
    assert 0 < row["difference_se"] < row["se"] / 5
    alone = run(scenario, {key: 0.45})
    own = summary[summary["metric"] != "funding_ratio_cost"]
    pd.testing.assert_frame_equal(own[list(alone.summary)], alone.summary)


def test_a_grid_is_crossed_with_every_variant_but_the_baseline(tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        baseline = "free"
        [scenario]
        years = 2
        paths = 20
        funds.main.schedule.payments = [[9, 1.0]]
        regulator.rules.var = {}
        [variants]
        free = { regulator.rules.var = "none" }
        real = { regulator.rules.var.basis = "real" }
        [grid]
        regulator.rules.var.horizon = [1, 2]
        """
    )
    results = experiment(tmp_path / "study.toml")
    assert results.variants == ["free", "real, horizon=1", "real, horizon=2"]
    assert "breach_frequency" not in set(results.select("free").summary["metric"])


def test_every_variant_is_validated_before_the_first_runs(monkeypatch):
    monkeypatch.setattr(runner, "run_block", lambda *_: pytest.fail("a block was stepped"))
    with pytest.raises(InputError, match=r"variant 'horizon=0\.3': .* whole number"):
        experiment({"scenario": bond_fund(var={}), "grid": {HORIZON: [1, 0.3]}})
    unfit = {"variants": {"x": {"funds.main.allocation": "contributions"}}, "scenario": bond_fund()}
    for function in (experiment, check):
        with pytest.raises(InputError, match=r"variant 'x': funds\.main\.allocation"):
            function(unfit)


class Breaks(AllocationPolicy):
    def propose(self, sheet, memory):
        raise ZeroDivisionError("in my policy")


FAILING = """
scenario = { years = 1, paths = 9, funds.main.schedule.payments = [[9, 1.0]] }
variants.bad = { funds.main.allocation.kind = "broken_policy:Breaks" }
variants.good = { funds.main.allocation.equity = 0.1 }
"""


def test_a_failed_variant_is_recorded_and_the_others_finish(cli, tmp_path):
    import inspect

    source = f"from alm_abm import AllocationPolicy\n{inspect.getsource(Breaks)}"
    (tmp_path / "broken_policy.py").write_text(source)
    (tmp_path / "study.toml").write_text(FAILING)
    importlib.invalidate_caches()
    outcome = cli("experiment", "study.toml")
    assert outcome.code == 1 and "variant 'bad' failed" in outcome.err
    del sys.modules["broken_policy"]
    results = load_results("results/study")
    assert results.variants == ["baseline", "good"] and "in my policy" in results.failures["bad"]
    assert cli("report", "results/study").code == 0
    assert "broken_policy" not in sys.modules  # opening results imports no user code


def test_one_seed_gives_identical_results_on_one_and_two_processes():
    scenario = open_fund(var={}, years=2, paths=2100, stakes=True)
    serial, parallel = run(scenario), run(scenario, jobs=2)
    pd.testing.assert_frame_equal(serial.summary, parallel.summary, check_exact=True)
    pd.testing.assert_frame_equal(serial.paths(), parallel.paths(), check_exact=True)
    assert serial.paths()["assets"].is_unique  # no block repeats another
    assert not np.any(serial.paths()["assets"] == run(scenario, seed=2).paths()["assets"])


def test_importing_the_package_and_the_command_loads_no_heavy_library():
    code = (
        "import sys, alm_abm.cli as c; c.build_app(); print({'numpy', 'mesa'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_variant_equals_a_run_when_the_regulator_has_beliefs_of_its_own():
    scenario = bond_fund(var={}, regulator__beliefs={"inflation": {"mean": 0.03}}, paths=2)
    change = {"market.equity.volatility": 0.4}
    results = experiment({"scenario": scenario, "variants": {"wild": change}})
    weights = [trace(results.select(name), "equity_weight")[0] for name in results.variants]
    assert weights[1] == pytest.approx(weights[0] / 2)


def test_a_party_that_only_one_side_has_still_shows_in_who_pays():
    sponsored = {"funds.main.sponsor": {}, "regulator.rules.floor.kind": "minimum-funding"}
    scenario = bond_fund(fund__funding_ratio=0.8, fund__allocation={"equity": 0}, stakes=True)
    for baseline, sign in (("alone", -1), ("backed", 1)):
        design = {"variants": {"alone": {}, "backed": sponsored}, "baseline": baseline}
        results = experiment(design | {"scenario": scenario, "question": "stakes"}, paths=4)
        changes = results.stakes.query("variant != @baseline").set_index("scope")["difference"]
        gap = 0.2 * results.value("opening_liability")
        assert changes["main: sponsor"] == pytest.approx(sign * gap)
        assert f"the sponsor {'gains' if sign > 0 else 'loses'}" in findings(results)[0]


def test_a_variant_can_add_a_fund_and_the_cost_names_what_it_leaves_out():
    changes = {"funds": {"other": {"members": {"entry_age": 60}}, "main": {"indexation": "never"}}}
    results = experiment({"scenario": open_fund(paths=20, years=2), "variants": {"x": changes}})
    main, other = findings(results)
    assert "Turn on welfare" in main and "There is no cost, as only “x”" in other


def test_without_its_baseline_an_experiment_has_no_differences(tmp_path):
    scenario = bond_fund(fund__allocation=Breaks(), stakes=True, paths=4, years=1)
    mixes = {name: {"funds.main.allocation": "fixed-mix"} for name in "ab"}
    results = experiment({"scenario": scenario, "variants": mixes}, out=tmp_path / "out")
    assert "The baseline failed, so there are no differences." in results.notes
    assert "Who pays" not in (tmp_path / "out/report.html").read_text()
    with pytest.raises(InputError, match="'baseline' failed"):
        results.value("funding_ratio_median")


class Counts(Rule):
    def measure(self, sheet, memory):
        memory.record.final("stakeholders", sheet.market.equity)
        memory.record.final("project_value_to_members", sheet.market.equity)
        return []


def test_valuing_stakes_leaves_every_real_world_figure_alone_whatever_its_name():
    rules = {"first": {"floor": 0.9}, "stakeholder": {"floor": 1.05}, "own": Counts()}
    sponsor = {"project": {"initial": 20, "cost": 15}}
    scenario = bond_fund(regulator__rules=rules, fund__sponsor=sponsor, paths=50, steps_per_year=1)
    plain, valued, neutral = (
        run(scenario, changes).summary.set_index(["scope", "metric"])
        for changes in ({}, {"stakes": True}, {"measure": "risk-neutral"})
    )
    assert ("main", "stakeholder_breach_frequency") in plain.index
    pd.testing.assert_frame_equal(valued.loc[plain.index], plain, check_exact=True)
    added = neutral.index.difference(plain.index)
    assert ("main", "project_value") in added
    pd.testing.assert_frame_equal(valued.loc[added], neutral.loc[added], check_exact=True)
