import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from alm_abm.errors import ConvergenceError
from alm_abm.solvers.payoff import Lognormal, terminal_var
from alm_abm.solvers.repeated_var.between_checks import BetweenChecks, boundary
from alm_abm.solvers.repeated_var.continuous import RepeatedVarProblem, solve_repeated_var
from alm_abm.solvers.utility import utility

solve = solve_repeated_var.__wrapped__

problems = st.builds(
    RepeatedVarProblem,
    windows=st.lists(st.floats(0.1, 10), min_size=1, max_size=5).map(tuple),
    probability=st.floats(1e-4, 0.4),
    risk_aversion=st.one_of(st.just(1.0), st.floats(0.5, 20)),
    price_of_risk=st.floats(-0.6, 0.6),
    floor=st.floats(0.5, 1.5),
)


def loss(problem, start, **changes):
    solution = solve(replace(problem, **changes))
    return 1 - solution.certainty_equivalent(start) * math.exp(-problem.free_growth) / start


def at_check(solution, window, state, edge):
    """The funding ratio that the optimum pays at the end of a window."""
    after = solution.stages[window + 1]
    state = np.where(state > edge, state, np.minimum(state, after.cap))
    return solution.problem.floor * (np.exp(after.at(state)[0]) - math.expm1(after.log_gap)), state


def price(solution, window, remaining, state, edge):
    """The market value of that payoff, by adaptive quadrature."""
    spread = solution.problem.spread(remaining)
    centre = state + spread**2 / 2
    breaks = [(level - centre) / spread for level in (solution.stages[window + 1].cap, edge)]
    return quad(
        lambda z: (
            at_check(solution, window, np.array([centre + spread * z]), edge)[0][0]
            * math.exp(-z * z / 2)
        ),
        -12,
        12,
        points=np.clip(breaks, -11, 11),
        epsabs=1e-7,
    )[0] / math.sqrt(2 * math.pi)


@given(problems, st.floats(1.001, 5))
def test_loss_is_positive_rises_as_the_probability_falls_and_stays_under_insurance(problem, start):
    start *= problem.floor
    losses = [loss(problem, start, probability=problem.probability * k) for k in (1, 0.3, 0)]
    assert np.all(np.diff([0, *losses]) > -1e-5)


@given(problems, st.floats(-0.9, 50))
@example(RepeatedVarProblem((1.0,), 0.34375, risk_aversion=1.0, price_of_risk=0.5), 1.0)
def test_the_budget_is_met(problem, surplus):
    gap = math.exp(problem.log_gaps()[0])
    start = problem.floor * (1 + (surplus * gap if surplus < 0 else surplus / 20))
    solution = solve(problem)
    state, edge = solution.state([start])[0], boundary(solution, 0, [start])[0]
    assert price(solution, 0, problem.windows[0], state, edge) == pytest.approx(start, rel=1e-4)


@pytest.mark.parametrize("risk_aversion", [0.5, 1, 2, 10])
@pytest.mark.parametrize("probability", [0.001, 0.025, 0.3])
def test_one_check_matches_the_closed_form(risk_aversion, probability):
    problem = RepeatedVarProblem((12.0,), probability, risk_aversion, 0.3, floor=1.05)
    starts = np.array([problem.minimum_funding()[0] + 0.004, 1.05, 1.2, 3.0, 500.0])
    spread = problem.spread(12) / risk_aversion
    payoff, free = terminal_var(starts, 1.05, probability, spread, risk_aversion)
    law = Lognormal.real_world(free, spread, risk_aversion)
    solution = solve(problem)
    expected = payoff.certainty_equivalent(law, risk_aversion)
    assert solution.certainty_equivalent(starts) == pytest.approx(expected, rel=1e-5)

    now = BetweenChecks(solution, 0, 12.0, boundary(solution, 0, starts))
    expected = payoff.value_and_delta(free, spread)[1] / risk_aversion
    assert now.exposure(solution.state(starts)) == pytest.approx(expected, rel=0.01)


def test_simulated_outcomes_keep_the_promise_and_deliver_the_value():
    problem = RepeatedVarProblem((4.0, 4.0, 1.5), 0.05, 3, 0.3)
    solution, paths, rng = solve(problem), 200_000, np.random.default_rng(1)
    ratios = np.full(paths, 1.02)
    for window, years in enumerate(problem.windows):
        spread = problem.spread(years)
        state = solution.state(ratios, window) + spread * rng.standard_normal(paths) - spread**2 / 2
        ratios, _ = at_check(solution, window, state, boundary(solution, window, ratios))
        assert np.mean(ratios < 1 - 1e-9) < 0.05 + 3 * math.sqrt(0.05 * 0.95 / paths)
        assert ratios.min() > problem.minimum_funding()[window + 1]
    utilities = utility(ratios, 3)
    miss = utilities.mean() - utility(solution.certainty_equivalent(1.02), 3)
    assert abs(miss) < 3 * utilities.std() / math.sqrt(paths)


@pytest.mark.parametrize(("window", "remaining"), [(0, 3.0), (1, 0.5), (2, 0.08)])
def test_wealth_and_exposure_between_checks_match_quadrature(window, remaining):
    solution = solve(RepeatedVarProblem((5.0,) * 3, 0.025, 2, 0.2, floor=1.1))
    states = solution.state(1.12, window) + np.linspace(-1.5, 1.5, 7)
    edge = boundary(solution, window, np.full(7, 1.12))
    now = BetweenChecks(solution, window, remaining, edge)
    low, exact, high = (
        np.array([price(solution, window, remaining, x + step, edge[0]) for x in states])
        for step in (-0.002, 0, 0.002)
    )
    assert now.funding_ratio(states) == pytest.approx(exact, abs=2e-3)
    assert now.exposure(states) == pytest.approx((low - high) / 0.004, abs=3e-3, rel=0.01)
    assert now.funding_ratio(now.state(exact)) == pytest.approx(exact, rel=1e-3)


def test_a_fund_under_its_minimum_takes_no_risk():
    solution = solve(RepeatedVarProblem((5.0,) * 2, 0.025, 2, 0.2))
    ratios = np.array([-1.0, 0.0, 0.5])
    now = BetweenChecks(solution, 0, 2.0, boundary(solution, 0, ratios))
    assert now.exposure(now.state(ratios)) == pytest.approx(0, abs=1e-12)


def test_minimum_funding_is_the_price_of_the_floor_outside_the_worst_tails():
    tail = norm.cdf(0.2 * math.sqrt(5) - norm.ppf(0.975))
    problem = RepeatedVarProblem((5.0,) * 3, 0.025, 2, 0.2, floor=1.05)
    assert problem.minimum_funding() == pytest.approx(1.05 * (1 - tail ** np.arange(3, -1, -1)))


def test_log_utility_is_the_limit_of_power_utility():
    problem = RepeatedVarProblem((3.0,) * 5, 0.025, 1, 0.2)
    near = [solve(RepeatedVarProblem((3.0,) * 5, 0.025, g, 0.2)) for g in (0.9999, 1.0001)]
    middle = np.mean([solution.certainty_equivalent(1.05) for solution in near])
    assert solve(problem).certainty_equivalent(1.05) == pytest.approx(middle, rel=1e-7)


def test_a_solution_that_does_not_settle_is_refused():
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve(RepeatedVarProblem((1.0,), 1e-12, 0.05, 1.5))
