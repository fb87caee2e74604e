"""Swaps, the hedge by bucket, and margin calls."""

import numpy as np
import pytest
from economies import ROUNDING, bond_fund, figure, open_fund, trace
from pytest import approx

from alm_abm import InputError, run

LADDER = [[year, 10 * 0.96**year] for year in range(3, 70)]


def swap_loss(maturity, rate, rise):
    """Of a par swap on a flat curve, as a share of its notional."""
    annuity = (1 - (1 + rate + rise) ** -maturity) / (rate + rise)
    return rise * annuity


def fund(classes, collateral=None, maturity=30, rate=0.025, **overrides):
    """Assets of 100, a swap of that notional, and a market that stands still."""
    free = {name: {"cost": 0} | entry for name, entry in classes.items()}
    keys = {
        "market": {"curve": rate, "rate": {"volatility": 0}, "equity": {"volatility": 0}},
        "fund__funding_ratio": None,
        "fund__assets": 100,
        "fund__allocation": {"kind": "strategic-mix"},
        "fund__asset_classes": free | {"receiver-swap": {"weight": 1, "maturity": maturity}},
        "fund__collateral": collateral,
    }
    return bond_fund(**keys | {"years": 1, "steps_per_year": 1, "paths": 1} | overrides)


@pytest.mark.parametrize(
    ("maturity", "rate", "rise", "loss"),
    [
        (30, 0.025, 0.016, 0.27334),
        (30, 0.025, 0.025, 0.38431),
        (7, -0.005, 0.03, swap_loss(7, -0.005, 0.03)),
        (60, 0.06, 0.002, swap_loss(60, 0.06, 0.002)),
    ],
)
def test_a_shock_calls_for_the_swaps_loss_and_margin_itself_costs_nothing(
    maturity, rate, rise, loss
):
    results = run(fund({"cash": {"weight": 1}}, {"shock": rise}, maturity, rate))
    assert results.value("margin_call") == approx(loss, abs=5e-6)
    assert results.paths()["assets"].item() == approx(100 * (1 + rate))


def test_a_lasting_rise_takes_the_swaps_loss_from_the_assets():
    results = run(fund({"cash": {"weight": 1}}, maturity=31, market__stress__path__rate=0.041))
    assert results.paths()["assets"].item() == approx(102.5 - 27.334, abs=5e-4)
    assert results.value("margin_call") == approx(0.27334, abs=5e-6)


def test_the_waterfall():
    classes = {
        "cash": {"weight": 0.05},
        "government-bonds": {"weight": 0.1, "duration": 10},
        "developed-equity": {"weight": 0.4},
        "property": {"weight": 0.45, "volatility": 0, "expected_return": 0.025},
    }
    call, buffer = swap_loss(30, 0.025, 0.016), 0.05 + 0.1 * (1.025 / 1.041) ** 10 - 0.02
    terms = {"shock": 0.016, "haircut": 0.1, "initial_margin": 0.02}
    enough = run(fund(classes, terms))
    assert enough.value("forced_sales") == approx((call - buffer) / 0.9)
    assert enough.value("liquidity_loss") == approx(0.1 * (call - buffer) / 0.9)
    assert enough.value("hedge_lost") == 0

    short = run(fund(classes, terms | {"sale_limit": 0.25, "rebuild_years": 10}, years=3))
    uncovered = call - buffer - 0.09
    assert short.value("hedge_lost") == approx(uncovered / call)
    assert short.value("liquidity_loss") == approx(0.01 + uncovered)
    assert trace(short, "assets")[1] == approx(102.5 * (1 - 0.01 - uncovered))
    kept = 1 - uncovered / call
    assert trace(short, "receiver-swap_weight").tolist() == approx([1, kept + 0.1, kept + 0.2])


@pytest.mark.parametrize(
    ("largest", "consequence"),
    [("opening_rate_headroom", "forced_sales"), ("opening_rate_capacity", "hedge_lost")],
)
def test_the_largest_rise_that_can_be_met(largest, consequence):
    classes = {"government-bonds": {"weight": 0.2}, "credit": {"weight": 0.8}}
    terms = {"sale_limit": 0.2}
    rise = run(fund(classes, terms)).value(largest)
    below, above = (run(fund(classes, terms | {"shock": rise + x})) for x in (-1e-5, 1e-5))
    assert 0.005 < rise < 0.05 and below.value(consequence) == 0 < above.value(consequence)


def test_matching_bonds_on_credit_are_swaps_too():
    """Half of the assets are in equity, so of 100 in bonds 50 are on credit."""
    policy = {"equity": 0.5, "hedge_ratio": 1}
    keys = {"fund__funding_ratio": 1, "fund__allocation": policy, "market__curve": 0.025}
    results = run(bond_fund(fund__collateral={"shock": 0.02}, years=1, paths=1, **keys))
    assert results.value("margin_call") == approx(0.5 * (1 - (1.025 / 1.045) ** 20))


def hedged(policy, **overrides):
    classes = {"government-bonds": {"weight": 0.5, "duration": 12, "cost": 0}, "cash": "rest"}
    keys = {
        "fund__schedule__payments": LADDER,
        "fund__funding_ratio": 1,
        "fund__allocation": {"kind": "strategic-mix", **policy},
        "fund__asset_classes": classes,
        "fund__limits__leverage": 9,
        "fund__attribution": True,
    }
    return bond_fund(**keys | {"years": 1, "paths": 200} | overrides)


@pytest.mark.parametrize("market", [{"rate": {"volatility": 0.01}}, {"source": "cp2022"}], ids=str)
@pytest.mark.parametrize("hedge", [0.0, 0.6, 1.0])
def test_bonds_and_swaps_offset_the_hedge_ratio_of_what_rates_do(market, hedge):
    policy = {"hedge_ratio": hedge, "buckets": [5, 10, 20, 30, 50]}
    results = run(hedged(policy, market=market, logged_paths=200))
    changes = results.traces.query("time == 1").groupby("series")["value"]
    rates, offset = (changes.get_group(f"change_by_{x}").to_numpy() for x in ("rates", "hedge"))
    assert np.polyfit(rates, offset, 1)[0] == approx(-hedge, abs=0.03)
    assert np.std(offset + hedge * rates) < 0.06 * np.std(rates)


def test_each_bucket_has_its_own_hedge_ratio():
    """The only payment is due in 30 years, and a swap's coupons reach into the shorter bucket."""
    policy = {"hedge_ratio": [0.0, 0.8], "buckets": [10, 30]}
    keys = {"fund__schedule__payments": [[30, 1]], "fund__asset_classes": {"cash": 1}}
    results = run(hedged(policy, market__curve=0.025, paths=1, **keys))
    terms = np.arange(1, 31)
    sensitivity = terms * (0.025 + (terms == 30)) / 1.025**terms
    long = np.clip((terms - 10) / 20, 0, 1) @ sensitivity
    notional = 0.8 * 30 / long
    short = -notional * (sensitivity.sum() - long) / (sensitivity[:10].sum() + 10 / 1.025**10)
    assert [trace(results, f"swap_{n}_weight")[0] for n in (10, 30)] == approx([short, notional])


def test_inflation_swaps_protect_an_indexed_promise():
    expected = {"initial": 0.02, "volatility": 0.01, "reversion": 0.1}
    keys = {"market__inflation": {"volatility": 0.02, "expected": expected}}
    keys |= {"fund__schedule__indexed": True}
    bare, covered = (
        run(hedged({"hedge_ratio": 1, **policy}, **keys)).paths()["funding_ratio"].std()
        for policy in ({}, {"inflation_hedge": 1, "buckets": [3, 10, 20, 30, 50, 70]})
    )
    assert covered < 0.05 * bare


def test_a_hedge_that_the_limits_hold_back_gets_a_note():
    results = run(hedged({"hedge_ratio": 1}, fund__limits__leverage=1.1, paths=1))
    assert any("holds the hedge back" in note for note in results.notes)
    assert trace(results, "government-bonds_weight")[0] == approx(0.5)


@pytest.mark.parametrize(
    ("policy", "message"),
    [({"hedge_ratio": [1, 1]}, "has 2 numbers, but"), ({"buckets": [20, 10]}, "rising")],
)
def test_buckets_are_checked(policy, message):
    with pytest.raises(InputError, match=message):
        hedged(policy)


@pytest.mark.parametrize("market", [{}, {"source": "cp2022"}], ids=str)
def test_books_and_stakes_balance_with_swaps_forced_sales_and_random_deaths(market):
    scenario = open_fund(
        market=market,
        stakes=True,
        fund__members__cohort_size=5,
        fund__members__decrements={"trend": "lee-carter", "luck": "random-deaths"},
        fund__allocation={"kind": "strategic-mix", "hedge_ratio": 1.2, "inflation_hedge": 0.2},
        fund__asset_classes={"cash": 0.02, "developed-equity": 0.3, "property": "rest"},
        fund__collateral={"shock": 0.02, "shock_years": "all", "sale_limit": 0.2},
        fund__limits__leverage=5,
    )
    results = run(scenario)
    assert results.value("forced_sales") > 0 and results.value("hedge_lost") > 0
    assert max(results.value(f"{x}_imbalance") for x in ("ledger", "stakes")) < ROUNDING
    total, error = figure(results, "stakes_total", "economy")
    assert abs(total - results.value("stakes_opening_assets")) < 3 * error
