import numpy as np
import pytest
from economies import assert_explained, bond_fund, figure, finish, open_fund, trace

from alm_abm import Directive, InputError, Rule, run

NO_RISK = {name: {"volatility": 0} for name in ("rate", "equity", "inflation", "wage")}
HARD_CASES = {
    "starts at 70%": open_fund(fund__funding_ratio=0.7, var={"below_floor": "contribute"}),
    "starts with nothing": open_fund(fund__funding_ratio=0, fund__sponsor=None, var={}),
    "negative rates": open_fund(market__rate={"initial": -0.02, "mean": -0.01}, var={}),
    "no volatility": open_fund(market=NO_RISK, var={}),
    "no reversion": open_fund(market__rate={"reversion": 0}, var={"basis": "real"}),
    "wiped out by leverage": bond_fund(
        fund__allocation={"equity": 5}, fund__limits={"leverage": 9}, steps_per_year=1
    ),
    "starts without rights": open_fund(
        fund__members={"cohorts": [{"age": 30, "wage": 1e4}]}, var={}
    ),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases_give_finite_or_explained_results(name):
    results = run(HARD_CASES[name])
    assert_explained(results)
    assert np.isfinite(results.value("funding_ratio_median"))


def test_a_fund_that_runs_dry_pays_what_it_has():
    payments = {"payments": [[year, 10.0] for year in range(1, 11)]}
    scenario = bond_fund(
        fund__schedule=payments,
        fund__funding_ratio=None,
        fund__assets=25,
        market__rate={"initial": 0, "volatility": 0},
        market__inflation={"mean": 0, "volatility": 0},
        fund__allocation={"equity": 0},
        years=5,
    )
    results = run(scenario)
    assert_explained(results)
    assert results.value("ran_dry") == 1
    assert results.value("unpaid_benefits") == pytest.approx(25)
    assert results.value("pension_result_median") == pytest.approx(0.5)
    assert results.value("funding_ratio_median") == 0


def test_a_fund_that_pays_its_last_pensioner_winds_up(tmp_path):
    members = {"cohorts": [{"age": 118, "status": "pensioner", "rights": 1e4}]}
    results = run(open_fund(fund__members=members, var={}, stakes=True), out=tmp_path / "out")
    assert_explained(results)
    assert results.value("wound_up") == 1
    assert np.isnan(results.value("funding_ratio_median"))
    assert "has wound up" in (tmp_path / "out/report.html").read_text()


def test_a_fixed_mix_has_the_lognormal_certainty_equivalent():
    results = run(bond_fund(paths=20_000, years=2))
    value, error = figure(results, "certainty_equivalent")
    assert abs(value - 1.1 * np.exp(2 * (0.02 - 5 * 0.1**2 / 2))) < 3 * error


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("steps", [1, 12])
def test_matching_bonds_pay_a_schedule_exactly_even_between_dates(indexed, steps):
    schedule = {"payments": [[0.5, 5.0], [1.5, 7.0], [2, 3.0], [12.5, 9.0]], "indexed": indexed}
    scenario = bond_fund(
        market={},
        steps_per_year=steps,
        fund__schedule=schedule,
        fund__funding_ratio=1,
        fund__allocation={"equity": 0, "hedge_ratio": 1, "real_share": float(indexed)},
        paths=20,
    )
    np.testing.assert_allclose(run(scenario).paths()["funding_ratio"], 1, rtol=1e-6)


def test_the_hedge_gives_way_where_leverage_binds():
    mix = {"equity": 0.5, "hedge_ratio": 1}
    results = run(bond_fund(fund__allocation=mix, fund__funding_ratio=0.5, paths=2))
    assert trace(results, "proposed_nominal_weight")[0] == pytest.approx(2)
    assert trace(results, "nominal_weight")[0] == pytest.approx(1.5)
    assert trace(results, "equity_weight")[0] == pytest.approx(0.5)


def test_trading_and_running_costs_leave_the_fund():
    costs = {"fund__trading_cost": 0.01, "fund__expenses": 0.02, "steps_per_year": 1, "years": 1}
    results = run(bond_fund(**costs, market__equity={"volatility": 0}, paths=2))
    assert results.value("funding_ratio_median") == pytest.approx(1.1 * 0.995 * np.exp(-0.02))


def test_rules_and_workers_leave_the_markets_paths_alone():
    plain, changed = finish(open_fund()), finish(open_fund(var={}, fund__members__entry_age=50))
    np.testing.assert_array_equal(plain.market.equity, changed.market.equity)
    assert len(np.unique(plain.market.equity)) == 200


class Cutter(Rule):
    share: float = 0.2
    twice: bool = False

    def check(self, sheet, proposal, memory):
        due = np.full(len(sheet.assets), sheet.time == 1)
        return [Directive("cut", due, due * self.share, "Cut {value:.0%}.")] * (1 + self.twice)


def test_after_a_cut_at_once_the_fund_proposes_again():
    mix = {"equity": 0, "hedge_ratio": 1}
    results = run(bond_fund(regulator__rules={"cut": Cutter()}, fund__allocation=mix, paths=2))
    assert results.value("total_cut") == pytest.approx(0.2)
    assert trace(results, "nominal_weight")[1] == pytest.approx(0.8 / 1.1)
    assert results.directives["reason"].tolist() == ["Cut 20%."] * 2


@pytest.mark.parametrize("rule", [Cutter(share=1.5), Cutter(twice=True)])
def test_an_impossible_cut_is_refused(rule):
    with pytest.raises(InputError, match=r"regulator\.rules\.cut"):
        run(bond_fund(regulator__rules={"cut": rule}, paths=2))


@pytest.mark.parametrize("real_share", [None, 0.0, 0.5])
@pytest.mark.parametrize("indexed", [False, True])
def test_a_full_hedge_leaves_no_rate_risk(indexed, real_share):
    """Without mean reversion the curve moves in parallel, so durations are all that matter."""

    def spread(hedge_ratio):
        scenario = bond_fund(
            years=1,
            market__rate={"volatility": 0.001, "reversion": 0, "price_of_risk": 0},
            fund__funding_ratio=1,
            fund__schedule={"payments": [[t, 1] for t in range(2, 61)], "indexed": indexed},
            fund__allocation={"equity": 0, "hedge_ratio": hedge_ratio, "real_share": real_share},
        )
        return finish(scenario).funds["main"].sheet().funding_ratio().std()

    assert spread(1) < 0.01 * spread(0)


def test_a_key_of_two_types_is_refused_in_one_line_that_names_both():
    with pytest.raises(InputError) as error:
        run("default", {"funds.main.limits.leverage": "none"})
    assert str(error.value) == (
        "funds.main.limits.leverage: got 'none', but it should be a valid number, or 'unlimited'."
    )
