import math
import pickle

import numpy as np
import pytest

import alm_abm
from alm_abm.api.solve import solve
from alm_abm.errors import InputError

KINDS = ["tradable-var", "repeated-var"]
CONSTANT_RATE = {"rate": {"volatility": 0}, "equity": {"volatility": 0.2, "price_of_risk": 0.2}}


def scenario(kind, rule=None, market=CONSTANT_RATE, **fund):
    """Three years of quarterly trades; `rule=False` leaves the rule out."""
    base = {
        "funding_ratio": 1.04,
        "schedule": {"payments": [[12, 1.0]]},
        "allocation": {"kind": kind},
        "objective": {"risk_aversion": 2},
        "limits": {"leverage": 1},
    }
    rules = {} if rule is False else {"var": {"assumption": "policy"} | (rule or {})}
    return {
        "years": 3,
        "steps_per_year": 4,
        "paths": 200,
        "market": market,
        "funds": {"main": {key: item for key, item in (base | fund).items() if item is not None}},
        "regulator": {"rules": rules},
    }


def figure(results, metric, scope="main"):
    rows = results.summary.set_index(["scope", "metric"])
    return tuple(rows.loc[(scope, metric), ["value", "se"]])


def assert_delivers(results, scope="main", promise=0.025):
    breaches, error = figure(results, "breach_frequency", scope)
    assert 0 < breaches <= promise + 3 * error
    assert results.value("checked_as_static", scope) == 0
    assert_matches_solver(results, scope)


def assert_matches_solver(results, scope="main"):
    value, error = figure(results, "certainty_equivalent", scope)
    assert abs(value - results.value("solver_certainty_equivalent", scope)) <= 3 * error + 1e-9


def equity_weights(data):
    economy = alm_abm.PensionEconomy(data)
    economy.step()
    fund = economy.funds["main"]
    return fund.proposal.portfolio.equity / fund.setup.facts["opening_assets"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("horizon", "quoted"), [(1, 0.0709), (3, 0.1591), (5, 0.2357), (15, 0.217)]
)
def test_short_horizon_keeps_the_promise_only_with_the_tradable_optimum(horizon, quoted):
    """The replicated optimum's breaches are those that the manual quotes, from 40,960 paths."""
    results = alm_abm.run("short-horizon", {"regulator.rules.var.horizon": horizon}, paths=16_384)
    assert_delivers(results, "tradable")
    breaches, error = figure(results, "breach_frequency", "replicated")
    assert breaches == pytest.approx(quoted, abs=3 * error)
    ideal = solve("repeated-var", {"checks": 15 // horizon})["certainty_equivalent"][0]
    assert results.value("solver_certainty_equivalent", "replicated") == pytest.approx(ideal, 1e-5)
    value, error = figure(results, "certainty_equivalent", "replicated")
    assert abs(value - ideal) < 3 * error


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        scenario("tradable-var", {"below_floor": "waive"}, funding_ratio=0.9),
        scenario("tradable-var", {"floor": 1.03}, objective={"subsistence": 0.5}),
        scenario("tradable-var", market={}, limits={"leverage": 2}),
        scenario("tradable-var", {"basis": "real", "floor": 0.8}, {}, objective={"basis": "real"}),
    ],
    ids=["waived start", "subsistence", "stochastic rates", "real floor"],
)
def test_the_agents_keep_the_promise_and_get_the_solvers_value(data):
    assert_delivers(alm_abm.run(data, paths=8192))


def test_the_agents_get_the_tradable_optimum_with_a_short_last_window():
    assert_delivers(alm_abm.run(scenario("tradable-var", {"horizon": 2}), paths=8192))


@pytest.mark.parametrize(("kind", "trades"), [("tradable-var", 4), ("repeated-var", None)])
def test_the_first_weight_is_the_solvers(kind, trades):
    inputs = {"wealth": 1.04, "liability": 1, "years": 3, "checks": 3, "trades_per_year": trades}
    expected = solve("repeated-var", inputs)["equity_weight"][0]
    assert equity_weights(scenario(kind)).mean() == pytest.approx(expected, rel=0.03)


def test_replication_gets_the_ideals_value():
    data = scenario("repeated-var", {"horizon": 2}) | {"steps_per_year": 12}
    assert_matches_solver(alm_abm.run(data, paths=4096))


@pytest.mark.parametrize("kind", KINDS)
def test_without_a_rule_the_fund_holds_the_merton_weight(kind):
    data = scenario(kind, rule=False, funding_ratio=0.9)
    assert equity_weights(data) == pytest.approx(0.5, abs=0.005)
    results = alm_abm.run(data, paths=4096)
    assert_matches_solver(results)
    assert results.value("solver_certainty_equivalent") == pytest.approx(0.9 * math.exp(0.03), 1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_an_infeasible_start_hedges_or_is_waived(kind):
    assert not equity_weights(scenario(kind, funding_ratio=0.8)).any()
    waived = equity_weights(scenario(kind, {"below_floor": "waive"}, funding_ratio=0.8))
    assert waived == pytest.approx(0.5, abs=0.1)


def test_the_equity_weight_follows_the_limits():
    bold = {"objective": {"risk_aversion": 0.5}, "funding_ratio": 3}
    for rule in (None, False):
        assert equity_weights(
            scenario("tradable-var", rule, limits={"leverage": 1.3}, **bold)
        ) == pytest.approx(1.3)
    capped = {"kind": "tradable-var", "max_equity": 0.6}
    assert equity_weights(scenario("", allocation=capped, **bold)) == pytest.approx(0.6)


OPEN = {"schedule": None, "members": {"cohort_size": 10}, "sponsor": {}, "funding_ratio": 1.12}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("rule", "market", "fund"),
    [
        ({"horizon": 2, "below_floor": "contribute"}, {}, OPEN),
        ({"flows": "ignored"}, {}, OPEN | {"limits": {"leverage": 1.5}}),
        ({}, {}, {"funding_ratio": 0, "sponsor": {}}),
        ({"probability": 0}, {}, {"limits": {"leverage": "unlimited", "short_selling": True}}),
        ({}, {"equity": {"volatility": 0}, "rate": {"volatility": 0}}, {}),
        ({"horizon": 5}, {"equity": {"price_of_risk": -0.2}}, {"limits": {"leverage": 0}}),
        (
            {"below_floor": "waive", "horizon": 3},
            {},
            {
                "funding_ratio": 0.3,
                "schedule": {"payments": [[1, 1.0], [2, 1.0]]},
                "limits": {"negative_assets": True},
            },
        ),
    ],
    ids=["open", "flows ignored", "no assets", "insurance", "no risk", "no room", "runs dry"],
)
def test_it_runs_where_its_problem_does_not_fit(kind, rule, market, fund):
    economy = alm_abm.PensionEconomy(scenario(kind, rule, market, **fund) | {"steps_per_year": 2})
    while economy.running:
        economy.step()
        sheet = economy.funds["main"].sheet()
        assert np.isfinite([sheet.assets, *sheet.holdings.stacked()]).all()


@pytest.mark.parametrize(
    "rule",
    [
        {"horizon": 2, "check_every": 0.5},
        {"horizon": 1.5, "check_every": 1, "below_floor": "waive"},
        {"horizon": 10, "check_every": 1},
    ],
)
def test_a_rolling_promise_is_credited_and_kept_and_costs_less_than_the_static_test(rule):
    static = {"regulator.rules.var.assumption": "static", "funds.main.allocation": "fixed-mix"}
    static |= {"funds.main.allocation.equity": 0.5, "funds.main.allocation.hedge_ratio": 0}
    design = {"scenario": scenario("tradable-var", rule), "variants": {"static": static}}
    results = alm_abm.experiment(design, paths=4096)
    assert_delivers(results.select())
    cost, error = figure(results.select("static"), "funding_ratio_cost")
    assert cost > 2 * error


def test_the_continuous_optimum_commits_to_a_rolling_rule_too():
    results = alm_abm.run(scenario("repeated-var", {"horizon": 2, "check_every": 1}))
    assert results.value("checked_as_static") < 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_a_second_proposal_on_one_date_repeats_the_first_and_the_policy_travels(kind):
    fund = alm_abm.PensionEconomy(scenario(kind)).funds["main"]
    policy, memory = fund.policies.allocation, fund.world.memory("main", "test")
    first = policy.propose(fund.sheet(), memory).portfolio.equity
    second = pickle.loads(pickle.dumps(policy)).propose(fund.sheet(), memory).portfolio.equity
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("kind", KINDS)
def test_too_long_a_plan_is_refused(kind):
    data = scenario(kind, {"horizon": 0.01}) | {"years": 30, "steps_per_year": 100}
    with pytest.raises(InputError, match=r"allocation.*plans at most"):
        alm_abm.run(data)
