import numpy as np
import pytest

from alm_abm.errors import InputError
from alm_abm.problems import load_problem
from alm_abm.solvers.final_salary.boundary import value_career

#: A rich plan and volatile wages, so that the option to retire matters.
GENEROUS = {
    "multiple": 15,
    "averaging": 0.2,
    "wage_volatility": 0.15,
    "market.rate.initial": 0.04,
    "age": 55,
    "wage": 1,
    "average_wage": 1,
    "last_age": 75,
}


def problem(overrides=None, **more):
    return load_problem("final-salary", (overrides or {}) | more)


@pytest.mark.parametrize(
    ("overrides", "value", "volatility"),
    [
        ({}, 64475.05, 0.037142),
        ({"averaging": 0.04, "wage": 29688, "average_wage": 16070}, 70099.44, 0.039286),
        ({"market.equity.price_of_risk": 0.04 / 0.18}, 63923.70, 0.036944),
    ],
)
def test_mandatory_retirement(overrides, value, volatility):
    found = problem(overrides).solve()
    assert found["pension_value"] == pytest.approx(value, abs=0.02)
    assert found["volatility"] == pytest.approx(volatility, abs=1e-6)
    assert found["equity_hedge"] == pytest.approx(value * volatility / 0.15, rel=1e-4)


def test_on_the_last_day_the_pension_is_its_lump_sum():
    found = problem(age=60).solve()
    assert (found["pension_value"], found["wage_elasticity"]) == (5 * 13354, 0)


def test_finite_differences_give_the_closed_form_when_nobody_retires_early():
    fixed, voluntary = problem().solve(), problem(last_age=60).solve()
    for name in ("pension_value", "wage_elasticity"):
        assert voluntary[name] == pytest.approx(fixed[name], rel=1e-5)
    assert voluntary["total_value"] == pytest.approx(511_358, abs=5)


@pytest.mark.parametrize(
    ("overrides", "threshold", "boundary", "optimum", "at_threshold"),
    [
        ({"last_age": 100}, 4.6, 5.91, 730_056.5, 730_054.8),
        (GENEROUS, 10 / 9, 1.196, 15.33, 15.2792),
    ],
)
def test_the_optimal_boundary_beats_the_threshold(
    overrides, threshold, boundary, optimum, at_threshold
):
    found = problem(overrides).solve()
    assert found["threshold"] == pytest.approx(threshold)
    assert found["boundary"] == pytest.approx(boundary, rel=0.005)
    assert found["total_value"] == pytest.approx(optimum, rel=1e-5)
    assert found["total_value_at_threshold"] == pytest.approx(at_threshold, rel=1e-5)
    assert found["total_value"] > found["total_value_at_threshold"]
    assert min(found["boundary_by_year"]) > threshold


def test_a_simulated_worker_who_decides_yearly_earns_the_solved_value():
    plan = problem(GENEROUS).plan()
    career = value_career(plan, 55, 75, yearly=True)
    random, paths, step = np.random.default_rng(0), 20_000, 1 / 12
    wage, average, working = np.ones((3, paths))
    total = np.zeros(paths)
    for month in range(240):
        age, bond = 55 + month * step, np.exp(-0.04 * month * step)
        if month % 12 == 0:
            retiring = working * (average / wage >= career.boundary(age))
            total, working = total + retiring * bond * 15 * average, working - retiring
            total += working * bond * wage
        shock = 0.15 * step**0.5 * random.standard_normal(paths)
        following = wage * np.exp(plan.log_growth(age, age + step) - 0.15**2 / 2 * step + shock)
        average += -np.expm1(-0.2 * step) * ((wage + following) / 2 - average)
        wage = following
    total += working * np.exp(-0.04 * 20) * 15 * average
    assert total.mean() == pytest.approx(
        career.total_value(1.0, 1.0), abs=3 * total.std() / paths**0.5
    )


def test_a_worker_past_the_boundary_takes_the_lump_sum():
    found = problem(GENEROUS, average_wage=2).solve()
    assert (found["total_value"], found["pension_value"], found["equity_hedge"]) == (30, 30, 0)


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"age": 61}, "age"),
        ({"last_age": 40}, "last_age"),
        ({"productivity": [0.05, 0.005]}, "productivity"),
        ({"last_age": 70, "market.rate.initial": -0.04}, "averaging"),
        ({"market.wage.mean": 0.01}, "market.wage"),
    ],
)
def test_bad_input_names_its_key(overrides, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        problem(overrides)
