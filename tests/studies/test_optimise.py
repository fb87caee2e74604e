"""Studies through the economy, as users run them."""

import tomllib
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tomli_w
from economies import bond_fund, open_fund

from alm_abm import InputError, Optimum, check, experiment, load_results, optimise, run
from alm_abm.components import to_data
from alm_abm.report.opening import lead_of
from alm_abm.report.page import findings
from alm_abm.studies import trials
from alm_abm.studies.design import read_study
from alm_abm.studies.goal import Goal

EQUITY = "funds.main.allocation.equity"


def study(**keys):
    scenario = to_data(bond_fund(years=2, steps_per_year=1, paths=200))
    aim = {"maximise": "main/funding_ratio_p95"}
    return {"scenario": scenario, "choose": {EQUITY: [0, 1]}, "trials": 6} | aim | keys


@pytest.mark.slow
@pytest.mark.parametrize(("risk_aversion", "price"), [(2, 0.2), (5, 0.3)])
def test_mertons_weight(risk_aversion, price):
    """The sample's own best weight has a standard error of 1/(γσ√(paths × years)), under 0.01."""
    scenario = bond_fund(
        years=10,
        steps_per_year=4,
        paths=8192,
        market__equity__price_of_risk=price,
        fund__objective__risk_aversion=risk_aversion,
        fund__allocation__equity=0.9,
    )
    found = optimise(study(scenario=scenario, maximise="certainty_equivalent", trials=16))
    assert found.best[EQUITY] == pytest.approx(price / (risk_aversion * 0.2), abs=0.03)


def test_the_winner_is_judged_on_other_paths_than_it_was_chosen_on():
    found = optimise(study(fresh_paths=300))
    assert (
        found.best == {EQUITY: 1.0} and "end of its range" in lead_of(found.results).certainty[-1]
    )
    searched = run(study()["scenario"], found.best).value("funding_ratio_p95")
    assert found.trials["main/funding_ratio_p95"].max() == searched
    again = run(found.scenario)
    assert len(again.paths()) == 300
    assert again.value("funding_ratio_p95") == found.value("funding_ratio_p95") != searched


def test_a_limit_that_is_missed_on_fresh_paths_is_told():
    """One of two opposite bounds, both just met on the search's paths, must fail on others."""
    level = run(study()["scenario"]).value("funding_ratio_p05")
    limit = {"main/funding_ratio_p05": {"at_least": level, "at_most": level}}
    found = optimise(study(choose={EQUITY: {"options": [0.5, 0.6]}}, subject_to=limit))
    assert found.best == {EQUITY: 0.5} and found.missed_limits == list(limit)
    assert findings(found.results)[1].startswith("The best misses a limit on the fresh paths")


@pytest.mark.slow
def test_a_gain_is_measured_against_the_unchanged_scenario(tmp_path):
    scenario = open_fund(welfare=True, years=3, steps_per_year=1, paths=100)
    options = [0.0, 0.4, 1.0]
    keys = {"maximise": "economy/net_gain", "choose": {EQUITY: {"options": options}}}
    found = optimise(study(scenario=scenario, **keys), out=tmp_path / "out")
    rows = experiment({"scenario": scenario, "grid": {EQUITY: options}}).summary
    gains = rows.query("scope == 'economy' and metric == 'net_gain'")["value"].tolist()[1:]
    assert found.trials["economy/net_gain"].tolist() == gains
    assert found.best[EQUITY] == options[np.argmax(gains)]
    assert "welfare_gain" in set(found.figures["metric"])


def test_items_of_lists_and_unquoted_keys_can_be_chosen():
    text = """
        minimize = "opening_liability"
        choose.funds.main.schedule.payments.0.0 = { options = [10, 30, 20] }
    """
    found = optimise({"scenario": study()["scenario"]} | tomllib.loads(text))
    assert found.best == {"funds.main.schedule.payments.0.0": 30}
    assert found.value("opening_liability") == pytest.approx(100 * np.exp(-0.03 * 30))


def test_values_that_clash_fail_alone():
    pairs = ("rate_equity", "rate_inflation")
    choose = {f"market.correlation.{pair}": {"options": [0, 0.9]} for pair in pairs}
    risky = {"market.rate.volatility": 0.01, "market.inflation.volatility": 0.01}
    found = optimise(study(choose=choose), risky)
    assert found.trials["error"].astype(bool).tolist() == [False, False, False, True]
    assert "1 of the trials could not run" in lead_of(found.results).certainty[-1]


def test_a_scenario_set_is_divided_between_the_search_and_the_verdict(tmp_path):
    rows = [(s, y, 0.1 * s if y else None, 0.02 if y else None) for s in range(4) for y in (0, 1)]
    table = pd.DataFrame(rows, columns=["scenario", "year", "equity_return", "inflation"])
    table.assign(rate_1=0.0, rate_30=0.0).to_csv(tmp_path / "set.csv", index=False)
    market = {"source": "scenarios", "scenarios": str(tmp_path / "set.csv")}
    found = optimise(study(maximise="funding_ratio_median"), {"market": market, "years": 1})
    assert found.trials["main/funding_ratio_median"].max() == pytest.approx(1.1 * 1.05)
    assert found.value("funding_ratio_median") == pytest.approx(1.1 * 1.25)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"subject_to": {"main/time_underfunded": 0.1}}, "a limit is written { at_most"),
        ({"maximise": "main/funding_ratio_mdian"}, "no metric .* 'funding_ratio_median'"),
        ({"maximise": "mian/funding_ratio_median"}, "Did you mean 'main'"),
        ({"maximise": "main/net_gain"}, "welfare = true"),
        ({"subject_to": {"main/cuts": {"at_most": 1}}}, "subject_to: .* no metric 'main/cuts'"),
        ({"subject_to": {"main/ran_dry": {}}}, "at_most"),
        ({"maximise": []}, "one or two figures"),
        ({"choose": {EQUITY: [0.6, 0.1]}}, "equity: the range from 0.6 to 0.1 is empty"),
        ({"choose": {EQUITY: {"options": []}}}, "options is empty"),
        ({"choose": {EQUITY: [0.1, 0.2, 0.3]}}, r"write \{ options"),
        ({"choose": {EQUITY: [-1, 1]}}, "equity: got -1.0, but it should be"),
        ({"choose": {"years": [1.2, 1.8]}}, "whole numbers"),
        ({"choose": {f"{EQUITY}y": [0, 1]}}, "unknown key. Did you mean 'equity'"),
        ({"choose": {"seed": [1, 9]}}, "same paths"),
    ],
)
def test_a_faulty_study_is_refused_before_the_search(keys, message):
    with pytest.raises(InputError, match=message):
        check(study(**keys))


def test_limits_that_nothing_meets_give_the_nearest_miss():
    with pytest.raises(InputError, match=r"nearest miss is .*equity = 0, where .* is 1.1, against"):
        optimise(study(subject_to={"main/funding_ratio_p05": {"at_least": 1.2}}))


def test_a_killed_study_goes_on_where_it_stopped(tmp_path, monkeypatch):
    class Killed(BaseException):
        pass

    def kill(done, total):
        if done == 5:
            raise Killed

    with pytest.raises(Killed):
        optimise(study(), out=tmp_path / "out", progress=kill)
    solved, real = [], trials.solved
    monkeypatch.setattr(trials, "solved", lambda *given: solved.append(given[0]) or real(*given))
    monkeypatch.setattr("alm_abm.report.page.render_report", lambda results: "")
    resumed = optimise(study(), out=tmp_path / "out")
    assert solved.count("trial") == 2
    pd.testing.assert_frame_equal(resumed.trials, optimise(study()).trials, check_exact=True)
    assert not (tmp_path / ".out.work").exists()


@pytest.mark.slow
@pytest.mark.parametrize("pool", ["processes", "cluster"])
def test_any_pool_gives_the_same_result(pool):
    if pool == "processes":
        found = optimise(study(), jobs=2)
    else:
        with pytest.importorskip("distributed").LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            found = optimise(study(), scheduler=cluster.scheduler_address)
    alone = optimise(study())
    pd.testing.assert_frame_equal(found.trials, alone.trials, check_exact=True)
    pd.testing.assert_frame_equal(found.figures, alone.figures, check_exact=True)


@pytest.mark.slow
def test_the_command_draws_a_frontier_and_its_files_serve_again(cli, tmp_path):
    design = study(minimise="ever_underfunded", maximise="funding_ratio_median", trials=10)
    (tmp_path / "mine.toml").write_text(tomli_w.dumps(design))
    answer = cli("optimize", "mine", "--json").json
    medians, risks = (
        [row[f"main/{name}"] for row in answer["frontier"]]
        for name in ("funding_ratio_median", "ever_underfunded")
    )
    assert medians[0] > medians[-1] and risks[0] > risks[-1] == 0
    folder = tmp_path / "results/mine"
    assert Optimum(load_results(folder)).best == answer["best"]
    again = cli("run", folder / "best.toml", "--json").json
    assert again == [row for row in answer["figures"] if row["metric"] != "funding_ratio_cost"]
    page = (folder / "report.html").read_text("utf-8")
    (folder / "report.html").unlink()
    assert cli("report", folder).code == 0
    rebuilt = (folder / "report.html").read_text("utf-8")
    assert "Chart: The frontier" in page and rebuilt.count("<td") == page.count("<td")
    assert openpyxl.load_workbook(folder / "report.xlsx")["Trials"].max_row == 11


def test_studies_are_listed_and_copied_and_other_commands_name_the_right_one(cli):
    kinds = {row["name"]: row["kind"] for row in cli("list", "--json").json}
    assert kinds["best-mix"] == "study"
    assert cli("new", "mine", "--from", "best-mix").code == 0
    for command, name in (("run", "mine"), ("experiment", "mine"), ("run", "best-mix")):
        assert "`alm-abm optimise` takes" in cli(command, name).err
    assert "`alm-abm run` takes" in cli("optimise", "ftk").err


@pytest.mark.slow
def test_the_limit_of_best_mix_binds():
    found = optimise("best-mix", paths=256, trials=12)
    tried, result = found.trials, "mature/pension_result_median"
    best = tried.loc[tried[tried["allowed"]][result].idxmax()]
    assert 0.04 < best["mature/cut_probability"] <= 0.1 and best[result] < tried[result].max()
    equity, hedge = found.best.values()
    assert equity < 0.3 and hedge > 0.8  # safer than the unchanged fund in both ways


def test_the_only_funds_gain_needs_no_scope():
    known = ["economy/net_gain", "main/net_gain"]
    goal = Goal.of(read_study(study(maximise="net_gain"))[0], known)
    assert goal.objectives == {"main/net_gain": -1}


def test_a_trade_that_fresh_paths_do_not_show_is_not_claimed():
    found = optimise(study(minimise="main/ever_underfunded"))
    assert lead_of(found.results).answer[0].startswith("There is a trade")
    rows = found.results.summary.copy()
    is_risk = rows["metric"] == "ever_underfunded"
    rows.loc[is_risk, "value"] = 1 - rows.loc[is_risk, "value"]
    told = lead_of(replace(found.results, summary=rows)).answer[0]
    assert told.startswith("The search, but not the fresh paths") and "better on both" in told


@pytest.mark.parametrize(("owner", "is_told"), [("future members", True), ("members", False)])
def test_a_search_for_welfare_says_if_members_leave_their_risk_behind(owner, is_told):
    scenario = open_fund(years=2, paths=32, welfare=True, fund__surplus_owner=owner)
    found = optimise(study(scenario=scenario, maximise="net_gain", trials=2))
    assert ("tilts the best mix" in " ".join(lead_of(found.results).certainty)) == is_told
