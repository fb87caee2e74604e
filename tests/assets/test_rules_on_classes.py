"""The VaR rule and the FTK judge what a fund really holds."""

import json
from statistics import NormalDist

import numpy as np
import pytest
from economies import bond_fund, figure, open_fund, trace
from pytest import approx

import alm_abm
from alm_abm import AllocationPolicy, Portfolio, Proposal, run

MIX = {
    "developed-equity": 0.2,
    "emerging-equity": 0.1,
    "private-equity": 0.05,
    "property": 0.1,
    "commodities": 0.05,
    "credit": {"weight": 0.2, "rating": "BBB", "duration": 4},
    "government-bonds": {"weight": 0.3, "duration": 10},
    "currency": {"weight": 0.3, "hedge": 0.5},
    "far": {"kind": "currency", "weight": 0.1, "group": "emerging"},
}


def supervised(rule, classes=MIX, policy=None, build=bond_fund, **overrides):
    keys = {
        "market": {"curve": 0.03},
        "regulator__rules": {"rule": rule},
        "fund__allocation": {"kind": "strategic-mix", **(policy or {})},
        "fund__asset_classes": classes,
    }
    return build(**keys | {"years": 1, "steps_per_year": 1, "paths": 1} | overrides)


def within_equity(*falls):
    return np.sqrt(0.25 * np.dot(falls, falls) + 0.75 * sum(falls) ** 2)


def bond(term, factor):
    return (1.03 / (1 + 0.03 * factor)) ** term - 1


@pytest.mark.parametrize(
    ("regime", "s2", "s3", "s4", "s5", "falls", "pairs"),
    [
        (
            2015,
            within_equity(0.06, 0.04, 0.02, 0.015),
            np.sqrt(0.03**2 + 0.035**2 + 0.5 * 0.03 * 0.035),
            0.05 * 0.35,
            0.2 * 4 * 0.018,
            (0.64, 0.75, 0.76),
            (0.4, 0.4, 0.5),
        ),
        (
            2007,
            within_equity(0.05, 0.035, 0.015, 0.015),
            0.05,
            0.05 * 0.3,
            0.2 * 4 * 0.4 * 0.012,
            (0.71, 0.76, 0.78),
            (0.5, 0, 0),
        ),
    ],
)
def test_the_requirement_by_hand(regime, s2, s3, s4, s5, falls, pairs):
    results = run(supervised({"kind": "ftk", "regime": regime, "ufr": "market"}))
    assets = 1.0
    for _ in range(60):
        s1 = bond(20, falls[2]) - assets * (0.2 * bond(4, falls[0]) + 0.3 * bond(10, falls[1]))
        losses = [s1, *(assets * np.array([s2, s3, s4, s5]))]
        cross = np.dot(pairs, [s1 * losses[1], s1 * losses[4], losses[1] * losses[4]])
        assets = 1 + np.sqrt(np.dot(losses, losses) + 2 * cross)
    assert results.value("opening_required_funding_ratio") == approx(assets)
    risks = ("rate", "equity", "currency", "commodities", "credit", "total")
    assert [trace(results, f"requirement_{x}")[0] for x in risks] == approx([*losses, assets - 1])


def test_swaps_lower_the_rate_risk():
    scenarios = (
        supervised({"kind": "ftk"}, policy={"hedge_ratio": x}, fund__limits__leverage=9)
        for x in (0.0, 0.4, 0.8)
    )
    s1 = [trace(run(scenario), "requirement_rate")[0] for scenario in scenarios]
    assert s1[0] == approx(bond(20, 0.76), rel=0.05) and s1[0] > 1.5 * s1[1] > 5 * s1[2]


def test_a_plan_expects_the_committees_return_on_each_class():
    results = run(supervised({"kind": "ftk", "equity_return": 0.052}))
    plan = json.loads(results.directives.query("kind == 'notice'")["figures"].iloc[0])
    credit = 0.2 * 0.052 + 0.8 * 0.03
    expected = 0.35 * 0.052 + 0.1 * 0.038 + 0.05 * 0.033 + 0.2 * credit + 0.3 * 0.03
    assert plan["excess_return"] == approx((1 + expected) / 1.03 - 1)


@pytest.mark.parametrize("decrement", ["lee-carter", "random-deaths"])
def test_s6_is_the_quantile_of_a_years_simulated_longevity_risk(decrement):
    """The standard deviation of 2,000 paths is good to 2%, and S6 is of first order.

    S6 concerns the rights that exist, so none are added during the year.
    """
    keys = {"fund__members__decrements": {"risk": decrement}, "fund__attribution": True}
    cohorts = [{"age": 60, "count": 90, "rights": 9000, "status": "deferred"}]
    cohorts += [{"age": 72, "count": 60, "rights": 12_000, "status": "pensioner"}]
    keys |= {"fund__members__cohorts": cohorts, "fund__members__expenses": 0}
    keys |= {"paths": 2000, "logged_paths": 2000, "market": {"curve": 0, "rate": {"volatility": 0}}}
    results = run(supervised({"kind": "ftk"}, {"cash": 1}, build=open_fund, **keys))
    effects = results.traces.query("series == 'change_by_longevity'")["value"]
    liability = trace(results, "liability")[0] / results.value("opening_liability")
    funded = trace(results, "assets")[0] / trace(results, "liability")[0]
    simulated = NormalDist().inv_cdf(0.975) * effects.std() / funded * liability
    assert trace(results, "requirement_insurance")[0] == approx(simulated, rel=0.08)


def test_keeping_a_mix_and_its_hedge_is_no_rise_in_risk():
    banded = MIX | {"developed-equity": {"weight": 0.2, "band": 0.05}}
    keys = {"years": 4, "steps_per_year": 4, "paths": 100, "fund__funding_ratio": 1.05}
    scenario = supervised({"kind": "ftk"}, banded, {"hedge_ratio": 0.6}, open_fund, **keys)
    results = run(scenario, {"funds.main.limits.leverage": 5})
    assert results.value("time_in_recovery") > 0.5
    assert results.value("risk_limited_frequency") == 0


class Switcher(AllocationPolicy):
    """After the start, it moves from one class into another."""

    first: str
    then: str

    def propose(self, sheet, memory):
        held = {self.then if sheet.time else self.first: 0.5 * sheet.assets}
        return Proposal(Portfolio(*np.zeros((3, len(sheet.assets))), held))


@pytest.mark.parametrize(
    ("first", "then", "is_banned"),
    [
        ("property", "emerging-equity", True),
        ("emerging-equity", "property", False),
        ("receiver-swap", "cash", True),
    ],
)
def test_the_ban_on_adding_risk_tells_classes_apart(first, then, is_banned):
    keys = {"fund__allocation": Switcher(first=first, then=then), "fund__funding_ratio": 0.8}
    rule = {"kind": "ftk", "recovery_cuts": False}
    results = run(supervised(rule, {first: 0, then: 0}, steps_per_year=4, **keys))
    assert trace(results, f"{then}_weight")[0.5] == (0 if is_banned else 0.5)


@pytest.mark.parametrize("payments", [[[8, 100.0]], [[year, 1.0] for year in range(5, 40)]])
def test_a_binding_var_rule_keeps_its_promise_on_a_real_mix(payments):
    keys = {"paths": 6000, "steps_per_year": 6, "fund__schedule__payments": payments}
    keys |= {"market": {"rate": {"volatility": 0.015}}, "fund__funding_ratio": 1.06}
    results = run(
        supervised({"kind": "var", "probability": 0.1}, policy={"hedge_ratio": 0.2}, **keys)
    )
    breaches, error = figure(results, "breach_frequency")
    assert results.value("risk_limited_frequency") > 0.99
    assert abs(breaches - 0.1) < 3 * error


def test_the_index_mix_has_no_effect_where_classes_say_what_is_held():
    keys = {"regulator.rules.ftk.equity_mix": {"emerging": 1}}
    for name, is_idle in (("dutch-fund", True), ("ftk", False)):
        notes = alm_abm.check(name, keys | {"years": 1}).attrs["notes"]
        assert any("equity_mix.emerging has no effect" in note for note in notes) == is_idle
