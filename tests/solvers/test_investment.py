from dataclasses import replace

import numpy as np
import pytest

from alm_abm.errors import ConvergenceError, InputError
from alm_abm.problems import load_problem
from alm_abm.solvers.investment.dp import firms_by_cash, solve_on_grid
from alm_abm.solvers.investment.lsm import simulate, solve_by_regression

BASE = load_problem("investment", {}).option()
#: Five yearly dates, on each of which a third of the deficit falls due.
RECOVERING = replace(
    BASE,
    years=5,
    gap_shares=(1 / 3,) * 5,
    correlations=(0.4, 0.3, 0.3),
    liability_growth=0.05,
    income=0.5,
)
CASH = [10, 12, 15, 20, 30]


def values(firms):
    return np.array([firm.value for firm in firms])


def test_a_firm_without_a_plan():
    firms, _ = firms_by_cash(BASE.without_plan(), CASH)
    assert values(firms) == pytest.approx([0.2024, 0.6712, 1.3860, 1.7062, 1.7305], abs=5e-4)
    assert firms[2].exercise_probability == pytest.approx(0.3867, abs=5e-4)
    # So small a payout makes early exercise all but worthless to a firm with ample cash.
    assert firms[-1].value == pytest.approx(BASE.european_value(0, 20), abs=2e-4)


def test_both_firms_at_a_funding_ratio_of_60_percent():
    heeding, ignoring = firms_by_cash(BASE, CASH)
    assert values(heeding) == pytest.approx([0.0892, 0.4482, 1.1725, 1.5186, 1.6772], abs=5e-4)
    assert values(ignoring) == pytest.approx([0.0853, 0.3989, 0.7960, 0.7186, 1.5431], abs=2e-3)
    assert heeding[3].exercise_probability == pytest.approx(0.4874, abs=1e-3)
    assert ignoring[3].exercise_probability == pytest.approx(0.1752, abs=1e-3)


@pytest.mark.parametrize(
    ("correlations", "cash", "optimum"), [((0.7, 0, 0), 15, 1.4202), ((0, 0, -0.7), 20, 1.4999)]
)
def test_correlated_shocks_by_both_methods(correlations, cash, optimum):
    option = replace(BASE, correlations=correlations, initial=(20, cash, 0.6))
    assert solve_on_grid(option).heeding.value == pytest.approx(optimum, abs=1e-3)
    fitted = solve_by_regression(option, 60_000).heeding
    assert 0.99 * optimum - 3 * fitted.value_se < fitted.value < optimum + 3 * fitted.value_se


def test_the_frontier_is_a_v_in_cash():
    rule = solve_on_grid(BASE).heeding.rule
    frontier = rule.frontier(3, [13, 15, 22, 25], 0.85)
    assert frontier == pytest.approx([28, 20.15, 22.75, 32.2], rel=0.005)
    assert rule.frontier(3, 22, 0.6) < frontier[2] < rule.frontier(3, 22, 1.25)


def test_expected_contribution():
    assert BASE.expected_deficit(0, 4, [0.85, 0.6]) == pytest.approx([3.9701, 9.7060], abs=1e-4)


def test_yearly_contributions_by_both_methods_and_by_following_the_grid_rule():
    grid, fitted = solve_on_grid(RECOVERING), solve_by_regression(RECOVERING, 60_000).heeding
    assert fitted.value == pytest.approx(grid.heeding.value, abs=3 * fitted.value_se + 0.01)
    sample = simulate(RECOVERING, 100_000, np.random.default_rng(1))
    for firm in (grid.heeding, grid.ignoring):
        rewards = np.zeros(100_000)
        for date in reversed(range(6)):
            payoff = (sample[date, 0] - 20) * np.exp(-0.05 * date)
            rewards = np.where(firm.rule.invests(date, *sample[date]), payoff, rewards)
        assert rewards.mean() == pytest.approx(firm.value, abs=3 * rewards.std() / 100_000**0.5)
    assert grid.heeding.value > grid.ignoring.value


@pytest.mark.parametrize("solve", [solve_on_grid, lambda option: solve_by_regression(option, 4000)])
def test_a_rule_answers_in_any_state_and_never_overspends(solve):
    rule = solve(BASE).heeding.rule
    states = np.meshgrid([1e-9, 19, 21, 500, 1e9], [-50, 0, 18, 1e9], [-1, 0, 0.6, 50])
    for date in range(5):
        invests = rule.invests(date, *states)
        assert invests.any()
        assert not invests[(states[0] < 20) | (states[1] + 0.25 * states[0] < 20)].any()


def test_a_project_far_in_the_money_is_started_today(cli):
    found = cli("solve", "investment", "--set", "project.initial=60", "--json").json
    assert (found["value"], found["exercise_probability"]) == (40, 1)


def test_the_unit_of_money_does_not_matter():
    scaled = replace(BASE, cost=20e9, initial=(20e9, 20e9, 0.6), liability=25e9)
    expected = 1e9 * solve_on_grid(BASE).heeding.value
    assert solve_on_grid(scaled).heeding.value == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"correlation": {"project_cash": 0.9, "project_plan": 0.9, "cash_plan": -0.9}},
            "correlation",
        ),
        ({"project.initial": 1e6}, "project.initial"),
        ({"method": "lsm", "dates": 60, "paths": 1_000_000}, "paths"),
    ],
)
def test_bad_input_names_its_key(overrides, message):
    with pytest.raises(InputError, match=f"^{message}: "):
        load_problem("investment", overrides)


@pytest.mark.slow
def test_solve_refines_its_grid_and_then_gives_no_number_that_is_mostly_error():
    def solve(correlation):
        inputs = {"correlation.project_cash": correlation, "cash.initial": 15}
        return load_problem("investment", inputs).solve()

    found = solve(-0.95)
    assert found["numerical_error"] < 0.02 * found["value"] + 0.005
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve(-1)
