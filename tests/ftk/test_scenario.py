"""The bundled scenario, made small."""

import json

import numpy as np
import pytest
from economies import ROUNDING, open_fund

import alm_abm
from alm_abm.errors import InputError
from alm_abm.scenario.overrides import with_overrides

RULE, SPONSOR = "regulator.rules.ftk", "funds.underfunded.sponsor"
ONE_FUND = {"funds.young": None, "funds.mature": None, "stakes": False, "steps_per_year": 1}
THRESHOLD = {"funds.*.sponsor.investment.kind": "threshold"}
SERIES = {"required_funding_ratio", "minimum_funding_ratio", "policy_funding_ratio", "in_recovery"}
METRICS = {"time_in_recovery", "breach_frequency", "below_floor_frequency", "promised_probability"}


def run(changes, paths=20):
    return alm_abm.run("ftk", ONE_FUND | {"years": 10} | changes, paths=paths)


def standard_errors_apart(first, second, outcome):
    difference = first.paths()[outcome] - second.paths()[outcome]
    return difference.mean() / difference.sem()


def assert_finite(results):
    assert not np.isinf(results.summary["value"]).any()
    assert np.isfinite(results.directives["value"]).all()
    assert not results.directives["reason"].str.contains(r"\b(?:nan|inf)\b").any()
    assert np.isfinite(results.paths()[["assets", "liability", "total_cut"]]).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("regime", [2007, 2015])
def test_the_loop_is_real(regime):
    base = {f"{RULE}.regime": regime}
    baseline = run(base, paths=2000)
    shorter = run(base | {f"{RULE}.recovery_years": 2}, paths=2000)
    weaker = run(base | {f"{SPONSOR}.cash.initial": 2e6, f"{SPONSOR}.cash.income": 0}, paths=2000)
    assert standard_errors_apart(shorter, baseline, "sponsor_top_ups") > 4
    assert standard_errors_apart(shorter, baseline, "exercise_probability") < -4
    assert standard_errors_apart(weaker, baseline, "total_cut") > 4


@pytest.mark.slow
def test_the_stakes_of_all_three_funds_add_up():
    results = alm_abm.run("ftk", THRESHOLD | {"years": 15, "steps_per_year": 4}, paths=500)
    economy = results.paths("economy")
    gains = economy["stakes_total"] - economy["stakes_opening_assets"]
    assert results.value("stakes_imbalance") < ROUNDING
    assert abs(gains.mean()) < 3 * gains.sem()
    for fund in ("young", "mature", "underfunded"):
        assert results.value("breach_frequency", fund) < results.value("promised_probability", fund)


@pytest.mark.parametrize("steps", [1, 4, 5, 12])
def test_any_step_gives_the_series_and_metrics(steps):
    results = run(THRESHOLD | {"steps_per_year": steps, "years": 2})
    assert set(results.series["series"]) >= SERIES
    assert set(results.summary["metric"]) >= METRICS
    assert (results.series["series"] == "in_recovery").sum() == 2 * min(steps, 4) + 1
    assert results.value("risk_limited_frequency") == 0  # a fixed mix adds no risk
    assert_finite(results)


@pytest.mark.parametrize("regime", [2007, 2015])
@pytest.mark.parametrize(
    "changes",
    [
        {"market.rate.initial": -0.03, "market.rate.mean": -0.02},
        {"market.rate.volatility": 0.04, "market.rate.reversion": 0.02},
        {"funds.underfunded.funding_ratio": 0},
        {"funds.underfunded.funding_ratio": 0, SPONSOR: None},
        {
            "funds.underfunded.funding_ratio": 0,
            "funds.underfunded.limits.negative_assets": True,
            "funds.underfunded.members": None,
            "funds.underfunded.schedule.payments": [[0.5, 10], [2, 10], [6, 10]],
            SPONSOR: None,
        },
    ],
    ids=["negative rates", "wild rates", "no assets", "no assets or sponsor", "debt"],
)
def test_results_stay_finite(regime, changes):
    investment = {} if SPONSOR in changes else THRESHOLD
    assert_finite(run(investment | changes | {f"{RULE}.regime": regime, "years": 7}))


def test_changing_the_regime_changes_only_what_was_not_set():
    given = {f"{RULE}.catch_up": 0.5, f"{RULE}.equity_shocks.private": 0.6}
    scenario = with_overrides(alm_abm.load_scenario("ftk", given), {f"{RULE}.regime": 2007})
    rule = scenario.regulator.rules["ftk"]
    assert (rule.statute.recovery_years, rule.statute.catch_up) == (15, 0.5)
    assert rule.statute.equity_shocks["developed"] == 0.25
    assert rule.statute.equity_shocks["private"] == 0.6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regime": 2023}, "regime: got 2023, but it should be 2007 or 2015"),
        ({"probability": 0.975}, "probability: got 0.975"),
        ({"horizon": 0.5}, "horizon: got 0.5 years, which is no whole number of periods"),
        ({"equity_mix": {"emerging": 0.2}}, "equity_mix: the shares add up to 0.2"),
        ({"equity_shocks": {"emergin": 0.2}}, "equity_shocks.emergin: .*'emerging'"),
        ({"rate_factors": [[2, 1, 1], [1, 1, 1]]}, "rate_factors: maturity 1 follows 2"),
        ({"regime": 2007, "ufr_level": 0.03}, "ufr_level: is not used on the market's curve"),
        ({"ufr": 2023, "ufr_level": 0.03}, "ufr_level: is not used while ufr_speed is 0"),
    ],
)
def test_bad_settings_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=f"{RULE}.{message}"):
        run({f"{RULE}.{key}": value for key, value in changes.items()})


def test_the_opening_plan_counts_the_premiums_to_come():
    only = {"funds.young": None, "funds.mature": None, "funds.*.sponsor.investment": "threshold"}
    results = alm_abm.run("ftk", only | {"years": 1, "stakes": False}, paths=32)
    plans = results.directives.query("kind == 'notice' and reason.str.contains('files a')")
    critical = plans["figures"].map(lambda text: json.loads(text)["critical_funding_ratio"])
    later = critical[plans["time"] == 1]
    assert later.min() < critical.iloc[0] < later.max() < 0.98
    assert results.directives.query("time == 0 and kind in ['cut', 'payment']").empty


@pytest.mark.parametrize("others", [{}, {"ftk": {"kind": "ftk"}}])
def test_a_monitor_changes_nothing_wherever_it_is_listed(others):
    def summary(**rules):
        policies = {"fund__indexation": "ftk", "fund__premium": "cost-covering"}
        scenario = open_fund(paths=16, regulator__rules=rules, **policies)
        return alm_abm.run(scenario).summary.set_index(["scope", "metric"])["value"]

    watch = {"kind": "ftk", "regime": 2007, "probability": 0.001, "monitor_only": True}
    alone = summary(**others)
    assert summary(watch=watch, **others)[alone.index].equals(alone)
