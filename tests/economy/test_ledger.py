import numpy as np
import pytest
from economies import ROUNDING, bond_fund, figure, finish, open_fund

from alm_abm import PensionEconomy, experiment, run
from alm_abm.books.holdings import Holdings
from alm_abm.errors import LedgerError
from alm_abm.ledger import Ledger

BUSY = {
    "fund__trading_cost": 0.001,
    "fund__funding_ratio": 0.8,
    "fund__schedule": {"payments": [[0.3, 1e6], [2.75, 2e6], [30, 5e6]], "indexed": True},
    "fund__sponsor": {
        "cash": {"initial": 1.2e7, "volatility": 0.9, "income": 1e5},
        "project": {"initial": 4e6, "cost": 2e6, "years": 3},
        "guarantee": 0.5,
        "grace_years": 1,
    },
    "var": {"below_floor": "contribute", "floor": 1.05, "recovery_years": 2},
}


def test_the_ledger_balances_on_every_path_with_every_kind_of_flow(monkeypatch):
    pay, purposes = Ledger.pay, set()

    def noting(self, payer, payee, amount, purpose):
        purposes.update([purpose] * bool(np.any(amount)))
        pay(self, payer, payee, amount, purpose)

    monkeypatch.setattr(Ledger, "pay", noting)
    assert finish(open_fund(**BUSY, paths=2000)).ledger.imbalance.max() < ROUNDING
    assert purposes >= {"premium", "benefit", "contribution", "guarantee", "investment", "saving"}


def test_a_leak_too_small_to_stop_the_run_shows_in_the_imbalance():
    economy = PensionEconomy(open_fund(**BUSY))
    economy.sponsors["main"].firm.purse.money[3] *= 1 + 1e-10
    economy.step()
    assert list(np.flatnonzero(economy.ledger.imbalance > ROUNDING)) == [3]


def test_a_dropped_payment_stops_the_run(monkeypatch):
    settle = Holdings.settle

    def lose_one(self, amount):
        if self._world.year == 2 and amount.min() > 0:
            amount = np.where(np.arange(len(amount)) == 7, 0, amount)
        settle(self, amount)

    monkeypatch.setattr(Holdings, "settle", lose_one)
    with pytest.raises(LedgerError, match=r"year 2: on path 7 .* 'main'"):
        run(open_fund())


def test_nan_stops_the_run_for_good():
    economy = PensionEconomy(open_fund())
    economy.step()
    economy.sponsors["main"].firm.purse.money[3] = np.nan
    with pytest.raises(LedgerError, match="path 3"):
        economy.step()
    assert not economy.running


def test_stakes_equal_opening_assets_plus_gains_on_every_path():
    results = run(open_fund(**BUSY, measure="risk-neutral", paths=2000))
    stakes = sum(results.paths(party)["stake"] for party in results.stakes["scope"])
    economy = results.paths("economy")
    expected = economy["stakes_opening_assets"] + economy["stakes_gains"]
    np.testing.assert_allclose(stakes, expected, rtol=1e-9)
    total, error = figure(results, "stakes_total", "economy")
    assert abs(total - results.value("stakes_opening_assets")) < 3 * error
    assert (
        results.value("stake", "guarantee scheme") < 0 < results.value("stake", "annuity provider")
    )


def test_changes_in_stakes_between_two_rules_sum_to_zero():
    slower = {"regulator.rules.var.recovery_years": 5}
    design = {
        "scenario": open_fund(**BUSY | {"fund__sponsor": {}}, stakes=True, paths=2000),
        "variants": {"slower": slower},
    }
    results = experiment(design).select("slower")
    total = results.summary.set_index("metric").loc["stakes_total"]
    assert results.stakes["difference"].sum() == pytest.approx(total["difference"])
    assert abs(total["difference"]) < 3 * total["difference_se"]
    sponsor = results.stakes.set_index("scope").loc["main: sponsor"]
    assert sponsor["difference"] > 3 * sponsor["difference_se"]


CLOSED = {
    "fund__members": {
        "cohorts": [
            {"age": 64, "count": 9, "status": "deferred", "rights": 5e3},
            {"age": 117, "status": "pensioner", "rights": 1e4},
        ]
    },
    "fund__schedule": {"payments": [[1.25, 1e4], [9, 1e5]]},
    "fund__indexation": "never",
    "fund__funding_ratio": 2,
    "measure": "risk-neutral",
    "years": 6,
    "steps_per_year": 1,
}


def test_a_closed_funds_members_hold_exactly_the_liability():
    results = run(bond_fund(**CLOSED))
    liability = results.value("opening_liability")
    np.testing.assert_allclose(results.paths("main")["members_stake"], liability, rtol=1e-12)
    random_rates = run(bond_fund(**CLOSED, market__rate={}, paths=4000))
    stake, error = figure(random_rates, "members_stake")
    assert 0 < abs(stake - random_rates.value("opening_liability")) < 3 * error


def test_a_wild_discount_factor_is_flagged():
    rate = {"volatility": 0.0195, "reversion": 0.0395}
    scenario = bond_fund(market__rate=rate, years=60, steps_per_year=1, paths=5, stakes=True)
    assert any("log discount factor" in note for note in run(scenario).notes)
