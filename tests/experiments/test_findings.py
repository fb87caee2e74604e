"""Headlines that could mislead."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from economies import bond_fund, open_fund

from alm_abm import AllocationPolicy, InputError, experiment, run, write_report
from alm_abm.experiments import variant
from alm_abm.report import comparison, experiment_charts, stakes
from alm_abm.report.opening import lead_of
from alm_abm.report.page import findings, headline_table, render_report

EQUITY = "funds.main.allocation.equity"


def costs(baseline, *shares, **settings):
    scenario = bond_fund(fund__allocation={"equity": baseline}, steps_per_year=1, **settings)
    return experiment({"scenario": scenario, "grid": {EQUITY: list(shares)}}, paths=200)


@pytest.mark.parametrize(("baseline", "other"), [(0.5, 1.0), (0.0, 1.0), (1.0, 0.0)])
def test_a_path_below_subsistence_on_either_side_leaves_no_cost(baseline, other):
    results = costs(baseline, other, fund__objective={"subsistence": 0.9})
    rows = results.select(results.variants[1]).summary.set_index("metric")
    assert (
        rows.filter(like="certainty", axis=0)[["difference", "difference_se"]].isna().all(axis=None)
    )
    assert headline_table(results)["Funding-ratio cost"].iloc[1] == "missing"
    (finding,) = findings(results)
    assert "end at or below the subsistence level (90.0%)" in finding
    assert ("of the baseline" in finding) == (baseline > 0)
    assert "the mean deepest shortfall" in finding and "costs" not in finding
    assert "<img" in render_report(results)


def test_the_headline_names_the_variants_that_have_no_cost():
    (finding,) = findings(costs(0.0, 0.01, 0.02, 1.0, fund__objective={"subsistence": 0.9}))
    assert "the cost runs from" in finding and "no cost for “equity 100%”, as some paths" in finding


def test_a_fund_that_winds_up_has_no_cost_for_that_reason():
    schedule = {"payments": [[1.5, 1.0], [50, 1.0]]}
    results = costs(0.0, 0.5, fund__schedule=schedule, fund__wind_up_below=0.19, market={})
    assert 0 < results.value("wound_up") < 1 and "winds up on some paths" in findings(results)[0]


def test_the_share_ever_underfunded_says_that_it_leaves_out_the_opening_date():
    results = run(bond_fund(fund__funding_ratio=0.9, steps_per_year=1))
    ever = results.value("ever_underfunded")
    assert ever < 1
    assert f"opens underfunded, at 90.0%; leaving that date out, {ever:.1%}" in findings(results)[0]
    assert "Ever underfunded after the opening date" in set(headline_table(results)[""])
    lenient = bond_fund(fund__funding_ratio=0.9, regulator__underfunded_below=0.8, paths=9)
    (finding,) = findings(run(lenient))
    assert "fall below 80% at some year-end" in finding and "opens" not in finding


def test_the_page_does_not_give_one_variants_market_and_size_as_everyones():
    changes = {"other": {"years": 2, "market.equity.price_of_risk": 0.3}}
    page = render_report(experiment({"scenario": bond_fund(paths=4), "variants": changes}))
    assert "markets differ. In “baseline”" in page and "other variants differ" in page


def test_a_name_that_starts_with_an_underscore_stays_in_the_legend():
    scenario = open_fund(years=1, paths=4, stakes=True)
    results = experiment({"scenario": scenario, "variants": {"_bold": {EQUITY: 0.9}}})
    cost = experiment_charts.cost_figure(comparison.by_fund(results)["main"])
    for legend in (cost.legends[0], stakes.change_figure(results, "main").legends[0]):
        assert legend.get_texts()[-1].get_text().endswith("_bold")


def test_the_summary_opens_the_paths_once_and_is_the_same_in_any_batches(monkeypatch):
    scenario, opened = open_fund(years=1, paths=8, stakes=True), []
    whole = run(scenario).summary
    monkeypatch.setattr(variant, "_VALUES_AT_ONCE", 24)
    monkeypatch.setattr(
        pq, "ParquetFile", lambda f, real=pq.ParquetFile: opened.append(f) or real(f)
    )
    np.testing.assert_array_equal(run(scenario).summary["value"], whole["value"])
    assert len(opened) == 1


def test_the_summary_has_the_papers_cost_with_its_paired_error():
    design = {"scenario": bond_fund(), "variants": {"safe": {"funds.main.allocation.equity": 0}}}
    rows = experiment(design).summary.query("variant == 'safe'").set_index("metric")
    cost, equivalent = rows.loc["funding_ratio_cost"], rows.loc["net_certainty_equivalent"]
    before = equivalent["value"] - equivalent["difference"]
    assert cost["value"] == pytest.approx(-equivalent["difference"] / before)
    assert cost["se"] == pytest.approx(equivalent["difference_se"] / before, rel=0.2)


def lead_against(changes, scenario=None, paths=100, **design):
    design = {"scenario": scenario or bond_fund(steps_per_year=1), "variants": changes, **design}
    return lead_of(experiment(design, paths=paths))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"years": 5}, "the run has another length"),
        ({"regulator.underfunded_below": 0.8}, "another funding ratio counts as underfunded"),
        ({"measure": "risk-neutral"}, "risk-neutral paths are set against"),
    ],
)
def test_another_yardstick_is_not_announced_as_a_better_fund(change, words):
    lead = lead_against({"other": change, "bold": {EQUITY: 0.9}})
    assert not lead.headline and lead.answer[0].startswith(f"Under “other” {words}")
    assert ("3 to 5 years ahead" in lead.depends[0]) == ("years" in change)


def test_cells_of_different_lengths_are_each_like_for_like():
    lead = lead_against({"bold": {EQUITY: 0.9}}, grid={"years": [2, 4]}, baseline_per_cell=True)
    assert lead.headline and "another length" not in " ".join(lead.sentences)
    assert "2 to 4 years ahead" in lead.depends[0]


def test_a_gain_from_more_money_is_called_that():
    lead = lead_against({"rich": {"funds.main.funding_ratio": 1.5}, "bold": {EQUITY: 0.9}})
    assert lead.depends[-1].startswith("Under “rich” the opening assets differ")


class Broken(AllocationPolicy):
    def propose(self, sheet, memory):
        raise ValueError


def test_a_failed_variant_leaves_the_number_of_paths_known():
    lead = lead_against({"broken": {"funds.main.allocation": Broken()}, "bold": {EQUITY: 0.9}})
    assert lead.certainty[0].startswith("Each variant ran on 100 paths.")


def test_one_path_has_no_bad_weather_and_no_error_on_its_gain():
    lead = lead_against({"bold": {EQUITY: 0.9}}, paths=1, question="strategy")
    assert "is highest" in lead.answer[0] and "bad weather" not in lead.answer[0]
    lead = lead_against({"same": {}}, open_fund(welfare=True), paths=1)
    assert "neither gain nor lose" in lead.answer[1]


def test_a_report_is_written_from_results_that_know_their_folder(tmp_path):
    with pytest.raises(InputError, match="in no folder"):
        write_report(run(bond_fund(paths=2)))
    write_report(run(bond_fund(paths=2), out=tmp_path / "stored"))
    assert (tmp_path / "stored" / "report.xlsx").is_file()


def test_a_run_says_which_funds_are_not_on_its_opening_screen():
    fund = {"schedule": {"payments": [[20, 100.0]]}}
    lead = lead_of(run({"years": 1, "paths": 20, "funds": dict.fromkeys("abcde", fund)}))
    assert lead.depends[-1] == "The answer for “d” and “e” is below, and may differ."
