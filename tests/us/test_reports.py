"""The opening screens say what the figures say."""

from pathlib import Path

import pytest

import alm_abm
from alm_abm.report.opening import lead_of

SCENARIOS = Path(__file__).parent / "scenarios"


def compared(name, variants, **common):
    design = {"scenario": str(SCENARIOS / f"{name}.toml"), "baseline": next(iter(variants))}
    return alm_abm.experiment(design | {"variants": variants, "common": common})


def test_a_run_opens_with_its_funded_ratio_and_what_its_assets_earned(run):
    plan = run("public", {"/market.stress.path.equity": 0.05, "/start_year": 2026})
    lead, last = lead_of(plan.results), plan.years["funded_ratio"][10]
    assert lead.headline == f"The plan goes from 75% funded to {last:.0%} in 2036."
    assert "earn 5.0% a year over 10 years, against the 7.0% assumed" in lead.depends[0]
    assert [axes.get_title("left") for axes in lead.chart().axes] == [
        "Funded ratio",
        "Employer contribution rate",
    ]


def test_funding_policies_are_told_by_the_taxpayers_who_pay():
    variants = {
        "today's": {},
        "slow": {"funds.plan.premium.first_years": 40},
        "fast": {"funds.plan.premium.first_years": 10},
        "same": {"funds.plan.premium.cap": 1},
    }
    results = compared("public", variants)
    lead = lead_of(results)
    assert lead.headline == (
        "Against “today's”, cost moves to later taxpayers under “slow”, and to today's taxpayers "
        "under “fast”."
    )
    rates = results.summary.query("metric == 'employer_rate_years_1_to_10'")["value"]
    assert [bar.get_height() for bar in lead.chart().axes[0].patches] == pytest.approx(list(rates))
    assert all(f"{rate:.1%}" in lead.answer[0] for rate in rates)


def test_erisas_variants_are_told_by_what_the_pbgc_loses():
    years = "regulator.rules.erisa.amortization_years"
    variants = {"15": {}, "7": {years: 7}, "30": {years: 30}, "again": {years: 15}}
    lead = lead_of(
        compared("erisa", variants, paths=64, **{"funds.plan.sponsor.failure_rate": 0.2})
    )
    assert lead.headline == (
        "Against “15”, the PBGC's loss on defaults falls under “7”, and rises under “30”, and "
        "shows no clear change under “again”."
    )
    losses = [bar.get_width() for bar in lead.chart().axes[-1].patches]
    assert losses[0] < losses[2] == 0 < losses[1]


def test_erisas_opening_chart_shows_the_premiums_beside_the_loss():
    variants = {"15": {}, "7": {"regulator.rules.erisa.amortization_years": 7}}
    results = compared("erisa", variants, paths=16, **{"funds.plan.sponsor.failure_rate": 0.05})
    panels = {axes.get_title("left"): axes for axes in lead_of(results).chart().axes}
    paid = [results.value("pbgc_premiums", variant=name) for name in variants]
    assert panels["PBGC's\npremiums"].patches[0].get_width() == pytest.approx(paid[1] - paid[0])


CALIBRATED = {"funds.plan.schemes.members.calibration.actives": 150_000, "funds.plan.assets": 1e5}
LOWER = {"funds.plan.measures.actuarial.rate": 0.06}
LOWER_FOR_ONE = {"funds.plan.measures.entry_age.rate": 0.06}


@pytest.mark.parametrize(
    ("name", "common", "change", "said", "remedy"),
    [
        ("public", {}, LOWER, "its `rate`", {"funds.plan.schemes.flows.rate": 0.07}),
        (
            "member",
            CALIBRATED,
            LOWER_FOR_ONE,
            "`calibration.rate`",
            {"funds.plan.schemes.members.calibration.rate": 0.07},
        ),
        ("member", {}, LOWER_FOR_ONE, "its `assets`", {"funds.plan.assets": 1e5}),
    ],
)
def test_a_lower_assumed_return_costs_more_or_is_told_to_be_another_plan(
    name, common, change, said, remedy
):
    variants = {"7%": {}, "6%": change}
    lead = lead_of(compared(name, variants, **common))
    assert lead.headline == "The variants do not start from the same plan."
    assert said in lead.answer[0].splitlines()[0]
    results = compared(name, variants, **common | remedy)
    assert "same plan" not in lead_of(results).headline
    before, after = (results.value("opening_employer_rate", variant=x) for x in variants)
    assert after > 1.1 * before


def test_a_benefit_change_that_calibration_undoes_is_told():
    variants = {"2%": {}, "3%": {"funds.plan.schemes.members.cola": 0.03}}
    assert "without `calibration`" in lead_of(compared("member", variants, **CALIBRATED)).answer[0]
