import numpy as np
import pytest

import alm_abm
from alm_abm.errors import InputError
from alm_abm.problems.contributions import Contributions
from alm_abm.scenario.loading import load_scenario

POLICY = "funds.main.sponsor.contribution"


def play(overrides):
    """Each period's payment by the sponsor, and the final assets."""
    economy = alm_abm.PensionEconomy(load_scenario("contributions", {"paths": 2048} | overrides))
    purse, payments = economy.sponsors["main"].firm.purse, []
    while economy.running:
        before = purse.money
        economy.step()
        payments.append(before - purse.money)
    return np.array(payments), economy.funds["main"].sheet().assets, economy


def within(samples, expected, bias=0.0):
    return abs(samples.mean() - expected) < 3 * samples.std() / len(samples) ** 0.5 + bias


def objective(rates, assets):
    """The sponsor's utility on each path, from its monthly contribution rates and final assets."""
    patience = np.exp(-0.01 * np.arange(121) / 12)
    return patience[-1] * assets**-4 / -4 - patience @ (100 * rates**2 / 2 / 12)


@pytest.mark.parametrize("floor", [1, 0])
def test_the_agents_reach_the_solvers_utility(floor):
    payments, assets, economy = play({f"{POLICY}.floor": floor})
    best, least = Contributions(floor=floor).solve(), floor * 1.25 * np.exp(0.2)
    achieved = objective(12 * payments, assets)
    assert within(achieved, best["expected_utility"])
    assert payments[0] * 12 == pytest.approx(best["contribution_rate"], rel=0.01)
    assert assets.min() >= least - 1e-8
    # The ideal on the same paths takes out most of the noise. Monthly trading may cost 2%.
    market = economy.setup.market.open(economy.setup.block(0), risk_neutral=False)
    prices = []
    for _ in range(121):
        prices.append(best["shadow_price"] * np.exp(0.07 * market.time) / market.equity**2)
        market.advance()
    rates = np.array(prices) / 100
    rates[[0, -1]] /= 2**0.5  # the trapezoidal rule on their squares
    ideal = objective(rates, np.maximum(prices[-1] ** -0.2, least))
    assert within(achieved - ideal, 0, bias=0.02 * -best["expected_utility"])


def test_the_market_value_of_the_payments_is_the_solvers():
    payments, _, economy = play({"measure": "risk-neutral", "steps_per_year": 4})
    expected = economy.setup.funds[0].facts["solver_contribution_value"]
    assert expected == pytest.approx(0.250976, abs=1e-6)
    assert within(np.exp(-0.02 * np.arange(41) / 4) @ payments, expected)


def test_trading_more_often_brings_final_assets_nearer_to_the_ideal_payoff():
    def miss(steps_per_year):
        _, assets, economy = play({"steps_per_year": steps_per_year, "paths": 300})
        shock = (np.log(economy.market.equity) - 0.8) / 0.2
        ideal = (1.222304 * np.exp(-0.9 - 0.4 * shock)) ** -0.2
        return np.sqrt(np.mean((assets - np.maximum(ideal, 1.526753)) ** 2))

    yearly, quarterly, monthly = map(miss, (1, 4, 12))
    assert yearly > 1.4 * quarterly > 2 * monthly
    assert monthly < 0.03


def test_the_unit_of_money_does_not_matter():
    small = {"paths": 20, "steps_per_year": 2}
    large = {"funds.main.assets": 1e9, "funds.main.schedule.payments": [[11, 1.557595913e9]]}
    assert play(small | large)[0] == pytest.approx(1e9 * play(small)[0], rel=1e-5, abs=1)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"funds.main.funding_ratio": 0, "funds.main.objective.basis": "real"},
        {"funds.main.sponsor": {"cash": {"initial": 1e5}, "grace_years": 0}},
    ],
)
def test_it_runs_in_an_open_fund_and_starts_again_at_each_horizon(overrides):
    settings = {"years": 5, "steps_per_year": 2, "funds.main.funding_ratio": 0.9} | overrides
    policies = {"funds.main.allocation": "contributions", POLICY: {"kind": "optimal", "years": 2}}
    members = {"funds.main.members.retirement": "planned-age"}
    members |= {"funds.main.members.annuitization": "at-retirement"}
    results = alm_abm.run("default", settings | policies | members, paths=30)
    assert results.value("sponsor_top_ups", "main") > 0
    assert np.isfinite(results.value("mean_horizon_shortfall", "main"))


def test_the_allocation_needs_the_sponsors_policy():
    with pytest.raises(InputError, match=r"allocation\.kind: .*sponsor\.contribution"):
        alm_abm.run("contributions", {POLICY: "required"})


def test_the_horizon_must_be_a_date_of_the_run():
    with pytest.raises(InputError, match=r"contribution\.years: got 0\.3"):
        alm_abm.run("contributions", {f"{POLICY}.years": 0.3})
