"""Rules as rivals, with parties who plan for them and parties who do not."""

import pytest
from economies import open_fund

import alm_abm
from alm_abm.report.contests import contests_of
from alm_abm.report.opening import lead_of
from alm_abm.report.page import headline_table

RULES = {"mild": {"floor": 1.0}, "mild too": {"floor": 1.0}, "harsh": {"floor": 1.1}}


def design():
    scenario = open_fund(
        years=2,
        steps_per_year=1,
        paths=512,
        welfare=True,
        fund__surplus_owner="members",
        fund__members__cohorts=[{"age": 60, "count": 100, "wage": 40_000, "rights": 20_000}],
        fund__members__savings=None,
        fund__allocation="best-response",
        planning={"paths": 128, "rounds": 1, "from_no_rule": True},
    )
    rules = {name: {"regulator.rules.var": {"kind": "var"} | own} for name, own in RULES.items()}
    ignored = {
        f"{name}, ignored": own | {"planning.heeds_rules": False} for name, own in rules.items()
    }
    return {"scenario": scenario, "variants": rules | ignored}


@pytest.fixture(scope="module")
def results():
    return alm_abm.experiment(design())


def test_rivals_rows_are_differences_of_net_gains_with_paired_errors(results):
    rows = results.summary.query("scope == 'main'").set_index(["metric", "variant"])
    net, behind, shift = (rows.loc[f"net_gain{x}"] for x in ("", "_over_best", "_over_ignoring"))
    best = net.loc[list(RULES), "value"].max()
    for rule in RULES:
        own, ignored = net.loc[[rule, f"{rule}, ignored"], "value"]
        assert behind.loc[rule, "value"] == pytest.approx(own - best)
        assert shift.loc[rule, "value"] == pytest.approx(own - ignored)
    assert behind.loc["mild too", "se"] == behind.loc["mild", "se"] == 0 < net.loc["mild", "se"]


def test_the_lead_names_the_best_rule_its_ties_and_what_ignoring_changes(results):
    (contest,), lead = contests_of(results), lead_of(results)
    assert contest.leaders == ["mild", "mild too"] and set(contest.ignored) == set(RULES)
    assert "“mild” costs least, though not always clearly" in lead.headline
    assert lead.answer[2].startswith("If the parties ignored the rules")
    assert "“mild too” cannot be told from the best" in lead.certainty[0]
    assert headline_table(results)["Rule"].tolist() == list(RULES)


def test_a_rule_cannot_win_among_parties_who_ignore_it_alone(results):
    partial = design()
    del partial["variants"]["mild, ignored"], partial["variants"]["mild too, ignored"]
    told = lead_of(alm_abm.experiment(partial)).answer[2]
    assert told == "No variant has parties who ignore “mild” and “mild too”."


@pytest.mark.slow
def test_two_processes_fit_the_same_plans(results, tmp_path, monkeypatch):
    monkeypatch.setenv("ALM_ABM_CACHE", str(tmp_path))
    assert alm_abm.experiment(design(), jobs=2).summary.equals(results.summary)
