"""A policy that serves a VaR rule must hold the window's expenses on top of the floor."""

import math

import pytest

import alm_abm


def run(kind, assumption, expenses, funding_ratio, paths):
    fund = {
        "schedule": {"payments": [[16, 1.0]]},
        "funding_ratio": funding_ratio,
        "expenses": expenses,
        "allocation": kind,
        "objective": {"risk_aversion": 1, "basis": "nominal"},
    }
    scenario = {
        "years": 1,
        "steps_per_year": 4,
        "market": {"rate": {"volatility": 0}},
        "regulator": {"rules": {"var": {"kind": "var", "assumption": assumption}}},
        "funds": {"main": fund},
    }
    return alm_abm.run(scenario, paths=paths)


@pytest.mark.parametrize(
    ("kind", "assumption"),
    [("tradable-var", "policy"), ("best-fixed-mix", "policy"), ("yearly-var", "static")],
)
def test_the_promise_is_kept_without_the_regulator_stepping_in(kind, assumption):
    results = run(kind, assumption, 0.02, 1.06, paths=8192)
    error = (0.025 * 0.975 / 8192) ** 0.5
    assert results.value("breach_frequency") == pytest.approx(0.025, abs=3 * error)
    assert results.value("risk_limited_frequency") == 0
    assert "solver_certainty_equivalent" not in set(results.summary["metric"])


@pytest.mark.parametrize("kind", ["martingale", "repeated-var"])
def test_a_replicating_fund_ends_like_one_that_paid_its_expenses_in_advance(kind):
    paying, paid = (
        run(kind, "policy", expenses, 1.04 * math.exp(expenses), paths=200).paths()
        for expenses in (0.02, 0.0)
    )
    assert paying["funding_ratio"].tolist() == pytest.approx(paid["funding_ratio"].tolist(), 1e-4)
