import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm_abm.errors import InputError
from alm_abm.problems import load_problem
from alm_abm.solvers.contributions import solve_contributions


def problem(**overrides):
    return load_problem("contributions", overrides)


@pytest.mark.parametrize(
    ("overrides", "value", "price", "put", "weight"),
    [
        ({"floor": 0}, 0.036751, 0.17898, 0.0, 0.4882),
        ({"funding_ratio": 0.8}, 0.250976, 1.22230, 0.544982, 0.5066),
        ({"funding_ratio": 1.2}, 0.041458, 0.20191, 0.029396, 0.4126),
    ],
)
def test_the_papers_three_optima(overrides, value, price, put, weight):
    found = problem(**overrides).solve()
    assert found["contribution_value"] == pytest.approx(value, abs=2e-6)
    assert found["shadow_price"] == pytest.approx(price, abs=2e-5)
    assert found["put_value"] == pytest.approx(put, abs=2e-6)
    assert found["equity_weight"] == pytest.approx(weight, abs=1e-4)
    assert found["contribution_rate"] == pytest.approx(price / 100, rel=1e-4)


def test_equity_weight_after_five_years_is_u_shaped():
    plan = problem().plan()
    returns = np.array([-0.2, -0.1, 0, 0.1, 0.2, 0.3])
    shock = (returns - 0.02 - 0.08 + 0.02) * 5 / 0.2
    log_price = np.log(solve_contributions(plan).shadow_price) - 0.09 * 5 - 0.4 * shock
    weights = 2 * plan.growth_amount(5, log_price) / plan.assets(5, log_price)
    assert weights == pytest.approx([3.7700, 0.6328, 0.1942, 0.0725, 0.0800, 0.2209], abs=1e-4)


def test_expected_utility_agrees_with_quadrature_of_the_objective():
    plan = problem(cost_exponent=3, funding_ratio=1.05).plan()
    solution = solve_contributions(plan)
    shocks = np.linspace(-9, 9, 4001)
    mass = np.exp(-(shocks**2) / 2) / np.exp(-(shocks**2) / 2).sum()
    times = np.linspace(0, 10, 201)[:, None]
    prices = solution.shadow_price * np.exp(-0.09 * times - 0.4 * np.sqrt(times) * shocks)
    costs = np.exp(-0.01 * times) * 100 * plan.contribution_rate(np.log(prices)) ** 3 / 3
    final = np.maximum(prices[-1] ** -0.2, plan.floor)
    objective = np.exp(-0.1) * (final**-4 / -4) @ mass - np.trapezoid(costs @ mass, times[:, 0])
    assert solution.expected_utility == pytest.approx(objective, rel=1e-5)


@given(
    time=st.floats(0, 9.9),
    exponent=st.floats(1.3, 5),
    risk_aversion=st.floats(0.5, 20),
    floor=st.sampled_from([0, 1]),
)
def test_any_assets_even_negative_have_a_state(time, exponent, risk_aversion, floor):
    plan = problem(cost_exponent=exponent, risk_aversion=risk_aversion, floor=floor).plan()
    assets = np.array([-5, 0, 0.5, 1.3, 4, 1e4])
    log_price = plan.log_shadow_price(time, assets, prepaid=0.05)
    assert plan.assets(time, log_price, prepaid=0.05) == pytest.approx(assets, rel=1e-7, abs=1e-7)
    assert np.all(np.diff(log_price) < 0)


def test_dearer_contributions_fall_to_the_deficit_or_to_nothing():
    def values(ratio):
        cases = (problem(funding_ratio=ratio, cost_weight=k) for k in (1, 100, 1e8))
        return [case.solve()["contribution_value"] for case in cases]

    for ratio, least in ((0.8, 0.25), (1.2, 0.0)):
        cheap, base, dear = values(ratio)
        assert cheap > base > dear == pytest.approx(least, abs=1e-6)


def test_a_random_rate_is_refused():
    with pytest.raises(InputError, match=r"market\.rate\.volatility: got 0\.01"):
        problem(**{"market.rate.volatility": 0.01})
