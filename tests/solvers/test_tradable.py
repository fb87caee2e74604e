import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from alm_abm.errors import ConvergenceError
from alm_abm.solvers.repeated_var import tradable
from alm_abm.solvers.repeated_var.continuous import RepeatedVarProblem, solve_repeated_var
from alm_abm.solvers.repeated_var.tradable import TradableProblem, solve_tradable
from alm_abm.solvers.repeated_var.tradable_chain import Trading, build_chain
from alm_abm.solvers.utility import utility

solve = solve_tradable.__wrapped__
QUARTERLY = Trading(0.25, 0.18, 4)

problems = st.builds(
    TradableProblem,
    trading=st.builds(
        Trading,
        price_of_risk=st.floats(-0.2, 0.6),
        volatility=st.floats(0.03, 0.4),
        trades_per_year=st.sampled_from([1, 4, 12]),
        max_weight=st.sampled_from([0.3, 1.0, 2.0]),
    ),
    windows=st.lists(st.integers(1, 4), min_size=1, max_size=3).map(tuple),
    probability=st.floats(0.002, 0.3),
    risk_aversion=st.one_of(st.just(1.0), st.floats(0.5, 15)),
    floor=st.floats(0.5, 1.5),
)


def simulate(solution, start, paths=40_000):
    """Final ratios, and for each window which paths began above the floor and which breached."""
    problem, trading, rng = solution.problem, solution.problem.trading, np.random.default_rng(3)
    ratios, trade, checks = np.full(paths, float(start)), 0, []
    for window, length in enumerate(problem.windows):
        rung, _ = solution.commit(window, ratios, rng.random(paths))
        promised = ratios >= problem.floor
        for _ in range(length):
            shock = trading.spread * rng.standard_normal(paths) - trading.spread**2 / 2
            weights = solution.weight(trade, rung, ratios)
            assert weights.min() >= 0 and weights.max() <= trading.max_weight + 1e-12
            ratios, trade = ratios * (1 + weights * np.expm1(trading.drift + shock)), trade + 1
        checks.append(ratios[promised] < problem.floor)
    return ratios, np.concatenate(checks)


def free_value(problem, start):
    trading, gamma = problem.trading, problem.risk_aversion
    growth = trading.log_growth(trading.free_weight(gamma), gamma)
    return start * np.exp(growth * sum(problem.windows))


@settings(max_examples=10)
@given(problems)
def test_loss_is_positive_and_rises_as_the_probability_falls(problem):
    starts = problem.floor * np.array([1.0, 1.01, 1.1, 1.5])
    values = [
        solve(replace(problem, probability=p), 0.12).certainty_equivalent(starts)
        for p in (problem.probability, problem.probability / 4, 0)
    ]
    assert np.all(np.diff([free_value(problem, starts), *values, starts], axis=0) < 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        TradableProblem(QUARTERLY, (8, 8, 3), 0.025, 2, floor=1.05),
        TradableProblem(QUARTERLY, (4, 4), 0.025, 1, floor=1.05, below_floor="waive"),
        TradableProblem(Trading(0.5, 0.1, 12, 2.0), (6, 6), 0.1, 6, floor=1.05),
        TradableProblem(Trading(0.3, 0.3, 1, 0.3), (1, 1, 1), 0.01, 0.5, floor=1.05),
    ],
)
def test_fresh_paths_keep_the_promise_and_deliver_the_value_from_any_start(problem):
    solution, alpha = solve(problem), problem.probability
    for start in (0.9, 1.05, 1.061, 1.3):
        ratios, breaches = simulate(solution, start)
        if breaches.size:
            assert breaches.mean() < alpha + 3 * math.sqrt(alpha * (1 - alpha) / breaches.size)
        utilities = utility(ratios, problem.risk_aversion)
        expected = utility(solution.certainty_equivalent(start), problem.risk_aversion)
        assert abs(utilities.mean() - expected) < 1e-4 + 3 * utilities.std() / math.sqrt(
            ratios.size
        )


def test_one_trade_holds_the_weight_at_which_the_rule_just_binds():
    solution = solve(TradableProblem(Trading(0.2, 0.2, 1), (1,), 0.025, 2))
    worst = math.expm1(0.04 - 0.02 + 0.2 * norm.ppf(0.025))
    assert solution.first_weight(1.1) == pytest.approx((1 / 1.1 - 1) / worst, rel=0.01)
    _, promise = solution.commit(0, np.array([1.1, 2.0]), np.zeros(2))
    assert promise == pytest.approx([0.025, 0], abs=1e-9)


@pytest.mark.parametrize("risk_aversion", [0.5, 1, 2, 20])
def test_without_a_rule_the_weight_is_constant(risk_aversion):
    problem = TradableProblem(QUARTERLY, (12,), 1.0, risk_aversion, below_floor="waive")
    solution, starts = solve(problem, 0.12), np.array([0.5, 0.9, 1.0, 1.3, 4.0])
    assert solution.certainty_equivalent(starts) == pytest.approx(free_value(problem, starts))
    merton = min(0.25 / 0.18 / risk_aversion, 1)
    assert solution.weight(5, np.zeros(5, int), starts) == pytest.approx(merton, rel=0.02)


def test_under_hedge_a_fund_below_the_floor_stays_put_and_under_waive_it_invests():
    hedged, waived = (
        solve(TradableProblem(QUARTERLY, (4, 4), 0.025, 2, below_floor=treatment), 0.12)
        for treatment in ("hedge", "waive")
    )
    assert hedged.first_weight(0.9) == 0
    assert hedged.certainty_equivalent(0.9) == pytest.approx(0.9)
    assert waived.first_weight(0.9) > 0.3
    assert waived.certainty_equivalent(0.9) > 0.91


def test_insurance_never_risks_more_than_a_crash_can_take():
    solution = solve(TradableProblem(QUARTERLY, (4, 4), 0.0, 2), 0.12)
    assert not simulate(solution, 1.05)[1].any()


def test_one_window_approaches_the_continuous_optimum_from_below():
    ideal = solve_repeated_var(RepeatedVarProblem((2.0,), 0.025, 2, 0.2)).certainty_equivalent(1.05)
    gaps = [
        ideal
        - solve(
            TradableProblem(Trading(0.2, 0.2, trades, 3.0), (2 * trades,), 0.025, 2), 0.1
        ).certainty_equivalent(1.05)
        for trades in (1, 4, 24)
    ]
    assert gaps[0] > gaps[1] > gaps[2] > 0
    assert gaps[2] < gaps[0] / 3


def test_the_chain_keeps_probability_and_the_mean():
    chain = build_chain(QUARTERLY, 3, 0.12)
    assert chain.moves.min() >= 0
    assert chain.moves.sum(axis=2) == pytest.approx(1)
    inner = (chain.wealth > 0.2) & (chain.wealth < 5)
    means = np.outer(chain.wealth, 1 + chain.weights * math.expm1(QUARTERLY.drift))
    assert (chain.moves @ chain.wealth)[inner] == pytest.approx(means[inner], rel=1e-8)


def test_borrowing_stops_short_of_ruin():
    assert 1 < Trading(0.2, 0.2, 1, max_weight=10).weight_limit < 1.5
    assert Trading(0.2, 0.2, 52, max_weight=3).weight_limit == 3


def test_a_value_that_moves_with_the_grid_is_refused(monkeypatch):
    monkeypatch.setattr(tradable, "MAX_ERROR", 1e-7)
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve(TradableProblem(QUARTERLY, (4,), 0.025, 2), 0.3)
