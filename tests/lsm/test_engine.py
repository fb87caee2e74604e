import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

from alm_abm.solvers.cache import cached
from alm_abm.solvers.lsm.bases import polynomial, product
from alm_abm.solvers.lsm.engine import NEVER, StoppingProblem, fit, judge
from alm_abm.solvers.lsm.regression import log_link

OPTIONS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/options.py"))
Put, MaxCall = OPTIONS["Put"], OPTIONS["MaxCall"]

# The contracts of Longstaff and Schwartz (2001), table 1, priced on a binomial tree.
PUTS = {
    36: (4.4779, 4.8403, 7.1015, 8.5069),
    38: (3.2502, 3.7448, 6.1479, 7.6682),
    40: (2.3140, 2.8846, 5.3118, 6.9170),
    42: (1.6171, 2.2124, 4.5827, 6.2445),
    44: (1.1099, 1.6899, 3.9480, 5.6414),
}
# The contracts of Andersen and Broadie (2004), priced by quadrature.
CALLS = {90: 8.0728, 100: 13.9017, 110: 21.3438}


def assert_just_below(outcome, reference):
    assert 0.995 * reference - 3 * outcome.error <= outcome.value <= reference + 3 * outcome.error


@pytest.mark.parametrize(
    ("spot", "volatility", "years", "reference"),
    [
        pytest.param(spot, volatility, years, price, marks=() if spot == 36 else pytest.mark.slow)
        for spot, prices in PUTS.items()
        for (volatility, years), price in zip(
            itertools.product((0.2, 0.4), (1, 2)), prices, strict=True
        )
    ],
)
def test_longstaff_schwartz_puts(spot, volatility, years, reference):
    put = Put((spot,), 40, 0.06, volatility, years, 50 * years)
    assert_just_below(put.price(50_000, 100_000), reference)


@pytest.mark.parametrize(("spot", "reference"), CALLS.items())
def test_andersen_broadie_calls(spot, reference):
    call = MaxCall((spot, spot), 100, 0.05, 0.2, 3, 9, dividend=0.1)
    assert_just_below(call.price(50_000, 200_000), reference)


def test_the_worked_example_of_longstaff_and_schwartz():
    class Quadratic(Put):
        def basis(self, date, states):
            return polynomial(states, 2)

    paths = [
        [1, 1.09, 1.08, 1.34], [1, 1.16, 1.26, 1.54], [1, 1.22, 1.07, 1.03], [1, 0.93, 0.97, 0.92],
        [1, 1.11, 1.56, 1.52], [1, 0.76, 0.77, 0.90], [1, 0.92, 0.84, 1.01], [1, 0.88, 1.22, 1.34],
    ]  # fmt: skip
    sample = np.tile(np.array(paths).T[:, None], 5)
    put = Quadratic((1,), 1.1, 0.06, 0, 3, 3)
    outcome = judge(put, fit(put, sample), sample)
    assert outcome.value == pytest.approx(0.1144, abs=5e-5)
    assert outcome.dates[:8].tolist() == [NEVER, NEVER, 3, 1, NEVER, 1, 1, 1]


class Offers(StoppingProblem):
    """Take one of three uniform offers; each refusal costs 0.05."""

    def payoff(self, date, states):
        return states[0]

    def basis(self, date, states):
        return polynomial(states, 1)

    def flow(self, date, states):
        return -0.05

    def discount(self, date, states):
        return np.full(states.shape[-1], 0.9)


def offers(seed):
    return np.random.default_rng(seed).random((3, 1, 40_000))


def test_flows_and_discounting_match_the_recursion():
    value = 0.5
    for _ in range(2):
        value = (1 + (0.9 * value - 0.05) ** 2) / 2
    outcome = judge(Offers(), fit(Offers(), offers(0)), offers(1))
    assert outcome.value == pytest.approx(value, abs=3 * outcome.error)


def test_constraints_overrule_the_fit():
    class Bound(Offers):
        def allowed(self, date, states):
            return (states[0] > 0.2) & (states[0] < 0.9)

        def forced(self, date, states):
            return states[0] < 0.1

    rule = fit(Bound(), offers(0))
    states = np.array([[0.05, 0.15, 0.25, 0.85, 0.95]])
    assert rule.stops(Bound(), 1, states).tolist() == [True, False, False, True, False]
    assert rule.stops(Bound(), 2, states).tolist() == [True, False, True, True, False]


def test_a_cached_rule_decides_as_the_fresh_one():
    @cached
    def solve(seed):
        return fit(Offers(), offers(seed))

    fresh, stored = solve(0), solve(0)
    assert stored is not fresh
    states = offers(1)[0]
    assert (stored.stops(Offers(), 0, states) == fresh.stops(Offers(), 0, states)).all()


def test_the_log_link_finds_the_mean_and_not_the_median():
    random = np.random.default_rng(0)
    x = random.normal(size=50_000)
    target = np.exp(1 + 2 * x + random.normal(size=x.size))
    assert log_link(polynomial([x], 1), target) == pytest.approx([1.5, 2], abs=0.02)


def test_bases_hold_every_term_once():
    x, y = np.array([2.0]), np.array([3.0])
    assert polynomial([x, y], 2).ravel().tolist() == [1, 2, 3, 4, 6, 9]
    assert product(polynomial([x], 1), polynomial([y], 1)).ravel().tolist() == [1, 3, 2, 6]
