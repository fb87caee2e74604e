import numpy as np
import pytest
from economies import workers

import alm_abm
from alm_abm.errors import InputError
from alm_abm.scenario.loading import load_scenario

MEMBERS = "funds.main.members"
PAPER = {"funds.voluntary": None, "paths": 300}
#: A member of 55 in a rich plan, with volatile wages, who may retire until 75.
FREE = {
    "funds.voluntary": None,
    "years": 20,
    "steps_per_year": 4,
    "paths": 2048,
    "measure": "risk-neutral",
    "market.wage.volatility": 0.15,
    "funds.main.limits.negative_assets": True,
    f"{MEMBERS}.cohorts": [{"age": 55, "wage": 1, "rights": 15}],
    f"{MEMBERS}.benefit": {"kind": "final-salary", "multiple": 15, "averaging": 0.2},
    f"{MEMBERS}.retirement": "final-salary",
    f"{MEMBERS}.earliest_retirement_age": 55,
    f"{MEMBERS}.last_retirement_age": 75,
}


def start(overrides):
    economy = alm_abm.PensionEconomy(load_scenario("final-salary", overrides))
    return economy, economy.funds["main"]


def finish(economy):
    while economy.running:
        economy.step()


def test_the_fund_opens_with_the_solvers_value_and_hedge():
    _, fund = start(PAPER | {"funds.main.funding_ratio": 1})
    fund.propose()
    # The scenario joins the paper's wage curve by straight lines two years long.
    assert fund.sheet().liability() == pytest.approx(64_475.05, rel=3e-4)
    assert fund.proposal.portfolio.equity == pytest.approx(15_964.70, rel=5e-4)


@pytest.mark.slow
def test_the_hedge_tracks_the_liability_ever_better_as_the_fund_trades_more_often():
    def miss(steps_per_year, **more):
        exact = {"steps_per_year": steps_per_year, "funds.main.funding_ratio": 1, "paths": 150}
        economy, fund = start(PAPER | exact | {"funds.main.objective.risk_aversion": 50} | more)
        finish(economy)
        return np.sqrt(np.mean((fund.sheet().funding_ratio() - 1) ** 2))

    yearly, quarterly, monthly, weekly = map(miss, (1, 4, 12, 52))
    assert yearly > 1.5 * quarterly > 1.5**2 * monthly > 1.5**3 * weekly
    assert weekly < 0.0015
    bonds_only = {"funds.main.allocation": {"equity": 0, "hedge_ratio": 1}}
    assert miss(4, **bonds_only) > 10 * quarterly


def test_the_surplus_grows_as_mertons_portfolio():
    economy, fund = start(PAPER | {"funds.main.funding_ratio": 1.5})
    opening = fund.sheet().assets - fund.sheet().liability()
    finish(economy)
    shock = (np.log(economy.market.equity) - (0.05 - 0.15**2 / 2) * 19) / 0.15
    ideal = opening * np.exp((0.02 + 0.02 - 0.005) * 19 + 0.1 * shock)
    surplus = fund.sheet().assets - fund.sheet().liability()
    assert np.sqrt(np.mean(np.log(surplus / ideal) ** 2)) < 0.015


def career_value(overrides):
    economy, _ = start(FREE | overrides)
    (worker,), value = workers(economy), 0.0
    while economy.running:
        is_turn, cash = economy.world.is_turn_of_year, economy.market.cash
        economy.step()
        value = value + is_turn * worker.income / cash
    return value, worker.retirement_age, economy


def test_a_worker_on_the_boundary_earns_the_solvers_value_and_beats_fixed_ages():
    value, ages, economy = career_value({})
    solved = economy.setup.funds[0].policies.retirement.career.total_value(1.0, 1.0)
    assert value.mean() == pytest.approx(solved, abs=3 * value.std() / 2048**0.5)
    assert len(np.unique(ages)) > 10
    for age in (55, 65, 75):
        fixed, *_ = career_value({f"{MEMBERS}.retirement": {"kind": "planned-age", "age": age}})
        assert (value - fixed).mean() > 3 * (value - fixed).std() / 2048**0.5


def pension(overrides):
    """The first pension and last wage of someone who joins at 50, in a market without risk."""
    steady = {
        "paths": 1,
        "years": 10,
        "market.wage": {"mean": 0.03, "volatility": 0},
        f"{MEMBERS}.career": [],
        f"{MEMBERS}.cohorts": [{"age": 50, "wage": 100}],
        f"{MEMBERS}.benefit": {"kind": "final-salary", "accrual_rate": 0.02, "averaging": 1},
        "funds.main.premium": {"kind": "market-value", "loading": 0},
    }
    economy, fund = start(PAPER | steady | overrides)
    finish(economy)
    return workers(fund.model)[0].income[0], fund.sheet().funding_ratio()[0]


def test_a_life_pension_is_service_times_the_final_average_and_premiums_pay_for_it():
    income, funding_ratio = pension({})
    assert income == pytest.approx(10 * 0.02 * 100 * np.exp(0.3) / 1.03, rel=1e-4)
    assert funding_ratio == pytest.approx(1, abs=1e-4)


def test_an_early_pension_forgoes_later_raises_and_is_reduced():
    early = {f"{MEMBERS}.earliest_retirement_age": 55, f"{MEMBERS}.retirement.age": 55}
    income, _ = pension(early | {f"{MEMBERS}.retirement.kind": "planned-age"})
    unreduced = 5 * 0.02 * 100 * np.exp(0.15) / 1.03
    # Everyone dies near 110, so five more years of payments cost about a seventh.
    reduction = (np.exp(-0.1) - np.exp(-1.1)) / (1 - np.exp(-1.1))
    assert income == pytest.approx(unreduced * reduction, rel=0.002)


def test_a_new_members_lump_sum_is_paid_for_on_joining():
    lump_sum = {f"{MEMBERS}.benefit": {"kind": "final-salary", "multiple": 5}, "years": 9}
    assert pension(lump_sum | {f"{MEMBERS}.entrants": 1})[1] == pytest.approx(1, abs=1e-4)


def test_in_an_open_fund_with_random_rates_the_wage_hedge_beats_matching_bonds():
    def spread(allocation):
        scenario = {
            "years": 1,
            "steps_per_year": 4,
            "market": {"wage": {"volatility": 0.03}, "correlation": {"inflation_wage": 0.8}},
            "funds": {"main": {"members": {"benefit": "final-salary"}, "indexation": "never"}},
        }
        limits = {"leverage": "unlimited", "short_selling": True}
        more = {"funds.main.allocation": allocation, "funds.main.limits": limits}
        return alm_abm.run(scenario, more, paths=300).paths("main")["funding_ratio"].std()

    # What prices do not explain of wages is √(1 − 0.8²) = 0.6 of their volatility.
    assert spread("surplus") / spread({"equity": 0, "hedge_ratio": 1}) == pytest.approx(
        0.6, abs=0.08
    )


@pytest.mark.parametrize("benefit", ["average-pay", "final-salary"])
def test_the_boundary_needs_a_lump_sum_and_names_the_policy_for_a_pension(benefit):
    with pytest.raises(InputError, match=r'retirement\.kind: .*multiple.*"optimal"'):
        start(FREE | {f"{MEMBERS}.benefit": {"kind": benefit}})
