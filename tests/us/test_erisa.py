"""ERISA's minimum contribution, its limits on benefits, and the PBGC."""

import numpy as np
import pytest

RULE = "/regulator.rules.erisa"
SEVEN = {f"{RULE}.amortization_years": 7}
#: In thousands: funding target, assets, variable premium and minimum; then that for 7 years.
REFERENCE = np.array([
    [68_029.6, 54_000.0, 761.7, 3_297.8, 4_314.3],
    [66_662.5, 53_250.3, 857.4, 3_401.4, 4_367.3],
    [65_145.3, 41_385.5, 956.4, 4_508.6, 6_412.2],
    [63_693.5, 36_892.9, 985.2, 4_930.2, 7_176.1],
    [61_421.7, 35_859.3, 1_014.0, 4_987.9, 7_416.1],
    [60_848.2, 36_854.0, 1_038.8, 5_046.6, 7_211.6],
    [57_487.6, 38_963.7, 737.1, 4_358.0, 5_987.5],
    [52_739.9, 41_756.5, 258.8, 3_225.3, 0.0],
    [49_700.2, 45_094.9, 0.0, 2_407.3, 0.0],
    [49_101.6, 49_348.8, 0.0, 843.8, 0.0],
])  # fmt: skip
FAILING = {
    "sponsor.failure_rate": 0.5,
    "/market.stress.path.inflation": 0,
    "/years": 1,
    "/paths": 16,
}
RATES = [f"erisa_{n}_rate" for n in ("first", "second", "third")]


@pytest.fixture(scope="module")
def fifteen(run):
    return run("erisa")


def test_the_reference_plan_year_by_year(fifteen, printed):
    rows = fifteen.years
    found = rows[
        ["funding_target", "erisa_assets", "pbgc_variable_premium", "minimum_contribution"]
    ]
    assert found.to_numpy() / 1000 == printed(REFERENCE[:, :4], 1)
    assert rows["minimum_contribution"].sum() == printed(37_006_873, 0)
    assert list(rows["employer_contribution"]) == pytest.approx(list(rows["minimum_contribution"]))


def test_accrual_stops_under_60_percent_and_benefits_are_limited_under_80(fifteen):
    rows = fifteen.years
    assert list(rows.index[rows["frozen"] == 1]) == [3, 4]
    assert list(rows["restricted"] == 1) == list(REFERENCE[:, 1] < 0.8 * REFERENCE[:, 0])
    assert fifteen["lost_accrual"] > 0


def test_seven_years_cost_more_and_never_freeze(run, printed):
    plan = run("erisa", SEVEN)
    assert plan.years["minimum_contribution"].to_numpy() / 1000 == printed(REFERENCE[:, 4], 1)
    assert plan.years["minimum_contribution"].sum() == printed(42_885_101, 0)
    assert plan["time_frozen"] == plan["lost_accrual"] == 0


def test_a_plan_at_risk_pays_more(run, printed):
    plan = run("erisa", {f"{RULE}.tests_risk": True, f"{RULE}.at_risk.factor": 1.1})
    assert plan.years["minimum_contribution"].sum() == printed(38_193_570, 0)


def test_the_remaining_instalments_are_worth_the_shortfall(fifteen):
    rows, terms, instalments = fifteen.years, np.arange(15), []
    for year, row in rows.loc[:8].iterrows():
        rates = row[RATES].to_numpy()[np.searchsorted([5, 20], terms, side="right")]
        worth = np.cumsum((1 + rates) ** -terms)
        instalments.append(row["shortfall_base"] / worth[-1])
        left = sum(x * worth[14 - (int(year) - t)] for t, x in enumerate(instalments))
        assert left == pytest.approx(row["funding_target"] - row["erisa_assets"])
        assert row["minimum_contribution"] == pytest.approx(
            row["target_normal_cost"] + sum(instalments)
        )


@pytest.mark.parametrize("years", [7, 15])
def test_at_five_percent_throughout_the_first_base_closes_the_gap(run, years):
    keys = {"/market.curve": 0.05, "/market.stress.path.equity": 0.05, "/years": 16}
    keys |= {"/market.stress.path.rate_shift": 0}
    keys |= {f"{RULE}.corridor": False, f"{RULE}.amortization_years": years}
    rows = run("erisa", keys).years
    assert rows["shortfall_base"].to_numpy()[1:] == pytest.approx(0, abs=1e-3)
    assert rows["funded_ratio"][years - 1] < 0.99
    assert rows["funded_ratio"][years] == pytest.approx(1, rel=1e-9)


def test_the_treasurys_example_of_an_instalment(run, printed):
    """26 CFR 1.430(a)-1: a base of $700,000 over seven years at 5.26% and 5.82%."""
    keys = SEVEN | {f"{RULE}.corridor": 0.0, f"{RULE}.long_averages": [0.0526, 0.0582, 0.06]}
    target = run("erisa", keys)["opening_erisa_liability"]
    row = run("erisa", keys | {"assets": target - 700_000}).years.loc[0]
    assert row["minimum_contribution"] - row["target_normal_cost"] == printed(116_852, 0)


@pytest.mark.parametrize(
    ("year", "first_rate", "instalments"),
    [(2011, 0.02, 7), (2019, 0.046 * 0.9, 7), (2022, 0.05 * 0.95, 15), (2035, 0.05 * 0.7, 15)],
)
def test_the_law_goes_by_the_calendar(run, year, first_rate, instalments):
    keys = {"/start_year": year, f"{RULE}.spread": -0.02}
    by_law, given = (
        run("erisa", keys),
        run("erisa", keys | {f"{RULE}.amortization_years": instalments}),
    )
    assert by_law["opening_erisa_first_rate"] == pytest.approx(first_rate)
    assert by_law.years["minimum_contribution"][0] == given.years["minimum_contribution"][0]


def test_the_pbgcs_premiums_follow_wages_and_can_be_overridden(run, fifteen):
    flat = (fifteen.years["pbgc_premium"] - fifteen.years["pbgc_variable_premium"]) / 1200
    assert list(flat.loc[:2]) == pytest.approx([111, 114, 118])
    own = run("erisa", {f"{RULE}.pbgc": {"flat_premium": 50, "premium_cap": 100}})
    assert own.years["pbgc_premium"][0] == 150 * 1200


@pytest.mark.parametrize("guaranteed", [0.5, 0.9, 1])
def test_a_default_shares_the_deficit_between_estate_pbgc_and_members(run, fifteen, guaranteed):
    keys = FAILING | {f"{RULE}.pbgc": {"guaranteed_share": guaranteed, "recovery": 0.2}}
    plan = run("erisa", keys)
    owed, assets = fifteen.years.loc[1, ["liability", "assets"]]  # after the year's flows
    recovered, covered = 0.2 * (owed - assets), guaranteed * owed
    losses = max(0, covered - assets - recovered), owed - max(covered, assets + recovered)
    assert 0 < plan["default_probability"] < 1
    found = [plan[f"{who}_loss"] / plan["default_probability"] for who in ("pbgc", "members")]
    assert found == pytest.approx(losses, abs=1e-3)


def test_the_guarantee_has_a_limit_for_each_pension(run):
    cohorts = [{"age": 70, "status": "pensioner", "rights": x} for x in (24_000, 96_000)]
    keys = {"members.cohorts": cohorts, "schemes.members.cola": 0, "premium": "minimum"}
    keys |= {"measures": None, "funding_basis": "nominal", "funding_ratio": 0.3}
    keys |= {RULE: {"kind": "erisa", "pbgc": {"guarantee": 4_000}}, "/market.wage.mean": 0}
    keys |= FAILING | {"/market.stress.path.equity": 0, "/market.rate.volatility": 0}
    plan, owed = (
        run("member", keys),
        run("member", keys | {"sponsor.failure_rate": 0}).years["liability"][1],
    )
    lost = plan["members_loss"] / plan["default_probability"] / owed
    assert lost == pytest.approx((96_000 - 12 * 4_000) / 120_000)
