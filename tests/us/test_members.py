"""Members by service, and their valuation by each cost method."""

import numpy as np
import pytest

METHODS = ("entry_age", "projected_unit", "accrued")
#: By rate: the liability and the normal cost of each method.
REFERENCE = {
    0.07: [139_813.91, 5_787.17, 100_484.60, 6_698.97, 60_486.37, 6_290.58],
    0.045: [237_855.93, 12_345.16, 196_501.52, 13_100.10, 118_442.58, 12_318.03],
}
SCHEME = "schemes.members"


def member(age, service):
    return {"members.cohorts": [{"age": age, "service": service, "wage": 60_000}]}


def alive(first, last):
    return np.prod(1 - 0.01 * 1.1 ** (np.arange(first, last) - 65))


def final_pay(years):
    """Of someone who earns 60,000 in the coming year, and retires today."""
    return 60_000 * np.mean(1.035 ** -np.arange(1, years + 1))


@pytest.mark.parametrize(
    ("rate", "benefits", "level"), [(0.07, 202_292.22, 0.096453), (0.045, 395_254.85, 0.205753)]
)
def test_the_reference_member(run, printed, rate, benefits, level):
    plan = run("member", {f"measures.{name}.rate": rate for name in METHODS})
    found = [plan[f"opening_{name}_{x}"] for name in METHODS for x in ("liability", "normal_cost")]
    assert found == printed(REFERENCE[rate], 2)
    assert plan["opening_entry_age_future_benefits_value"] == printed(benefits, 2)
    assert plan["opening_employer_rate"] == printed(level, 6)


def test_the_low_default_risk_measure_works_the_normal_cost_out_anew(run, printed):
    plan = run("member", {"measures.safe": {"kind": "low-default-risk", "rate": 0.045}})
    found = [plan["opening_safe_liability"], plan["opening_safe_normal_cost"]]
    assert found == printed([237_855.93, 12_345.16], 2)


def test_the_entry_age_liability_is_zero_at_entry(run, printed):
    plan = run("member", member(30, 0) | {"assets": 1})
    assert plan["opening_entry_age_liability"] == pytest.approx(0, abs=1e-6)
    assert plan["opening_entry_age_normal_cost"] / 60_000 == printed(0.096453, 6)


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        (member(55, 25), 13),
        (member(30, 2) | {f"{SCHEME}.employee_rate": 0.06, f"{SCHEME}.refund_share": 0.5}, 6),
        (member(62, 30) | {f"{SCHEME}.timing": "middle"}, 5),
    ],
    ids=["into retirement", "through vesting", "mid-year"],
)
def test_every_method_rolls_forward_when_its_assumptions_hold(run, keys, years):
    rows = run("member", keys | {"/years": years, "/market.stress.path.equity": 0.07}).years
    interest = 1.07 ** (0.5 if f"{SCHEME}.timing" in keys else 1)
    for name in METHODS:
        owed, net = rows[f"{name}_liability"], rows[f"{name}_normal_cost"] - rows["benefits"]
        expected = (1.07 * owed + interest * net).to_numpy()
        assert owed.to_numpy()[1:] == pytest.approx(expected[:-1], rel=1e-9), name
    assert rows["funded_ratio"].to_numpy() == pytest.approx(1, rel=1e-9)


def test_an_early_pension_is_reduced_by_the_best_condition_that_is_met(run):
    ways = [
        {"age": 55, "factors": {"by_age": [[55, 0.5], [61, 0.8]]}},
        {"points": 80, "reduction": 0.05, "until_age": 62},
    ]
    keys = {f"{SCHEME}.eligibility": ways, "members.retirement.rates.by_age": [[60, 1]]}
    for service, kept in ((19, 0.5), (20, 0.9)):
        paid = run("member", keys | member(60, service)).years["benefits"][0]
        assert paid == pytest.approx(kept * 0.02 * service * final_pay(3))


def test_a_tier_goes_by_the_year_of_hire(run):
    tier = {"hired_from": 2010, "accrual_rate": 0.01, "average_years": 5}
    keys = {f"{SCHEME}.tiers.late": tier, "/start_year": 2026}
    for service, pension in ((17, 0.02 * final_pay(3)), (16, 0.01 * final_pay(5))):
        rows = run("member", keys | member(64, service)).years
        assert rows["benefits"][0] == pytest.approx(0.2 * service * pension)


def test_leavers_before_vesting_take_their_contributions_with_interest(run):
    keys = {f"{SCHEME}.employee_rate": 0.06, f"{SCHEME}.refund_interest": 0.02, "assets": 1_000}
    rows = run("member", keys | member(30, 0)).years
    assert rows["benefits"][1] == pytest.approx(0.03 * alive(30, 31) * 0.06 * 60_000 * 1.02)
    assert rows["entry_age_deferred_value"][1] <= rows["benefits"][1] * (1 + 1e-9)


def test_entrants_keep_the_number_at_work_level(run):
    keys = {"members.entrant_profile.groups": [[25, 3, 40_000], [35, 1, 60_000]], "/years": 2}
    rows = run("member", keys | {"/market.wage.mean": 0}).years
    stays = 0.97 * alive(45, 46)
    assert rows["payroll"][1] == pytest.approx(stays * 60_000 * 1.035 + (1 - stays) * 45_000)


def test_a_contingent_cola_follows_last_years_funded_ratio_up_to_its_cap(run):
    keys = {
        "members.cohorts": [{"age": 70, "status": "pensioner", "rights": 10_000}],
        f"{SCHEME}.cola": 0,
        "indexation": {"kind": "cola", "cap": 0.03, "threshold": 0.8},
        "premium.fixed_rate": 0,
        "/years": 4,
        "/market.stress.path.inflation": [0.02, 0.05, 0.02, -0.01],
        "/market.stress.path.equity": [0.1, -0.5, 2.0, 0.1],
    }
    rows = run("member", keys).years
    pensions = rows["benefits"].to_numpy() / [alive(70, 70 + year) for year in range(5)]
    assert list(rows["funded_ratio"] >= 0.8) == [True, True, False, True, True]
    assert pensions[1:] / pensions[:-1] - 1 == pytest.approx([0.02, 0.03, 0, 0], abs=1e-9)


def test_calibration_meets_a_valuation_and_reports_its_factors(run):
    targets = {"payroll": 66_000, "normal_cost_rate": 0.1, "actives": 150_000}
    plan = run("member", {f"{SCHEME}.calibration": targets})
    assert plan["opening_entry_age_liability"] == pytest.approx(150_000)
    assert plan["opening_entry_age_normal_cost"] == pytest.approx(6_600)
    assert plan["calibration_actives_before"] == pytest.approx(139_813.91)
    assert plan["calibration_payroll_factor"] == pytest.approx(1.1)
    assert plan["calibration_normal_cost_rate_factor"] == pytest.approx(0.1 / 0.096453, rel=1e-5)


def test_the_depletion_date_and_the_single_rate(run, printed):
    plan = run("depletion", {"/start_year": 2030})
    assert plan["opening_gasb_year"] == 2030 + 15
    assert plan["opening_gasb_benefits_value"] == printed(193.99, 2)
    assert plan["opening_gasb_rate"] == printed(0.04985, 5)
    rich = run("depletion", {"assets": 140})
    assert (rich["opening_gasb_depletes"], rich["opening_gasb_rate"]) == (0, 0.07)


def test_valuations_follow_a_revised_mortality_as_they_would_a_new_table(run, tmp_path):
    """The new member has no past, in which the two could differ."""
    ages = np.arange(20, 111)
    dying = np.where(ages < 110, np.minimum(1, 0.01 * 1.1 ** (ages - 65)), 1)
    for name, factor in (("old", 1), ("new", 0.8)):
        rows = (f"{age},{1 - (1 - q) ** factor}" for age, q in zip(ages, dying, strict=True))
        (tmp_path / f"{name}.csv").write_text("\n".join(["age,qx", *rows]), encoding="utf-8")
    keys = {"/years": 2, "members.entrants": 1, "members.entry_age": 30}
    keys["members.cohorts"] = [{"age": 70, "status": "pensioner", "rights": 30_000}]
    revised, new = (
        run("member", keys | {"members.mortality": str(tmp_path / table)} | stress).years.loc[1]
        for table, stress in (("old.csv", {"/market.stress.path.mortality": 0.8}), ("new.csv", {}))
    )
    died_more = (1 - dying[70 - 20]) ** 0.2
    for name in METHODS:
        pensioners, cost = f"{name}_pensioners_value", f"{name}_normal_cost"
        assert revised[pensioners] == pytest.approx(new[pensioners] * died_more)
        assert revised[cost] == pytest.approx(new[cost])


def test_accrued_benefits_at_the_markets_rate_are_its_value_under_a_random_trend(run):
    keys = {"/years": 10, "/paths": 16, "members.decrements.trend": "lee-carter"}
    keys |= {"/market.curve": 0.04, "/market.rate.volatility": 0, "measures.accrued.rate": 0.04}
    traces = run("member", keys).results.series.query("time == 10").set_index("series")
    spread = ["p05", "median", "p95"]
    at_market = traces.loc["market_liability", spread]
    assert list(traces.loc["accrued_liability", spread]) == pytest.approx(list(at_market))
    assert at_market["p95"] > 1.005 * at_market["p05"]
