import itertools
from dataclasses import replace

import numpy as np
import pytest

from alm_abm.errors import ConvergenceError, InputError
from alm_abm.market import vasicek
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import Block
from alm_abm.problems import load_problem
from alm_abm.solvers.retirement.grids import look_up
from alm_abm.solvers.retirement.lives import live
from alm_abm.solvers.retirement.preferences import solve
from alm_abm.solvers.retirement.returns import PotReturns, sobol_normals
from alm_abm.solvers.retirement.worker import DefinedBenefit, State
from alm_abm.streams import Streams

slow = pytest.mark.slow

# Leisure and its exponent, age and wealth; then the certainty equivalent, the mean retirement age
# and the gains in percent, from an independent solution on finer grids.
REFERENCE = [
    pytest.param(1, 5, 62, 33_122, 32_496, 68.11, (2.16, 0.19, 2.36)),
    pytest.param(1, 5, 62, 200_000, 50_628, 63.05, (2.67, 1.87, 2.59), marks=slow),
    pytest.param(1, 5, 55, 33_122, 31_586, 65.70, (5.06, 4.97, 4.82), marks=slow),
    pytest.param(1, 5, 55, 200_000, 35_854, 59.70, (4.97, 4.87, 4.71), marks=slow),
    pytest.param(1.5, 0, 55, 33_122, 30_060, 71.99, (8.64, 8.02, 7.33), marks=slow),
    pytest.param(1.5, 0, 55, 200_000, 33_558, 61.44, (4.86, 4.42, 3.93), marks=slow),
    pytest.param(1.5, 0, 62, 33_122, 28_206, 74.56, (2.55, 0.55, 2.29), marks=slow),
    pytest.param(1.5, 0, 62, 200_000, 34_476, 65.78, (0.96, 0.30, 0.20), marks=slow),
]
TOLERANCES = {"dp": (0.001, 0.15, 0.001), "lsm": (0.005, 0.3, 0.003)}


def solved(**overrides):
    return load_problem("retirement", overrides).solve()


def worker_class(first_age, **overrides):
    return load_problem("retirement", overrides).worker_class(first_age, 65)


def with_pension(workers):
    years = np.ones(len(workers.ages))
    factors = workers.actuarial_factors(65)
    return replace(
        workers, defined_benefit=DefinedBenefit(0.01 * years, 0.01 * years, 0.01, factors)
    )


def normals(workers, paths=4096):
    return sobol_normals(len(workers.ages), paths, np.random.default_rng(0))


@pytest.mark.parametrize("method", TOLERANCES)
@pytest.mark.parametrize(
    ("leisure", "power", "age", "wealth", "value", "mean_age", "gains"), REFERENCE
)
def test_reference_values(method, leisure, power, age, wealth, value, mean_age, gains):
    found = solved(method=method, leisure=leisure, leisure_exponent=power, age=age, wealth=wealth)
    relative, years, points = TOLERANCES[method]
    assert found["certainty_equivalent"] == pytest.approx(value, rel=relative)
    assert found["mean_retirement_age"] == pytest.approx(mean_age, abs=years)
    assert found["annuitization_gain"] == pytest.approx(np.array(gains) / 100, abs=points)
    assert sum(found["retirement_probability"]) == pytest.approx(1)


@slow
def test_reference_probabilities():
    percent = [4.3, 22.2, 32.4, 15.6, 9.5, 5.9, 3.7, 2.3, 1.5, 0.9, 0.6, 0.4, 0.7]
    found = solved(age=62, wealth=200_000)["retirement_probability"]
    assert found == pytest.approx(np.array(percent) / 100, abs=0.005)


@pytest.mark.parametrize("risk_aversion", [0.5, 1, 5])
def test_without_risk_the_value_is_that_of_the_best_pair_of_dates(risk_aversion):
    problem = load_problem(
        "retirement",
        {"market.rate.volatility": 0, "market.equity.volatility": 0, "age": 62, "last_age": 70}
        | {"wealth": 150_000, "risk_aversion": risk_aversion, "leisure": 1.9, "paths": 1024},
    )
    years = np.arange(1, 39)
    alive = np.exp(np.exp((62 - 83) / 10) * (1 - np.exp(years / 10)))

    def price(year):
        later = years >= year
        return 1.2 * (alive * np.exp(-0.04 * (years - year)))[later].sum() / alive[year - 1]

    def value(retiring, annuitizing):
        pot, incomes, withdrawal = (150_000 + 2444.4) * np.exp(0.04), [], None
        for year in years:
            wage, state = 24_444 * np.exp(0.02 * year), 4160 * np.exp(0.02 * year) * (year >= 3)
            if year in (retiring, annuitizing):
                withdrawal = pot / price(year)
            paid = withdrawal if year >= annuitizing or year < retiring else min(withdrawal, pot)
            incomes.append(wage if year < retiring else 1.9 * (paid + state))
            pot = (pot + (0.1 * wage if year < retiring else -paid)) * np.exp(0.04)
        weights, power = alive * np.exp(-0.03 * years), 1 - risk_aversion
        if not power:
            return np.exp(np.average(np.log(incomes), weights=weights))
        return np.average(np.array(incomes) ** power, weights=weights) ** (1 / power)

    best = max(itertools.combinations_with_replacement(range(1, 9), 2), key=lambda d: value(*d))
    found = problem.solve()
    assert found["certainty_equivalent"] == pytest.approx(value(*best), rel=TOLERANCES["dp"][0])
    assert found["mean_retirement_age"] == 62 + best[0]


def test_the_pots_return_has_the_law_of_the_market():
    workers, paths = worker_class(70, equity_share=1), 100_000
    market = GaussianSource(workers.beliefs, 1).open(
        Block(Streams(1), 0, paths), risk_neutral=False
    )
    market.advance()
    draws = np.random.default_rng(0).standard_normal((3, paths))
    ours = np.array(PotReturns(workers).step(np.array(0.04), draws))
    theirs = np.array([market.short_rate, market.equity])
    assert ours.mean(axis=1) == pytest.approx(theirs.mean(axis=1), rel=0.004)
    assert ours.std(axis=1) == pytest.approx(theirs.std(axis=1), rel=0.01)
    assert np.corrcoef(ours)[0, 1] == pytest.approx(np.corrcoef(theirs)[0, 1], abs=0.015)


def test_actuarial_factors_keep_the_value_of_the_pension():
    workers = worker_class(60, **{"market.rate.volatility": 0})
    values = workers.survival * vasicek.nominal_price(workers.beliefs, np.arange(41))
    worth = [
        factor * values[year:].sum() for year, factor in enumerate(workers.actuarial_factors(65))
    ]
    assert worth == pytest.approx([values[5:].sum()] * 16)


def test_look_up_is_exact_for_a_product_of_lines_also_beyond_the_grid():
    axes = [np.array([0.0, 1, 3]), np.array([5.0]), np.array([-1.0, 0, 2, 7])]
    table = np.multiply.outer(np.outer(1 + axes[0], [1]), 2 - axes[2])
    x, z = np.array([[-1.0], [0.5], [4.0]]), np.array([-3.0, 1.0, 9.0])
    assert look_up(table, axes, [x, np.array(0.0), z]) == pytest.approx((1 + x) * (2 - z))


@pytest.fixture(scope="module")
def rules():
    return solve(with_pension(worker_class(62, last_age=68)), "dp")


@pytest.mark.slow
def test_more_of_any_pension_means_retiring_earlier(rules):
    base = State.of(0.04, 3, 1, 0.1, 0.2)
    draws = normals(rules.workers)
    usual = live(rules, base, draws).retirement_age
    for name in ("wealth", "pension", "state_pension"):
        richer = base._replace(**{name: getattr(base, name) * 2})
        ages = live(rules, richer, draws).retirement_age
        assert (ages <= usual).all()
        assert ages.mean() < usual.mean() - 0.2


def test_the_unit_of_money_changes_no_decision(rules):
    rate, *amounts = np.random.default_rng(0).random((5, 2000)) * [[0.1], [12], [2], [0.5], [0.5]]
    small, large = State(rate, *amounts), State(rate, *(1024 * a for a in amounts))
    for decide in (rules.retires, rules.annuitizes):
        assert 0.1 < decide(64, small).mean() < 0.99
        assert (decide(64, small) == decide(64, large)).all()


@pytest.mark.slow
def test_the_freedom_to_delay_is_never_worth_less_than_nothing(rules):
    forced = solve(replace(rules.workers, may_delay=False), "dp")
    draws = normals(rules.workers)
    for wealth, pension in itertools.product((0.5, 4, 15), (0, 0.4)):
        person = State.of(0.04, wealth, 1, pension, 0.2)
        slack = 1 - rules.diagnostics.error
        assert rules.certainty_equivalent(person) >= slack * forced.certainty_equivalent(person)
        gain, error = live(rules, person, draws, 62).annuitization_gain()
        assert gain >= -3 * error
        lives = live(forced, person, draws)
        assert (lives.annuitization_age == lives.retirement_age).all()


def test_the_edges_of_the_state_have_answers(rules):
    nobody = State.of(0.04, 0, [0, 1], 0, 0)
    assert rules.retires(63, nobody).tolist() == [True, False]
    assert not rules.retires(61, nobody).any()
    assert rules.retires(68, nobody).all()
    assert rules.annuitizes(63, nobody).all()
    assert rules.retires(63, State.of([-0.3, 0.4], 1e5, 1, 50, 50)).all()


@slow
@pytest.mark.parametrize("amounts", [(1, 0.45, 0.3), (0, 0.5, 0.3), (8, 0, 0.17), (0.3, 0.1, 0.9)])
def test_a_class_solution_serves_a_person_as_well_as_their_own(amounts):
    workers = with_pension(worker_class(58))
    person, draws = State.of(0.04, amounts[0], 1, *amounts[1:]), normals(workers, 16_384)
    own = solve(workers, "dp", person)
    best = live(own, person, draws)
    assert best.certainty_equivalent()[0] == pytest.approx(own.certainty_equivalent(person), 1e-3)
    for method, (relative, years, _) in TOLERANCES.items():
        lives = live(solve(workers, method), person, draws)
        assert lives.certainty_equivalent()[0] == pytest.approx(
            best.certainty_equivalent()[0], relative
        )
        assert lives.retirement_age.mean() == pytest.approx(best.retirement_age.mean(), abs=years)


@slow
def test_a_regression_that_breaks_down_is_refused_or_right():
    wild = {"risk_aversion": 15, "equity_share": 1, "age": 58, "wealth": 200_000, "paths": 16_384}
    exact = solved(**wild)["certainty_equivalent"]
    try:
        assert solved(method="lsm", **wild)["certainty_equivalent"] == pytest.approx(exact, 0.01)
    except ConvergenceError as error:
        assert "other method" in str(error)


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"age": 75}, "age"),
        ({"wage": -1}, "wage"),
        ({"wealth": 1e9}, "wealth"),
        ({"wealth": 0, "contribution_rate": 0, "state_pension": 0}, "wealth"),
        ({"mortality.modal_age": 50, "mortality.dispersion": 2}, "last_age"),
    ],
)
def test_bad_input_names_its_key(overrides, key):
    with pytest.raises(InputError, match=f"^{key}: got"):
        solved(**overrides)


def test_a_life_table_replaces_the_default_law():
    found = solved(**{"mortality.soa": 1605, "age": 73, "paths": 1024})
    assert found["certainty_equivalent"] != solved(age=73, paths=1024)["certainty_equivalent"]
