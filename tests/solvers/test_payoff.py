import numpy as np
import pytest
from scipy.special import ndtri

from alm_abm.solvers.payoff import Lognormal, Payoff, terminal_var, var_minimum
from alm_abm.solvers.utility import certainty_equivalent, inverse_utility, utility

FAMILY = {
    "free": Payoff(),
    "subsistence": Payoff(0.3),
    "floor": Payoff.bounded(0.9),
    "idle floor": Payoff.bounded(0.0, subsistence=0.1),
    "cap": Payoff.bounded(cap=1.2),
    "floor and cap": Payoff.bounded(0.9, 1.1, 0.08),
    "var": Payoff.value_at_risk(1.0, 0.6, 0.08),
}
members = pytest.mark.parametrize("payoff", FAMILY.values(), ids=FAMILY)
SCORES = ndtri((np.arange(100_000) + 0.5) / 100_000)


@members
def test_value_and_delta_match_brute_force(payoff):
    outcomes = payoff(0.9 * np.exp(0.25 * SCORES - 0.25**2 / 2))
    assert payoff.value(0.9, 0.25) == pytest.approx(outcomes.mean(), abs=1e-5)
    up, down = payoff.value(0.9 * np.exp([1e-5, -1e-5]), 0.25)
    assert payoff.value_and_delta(0.9, 0.25)[1] == pytest.approx((up - down) / 2e-5, abs=1e-8)


@members
@pytest.mark.parametrize("risk_aversion", [0.5, 1, 4])
def test_moments_match_brute_force(payoff, risk_aversion):
    law = Lognormal.real_world(0.9, 0.25, risk_aversion)
    outcomes, h = payoff(np.exp(law.log_mean + 0.25 * SCORES)), payoff.subsistence
    assert payoff.moment(law, 2) == pytest.approx((outcomes**2).mean(), abs=1e-4)
    assert payoff.moment(law, 1, 1.0) == pytest.approx(outcomes @ (outcomes < 1) / 1e5, abs=1e-4)
    assert payoff.moment(law, 0, 1.0) == pytest.approx((outcomes < 1).mean(), abs=1e-4)
    expected = h + certainty_equivalent(outcomes - h, risk_aversion)
    assert payoff.certainty_equivalent(law, risk_aversion) == pytest.approx(expected, abs=1e-4)


@members
@pytest.mark.parametrize("spread", [1e-3, 0.05, 2.0])
def test_inverse_returns_the_value(payoff, spread):
    values = np.linspace(0.9001, 1.0999, 200)
    assert payoff.value(payoff.invert(values, spread), spread) == pytest.approx(values, abs=1e-9)


def test_a_value_out_of_reach_takes_no_risk():
    payoff = FAMILY["floor and cap"]
    free = payoff.invert(np.array([-1.0, 0.0, 0.8, 1.3]), 0.2)
    assert payoff.value_and_delta(free, 0.2)[1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("probability", "loss"), [(0.025, 0.034250), (0.0, 0.103978)])
def test_terminal_var_gives_shis_loss(probability, loss):
    spread = 0.2 * np.sqrt(15) / 2
    payoff, free = terminal_var(0.91 / 0.9, 1.0, probability, spread, 2)
    law = Lognormal.real_world(free, spread, 2)
    assert payoff.moment(law, 0, 1.0) == pytest.approx(probability, abs=1e-12)
    found = 0.91 - 0.9 * payoff.certainty_equivalent(law, 2) * np.exp(-(0.2**2) * 15 / 4)
    assert found == pytest.approx(loss, abs=1e-6)


def test_terminal_var_is_solved_path_by_path():
    least = var_minimum(1.0, 0.025, 0.2, 5, 0.08)
    budgets = np.array([least + 1e-6, 1.0, 1.1, 3.0])
    payoff, free = terminal_var(budgets, 1.0, 0.025, 0.2, 5, 0.08)
    assert payoff.value(free, 0.2) == pytest.approx(budgets, abs=1e-9)
    assert payoff.invert(budgets, 0.2) == pytest.approx(free, rel=1e-4)
    assert free[-1] == pytest.approx(3.0 - 0.08)
    assert terminal_var(least - 0.01, 1.0, 0.025, 0.2, 5, 0.08)[1] < 1e-20


@pytest.mark.parametrize("risk_aversion", [0.5, 1, 3])
def test_certainty_equivalent_inverts_expected_utility(risk_aversion):
    wealth, weights = np.array([0.5, 1.0, 4.0]), np.array([0.2, 0.5, 0.3])
    expected = inverse_utility(utility(wealth, risk_aversion) @ weights, risk_aversion)
    assert certainty_equivalent(wealth, risk_aversion, weights) == pytest.approx(expected)


def test_certainty_equivalent_survives_extremes():
    assert certainty_equivalent([1e-9, 1e-9], 80) == pytest.approx(1e-9)
    assert certainty_equivalent([0.0, 2.0], 2) == 0
    assert certainty_equivalent([0.0, 2.0], 1, [0, 1]) == pytest.approx(2)
