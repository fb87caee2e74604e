import pandas as pd
import pytest

from alm_abm.api.solve import solve


def outputs(**overrides):
    return solve("repeated-var", overrides).iloc[0]


def flags(settings):
    return [part for setting in settings.split() for part in ("--set", setting)]


@pytest.mark.parametrize(
    ("overrides", "loss"),
    [
        ({"checks": 1}, 0.034250),
        ({"checks": 1, "wealth": 1.1}, 0.006727),
        ({"checks": 2}, 0.068509),
        ({"checks": 3}, 0.082116),
        ({"checks": 5}, 0.092225),
        ({}, 0.100684),
        ({"checks": 30}, 0.102445),
        ({"checks": 60}, 0.103250),
        ({"risk_aversion": 4}, 0.045765),
        ({"probability": 0}, 0.103978),
        ({"probability": 0, "checks": 1, "wealth": 0.95}, 0.071747),
        ({"probability": 0, "wealth": 1.0}, 0.051456),
        ({"probability": 0, "wealth": 0.9}, 0.9 * 0.139292),
    ],
)
def test_continuous_losses(overrides, loss):
    assert outputs(**overrides)["loss"] == pytest.approx(loss, abs=1e-6)


@pytest.mark.parametrize(
    ("overrides", "least"),
    [({}, 1.118972), ({"probability": 0.05}, 1.049295), ({"market.rate.initial": 0.05}, 1.206122)],
)
def test_minimum_wealth(overrides, least):
    assert outputs(checks=2, **overrides)["minimum_wealth"] == pytest.approx([least, 0], abs=1e-6)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("checks", "trades", "below_floor", "loss"),
    [
        (1, 1, "hedge", 0.066),
        (15, 1, "hedge", 0.0992),
        slow(1, 12, "hedge", 0.045),
        slow(3, 12, "hedge", 0.0577),
        slow(5, 12, "hedge", 0.0615),
        slow(15, 12, "hedge", 0.070),
        slow(3, 12, "waive", 0.053),
        slow(15, 12, "waive", 0.049),
    ],
)
def test_tradable_losses(checks, trades, below_floor, loss):
    found = outputs(checks=checks, trades_per_year=trades, below_floor=below_floor)
    assert found["loss"] == pytest.approx(loss, abs=0.001)
    assert 0 < found["equity_weight"] < 1


def test_a_rich_fund_loses_nothing_and_holds_the_merton_weight():
    found = outputs(wealth=90, risk_aversion=1)
    assert found["loss"] == pytest.approx(0, abs=1e-5)
    assert found["equity_weight"] == pytest.approx(1, rel=1e-3)


def test_without_a_premium_the_rule_costs_nothing():
    assert outputs(**{"market.equity.price_of_risk": 0})["loss"] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("checks=1 wealth=0.79", "above 0.79"),
        ("wealth=0.89", "above 0.9"),
        ("wealth=0.89 probability=0", "above 0.9"),
        ("wealth=0.89 trades_per_year=12", "at least the liability, 0.9"),
        ("risk_aversion=0", "greater than 0"),
        ("risk_aversion=-1", "greater than 0"),
        ("risk_aversion=1e-6", "at least 0.001"),
        ("probability=1", "less than 1"),
        ("checks=2 trades_per_year=1", "whole windows"),
        ("trades_per_year=365", "the limit is 2,400"),
        ("below_floor=waive", "needs trades_per_year"),
        ("market.rate.volatility=0.01", "constant rate"),
        ("market.equity.volatility=0", "risky asset"),
    ],
)
def test_bad_input_is_refused_with_the_feasible_range(cli, settings, message):
    outcome = cli("solve", "repeated-var", *flags(settings))
    assert outcome.code == 2
    assert message in outcome.err


def test_a_solver_that_does_not_converge_prints_no_number(cli):
    extreme = (
        "checks=1 years=1 probability=1e-12 risk_aversion=0.05 market.equity.price_of_risk=1.5"
    )
    outcome = cli("solve", "repeated-var", "--json", *flags(extreme))
    assert (outcome.code, outcome.out) == (1, "")
    assert "did not converge" in outcome.err


def test_a_grid_has_a_row_for_each_combination(cli, tmp_path):
    grid = ["--grid", "checks=[1, 2]", "--grid", "market.equity.price_of_risk=[0.2, 0.3]"]
    rows = cli("solve", "repeated-var", *grid, "--set", "wealth=1", "--out", "o", "--json").json
    points = [(row["checks"], row["market.equity.price_of_risk"]) for row in rows]
    assert points == [(1, 0.2), (1, 0.3), (2, 0.2), (2, 0.3)]
    assert rows[2]["loss"] == outputs(checks=2, wealth=1)["loss"]
    stored = pd.read_csv(tmp_path / "o" / "repeated-var.csv")
    assert list(stored["loss"]) == pytest.approx([row["loss"] for row in rows])
    assert "0.0685" in cli("solve", "repeated-var", "--grid", "checks=[2]").out


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("checks=3", "needs a list"),
        ("checks=[]", "needs a list"),
        ("checks=[1, 0]", "checks: got 0"),
        ("chekcs=[1]", "Did you mean 'checks'"),
        (f"wealth={[1] * 10_001}", "the limit is 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_grid_is_refused(cli, grid, message):
    outcome = cli("solve", "repeated-var", "--grid", grid)
    assert outcome.code == 2
    assert message in outcome.err
