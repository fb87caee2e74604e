"""The agents get the solvers' results, and the policies survive funds unlike the papers'."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, sem

import alm_abm
from alm_abm.errors import InputError
from alm_abm.market import vasicek
from alm_abm.problems import load_problem
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.scenario.loading import load_scenario
from alm_abm.solvers.funding_var.claim import Claim
from alm_abm.solvers.returns import Returns
from alm_abm.solvers.utility import utility

YEARS = 4
FREE = {"short_selling": True, "leverage": "unlimited"}
RULE = "regulator.rules.var."


def play(name, overrides):
    economy = alm_abm.PensionEconomy(load_scenario(name, {"paths": 2048} | overrides))
    while economy.running:
        economy.step()
    return economy


def deflator(market):
    """The money deflator, which the agents never see, rebuilt from the market's final state."""
    beliefs, time, interest = MUNK_MARKET, market.time, np.log(market.cash)
    rate, sigma, prices = beliefs.rate, beliefs.volatilities()[:3], beliefs.prices_of_risk()[:3]
    shocks = [
        market.short_rate - rate.initial + rate.reversion * (interest - rate.mean * time),
        np.log(market.equity) - interest - (prices[1] - sigma[1] / 2) * sigma[1] * time,
        np.log(market.prices) - (beliefs.inflation.mean - sigma[2] ** 2 / 2) * time,
    ]
    tilt = np.linalg.solve(beliefs.correlations()[:3, :3], prices)
    return np.exp(-interest - (tilt / sigma) @ shocks - tilt @ prices * time / 2)


def shortfalls(final, ideal, surplus, subsistence=0.0):
    """The root mean square miss of the ideal payoff, the loss of certainty equivalent, its error.

    Both portfolios cost the same, so the miss weighted by the free surplus's marginal utility has
    mean zero. Taking it off removes nearly all sampling error. The loss has either sign, since
    a fund that trades rarely also escapes its bounds; the miss is what must fall at every step.
    """
    got, best = (utility(ratio - subsistence, 5) for ratio in (final, ideal))
    loss = (got - best - surplus**-5.0 * (final - ideal)) / best.mean() / 4
    return np.sqrt(((final - ideal) ** 2).mean()), loss.mean(), sem(loss)


def two_funds(years=YEARS, rule=None, **fund):
    overrides = {"years": years}
    for name in ("nominal", "real"):
        overrides |= {f"funds.{name}.{key.replace('__', '.')}": fund[key] for key in fund}
        rules = {"horizon": years} | (rule or {})
        overrides |= {f"regulator.rules.{name}.{key}": value for key, value in rules.items()}
    return overrides


@pytest.mark.parametrize(
    ("bounds", "years", "frequencies"),
    [
        ({"floor": 0.9, "cap": 1.1}, YEARS, (1, 12)),
        pytest.param({"floor": 0.9, "cap": 1.1}, 10, (1, 4, 12, 52), marks=pytest.mark.slow),
        pytest.param({"floor": 0.9, "cap": None}, 10, (1, 12, 52), marks=pytest.mark.slow),
        pytest.param({"floor": 0, "cap": None}, 10, (1, 12, 52), marks=pytest.mark.slow),
    ],
)
def test_floor_cap_agents_approach_the_solver(bounds, years, frequencies):
    problem = load_problem("floor-cap", bounds | {"years": years})
    solution, schedule = problem.solution(), problem.schedule()
    late = schedule.times > years
    opening = schedule.amounts[late] @ vasicek.indexed_price(MUNK_MARKET, schedule.times[late])
    # Unconstrained, F = CE^(1 − 1/γ)·ξ^(−1/γ) for a budget of 1.
    free = load_problem("floor-cap", {"floor": 0, "years": years}).solve()["certainty_equivalent"]
    found = []
    for steps in frequencies:
        overrides = {f"funds.main.allocation.{key}": value for key, value in bounds.items()}
        economy = play("floor-cap", overrides | {"years": years, "steps_per_year": steps})
        fund = economy.funds["main"]
        weight = deflator(economy.market) * fund.sheet().liability() / opening
        surplus = solution.participation * free**0.8 * weight**-0.2
        found.append(shortfalls(fund.sheet().funding_ratio(), solution.payoff(surplus), surplus))
        solver = fund.setup.facts["solver_certainty_equivalent"]
        assert solver == pytest.approx(solution.certainty_equivalent())
    misses, losses, errors = np.array(found).T
    assert np.all(np.diff(misses) < 0)
    # The miss of a hedged payoff with kinks goes with the square root of the step; that of one with
    # a jump goes with the fourth root, and that of a wrong hedge stays. Ours is nearest the first.
    assert np.polyfit(np.log(frequencies), np.log(misses), 1)[0] < -(1 / 2 + 1 / 4) / 2
    # Noise on a ratio of about 1 costs half the risk aversion times its variance.
    assert np.all(np.abs(losses) < 5 / 2 * misses**2 + 3 * errors)


@pytest.mark.parametrize("tail", ["optimal", "deflator"])
@pytest.mark.parametrize(
    ("years", "frequencies"), [(2, (1, 12)), pytest.param(10, (1, 4, 24), marks=pytest.mark.slow)]
)
def test_var_agents_approach_the_solver(tail, years, frequencies):
    found = {"nominal": [], "real": []}
    opening = vasicek.indexed_price(MUNK_MARKET, 15) * 1e6
    variance = Returns.over(MUNK_MARKET, years, 15).deflator_variance("real")
    for steps in frequencies:
        overrides = two_funds(years, allocation__tail=tail) | {"steps_per_year": steps}
        economy = play("nominal-real", overrides)
        for basis, fund in economy.funds.items():
            problem = load_problem("funding-var", {"basis": basis, "tail": tail, "years": years})
            claim, sheet = Claim(problem.mandate(), problem.returns(), 61), fund.sheet()
            forward = np.log(opening / vasicek.nominal_price(MUNK_MARKET, years))
            start = np.array([[problem.real_funding_ratio], [problem.real_floor], [forward]])
            free, position = claim.start(*start)
            real = sheet.liability("real")
            weight = deflator(economy.market) * real / opening
            surplus = free * weight**-0.2 * np.exp(0.2 * 0.8 * variance / 2)
            floor = 1.05 * sheet.liability() / real if basis == "nominal" else position.floor
            ideal = claim.settle(surplus, replace(position, floor=floor, log_forward=np.log(real)))
            found[basis].append(shortfalls(sheet.funding_ratio("real"), ideal, surplus, 0.08))
            solver = fund.setup.facts["solver_certainty_equivalent"]
            assert solver == pytest.approx(problem.solve()["certainty_equivalent"], rel=1e-6)
    for rows in found.values():
        misses, losses, errors = np.array(rows).T
        # This payoff jumps at the floor, so its miss goes at least with the step's fourth root.
        assert np.all(np.diff(misses) < 0) and misses[-1] < misses[0] * frequencies[-1] ** -0.25
        assert abs(losses[-1]) < 3 * errors[-1]


@pytest.mark.parametrize("tail", ["optimal", "deflator"])
def test_first_weights_are_the_solvers(tail):
    overrides = two_funds(10, allocation__tail=tail) | {"paths": 2}
    economy = alm_abm.PensionEconomy(load_scenario("nominal-real", overrides))
    for basis, fund in economy.funds.items():
        fund.propose()
        weights = fund.proposal.portfolio.stacked()[:, 0] / fund.setup.facts["opening_assets"]
        expected = load_problem("funding-var", {"basis": basis, "tail": tail}).solve()["weights"]
        assert weights == pytest.approx(expected, abs=0.02)


def test_the_fixed_mix_approaches_continuous_rebalancing():
    misses = {"nominal": [], "real": []}
    for steps in (1, 12):
        overrides = two_funds(allocation__kind="best-fixed-mix") | {"steps_per_year": steps}
        economy = play("nominal-real", overrides)
        for basis, fund in economy.funds.items():
            case = {"strategy": "fixed-mix", "basis": basis, "years": YEARS}
            problem, sheet = load_problem("funding-var", case), fund.sheet()
            mix, q = (
                problem.fixed_mix().best(problem.real_funding_ratio),
                problem.returns().covariance,
            )
            bonds = (vasicek.nominal_price(MUNK_MARKET, 15), vasicek.indexed_price(MUNK_MARKET, 15))
            growth = [economy.market.equity, sheet.liability() / bonds[0] / 1e6]
            growth.append(sheet.liability("real") / bonds[1] / 1e6)
            logs = mix @ np.log(growth) + (1 - mix.sum()) * np.log(economy.market.cash)
            logs += (q.diagonal()[:3] @ mix - mix @ q[:3, :3] @ mix) / 2
            ideal = 0.08 + (problem.real_funding_ratio - 0.08) * np.exp(logs) / growth[2]
            misses[basis].append(np.abs(sheet.funding_ratio("real") - ideal).mean())
            solver = fund.setup.facts["solver_certainty_equivalent"]
            assert solver == pytest.approx(problem.solve()["certainty_equivalent"], rel=1e-6)
    assert all(monthly < min(yearly / 3, 1e-3) for yearly, monthly in misses.values())


def summary(name, overrides, paths):
    table = alm_abm.run(name, overrides, paths=paths).summary
    return table.set_index(["scope", "metric"])


@pytest.mark.parametrize("kind", ["best-fixed-mix", "yearly-var"])
@pytest.mark.parametrize(
    ("years", "paths"), [(2, 2048), pytest.param(10, 20_000, marks=pytest.mark.slow)]
)
def test_long_only_agents_get_the_solvers_value_and_keep_the_promise(kind, years, paths):
    rule = {"horizon": 1, "assumption": "static"} if kind == "yearly-var" else {}
    found = summary("nominal-real", two_funds(years, rule, allocation__kind=kind), paths)
    for basis in ("nominal", "real"):
        strategy = "yearly" if kind == "yearly-var" else "fixed-mix"
        problem = load_problem(
            "funding-var", {"strategy": strategy, "basis": basis, "years": years}
        )
        expected = problem.solve()["certainty_equivalent"]
        assert found.value[basis, "solver_certainty_equivalent"] == pytest.approx(
            expected, rel=1e-6
        )
        sure, breach = (found.loc[basis, m] for m in ("certainty_equivalent", "breach_frequency"))
        assert sure.value == pytest.approx(expected, abs=3 * sure.se)
        assert breach.value < 0.025 + 3 * breach.se


@pytest.mark.slow
def test_yearly_agents_approach_continuous_rebalancing():
    """Within each year the weights are a fixed mix, whose continuous return is known.

    To first order, n trades miss it by w(1 − w)/2 times the gap between the realised and the
    expected variance, and their ratio is a χ² with n degrees of freedom over n.
    """
    for steps in (1, 4, 16):
        rule = {"horizon": 1, "assumption": "static"}
        overrides = two_funds(1, rule, allocation__kind="yearly-var") | {"steps_per_year": steps}
        economy = play("nominal-real", overrides)
        problem = load_problem("funding-var", {"strategy": "yearly", "basis": "real", "years": 1})
        equity, sheet = problem.solve()["weights"][0], economy.funds["real"].sheet()
        bond = sheet.liability("real") / vasicek.indexed_price(MUNK_MARKET, 15) / 1e6
        variance = problem.returns().comoment(np.eye(3)[0], np.eye(3)[0], "real")
        growth = (economy.market.equity / bond) ** equity * np.exp(
            equity * (1 - equity) * variance / 2
        )
        miss = np.abs(sheet.funding_ratio("real") / problem.real_funding_ratio / growth - 1)
        scatter = chi2(steps).expect(lambda x, n=steps: abs(x / n - 1))
        expected = equity * (1 - equity) * variance / 2 * scatter
        assert miss.mean() == pytest.approx(expected, abs=3 * sem(miss))


POLICIES = {
    "martingale": {"kind": "martingale"},
    "own bounds": {
        "kind": "martingale", "floor": 0.95, "probability": 0.05, "cap": 1.6, "horizon": 1.5,
        "basis": "nominal", "tail": "deflator",
    },
    "best-fixed-mix": {"kind": "best-fixed-mix"},
    "yearly-var": {"kind": "yearly-var"},
}  # fmt: skip
OPEN = {"members": {"cohort_size": 10}, "funding_ratio": 1.15}
CLOSED = {"schedule": {"payments": [[1, 1], [2, 1], [9, 1]], "indexed": True}, "limits": FREE}
STILL = {part: {"volatility": 0} for part in ("rate", "equity", "inflation", "wage")}
ECONOMIES = {
    "open": (OPEN | {"objective": {"basis": "real", "subsistence": 0.2}}, {}, {}),
    "underfunded": (CLOSED | {"funding_ratio": 0.7}, {"below_floor": "waive"}, {}),
    "no assets": (CLOSED | {"funding_ratio": 0}, {}, {}),
    "in debt": (
        CLOSED | {"funding_ratio": 0.05, "limits": FREE | {"negative_assets": True}},
        {},
        {},
    ),
    "last payment": ({"schedule": {"payments": [[1, 1]]}, "funding_ratio": 1.2}, {}, {}),
    "no risk": (CLOSED | {"funding_ratio": 1.1}, {}, STILL),
    "rolling": (CLOSED | {"funding_ratio": 1.1}, {"horizon": 2, "check_every": 1}, {}),
    "other market": (
        {
            "schedule": {"payments": [[20, 1]]},
            "funding_ratio": 1.2,
            "objective": {"risk_aversion": 1},
        },
        {"basis": "real", "floor": 0.6, "assumption": "policy"},
        {"rate": {"initial": -0.02}, "inflation": {"expected": {"initial": 0.05}}, "curve": 0.01},
    ),
}


def scenario(policy, fund, rule, market):
    return {
        "years": 2,
        "steps_per_year": 2,
        "market": market,
        "funds": {"main": fund | {"allocation": policy}},
        "regulator": {"rules": {"var": {"kind": "var"} | rule}},
    }


@pytest.mark.parametrize("economy", ECONOMIES.values(), ids=ECONOMIES)
@pytest.mark.parametrize(
    "policy",
    [
        pytest.param(policy, id=name, marks=pytest.mark.slow if name == "yearly-var" else ())
        for name, policy in POLICIES.items()
    ],
)
def test_every_policy_runs_in_every_economy(policy, economy):
    assets = alm_abm.run(scenario(policy, *economy), paths=50).paths("main")["assets"]
    assert np.isfinite(assets).all() and assets.abs().max() < 100 * (1 + assets.abs().median())


@pytest.mark.parametrize("kind", ["martingale", "best-fixed-mix", "yearly-var"])
@pytest.mark.parametrize("below_floor", ["hedge", "waive"])
def test_an_unaffordable_floor_is_hedged_unless_waived(kind, below_floor):
    fund = {"schedule": {"payments": [[20, 1]]}, "funding_ratio": 0.7}
    rule = {"below_floor": below_floor}
    economy = alm_abm.PensionEconomy(scenario({"kind": kind}, fund, rule, {}) | {"paths": 2})
    fund = economy.funds["main"]
    fund.propose()
    weights = fund.proposal.portfolio.stacked()[:, 0] / fund.setup.facts["opening_assets"]
    assert weights[0] > 0.15 if below_floor == "waive" else weights == pytest.approx([0, 1, 0])


@pytest.mark.slow
def test_past_its_horizon_the_floor_is_renewed():
    overrides = {
        "years": 3,
        "steps_per_year": 48,
        "funds.main.allocation": {"kind": "martingale", "horizon": 1, "floor": 0.95},
    }
    found = summary("floor-cap", overrides | {"funds.main.objective.risk_aversion": 2}, 1000)
    assert found.value["main", "funding_ratio_p05"] > 0.93
    assert found.value["main", "funding_ratio_p95"] > 1.3


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("cap", {"cap": 0.8}),
        ("horizon", {"horizon": 0.3}),
        ("probability", {"floor": 0, "probability": 0.1}),
    ],
)
def test_bad_settings_name_their_key(key, settings):
    with pytest.raises(InputError, match=rf"funds\.main\.allocation\.{key}"):
        alm_abm.run("floor-cap", {f"funds.main.allocation.{k}": v for k, v in settings.items()})
