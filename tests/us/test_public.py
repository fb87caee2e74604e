"""A public plan's funding policies, and the risk figures that analysts quote."""

import numpy as np
import pytest

from alm_abm.market.interface import Block
from alm_abm.market.settings import MarketSettings
from alm_abm.streams import Streams

AS_ASSUMED = {"/market.stress.path.equity": 0.07}
UNSMOOTHED = {"measures.actuarial.smoothing.years": 1}
LAYERED_DOLLAR = {"premium.amortization": "layered", "premium.level": "dollar"}


def policy(amortization, years, level="percent"):
    keys = {"amortization": amortization, "years": years, "level": level, "first_years": None}
    return {f"premium.{key}": value for key, value in keys.items()}


def test_the_reference_plan_year_by_year(run, printed):
    rows = run("public").years.loc[:9]
    assets = [750.00, 784.87, 691.11, 649.41, 727.79, 721.30, 717.91, 788.84, 897.07, 1008.28]
    paid = [31.53, 32.47, 44.66, 53.16, 51.99, 58.29, 64.91, 65.78, 63.82, 61.86]
    assert list(rows["actuarial_assets"]) == printed(assets, 2)
    assert list(rows["employer_contribution"]) == printed(paid, 2)
    assert rows["market_assets"][9] == printed(1104.62, 2)


@pytest.mark.parametrize(
    ("keys", "assets"),
    [
        (policy("open", 30), 942.84),
        (policy("closed", 20, "dollar"), 1147.53),
        ({"premium.cap": 0.2}, 989.56),
        ({"premium.fixed_rate": 0.15}, 858.03),
    ],
    ids=["open", "closed", "capped", "fixed"],
)
def test_the_reference_plan_under_other_policies(run, printed, keys, assets):
    assert run("public", keys).years["market_assets"][9] == printed(assets, 2)


@pytest.mark.parametrize(
    ("years", "level", "payment"),
    [
        (30, "percent", 5.4883),
        (30, "dollar", 7.5314),
        (15, "percent", 8.5875),
        (15, "dollar", 10.2612),
    ],
)
def test_the_first_payment_on_100(run, printed, years, level, payment):
    keys = policy("layered", years, level) | AS_ASSUMED | {"assets": 900, "/years": 1}
    assert run("public", keys).years["amortization"][0] == printed(payment, 4)


def test_layers_sum_to_the_unfunded_liability(run):
    rows, periods = run("public").years, [20] + [15] * 10
    worth = np.cumsum((1.03 / 1.07) ** np.arange(20))
    first_payments = [new / worth[n - 1] for new, n in zip(rows["new_layer"], periods, strict=True)]
    for year in range(11):
        payments = [
            first * 1.03 ** (year - t) for t, first in enumerate(first_payments[: year + 1])
        ]
        balances = [x * worth[periods[t] - (year - t) - 1] for t, x in enumerate(payments)]
        assert sum(balances) == pytest.approx(rows["actuarial_unfunded"][year])
        assert sum(payments) == pytest.approx(rows["amortization"][year])


@pytest.mark.parametrize("timing", ["start", "middle"])
@pytest.mark.parametrize("amortization", ["layered", "closed"])
def test_as_assumed_the_plan_is_fully_funded_on_schedule(run, amortization, timing):
    keys = policy(amortization, 8) | {"schemes.flows.timing": timing, "/start_year": 2026}
    plan = run("public", keys | AS_ASSUMED)
    unfunded = plan.years["actuarial_unfunded"].to_numpy()
    assert unfunded[7] > 1 and unfunded[8:] == pytest.approx(0, abs=1e-8)
    assert plan["full_funding_year"] == 2034
    if amortization == "layered":
        assert plan.years["new_layer"].to_numpy()[1:] == pytest.approx(0, abs=1e-8)


def test_open_amortization_lets_the_unfunded_liability_grow(run, printed):
    plan = run("public", policy("open", 30) | AS_ASSUMED)
    unfunded = plan.years["actuarial_unfunded"].to_numpy()
    assert unfunded[1:] / unfunded[:-1] == printed(1.0113, 4)
    assert plan["full_funding_probability"] == 0


def test_the_employer_pays_the_benefits_of_an_empty_fund(run):
    plan = run("public", AS_ASSUMED | {"assets": 100, "premium.fixed_rate": 0, "/start_year": 2026})
    assert (plan["ruin_year"], plan["ruin_probability"], plan["unpaid_benefits"]) == (2028, 1, 0)
    assert plan.years["employer_rate"].to_numpy()[3:] == pytest.approx(0.30 - 0.06)


def test_the_risk_figures_and_generations_are_those_of_the_path(run):
    plan = run(
        "public",
        {
            "risk": {"generation_years": 5, "jump": 0.08},
            "/market.inflation": {"mean": 0, "volatility": 0},
        },
    )
    rows = plan.years
    rates, lowest = rows["employer_rate"], rows["market_assets_funded_ratio"].min()
    assert 0.4 < lowest < 0.6 and rates.diff(5).max() > 0.08
    assert (plan["below_40_probability"], plan["below_60_probability"]) == (0, 1)
    assert plan["contribution_jump_probability"] == 1
    assert plan["peak_employer_rate_median"] == pytest.approx(rates.max())
    later = rows.loc[5:9].sum()
    assert plan["employer_rate_years_6_to_10"] == pytest.approx(
        later["employer_contribution"] / later["payroll"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "under_40", "jumps"),
    [
        ({}, 16.4, 15.8),
        ({"premium.cap": 0.2}, 18.6, 12.7),
        (UNSMOOTHED, 12.8, 38.4),
        (UNSMOOTHED | LAYERED_DOLLAR, 2.1, 68.8),
        (UNSMOOTHED | LAYERED_DOLLAR | {"premium.years": 15}, 0.3, 73.5),
    ],
    ids=["open 30", "capped", "unsmoothed", "layered 30", "layered 15"],
)
def test_boyd_and_yins_plan(run, keys, under_40, jumps):
    """The figures, in percent, are from a separate program's 20,000 paths of the same stand-in."""
    plan = run("boyd-yin", keys)
    found = [100 * plan[f"{event}_probability"] for event in ("below_40", "contribution_jump")]
    assert found == pytest.approx([under_40, jumps], abs=1.5)


@pytest.mark.parametrize("steps", [1, 4])
def test_normal_returns_have_their_mean_and_deviation_and_a_fair_price(steps):
    source = {"kind": "normal-returns", "mean": 0.0822, "deviation": 0.12}
    returns = MarketSettings(source=source).load(1, steps)
    real, priced = (
        returns.open(Block(Streams(0), 0, 100_000), risk_neutral=x) for x in (False, True)
    )
    for market in [real, priced] * steps:
        market.advance()
    assert [real.equity.mean(), real.equity.std()] == pytest.approx([1.0822, 0.12], abs=0.001)
    assert (priced.equity / priced.cash).mean() == pytest.approx(1, abs=0.001)


def test_normal_returns_say_that_they_replace_the_markets_equity(run):
    plan = run("boyd-yin", {"/paths": 8, "/years": 1, "/market.equity.volatility": 0.2})
    assert "as the source 'normal-returns' has its own" in plan.notes


@pytest.mark.parametrize("timing", ["start", "middle"])
def test_smoothed_assets_do_not_depend_on_the_step(run, timing):
    yearly, monthly = (
        run("public", {"/steps_per_year": steps, "schemes.flows.timing": timing}).years
        for steps in (1, 12)
    )
    for series in ("actuarial_assets", "employer_contribution"):
        assert list(monthly[series].dropna()) == pytest.approx(list(yearly[series]), rel=1e-9)


@pytest.mark.parametrize("policy", [{}, {"premium.cap": 0.2}, {"premium.fixed_rate": 0.15}])
def test_a_plan_in_two_schemes_costs_the_employer_what_it_does_in_one(run, policy):
    whole = run("public", policy | {"schemes.flows.expense_rate": 0.01}).years
    flows = {"kind": "aggregate", "growth": 0.03, "normal_cost_rate": 0.13, "benefit_rate": 0.3}
    flows |= {"employee_rate": 0.06, "expense_rate": 0.01}
    halves = {
        f"schemes.{name}": flows | {"liability": 1000 * share, "payroll": 200 * share}
        for name, share in (("flows", 0.25), ("police", 0.75))
    }
    parted = run("public", policy | halves).years
    for series in ("employer_contribution", "determined_rate", "employer_rate", "market_assets"):
        assert list(parted[series]) == pytest.approx(list(whole[series]))
