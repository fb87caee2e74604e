import numpy as np
import pytest
from economies import bond_fund, figure, finish, trace
from scipy.stats import norm

from alm_abm import run


def short_by_40(sponsor, **settings):
    """A riskless fund at a zero rate that owes 100, holds 60, and is tested every year."""
    return bond_fund(
        market__rate={"initial": 0, "volatility": 0},
        market__inflation={"mean": 0, "volatility": 0},
        fund__funding_ratio=0.6,
        fund__allocation={"equity": 0},
        fund__sponsor=sponsor,
        regulator__rules={"floor": {"kind": "minimum-funding"}},
        **{"steps_per_year": 1, "years": 5, "paths": 2} | settings,
    )


def test_arrears_are_paid_from_later_income():
    cash = {"initial": 10, "volatility": 0, "income": 12}
    results = run(short_by_40({"cash": cash, "grace_years": 3}))
    np.testing.assert_allclose(trace(results, "assets"), [60, 82, 94, 100, 100, 100])
    assert results.value("arrears_probability") == 1
    assert results.value("default_probability") == 0


@pytest.mark.parametrize(("guarantee", "cut"), [(0, 0.3), (0.5, 0.15), (1, 0)])
def test_on_default_the_guarantee_and_the_members_share_the_gap(guarantee, cut):
    sponsor = {"cash": {"initial": 10, "volatility": 0}, "guarantee": guarantee}
    results = run(short_by_40(sponsor, measure="risk-neutral"))
    np.testing.assert_allclose(trace(results, "defaulted"), [0, 0, 0, 1, 1, 1])
    assert results.value("total_cut") == pytest.approx(cut)
    assert results.value("funding_ratio_median") == pytest.approx(1)
    assert results.value("stake", "guarantee scheme") == pytest.approx(-30 * guarantee)
    assert results.value("stake", "main: sponsor") == pytest.approx(-10)
    assert results.value("net_certainty_equivalent") == pytest.approx(0.6 + 0.3 * guarantee)
    assert results.value("members_stake") == pytest.approx(100 * (1 - cut))


@pytest.mark.parametrize(("cash", "invests"), [(54, False), (56, True)])
def test_the_regulators_demand_comes_before_the_project(cash, invests):
    project = {"initial": 20, "cost": 20, "volatility": 0, "payout": 0, "years": 1}
    sponsor = {"cash": {"initial": cash, "volatility": 0}, "project": project}
    economy = finish(short_by_40(sponsor | {"investment": {"kind": "economies:AtExpiry"}}))
    assert economy.sponsors["main"].firm.invested.all() == invests
    assert economy.sponsors["main"].setup.investment is economy.funds["main"].policies.investment


def test_an_unconstrained_project_is_worth_a_call_option():
    sponsor = {"project": {"initial": 20, "cost": 20}, "investment": "economies:AtExpiry"}
    scenario = bond_fund(
        fund__sponsor=sponsor, stakes=True, years=1, steps_per_year=4, paths=20_000
    )
    value, error = figure(run(scenario), "project_value")
    assert abs(value - 20 * np.exp(-0.03) * (norm.cdf(0.1) - norm.cdf(-0.1))) < 3 * error


def test_the_sponsors_shocks_have_their_correlations():
    correlation = {"project_cash": 0.6, "cash_equity": -0.4, "project_equity": 0.2}
    sponsor = {
        "cash": {"initial": 1},
        "project": {"initial": 1, "cost": 99},
        "correlation": correlation,
    }
    economy = finish(bond_fund(fund__sponsor=sponsor, years=1, steps_per_year=1, paths=2048))
    agent = economy.sponsors["main"]
    found = np.corrcoef(np.log([economy.market.equity, agent.firm.purse.money, agent.firm.project]))
    np.testing.assert_allclose(found[np.triu_indices(3, 1)], [-0.4, 0.2, 0.6], atol=3 / 2048**0.5)


def test_an_empty_fund_calls_in_the_sponsors_debt_before_it_fails_its_pensioners():
    payments = {"payments": [[year, 10.0] for year in range(1, 11)]}
    results = run(short_by_40({}), {"funds.main.schedule": payments, "funds.main.funding_ratio": 0})
    assert results.value("unpaid_benefits") == 0
    assert results.value("sponsor_top_ups") == pytest.approx(100)


def test_payments_after_a_total_cut_still_count_against_the_pension_result():
    payments = {"payments": [[year, 10.0] for year in range(1, 11)]}
    changes = {"funds.main.schedule": payments, "funds.main.funding_ratio": 0.2}
    results = run(short_by_40({"cash": {"initial": 0}}), changes)
    assert results.value("total_cut") == 1
    assert results.value("pension_result_median") == pytest.approx(20 / 50)


@pytest.mark.parametrize(("expiry", "paid"), [(0.5, 0), (9, 25)])
def test_a_sponsor_cannot_borrow_against_a_project_that_has_expired(expiry, paid):
    project = {"initial": 100, "cost": 999, "volatility": 0, "payout": 0, "years": expiry}
    results = run(short_by_40({"cash": {"initial": 0}, "project": project}))
    assert results.value("sponsor_top_ups") == pytest.approx(paid)


def test_figures_that_leave_out_wound_up_paths_say_so():
    payments = {"payments": [[year, 10.0] for year in range(1, 16)]}
    sponsor = {"cash": {"initial": 3, "volatility": 0.8}}
    changes = {"funds.main.schedule": payments, "funds.main.funding_ratio": 0.18}
    results = run(short_by_40(sponsor, paths=100), changes)
    assert 0 < results.value("wound_up") < 1
    assert any("leave out" in note and "funding_ratio_median" in note for note in results.notes)
