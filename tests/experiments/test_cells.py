"""Grids whose cells are different funds."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from economies import bond_fund

from alm_abm import InputError, experiment, load_results
from alm_abm.experiments.design import load_experiment
from alm_abm.report.page import findings, headline_table

HORIZON, RATIO = "regulator.rules.var.horizon", "funds.main.funding_ratio"
RULES = {"free": {"regulator.rules.var": "none"}, "short": {HORIZON: 1}, "long": {HORIZON: 2}}
MATURITY = {
    "young": {"funds": {"main": {"schedule": {"payments": [[30, 100.0]]}}}, RATIO: 1.02},
    "mature": {"funds.main.schedule.payments": [[5, 100.0]], RATIO: 1.3},
}
SCENARIO = bond_fund(var={}, years=2, steps_per_year=2, paths=60)
DESIGN = {"scenario": SCENARIO, "variants": RULES, "baseline": "free"}


def names(**design):
    return [variant.name for variant in load_experiment(DESIGN | design)[1]]


def other_funds(results):
    return [note for note in results.notes if "compare two funds" in note]


def test_each_cell_equals_the_experiment_on_that_fund_alone():
    grid = {"maturity": MATURITY, "seed": [1, 2]}
    results = experiment(DESIGN | {"grid": grid, "baseline_per_cell": True})
    assert len(results.variants) == 12 and not other_funds(results)
    alone = experiment(DESIGN | {"common": MATURITY["mature"]}, seed=2)
    for rule in RULES:
        cell = results.select(f"{rule}, maturity=mature, seed=2")
        pd.testing.assert_frame_equal(cell.summary, alone.select(rule).summary, check_exact=True)
        (entry,) = cell.manifest["variants"]
        assert entry["baseline"] == "free, maturity=mature, seed=2"
        assert entry["cell"] == {"maturity": "mature", "seed": 2}
    assert len(findings(results)) == headline_table(results)["Cell"].nunique() == 4
    assert findings(results)[-1] == f"[maturity mature, seed 2] {findings(alone)[0]}"


@pytest.mark.parametrize("question", ["cost", "stakes", "strategy"])
@pytest.mark.slow
def test_the_report_answers_cell_by_cell(question, tmp_path):
    design = DESIGN | {"grid": {"maturity": MATURITY}, "baseline_per_cell": True}
    experiment(design | {"question": question}, {"stakes": True}, paths=8, out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2 + (question == "strategy")
    for finding, cell in zip(findings(load_results(tmp_path / "out")), MATURITY, strict=True):
        assert finding.startswith(f"[maturity {cell}] ") and finding[:40] in page


def test_with_one_baseline_a_note_names_the_setting_and_no_cell_stands_for_all():
    results = experiment(DESIGN | {"grid": {RATIO: [1.02, 1.1, 1.3]}})
    (note,) = other_funds(results)
    assert "baseline_per_cell" in note and "ratio=1.3" in note and "ratio=1.1" not in note
    spans = r"1-year horizon costs between \S+ and \S+ a year and a 2-year one between"
    assert re.search(spans, findings(results)[0])


def test_a_sponsors_cash_makes_another_fund_and_a_policy_does_not():
    variants = {
        "poor": {"funds.main.sponsor.cash.initial": 1},
        "bold": {"funds.main.expenses": 0.1},
    }
    results = experiment({"scenario": bond_fund(fund__sponsor={}, paths=4), "variants": variants})
    (note,) = other_funds(results)
    assert note.endswith("two policies. (In: poor.)")


def test_a_variant_is_laid_over_its_cell():
    grid = {HORIZON: [2], "regulator.rules.var.floor": [0.9]}
    _, (free, short, _) = load_experiment(DESIGN | {"grid": grid, "baseline_per_cell": True})
    rule = short.scenario.regulator.rules["var"]
    assert not free.scenario.regulator.rules and (rule.horizon, rule.floor) == (1, 0.9)


def test_an_axis_may_be_called_after_a_key_and_a_dotted_key_stays_one():
    sets = {"calm": {}, "wild": {"market": {"equity": {"volatility": 0.4}}}}
    assert names(grid={"market": sets})[1:3] == ["short, market=calm", "short, market=wild"]
    assert names(grid={"market": {"equity": {"volatility": [0.4]}}})[1] == "short, volatility=0.4"
    only_lists = {"soon": {"funds.main.schedule.payments": [[5, 1.0]]}}
    assert names(grid={"due": only_lists})[1] == "short, due=soon"


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"baseline_per_cell": True}, "baseline_per_cell: this needs a `grid`"),
        ({"grid": {"maturity": MATURITY, RATIO: [1]}}, f"'maturity' sets {RATIO} too"),
        ({"grid": {"size": {"big": {"assets": 1}}}}, "sets of overrides by their whole keys"),
        ({"grid": {"size": {"big": {"funds.main.asets": 1}}}}, "size=big.*Did you mean 'assets'"),
        ({"grid": {"fund": {"main": {"assets": [1]}}}}, "Did you mean 'funds'"),
        ({"grid": {"seed": list(range(200))}, "baseline_per_cell": True}, "600 variants"),
    ],
)
def test_a_bad_grid_names_its_fault(design, cause):
    with pytest.raises(InputError, match=cause):
        names(**design)


def test_a_failed_baseline_takes_only_its_own_cells_differences(monkeypatch):
    from alm_abm.experiments import runner

    def failing(setup, *rest, run_block=runner.run_block):
        if setup.scenario.seed == 1 and not setup.scenario.regulator.rules:
            raise ZeroDivisionError
        return run_block(setup, *rest)

    monkeypatch.setattr(runner, "run_block", failing)
    results = experiment(DESIGN | {"grid": {"seed": [1, 2]}, "baseline_per_cell": True})
    assert results.select("long, seed=1").summary["difference"].isna().all()
    assert ["cost" in finding for finding in findings(results)] == [False, True]


def test_the_manuals_example_has_eight_variants():
    page = (Path(__file__).parents[2] / "docs/experiments.md").read_text(encoding="utf-8")
    _, variants = load_experiment(tomllib.loads(re.findall("```toml(.*?)```", page, re.S)[1]))
    assert len(variants) == 8 and variants[3].name == "1 year, maturity=young, sponsor=weak"
