"""Sentences that once misled, one test a kind."""

import re
from dataclasses import replace

import pytest
from economies import bond_fund, open_fund
from report.reading import said

from alm_abm import experiment, run
from alm_abm.books.supervision import _filled
from alm_abm.report.chart_data import chart_data
from alm_abm.report.data import Figure, funds_of
from alm_abm.report.metrics import with_error
from alm_abm.report.opening import lead_of
from alm_abm.report.page import headline_table
from alm_abm.report.run_findings import promise_finding


def with_cohorts(results, changes):
    """The results with all changes in stake made up: none, but for some birth years'."""
    summary = results.summary.assign(difference=1.0, difference_se=3.0)
    for born, change in changes.items():
        summary.loc[summary["scope"] == f"main: born {born}", ["difference", "difference_se"]] = (
            change
        )
    return replace(results, summary=summary)


def test_the_cohort_named_is_the_one_at_the_charts_trough(stakes):
    results = with_cohorts(stakes, {1950: (-100, 1), 1959: (-800, 100)})
    assert "those born in 1959 lose most (800 ± 100)" in said(results)
    line = chart_data(lead_of(results).chart()).query("mark == 'line'")
    assert line.loc[line["y"].idxmin(), "x"] == 1959


def test_a_trough_within_its_error_is_not_replaced_by_a_lesser_cohort(stakes):
    text = said(with_cohorts(stakes, {1950: (-100, 1), 1959: (-800, 900)}))
    assert "born in" not in text and "no change stands out from the sampling error" in text


@pytest.mark.parametrize(
    ("value", "se", "shown"),
    [
        (768_790, 3.1e6, "+0.77 ± 3.10 million"),
        (-2e9, 3e7, "-2.00 ± 0.03 billion"),
        (999_800, 98_000, "+1.00 ± 0.10 million"),
        (315_302, 640_000, "+320,000 ± 640,000"),
    ],
)
def test_an_amount_and_its_error_share_one_unit(value, se, shown):
    assert with_error("stake", value, se, "+") == shown


def test_every_party_whose_stake_moves_is_named():
    members = {
        "cohorts": [{"age": 62, "wage": 30_000, "pot": 200_000}],
        "benefit": {"kind": "average-pay", "accrual_rate": 0},
        "savings": {"annuity_load": 0.2},
        "retirement_age": 63,
    }
    scenario = {"years": 3, "steps_per_year": 1, "paths": 32, "stakes": True}
    design = {
        "scenario": scenario | {"funds": {"main": {"members": members}}},
        "variants": {"cheap": {"funds.main.members.savings.annuity_load": 0.0}},
        "question": "stakes",
    }
    text = said(experiment(design), "main")
    assert "the members gain " in text and "the annuity provider loses " in text


def test_the_promise_says_which_checks_count():
    rules = {"ftk": {"kind": "ftk"}}
    scenario = open_fund(regulator__rules=rules, fund__funding_ratio=1.25, paths=64)
    (fund,) = funds_of(run(scenario))
    fund.figures["breach_frequency"] = Figure(0.0007, 0.0001)
    fund.figures["below_floor_frequency"] = Figure(0.095, 0.005)
    text = promise_finding(fund)
    assert text.startswith("Of the checks that start with the required buffer, at most 2.5%")
    assert text.endswith("0.07% ± 0.01 do, fewer than promised. Of all checks, 9.50% do.")


@pytest.mark.parametrize(
    ("share", "se", "paths", "verdict"),
    [(0.07, 0.016, 256, "not kept"), (0, 0, 8, "within sampling"), (0, 0, 999, "fewer than")],
)
def test_a_promise_is_judged_by_the_error_that_keeping_it_gives(one_run, share, se, paths, verdict):
    (fund,) = funds_of(one_run)
    fund.figures["breach_frequency"], fund.paths = Figure(share, se), paths
    assert verdict in promise_finding(fund)


@pytest.mark.slow
def test_who_pays_answers_for_every_variant_and_fund():
    scenario = open_fund(paths=32, years=3, steps_per_year=1, welfare=True)
    variants = {
        "small": {"funds.*.premium": {"kind": "market-value", "loading": 0.4}},
        "large": {"funds.*.premium": {"kind": "market-value", "loading": 0.9}},
    }
    scenario = scenario.model_copy(update={"funds": dict.fromkeys("ab", scenario.funds["main"])})
    results = experiment({"scenario": scenario, "variants": variants, "question": "stakes"})
    for variant, paragraph in zip(variants, lead_of(results).answer, strict=True):
        loss = -results.value("owners_gain", "a", variant)
        sums = re.search(r"owners lose (\S+) million in “a” and \S+ million in “b”", paragraph)
        assert paragraph.startswith(f"“{variant}”")
        assert float(sums[1]) == pytest.approx(loss / 1e6, rel=0.01)


def test_horizons_leads_with_the_informative_fund_and_gives_a_frozen_one_a_single_row(horizons):
    lead, table = lead_of(horizons), headline_table(horizons)
    assert lead.answer[0].startswith("free: ") and table["Fund"].iloc[0] == "free"
    assert list(table.query("Fund == 'frozen'")["Variant"]) == ["no rule", "all 3 other variants"]
    assert "it never recovers" in said(horizons, "frozen")


def test_horizons_gives_depth_beside_frequency_and_the_cost_a_year(horizons):
    text = said(horizons, "frozen")
    cost = horizons.value("funding_ratio_cost", "frozen", "1 year, static")
    yearly = f"{abs(1 - (1 - cost) ** (1 / 3)):.2%}"
    assert yearly in headline_table(horizons)["Cost a year"].iloc[-1]
    assert f"{yearly} a year" in text or "no cost stands out" in text
    assert re.search("share of years underfunded .+ and the mean deepest shortfall", text)


def test_horizons_does_not_name_as_safest_a_variant_that_is_the_static_one_again(horizons):
    text = said(horizons, "free")
    assert "least often under “3 years, mix held”" in text
    assert "checked “3 years, plan credited” mostly with the mix held" in text


def test_another_level_of_underfunding_is_called_by_its_figure():
    scenario = bond_fund(regulator__underfunded_below=0.9, steps_per_year=1, paths=64)
    results = experiment({"scenario": scenario, "grid": {"funds.main.allocation.equity": [0.0]}})
    alone = run(scenario)
    assert "of paths fall below 90% at some year-end" in said(alone)
    for own in (alone, results):
        words = said(own) + headline_table(own).to_csv()
        assert "below 90%" in words and "nderfunded" not in words


def test_a_ratio_just_below_its_floor_gets_enough_digits():
    results = run(bond_fund(var={}, fund__funding_ratio=0.9998, years=1, paths=2))
    assert "of 99.98% was below the floor of 100.00%" in results.directives["reason"].iloc[0]
    assert "opens underfunded, at 99.98%" in said(results)
    assert _filled("{a:.1%} of {b:.1%}", {"a": 0.9, "b": 0.9 + 1e-15}) == "90.0% of 90.0%"


def test_there_is_one_final_ratio_and_a_floor_out_of_reach_is_told():
    results = run("floor-cap", {"funds.main.funding_ratio": 0.8, "steps_per_year": 1}, paths=8)
    lead, final = lead_of(results), results.value("funding_ratio_median")
    drawn = chart_data(lead.chart()).query("panel == 'Funding ratio' and series == 'Median'")["y"]
    assert drawn.iloc[-1] == final < drawn.iloc[-2] - 0.01
    assert f"ratio is {final:.0%}" in lead.answer[0]
    assert "floor of 90% that its investments aim for is out of reach" in lead.answer[0]


def test_cost_and_its_error_are_in_a_table(horizons):
    row = horizons.summary.query("metric == 'funding_ratio_cost' and scope == 'free'").iloc[1]
    cell = headline_table(horizons)["Funding-ratio cost"].iloc[1]
    assert cell == f"{row['value']:.2%} ± {100 * row['se']:.2f}"


def test_the_lead_tells_of_purchasing_power(one_run):
    usual, bad = (one_run.value(f"purchasing_power_{p}") for p in ("median", "p05"))
    words = (
        f"{usual:.0%} of their purchasing power on the median path, and {bad:.0%} in bad weather"
    )
    assert words in lead_of(one_run).answer[0]
    assert "Purchasing power at the end, median" in set(headline_table(one_run)[""])


def test_a_headline_of_full_funding_does_not_hide_the_cuts_that_bought_it(one_run):
    summary = one_run.summary.copy()
    summary.loc[summary["metric"] == "cut_probability", "value"] = 0.59
    assert "cut" not in lead_of(one_run).headline
    assert (
        "but rights are cut on 59% of paths" in lead_of(replace(one_run, summary=summary)).headline
    )


def test_a_recovery_plan_that_was_stored_without_its_flows_still_has_a_lead():
    rules = {"ftk": {"kind": "ftk"}}
    results = run(open_fund(regulator__rules=rules, fund__funding_ratio=1.05, years=1, paths=2))
    figures = results.directives["figures"].str.replace(
        r'"(premiums|accrual|payout)"', r'"no \1"', regex=True
    )
    older = replace(results, directives=results.directives.assign(figures=figures))
    assert "recovery plan" in said(results) and "recovery plan" not in said(older)


@pytest.mark.parametrize("name", ["default", "us-public"])
def test_the_opening_screen_says_that_every_path_is_stressed(name):
    for stress in ({}, {"market.stress.equity_crash.size": 0.3}):
        results = run(name, {"years": 2, "paths": 8, "stakes": False} | stress)
        assert ("Every path is stressed" in " ".join(lead_of(results).depends)) == bool(stress)
