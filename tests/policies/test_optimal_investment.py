import numpy as np
import pytest

import alm_abm
from alm_abm.policies.investment._outlook import gap_shares
from alm_abm.regulation import RecoveryTerms
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.setup import prepare

SPONSOR, RULE = "funds.main.sponsor", "regulator.rules.funding"
#: Six years of yearly tests, with an income and shocks that move with equity.
LONG = {
    "years": 6,
    "steps_per_year": 1,
    "funds.main.schedule.payments": [[7, 30]],
    f"{SPONSOR}.project.years": 6,
    f"{SPONSOR}.cash.income": 0.5,
    f"{SPONSOR}.investment.dates_per_year": 1,
    f"{SPONSOR}.correlation": {"project_equity": 0.5, "cash_equity": 0.3},
}


def run(overrides, paths=30_000):
    summary = alm_abm.run("investment", overrides, paths=paths).summary
    return summary[summary["scope"] == "main"].set_index("metric")


def agrees(summary, metric, expected):
    return abs(summary["value"][metric] - expected) < 3 * summary["se"][metric]


# The values in this file are Shi's (2009) cases of tables 4 and 5, solved again on a separate grid
# to within 0.0005, or 0.001 for the firm that ignores its plan. Our grid may err as much again.
# Least squares is allowed three times the standard error of 0.0012 that `solve investment` reports.
@pytest.mark.parametrize(
    ("policy", "value", "tolerance", "probability"),
    [
        ({}, 1.5186, 2 * 0.0005, 0.4874),
        ({"heeds_plan": False}, 0.7186, 2 * 0.001, 0.1752),
        ({"method": "lsm"}, 1.5186, 3 * 0.0012, None),
    ],
)
def test_the_agent_reaches_the_solvers_value(policy, value, tolerance, probability):
    summary = run({f"{SPONSOR}.investment.{key}": setting for key, setting in policy.items()})
    assert summary["value"]["solver_project_value"] == pytest.approx(value, abs=tolerance)
    assert agrees(summary, "project_value", value)
    if probability:
        assert agrees(summary, "exercise_probability", probability)


def test_the_agent_reaches_the_solvers_value_under_yearly_demands():
    summary = run(LONG)
    assert agrees(summary, "project_value", summary["value"]["solver_project_value"])


def test_a_rule_that_only_monitors_does_not_constrain():
    summary = run({f"{RULE}.monitor_only": True, f"{SPONSOR}.cash.initial": 15}, 10_000)
    assert summary["value"]["solver_project_value"] == pytest.approx(1.3860, abs=5e-4)
    assert agrees(summary, "project_value", 1.3860)


def test_a_longer_recovery_leaves_more_room_to_invest():
    short, long = (run({f"{RULE}.recovery_years": years}, 10_000)["value"] for years in (1, 10))
    assert long["sponsor_top_ups"] < short["sponsor_top_ups"] / 5
    assert long["project_value"] > short["project_value"] + 0.1


def test_a_sponsor_with_unlimited_means_holds_a_plain_option():
    summary = run({f"{SPONSOR}.cash": None}, 10_000)
    assert summary["value"]["solver_project_value"] == pytest.approx(1.7305, abs=5e-4)
    assert agrees(summary, "project_value", 1.7305)


def test_it_offers_its_frontier():
    timing = prepare(load_scenario("investment")).funds[0].policies.investment
    ratio = 0.85 * np.exp(0.05 * 0.25)  # the chapter's liability is not discounted
    assert timing.frontier(0.75, [13, 15, 22], ratio) == pytest.approx(
        [28, 20.15, 22.75], rel=0.005
    )


def test_dates_that_do_not_fit_the_run_are_noted():
    results = alm_abm.run("investment", {"steps_per_year": 2, f"{SPONSOR}.cash": None}, paths=10)
    assert any("every 0.5 years" in note for note in results.notes)


def test_the_shares_of_the_deficit_follow_the_rules_dates():
    assert gap_shares(RecoveryTerms(1, "nominal", 1, 1), 0.25, 4) == (0, 0, 0, 1)
    assert gap_shares(RecoveryTerms(1, "nominal", 2, 0), 1, 4) == (0, 1, 0, 1)
    assert gap_shares(RecoveryTerms(1, "nominal", 2, 3), 2, 2) == (0.5, 0.75)


def test_variants_share_one_copy_of_a_cached_solution():
    _, one, other = (prepare(load_scenario("investment", {"seed": seed})) for seed in (1, 2, 3))
    assert one.funds[0].policies.investment.rule is other.funds[0].policies.investment.rule
