import json

import numpy as np
import pytest
from economies import bond_fund, figure, open_fund, trace
from scipy.optimize import brentq
from scipy.stats import norm

from alm_abm import AllocationPolicy, InputError, Portfolio, Proposal, run
from alm_abm.contracts.decisions import Promise


def largest_weight(funding_ratio, years, probability=0.025):
    def margin(w):
        drift = (0.04 * w - 0.02 * w**2) * years
        return np.log(funding_ratio) + drift + norm.ppf(probability) * 0.2 * w * np.sqrt(years)

    return brentq(margin, 0, 1)


@pytest.mark.parametrize(("horizon", "rounded"), [(1, 0.27), (3, 0.17), (5, 0.14)])
def test_the_static_limit_is_the_closed_form_and_holds_through_the_window(horizon, rounded):
    results = run(bond_fund(var={"horizon": horizon}, years=5, paths=5))
    held = trace(results, "equity_weight").loc[: horizon - 0.01]
    np.testing.assert_allclose(held, largest_weight(1.1, horizon), rtol=1e-6)
    assert round(held[0], 2) == rounded
    np.testing.assert_allclose(trace(results, "proposed_equity_weight"), 0.5)


@pytest.mark.parametrize("basis", ["nominal", "real"])
def test_a_binding_limit_gives_the_promised_frequency_with_random_rates_and_prices(basis):
    market = {"inflation": {"volatility": 0.03}, "correlation": {"rate_equity": -0.3}}
    scenario = bond_fund(
        var={"horizon": 3, "basis": basis, "probability": 0.1},
        market=market,
        fund__funding_ratio=1.1 if basis == "nominal" else 1.65,
        fund__allocation={"equity": 0.9, "hedge_ratio": 0.2},
        paths=20_000,
        steps_per_year=6,
    )
    results = run(scenario)
    frequency, error = figure(results, "breach_frequency")
    assert results.value("risk_limited_frequency") == 1
    assert abs(frequency - 0.1) < 3 * error


def test_windows_roll_and_the_last_ones_are_cut_short():
    rolling = run(bond_fund(var={"horizon": 3, "check_every": 1}, years=5, paths=5))
    assert (rolling.paths()["below_floor_frequency_denominator"] == 5).all()
    assert list(trace(rolling, "below_floor").index) == [3, 4, 5]
    short = run(bond_fund(var={"horizon": 10}, years=3, paths=5))
    assert trace(short, "equity_weight")[0] == pytest.approx(largest_weight(1.1, 3))


def test_below_the_floor_a_fund_hedges_is_released_or_is_filled_up():
    def start_low(treatment):
        rule = {"below_floor": treatment, "recovery_years": 3}
        return run(
            bond_fund(var=rule, fund__funding_ratio=0.7, fund__sponsor={}, years=4, paths=20)
        )

    hedged = start_low("hedge")
    np.testing.assert_allclose(hedged.paths()["funding_ratio"], 0.7)
    assert hedged.value("below_floor_frequency") == 1
    assert trace(start_low("waive"), "equity_weight")[0] == pytest.approx(0.5)
    filled = start_low("contribute")
    np.testing.assert_allclose(trace(filled, "funding_ratio")[[0, 1, 2, 3]], [0.7, 0.8, 0.9, 1])
    assert filled.value("certainty_equivalent") == pytest.approx(1)
    assert filled.value("net_certainty_equivalent") == pytest.approx(0.7)


def test_a_breach_is_counted_before_the_top_up_hides_it():
    rule = {"below_floor": "contribute", "recovery_years": 0, "probability": 0.2}
    results = run(bond_fund(var=rule, fund__sponsor={}, fund__funding_ratio=1.03, years=1))
    assert results.paths()["funding_ratio"].min() == pytest.approx(1)
    assert results.value("breach_frequency") == results.value("sponsor_call_probability") > 0.1


def test_a_monitoring_rule_logs_and_changes_nothing():
    watched, free = run(bond_fund(var={"monitor_only": True})), run(bond_fund())
    assert watched.paths()["assets"].equals(free.paths()["assets"])
    assert watched.value("breach_frequency") > 0.05
    assert len(watched.directives) and not watched.directives["enforced"].any()


def test_a_directive_records_its_rule_and_figures():
    first = run(bond_fund(var={}, paths=2)).directives.iloc[0]
    figures = json.loads(first["figures"])
    assert (first["rule"], first["kind"], first["fund"]) == ("var", "risk_limit", "main")
    assert figures["chance"] == pytest.approx(norm.cdf(-(np.log(1.1) + 0.015) / 0.1))
    assert first["value"] == pytest.approx(largest_weight(1.1, 1) / 0.5)
    assert "110.0%" in first["reason"]


class Promising(AllocationPolicy):
    chance: float
    floor: float = 1.0

    def propose(self, sheet, memory):
        nothing = np.zeros_like(sheet.assets)
        promise = Promise(nothing + self.chance, self.floor, "nominal", int(sheet.time) + 1)
        return Proposal(Portfolio(0.5 * sheet.assets, nothing, nothing), promise)


@pytest.mark.parametrize(
    ("policy", "credited"),
    [
        (Promising(chance=0.02), True),
        (Promising(chance=0.03), False),
        (Promising(chance=0.02, floor=0.9), False),
        ({"equity": 0.5}, False),
    ],
)
def test_only_a_promise_that_meets_the_rule_is_credited(policy, credited):
    results = run(bond_fund(var={"assumption": "policy"}, fund__allocation=policy, paths=20))
    assert (trace(results, "equity_weight")[0] == pytest.approx(0.5)) == credited
    assert any("checked as static" in note for note in results.notes) != credited


def test_indexation_inside_a_window_is_projected_or_left_out_on_both_sides():
    def indexed(flows):
        rule = {"horizon": 3, "flows": flows, "probability": 0.05}
        return run(bond_fund(var=rule, fund__indexation="fixed", paths=10_000, steps_per_year=4))

    projected, ignored = indexed("projected"), indexed("ignored")
    for results in (projected, ignored):
        frequency, error = figure(results, "breach_frequency")
        assert abs(frequency - 0.05) < 3 * error
    assert projected.value("underfunded_at_end") == projected.value("breach_frequency")
    assert ignored.value("underfunded_at_end") > 0.12


def test_an_open_fund_keeps_a_three_year_promise():
    rule = {"horizon": 3, "probability": 0.1}
    scenario = open_fund(var=rule, fund__allocation={"equity": 1}, years=3, paths=4000)
    frequency, error = figure(run(scenario), "breach_frequency")
    assert 0.05 < frequency < 0.1 + 3 * error


def test_the_regulator_may_believe_in_another_market():
    beliefs = {"equity": {"volatility": 0.4}}
    wary = run(bond_fund(var={}, regulator__beliefs=beliefs, paths=2))
    assert trace(wary, "equity_weight")[0] == pytest.approx(largest_weight(1.1, 1) / 2)


def test_two_rules_both_bind_and_keep_their_figures_apart():
    rules = {"short": {"horizon": 1}, "long": {"horizon": 3}}
    results = run(bond_fund(regulator__rules=rules, paths=50))
    assert trace(results, "equity_weight")[0] == pytest.approx(largest_weight(1.1, 3))
    assert {"breach_frequency", "long_breach_frequency"} <= set(results.summary["metric"])


def test_a_promise_and_its_breaches_belong_to_the_same_rule():
    rules = {
        "long": {"horizon": 3, "floor": 0.2, "probability": 0.001},
        "short": {"probability": 0.2},
    }
    results = run(bond_fund(regulator__rules=rules))
    assert (results.value("promised_probability"), results.value("breach_frequency")) == (0.001, 0)
    assert results.value("short_breach_frequency") > 0.05


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"horizon": 0.3}, "var.horizon: .* whole number of periods"),
        ({"check_every": 2}, "check_every: .* exceed the horizon"),
        ({"below_floor": "contribute"}, "has no sponsor"),
        ({"funds": ["mian"]}, "Did you mean 'main'"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        run(bond_fund(var=rule))


def test_the_static_limit_allows_for_expenses():
    results = run(bond_fund(var={}, fund__expenses=0.02, paths=2))
    expected = largest_weight(1.1 * np.exp(-0.02), 1)
    assert trace(results, "equity_weight")[0] == pytest.approx(expected)
