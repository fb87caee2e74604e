"""The board's tables and the answer of `liquidity`, from runs to the page and the workbook."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from economies import ROUNDING, bond_fund, open_fund, trace
from pytest import approx

import alm_abm
from alm_abm.books.attribution import CAUSES
from alm_abm.cli import build_app
from alm_abm.report import board, causes, liquidity
from alm_abm.report.data import funds_of
from alm_abm.report.opening import lead_of

YEARLY = {"steps_per_year": 1, "fund__attribution": True}
POOR = {"regulator__rules": {"ftk": {"kind": "ftk"}}, "fund__funding_ratio": 0.6}


def changes(results, fund="main"):
    """Each cause, by path and year."""
    rows = results.traces[results.traces["series"].str.startswith("change_by_")]
    table = rows[rows["scope"] == fund].pivot_table("value", ["path", "time"], "series")
    return table.rename(columns=lambda name: name.removeprefix("change_by_"))


@pytest.fixture(scope="module")
def dutch():
    small = {"years": 6, "steps_per_year": 2, "stakes": False, "funds.main.funding_ratio": 1.02}
    small |= {"market.source": "gaussian", "logged_paths": 32}
    return alm_abm.run("dutch-fund", small | {"funds.main.members.entry_age": 45}, paths=32)


def test_the_causes_add_up_to_the_change_in_the_funding_ratio_on_every_path(dutch):
    ratios = dutch.traces.query("series == 'funding_ratio' and time % 1 == 0")
    change = ratios.pivot_table("value", "path", "time").diff(axis=1).iloc[:, 1:]
    assert changes(dutch).sum(axis=1).unstack().to_numpy() == approx(change.to_numpy(), abs=1e-12)
    assert changes(dutch)[["members", "other"]].abs().max(axis=None) < ROUNDING
    assert list(causes.CAUSES) == list(CAUSES)


def test_each_cause_by_hand():
    """A payment in 20 years, half in equity: rates rise a point, and equity gains 10%."""
    keys = {"market__curve": 0.03, "market__stress__path": {"equity": 0.1, "rate": 0.04}}
    own = changes(alm_abm.run(bond_fund(years=1, paths=1, **YEARLY | keys))).iloc[0]
    owed = 1.03**20 / 1.04**19
    assert own["rates"] == approx(1.1 * (1.03 - owed) / owed)
    assert own["returns"] == approx(1.1 * 0.5 * (0.1 - 0.03) / owed)
    assert own.drop(["rates", "returns"]).abs().max() < ROUNDING


@pytest.mark.parametrize(
    ("keys", "signs"),
    [
        ({"market__stress__path__mortality": 0.8}, {"longevity": -1}),
        (
            {"fund__indexation": "conditional", "fund__funding_ratio": 1.5},
            {"indexation": -1, "benefits": 1},
        ),
        (POOR | {"fund__sponsor": None}, {"cuts": 1, "benefits": -1}),
        (POOR, {"top_ups": 1, "premiums": 1, "costs": -1}),
    ],
)
def test_an_event_shows_under_its_own_cause(keys, signs):
    results = alm_abm.run(open_fund(years=3, paths=8, **YEARLY | keys))
    assert {cause: np.sign(changes(results)[cause].sum().round(9)) for cause in signs} == signs
    assert results.value("attribution_gap") < ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("name", ["final-salary", "us-public", "wtp", "floor-cap"])
def test_no_change_goes_unexplained_in_other_kinds_of_fund(name):
    keys = {"funds.*.attribution": True, "stakes": False, "welfare": False}
    keys |= {} if name == "final-salary" else {"years": 3}
    summary = alm_abm.run(name, keys, paths=8).summary
    gaps = summary.query("metric == 'attribution_gap'")["value"]
    assert len(gaps) and gaps.max() < ROUNDING


def test_the_workbook_has_the_boards_tables_and_they_agree_with_the_run(dutch):
    sheets = board.sheets(dutch)
    means = dutch.series.query("series == 'funding_ratio' and time % 1 == 0")["mean"]
    assert sheets["Causes"]["Total"].tolist() == approx(np.diff(means))

    today, required = sheets["Requirement"].iloc[0], dutch.value("opening_required_funding_ratio")
    assert today.iloc[2:-1].sum() == approx(required - 1) == today["Required own funds"]
    assert (today.filter(regex="^S[12356] ") > 0).all() and today["Diversification"] < 0

    plan, notice = sheets["Recovery plan"], dutch.directives.query("kind == 'notice'").iloc[0]
    assert plan["Opening"].tolist() == approx(
        [trace(dutch, "supervisory_funding_ratio")[0], *plan["Closing"][:-1]]
    )
    assert len(plan) == 10 and plan["Closing"].iloc[-1] == approx(notice["value"])

    test = alm_abm.feasibility_test(dutch.paths()["pension_result"], floor=0.85, max_deviation=0.35)
    assert sheets["Feasibility"]["Result"].tolist() == approx([test.expected, test.deviation])
    assert dutch.value("feasibility_passed") == test.passed


def test_the_report_shows_the_mix_and_its_swaps(dutch):
    table = board.sections(funds_of(dutch)[0], dutch, named=False)[0].table
    held = table.set_index("Holding")["At the start"]
    assert held[["developed-equity", "government-bonds"]].tolist() == ["30.0%", "37.0%"]
    assert held["30-year swap"] == f"{trace(dutch, 'swap_30_weight')[0]:.1%}"


@pytest.mark.parametrize(
    ("floor_gap", "most", "words"),
    [(-0.3, 1, "passes its feasibility test:"), (0.3, 1, "fails its feasibility test:"),
     (-0.3, 0, "fails its"), (-1e-6, 1, "passes its feasibility test, but within")],
)  # fmt: skip
def test_the_lead_gives_the_verdict_and_says_when_it_is_close(dutch, floor_gap, most, words):
    manifest = json.loads(json.dumps(dutch.manifest))
    limits = {"floor": dutch.value("pension_result_median") + floor_gap, "max_deviation": most}
    manifest["variants"][0]["scenario"]["funds"]["main"]["feasibility"] = limits
    assert words in lead_of(replace(dutch, manifest=manifest)).answer[-1]


def test_a_plan_that_falls_short_says_so_and_a_rich_fund_has_none():
    def plan(funding_ratio):
        keys = POOR | {"fund__funding_ratio": funding_ratio}
        results = alm_abm.run(open_fund(years=1, steps_per_year=1, paths=2, **keys))
        return board.sections(funds_of(results)[0], results, named=False)[-1].sentences[0]

    assert "so it needs top-ups or cuts" in plan(0.5)
    assert "needs no recovery plan" in plan(3)


@pytest.mark.slow
def test_the_command_line_asks_for_the_verdict_and_the_causes(tmp_path, capsys):
    size = ["--paths", "8", "--set", "years=3", "--set", "steps_per_year=1", "--out", str(tmp_path)]
    asked = ["--feasibility", "1.5", "0.3", "--causes"]
    build_app()(["run", "dutch-fund", *size, *asked], standalone_mode=False)
    assert "fails its feasibility test" in capsys.readouterr().out
    alm_abm.write_report(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for title in (
        "Why the funding ratio",
        "by risk",
        "The recovery plan",
        "not the statutory test",
    ):
        assert title in page
    book = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None)
    assert book["Feasibility"]["Verdict"].tolist() == ["missed", "met"]
    assert {"Causes", "Requirement", "Recovery plan"} < book.keys()


@pytest.mark.slow
def test_liquidity_answers_its_question():
    results = alm_abm.experiment("liquidity", {"steps_per_year": 1}, paths=8)
    figures = results.summary.pivot_table("value", "variant", "metric").drop("baseline")
    headroom = figures["opening_rate_headroom"]
    assert (figures["forced_sale_probability"][headroom < 0.016] == 1).all()
    grid = headroom.groupby([headroom.index.str[:15], figures["opening_buffer"].round(2)]).sum()
    grid = grid.unstack()
    assert (grid.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert (grid.diff().iloc[1:] < 0).all(axis=None)
    least = grid.columns[grid.iloc[-1] >= 0.016].min()
    lead = lead_of(results)
    assert f"With {least:.0%} of its assets as collateral, a fund hedged 100%" in lead.headline
    assert f"costs {figures['liquidity_loss'].max():.1%} of" in lead.answer[1]
    assert len(lead.chart().axes) == 2 and liquidity.lead(results.select("baseline")) is None


def test_the_last_years_of_a_fund_that_winds_up_do_not_set_its_average_year():
    schedule = {"payments": [[year, 100 / 1.5**year] for year in range(1, 10)]}
    scenario = bond_fund(years=10, paths=20, fund__schedule=schedule, fund__attribution=True)
    (fund,) = funds_of(alm_abm.run(scenario))
    early = 100 * causes.by_year(fund).head(5).sum(axis=1).mean()
    finding = causes.section(fund).sentences[0]
    assert f"of the first 5 the funding ratio changes by {early:+.1f} points" in finding


def test_an_experiment_says_under_which_variants_the_fund_is_feasible():
    scenario = open_fund(years=3, paths=40, fund__feasibility={"floor": 0.5, "max_deviation": 0.5})
    variants = {"strict": {"funds.main.feasibility.floor": 1.5}}
    lead = lead_of(alm_abm.experiment({"scenario": scenario, "variants": variants}))
    assert lead.answer[-1] == (
        "In its feasibility test “main” passes under “baseline”; it fails under “strict”."
    )
