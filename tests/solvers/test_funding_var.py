from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtri

from alm_abm.errors import ConvergenceError, InputError
from alm_abm.problems import load_problem
from alm_abm.solvers.funding_var import terminal
from alm_abm.solvers.funding_var.claim import Claim
from alm_abm.solvers.returns import BOND, GROWTH, REAL, UNIT
from alm_abm.solvers.utility import certainty_equivalent

MERTON = {"market.rate.volatility": 0, "market.inflation.volatility": 0, "market.inflation.mean": 0}
NO_PREMIUM = {"market.rate.volatility": 0, "market.equity.price_of_risk": 0}
bases = st.sampled_from(["nominal", "real"])


def solve(**overrides):
    return load_problem("funding-var", overrides).solve()


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("overrides", "loss", "tolerance"),
    [
        (MERTON, 4.6594, 1e-4),
        (MERTON | {"subsistence": 0}, 5.4382, 1e-4),
        ({"basis": "real"}, 4.1164, 1e-4),
        ({}, 4.2627, 1e-4),
        ({"basis": "real", "tail": "deflator"}, 4.9017, 1e-4),
        ({"tail": "deflator"}, 5.1580, 1e-4),
        ({"strategy": "fixed-mix", "basis": "real", "subsistence": 0}, 10.139, 1e-3),
        ({"strategy": "fixed-mix", "subsistence": 0}, 10.833, 1e-3),
        (MERTON | {"strategy": "yearly"}, 43.92, 0.015),
        slow(MERTON | {"strategy": "yearly", "subsistence": 0}, 49.71, 0.015),
        slow({"strategy": "yearly", "probability": 1}, 82.51, 0.015),
        slow({"strategy": "yearly", "basis": "real"}, 87.16, 0.015),
        slow({"strategy": "yearly"}, 87.57, 0.015),
        slow({"strategy": "yearly", "subsistence": 0}, 101.44, 0.015),
    ],
)
def test_reference_losses(overrides, loss, tolerance):
    assert solve(**overrides)["loss_bp"] == pytest.approx(loss, abs=tolerance)


def test_reference_weights():
    assert load_problem("funding-var", {}).indexation_cost == pytest.approx(1.708383, abs=1e-6)
    for overrides, weights in (
        ({"probability": 1}, [0.1418, 0, 0.8582]),
        ({"basis": "real"}, [0.0464, 0, 0.9536]),
        ({}, [0.0456, 0.6882, 0.2662]),
    ):
        found = solve(strategy="fixed-mix", subsistence=0, **overrides)
        assert found["weights"] == pytest.approx(weights, abs=1e-4)


@pytest.mark.parametrize("strategy", ["dynamic", "fixed-mix", "yearly"])
def test_without_a_rule_every_strategy_holds_mertons_weight(strategy):
    found = solve(strategy=strategy, probability=1, years=1, subsistence=0, **MERTON)
    assert found["weights"][0] == pytest.approx(0.343 / 0.1468 / 5, abs=1e-4)
    assert found["loss_bp"] == pytest.approx(0, abs=1e-3)


def draw_log_returns(returns, count=400_000):
    covariance = returns.covariance
    mean = covariance[GROWTH] - covariance.diagonal() / 2
    return np.random.default_rng(3).multivariate_normal(mean, covariance, count, method="eigh")


@pytest.mark.parametrize("tail", ["optimal", "deflator"])
@pytest.mark.parametrize("risk_aversion", [1, 4])
def test_the_dynamic_payoff_meets_budget_and_promise_in_simulation(tail, risk_aversion):
    inputs = {"tail": tail, "risk_aversion": risk_aversion, "market.inflation.volatility": 0.04}
    problem = load_problem("funding-var", inputs | {"years": 4})
    claim, logs = (
        Claim(problem.mandate(), problem.returns(), 61),
        draw_log_returns(problem.returns()),
    )
    budget, floor = np.array([[problem.real_funding_ratio], [problem.real_floor]])
    free, start = claim.start(budget, floor, np.zeros(1))
    deflator = np.exp(logs[:, REAL] - logs[:, GROWTH])
    surplus = deflator ** (-1 / risk_aversion)
    surplus *= free / (deflator * surplus).mean()
    moves = logs @ claim.mandate.drivers().T
    end = replace(start, floor=floor * np.exp(moves[:, 1]), log_forward=moves[:, 2])
    if tail == "deflator":  # only the liability's own surprise moves it away from its forward
        drift = claim.mandate.drivers()[2] @ problem.returns().covariance
        mean = drift @ (UNIT[GROWTH] - UNIT[REAL] + claim.mandate.drivers()[2] / 2)
        assert moves[:, 2].mean() == pytest.approx(mean, abs=2e-3)
    final, found = claim.settle(surplus, end), problem.solve()
    assert (deflator * final).mean() == pytest.approx(budget[0], rel=2e-3)
    assert (final < end.floor - 1e-9).mean() == pytest.approx(0.025, abs=1e-3)
    sure = 0.08 + certainty_equivalent(final - 0.08, risk_aversion)
    assert sure == pytest.approx(found["certainty_equivalent"], rel=3e-3)


@pytest.mark.parametrize("basis", ["nominal", "real"])
def test_the_fixed_mix_with_subsistence_keeps_the_promise_in_simulation(basis):
    inputs = {"basis": basis, "subsistence": 0.3, "market.inflation.volatility": 0.024}
    problem = load_problem("funding-var", inputs | {"funding_ratio": 1.13})
    mix, returns = problem.fixed_mix().best(problem.real_funding_ratio), problem.returns()
    logs, covariance = draw_log_returns(returns), returns.covariance[:3, :3]
    rebalanced = logs[:, :3] @ mix + (covariance.diagonal() @ mix - mix @ covariance @ mix) / 2
    assets = 0.3 * np.exp(logs[:, REAL]) + (problem.real_funding_ratio - 0.3) * np.exp(rebalanced)
    breaches = assets < problem.real_floor * np.exp(logs[:, BOND[basis]])
    assert breaches.mean() == pytest.approx(0.025, abs=8e-4)


cases = st.fixed_dictionaries(
    {
        "basis": bases,
        "funding_ratio": st.floats(1.06, 2),
        "risk_aversion": st.floats(0.7, 15),
        "subsistence": st.floats(0, 0.25),
        "years": st.floats(0.5, 15),
        "market.equity.price_of_risk": st.floats(0.1, 0.6),
        "market.inflation.volatility": st.floats(0, 0.03),
        "market.rate.volatility": st.floats(0, 0.02),
    }
)


@settings(max_examples=12)
@given(cases, st.floats(0.002, 0.2))
def test_the_dynamic_loss_rises_towards_insurance_as_the_probability_falls(case, probability):
    found = [solve(**case, probability=p) for p in (1, probability, probability / 4, 0)]
    assert found[0]["loss_bp"] == pytest.approx(0, abs=1e-5)
    assert np.all(np.diff([outputs["loss_bp"] for outputs in found]) > -1e-5)
    assert found[1]["breach_probability"] <= probability + 1e-8
    assert (
        solve(**case, probability=probability, tail="deflator")["loss_bp"]
        > found[1]["loss_bp"] - 1e-4
    )


@given(cases, st.floats(0, 0.2))
def test_the_dynamic_budget_is_met(case, probability):
    problem = load_problem("funding-var", case | {"probability": probability})
    claim = Claim(problem.mandate(), problem.returns(), 61)
    budget, floor = np.array([[problem.real_funding_ratio], [problem.real_floor]])
    assert claim.value(*claim.start(budget, floor, np.zeros(1))) == pytest.approx(budget, rel=1e-9)


@given(cases, st.floats(0.002, 0.2))
def test_the_fixed_mix_loss_rises_as_the_probability_falls(case, probability):
    try:
        strict = solve(**case, strategy="fixed-mix", probability=probability / 4)
    except InputError:  # the indexed hedge of the subsistence level is a nominal risk
        assume(False)
    loose = solve(**case, strategy="fixed-mix", probability=probability)
    assert -1e-4 < loose["loss_bp"] < strict["loss_bp"] + 1e-4
    dynamic = solve(**case, probability=probability)
    assert dynamic["certainty_equivalent"] > loose["certainty_equivalent"] - 1e-9


@pytest.mark.slow
@settings(max_examples=8)
@given(cases, st.floats(0.002, 0.2))
def test_the_yearly_loss_rises_as_the_probability_falls(case, probability):
    case = case | {"strategy": "yearly", "years": 2.5}
    loose, strict = (solve(**case, probability=p) for p in (probability, probability / 4))
    losses = [0, loose["loss_without_rule_bp"], loose["loss_bp"], strict["loss_bp"]]
    assert np.all(np.diff(losses) > -0.01)


@pytest.mark.parametrize("basis", ["nominal", "real"])
def test_one_yearly_window_is_the_fixed_mix(basis):
    case = {"years": 1, "subsistence": 0, "basis": basis, "risk_aversion": 1}
    yearly, fixed = (solve(**case, strategy=name) for name in ("yearly", "fixed-mix"))
    assert yearly["weights"] == pytest.approx(fixed["weights"], abs=1e-3)
    assert yearly["certainty_equivalent"] == pytest.approx(fixed["certainty_equivalent"], rel=1e-7)


@pytest.mark.slow
def test_waiving_the_rule_below_the_floor_costs_less():
    case = MERTON | {"strategy": "yearly", "years": 3}
    assert 0 < solve(**case, below_floor="waive")["loss_bp"] < solve(**case)["loss_bp"]


@pytest.mark.parametrize("strategy", ["dynamic", "fixed-mix", "yearly"])
def test_too_little_is_refused_with_the_least_that_will_do(cli, strategy):
    inputs = ["--set", f"strategy={strategy}", "--set", "years=1", "--set", "funding_ratio=0.6"]
    outcome = cli("solve", "funding-var", *inputs)
    assert outcome.code == 2
    least = float(outcome.err.split("at least")[1].split(";")[0])
    assert solve(strategy=strategy, years=1, funding_ratio=least + 1e-4)["loss_bp"] > 0
    with pytest.raises(InputError):
        solve(strategy=strategy, years=1, funding_ratio=least - 1e-4)


@pytest.mark.parametrize(
    "overrides",
    [{"risk_aversion": -1}, {"risk_aversion": 0.01}, {"subsistence": 0.7}, {"maturity": 5},
     {"below_floor": "waive"}, {"tail": "deflator"} | NO_PREMIUM],
)  # fmt: skip
def test_bad_input_names_its_key(overrides):
    with pytest.raises(InputError, match=f"^{next(iter(overrides))}:"):
        solve(**overrides)


def test_without_a_premium_an_idle_rule_costs_nothing():
    found = solve(**NO_PREMIUM)
    in_cash = (1 - 0.08 / found["real_funding_ratio"]) / 5
    assert found["loss_bp"] == pytest.approx(0, abs=1e-4)
    assert found["weights"] == pytest.approx([0, in_cash, 1 - in_cash], abs=1e-4)


@pytest.mark.parametrize("funding_ratio", [1.0501, slow(1.04)])
def test_without_a_premium_the_optimum_is_the_best_choice_among_price_levels(funding_ratio):
    problem = load_problem("funding-var", NO_PREMIUM | {"funding_ratio": funding_ratio})
    spread, count = 0.0081 * 10**0.5, 40_000
    prices = np.exp(spread * ndtri((np.arange(count) + 0.5) / count) - spread**2 / 2)
    free, strike = prices**-0.2, problem.real_floor / prices - 0.08

    def equivalent(lowest):
        """Give up this many of the lowest price levels, and the rest among the highest."""
        floor = np.where(np.roll(np.arange(count), lowest) < count - 1000, strike, 0)
        budget = problem.real_funding_ratio - 0.08 * prices.mean()
        scale = brentq(lambda c: (prices * np.maximum(c * free, floor)).mean() - budget, 0, 1)
        return 0.08 + certainty_equivalent(np.maximum(scale * free, floor), 5)

    best = max(equivalent(lowest) for lowest in range(0, 1001, 100))
    assert problem.solve()["certainty_equivalent"] == pytest.approx(best, rel=2e-6)


def test_an_integral_that_does_not_settle_gives_no_number(monkeypatch):
    monkeypatch.setattr(terminal, "MOST_NODES", 121)
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve(**NO_PREMIUM, funding_ratio=1.0501)
