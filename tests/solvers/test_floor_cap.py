import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm_abm.market import vasicek
from alm_abm.problems import load_problem
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.solvers.floor_cap import solve_floor_cap
from alm_abm.solvers.payoff import Lognormal, Payoff
from alm_abm.solvers.returns import Returns


def solve(**overrides):
    return load_problem("floor-cap", overrides).solve()


@pytest.mark.parametrize(
    ("risk_aversion", "years", "bounds", "expected"),
    [
        (2, 10, {"floor": 0}, (1.5035, 1.7203, 0.2168, 1.0)),
        (10, 20, {"floor": 0}, (1.2272, 1.2404, 0.0815, 1.0)),
        (2, 1, {}, (1.0065, 1.0416, 0.4845, 0.9648)),
        (2, 20, {}, (1.3728, 1.8788, 0.3329, 0.6119)),
        (5, 10, {}, (1.1469, 1.1821, 0.2553, 0.9429)),
        (2, 20, {"cap": 1.1}, (1.1, 1.0857, 0.0713, 1.3070)),
        (5, 20, {"cap": 1.1}, (1.1, 1.0850, 0.0718, 1.0423)),
        (10, 1, {"cap": 1.1}, (1.0108, 1.0112, 0.3744, 1.0)),
    ],
)
def test_reference_values(risk_aversion, years, bounds, expected):
    found = solve(risk_aversion=risk_aversion, years=years, **bounds)
    names = ("median", "mean", "shortfall_probability", "participation")
    assert [found[name] for name in names] == pytest.approx(expected, abs=6e-5)
    assert found["liability"] == pytest.approx(129_623.14, abs=0.01)
    assert found["duration"] == pytest.approx(11.3176, abs=6e-5)


@pytest.mark.parametrize("risk_aversion", [0.7, 1, 5])
def test_one_payment_is_the_closed_form(risk_aversion):
    found = solve_floor_cap(
        MUNK_MARKET, np.array([15.0]), np.array([1.0]),
        funding_ratio=1.05, years=10, risk_aversion=risk_aversion, floor=0.9, cap=1.5,
    )  # fmt: skip
    spread = np.sqrt(Returns.over(MUNK_MARKET, 10, 15).deflator_variance("real")) / risk_aversion
    payoff = Payoff.bounded(0.9, 1.5)
    law = Lognormal.real_world(payoff.invert(1.05, spread), spread, risk_aversion)
    assert found.duration == pytest.approx(15)
    assert found.moment(1) == pytest.approx(payoff.moment(law, 1), rel=1e-9)
    expected = payoff.certainty_equivalent(law, risk_aversion)
    assert found.certainty_equivalent() == pytest.approx(expected, rel=1e-9)


def test_quantiles_and_conditional_means_match_draws_from_the_mixture():
    problem = load_problem("floor-cap", {"risk_aversion": 2, "cap": 1.3})
    solution, found, random = problem.solution(), problem.solve(), np.random.default_rng(1)
    means = random.choice(solution.law.log_mean, 400_000, p=solution.weights)
    draws = solution.payoff(np.exp(random.normal(means, solution.law.spread)))
    assert found["p25"] == pytest.approx(np.quantile(draws, 0.25), abs=5e-3)
    assert found["sd"] == pytest.approx(draws.std(), abs=1e-3)
    assert found["expected_shortfall"] == pytest.approx(1 - draws[draws < 1].mean(), abs=1e-3)
    assert found["mean_90_to_110"] == pytest.approx(draws[draws <= 1.1].mean(), abs=1e-3)
    assert found["mean_90_to_130"] == pytest.approx(found["mean"])


@given(st.floats(0.7, 20), st.floats(0.5, 40), st.floats(0.3, 0.98), st.floats(1.02, 3))
def test_each_bound_costs_utility(risk_aversion, years, floor, cap):
    cases = ({"floor": 0}, {"floor": floor}, {"floor": floor, "cap": cap})
    base = {"risk_aversion": risk_aversion, "years": years, "funding_ratio": 1.0}
    times, amounts = np.array([1.0, 20, 45, 60]), np.ones(4)
    free, floored, capped = (
        solve_floor_cap(MUNK_MARKET, times, amounts, **base, **c) for c in cases
    )
    equivalents = [s.certainty_equivalent() for s in (free, floored, capped)]
    assert np.all(np.diff([*equivalents, 1.0]) < 1e-9)
    assert floored.participation <= min(1, capped.participation) + 1e-9


def test_a_floor_at_the_budget_or_a_market_without_risk_pays_the_budget():
    still = {f"market.{part}.volatility": 0 for part in ("rate", "equity", "inflation")}
    for found in (solve(floor=1), solve(**still)):
        assert [found["p025"], found["mean"], found["p975"]] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("floor=1.2", ["floor", "from 0 to 1", "1.10152"]),
        ("cap=0.95", ["cap", "above 1"]),
        ("funding_ratio=0.4", ["funding_ratio", "above 0.4924"]),
        ("risk_aversion=0", ["risk_aversion", "greater than 0"]),
        ("risk_aversion=0.01", ["risk_aversion", "limit"]),
        ("years=80", ["years", "75"]),
        ("market.inflation.expected.initial=0.02", ["constant expected inflation"]),
    ],
)
def test_refusals_name_the_feasible_range(cli, setting, words):
    outcome = cli("solve", "floor-cap", "--set", setting)
    assert outcome.code == 2
    assert all(word in outcome.err for word in words), outcome.err


def test_a_users_own_schedule(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("year,payment\n5,10\n20,100\n")
    found = cli("solve", "floor-cap", "--set", "cashflows=mine.csv", "--json").json
    assert found["liability"] == pytest.approx(
        vasicek.indexed_price(MUNK_MARKET, [5, 20]) @ [10, 100]
    )
