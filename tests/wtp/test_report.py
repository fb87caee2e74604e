"""The transition report and its workbook."""

import re

import numpy as np
import openpyxl
import pytest
from capital_funds import COHORTS, FTK, SCHEME, converting, row, watch
from pytest import approx

import alm_abm
from alm_abm.experiments.design import load_experiment
from alm_abm.report.data import Figure
from alm_abm.report.groups import TERMS, group_table
from alm_abm.report.opening import lead_of
from alm_abm.report.page import findings, headline_table, render_report
from alm_abm.report.transition_moves import gain

MEMBERS = "funds.main.members."
#: Few years see these members through their lives.
SHORT_LIVES = {
    MEMBERS + "cohorts": [
        COHORTS[0] | {"age": 63},
        COHORTS[1] | {"age": 63},
        COHORTS[3] | {"age": 72},
    ],
    MEMBERS + "mortality": {"modal_age": 76, "dispersion": 3},
    "years": 20,
    "paths": 128,
}


def move(others, **options):
    variants = {"FTK": {SCHEME[:-1]: "none"}, "Wtp": {}}
    scenario = converting(FTK | others, conversion__year=1)
    return alm_abm.experiment(
        {"scenario": scenario, "variants": variants, "baseline": "FTK"}, **options
    )


@pytest.fixture(scope="module")
def results():
    return move(SHORT_LIVES | {"welfare": True, MEMBERS + "state_pension.amount": 12_000})


@pytest.mark.slow
def test_the_lead_says_what_the_summary_holds(results):
    lead = lead_of(results)
    text = " ".join([*lead.answer, *lead.detail])
    for words, name in (("pensioners", "pensioners"), ("former workers", "former_workers")):
        told = re.findall(rf"{words} (gain|lose) ([\d.]+)%", text)
        figures = [
            row(results, "Wtp", f"{name}_{m}")[0] for m in ("net_benefit_effect", "welfare_gain")
        ]
        assert [float(x) * (1 if verb == "gain" else -1) for verb, x in told] == approx(
            [100 * figure for figure in figures], abs=0.5
        )
    drawn = {line.get_label(): line.get_ydata() for line in lead.chart().axes[0].lines}
    assert drawn["Wtp, former workers"] == approx(
        [row(results, "Wtp", "former_workers_net_benefit_effect")[0]]
    )
    assert not re.search("[_`=]", " ".join(lead.sentences))
    assert "underfunded" not in " ".join([text, *headline_table(results).columns])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([0.091, 0.104], "gain 9 to 10%"),
        ([-0.012, -0.012], "lose 1.2%"),
        ([-0.05, 0.001], "lose up to 5%"),
        ([-0.05, 0.03], "get -5.0% to +3.0%"),
        ([0.001, -0.001], "see no clear change"),
    ],
)
def test_several_variants_are_told_as_a_range(changes, words):
    assert gain([Figure(change, 0.001) for change in changes]) == words


@pytest.mark.slow
def test_one_birth_year_has_a_row_for_each_status(results):
    table = group_table(results).query("variant == 'Wtp' and birth_year == 1963")
    assert table["status"].tolist() == ["active", "deferred"] and table["members"].tolist() == [
        100,
        30,
    ]
    stake = results.stakes.query("variant == 'Wtp' and birth_year == 1963")["difference"].item()
    before = group_table(results).query("variant == 'FTK' and birth_year == 1963")["pensions_value"]
    assert table["net_benefit_effect"].to_numpy() @ before.to_numpy() == approx(stake)


@pytest.mark.slow
def test_the_state_pension_dilutes_no_net_benefit_and_no_pension(results):
    without = group_table(move(SHORT_LIVES | {"stakes": True}))
    for column in (
        "net_benefit",
        "net_benefit_effect",
        "first_pension_p05",
        "pension_cut_frequency",
    ):
        assert group_table(results)[column].to_numpy() == approx(without[column].to_numpy())


def test_pensions_and_cuts_are_those_that_were_paid():
    still = {"market.inflation": {"mean": 0, "volatility": 0}, "paths": 201, "years": 8}
    scenario, scope = converting(still), "main: born 1946, pensioner"
    results, (_, paid) = alm_abm.run(scenario), watch(scenario)
    pensions, heads = (
        np.array([x.columns["income"][0] for x in paid]),
        np.array([x.count[0, 0] for x in paid]),
    )
    mean = np.average(pensions, axis=0, weights=heads)
    low, median = np.quantile(mean, [0.05, 0.5])
    assert results.value("mean_pension_p05", scope) == approx(low)
    assert results.value("long_term_risk_measure", scope) == approx(1 - low / median)
    change = pensions / np.vstack([np.full(201, 12_000), pensions[:-1]]) - 1
    falls = change < -1e-9
    assert results.value("pension_cut_frequency", scope) == approx(
        np.average(falls.mean(1), weights=heads)
    )
    size = -(heads @ (change * falls).sum(1)) / (heads @ falls.sum(1))
    assert results.value("pension_cut_size", scope) == approx(size)
    spreads = np.ptp(np.quantile(change[1:], [0.05, 0.5], axis=1), axis=0)
    assert results.value("risk_measure", scope) == approx(np.average(spreads, weights=heads[1:]))


@pytest.mark.slow
def test_a_short_run_names_no_winner_among_those_that_it_does_not_see():
    lead = " ".join(lead_of(move({"welfare": True, "years": 14, "paths": 16})).sentences)
    assert "too short to say what former workers, workers from 45 and younger workers gain" in lead
    assert not re.search(r"workers( from 45)? (gain|lose) \d", lead)


@pytest.mark.slow
def test_without_market_values_the_lead_still_compares_pensions():
    lead = " ".join(lead_of(move(SHORT_LIVES | {"paths": 32})).sentences)
    assert "in bad weather" in lead and "Turn welfare on" in lead


@pytest.mark.parametrize("funding_ratio", [0.3, 0.9, 1.2])
def test_a_runs_lead_fits_a_fund_without_a_funding_ratio(funding_ratio):
    results = alm_abm.run(
        converting({"funds.main.funding_ratio": funding_ratio, "years": 3}, conversion__year=1)
    )
    lead = " ".join(findings(results))
    assert "missing" not in lead and "winds up" not in lead and "median funding ratio" not in lead
    assert {0.3: "too poor", 0.9: "later on", 1.2: "in 2027"}[funding_ratio] in lead


@pytest.mark.slow
def test_the_page_and_the_workbook_give_each_dutch_term_once(tmp_path):
    results = move(SHORT_LIVES | {"welfare": True}, out=tmp_path)
    alm_abm.write_report(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(page.count(term[term.index("(") :]) == 1 for term in TERMS if "(" in term)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    header, *rows = book["Transition"].values
    assert len(rows) == 6 and book["Terms"].max_row == len(TERMS) + 1
    reserve = results.series.query("series == 'reserve_share'").dropna()["median"]
    assert [cells[-2] for cells in book["Reserve"].values][1:] == approx(reserve.tolist())
    assert rows[3][header.index("Net benefit effect")] == approx(
        row(results, "Wtp", "net_benefit_effect", "main: born 1954, pensioner")[0]
    )
    assert "Personal capitals" in render_report(alm_abm.run(converting()))


def test_the_sponsors_side_of_a_move_is_told():
    dearer = {"welfare": True, SCHEME + "premium_rate": 0.3, "funds.main.premium": "fixed"}
    results = move(SHORT_LIVES | dearer | {"funds.main.premium.rate": 0.05, "paths": 32})
    assert row(results, "Wtp", "owners_gain")[0] < 0
    assert "the sponsor's owners lose" in " ".join(lead_of(results).detail)


def test_a_fund_that_never_converts_on_some_paths_is_said_to():
    poor = {"funds.main.funding_ratio": 0.8, "regulator.rules.ftk": None, "years": 3}
    assert "keeps the old contract to the end" in " ".join(lead_of(move(poor)).detail)


def test_the_boards_ladder_is_not_named_for_a_baseline_that_has_converted():
    scenario = converting({"funds.main.board.holiday_above": 1.5, "paths": 8}, conversion__year=1)
    variants = {"slow": {SCHEME + "payout.spreading_years": 8}}
    results = alm_abm.experiment({"scenario": scenario, "variants": variants})
    assert "moves with the funding ratio" not in " ".join(lead_of(results).depends)


def test_a_variants_lifecycle_replaces_the_scenarios_but_one_age_joins_it():
    key = SCHEME + "lifecycle.exposure"
    variants = {"whole": {key: {"25": 0.2, "70": 0.1}}, "one": {key: {"45": 0.5}}}
    scenario = converting({key: {"45": 1, "67": 0.4}})
    _, found = load_experiment({"scenario": scenario, "variants": variants})
    tables = [v.scenario.funds["main"].schemes["wtp"].lifecycle.exposure for v in found[1:]]
    assert tables == [{"25": 0.2, "70": 0.1}, {"45": 0.5, "67": 0.4}]
