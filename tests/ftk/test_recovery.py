"""The requirement is 120% on these paths, and a fund in cash expects no recovery."""

import numpy as np
import pytest
from pytest import approx

from alm_abm.contracts.decisions import Portfolio, Proposal
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.regulation import RecoveryTerms
from alm_abm.regulation._ftk.projection import Projection
from alm_abm.regulation.ftk import Ftk

SPONSOR = {"sponsor": {}}
NO_PLAN_CUTS = {"recovery_cuts": False}


@pytest.mark.parametrize("regime", [2007, 2015])
@pytest.mark.parametrize(("funding_ratio", "short"), [(1.199, True), (1.201, False)])
def test_a_plan_starts_below_the_requirement(still, regime, funding_ratio, short):
    path = still(funding_ratio, regime=regime)
    assert path.series("in_recovery")[0] == short
    assert bool(path.directives("notice")) == short


def test_the_policy_ratio_starts_and_ends_a_plan_at_quarter_ends(still):
    def notices(funding_ratio, past):
        history = {"history": {"funding_ratios": [past] * 11}}
        path = still(funding_ratio, fund=history, set={"steps_per_year": 12}, **NO_PLAN_CUTS)
        return {notice["time"]: notice["reason"] for notice in path.directives("notice")}

    # The mean crosses 120% with the fifth new month-end, which is that of month 4.
    assert list(notices(1.11, 1.26)) == [0.5, 1]
    ending = notices(1.29, 1.14)
    assert list(ending) == [0, 0.5]
    assert "plan ends" in ending[0.5]


@pytest.mark.parametrize("side", [-0.001, 0.001])
def test_a_plan_needs_measures_only_below_its_critical_ratio(still, side):
    growth = (0.5 * 1.0675 + 0.5 * 1.04) / 1.04
    critical = 1 / (1 - 0.15) / growth**10
    path = still(critical + side, equity=0.5, loadings={}, fund=SPONSOR)
    notice = path.directives("notice")[0]
    assert notice["critical_funding_ratio"] == approx(critical, abs=1e-6)
    assert notice["value"] == approx((critical + side) * growth**10)
    assert f"{notice['value']:.1%} in the 10 years left" in notice["reason"]
    assert path.values("payment").get(0, 0) == approx(max(-side, 0) * 100 / 10, abs=1e-5)


def test_the_projection_equals_a_year_by_year_one():
    growth, premiums, accrual, payout = np.array(
        [[1.02, 1.0, 0.99], [0.05, 0.0, 0.9], [0.04, 0.0, 0.8], [0.03, 0.0, 0.2]]
    )
    assets, provisions = np.full(3, 0.9), np.ones(3)
    for _ in range(7):
        assets = (assets + premiums - payout * provisions) * growth
        provisions = provisions + accrual - payout * provisions
    projection = Projection(growth, premiums, accrual, payout)
    assert projection.ratio_after(np.full(3, 0.9), 7) == approx(assets / provisions)
    assert projection.critical_ratio(assets / provisions, 7) == approx(0.9)


def test_the_2015_term_starts_again_every_year(still):
    payments = still(1.1, years=2, fund=SPONSOR).values("payment")
    assert payments == approx({0: 1.0, 1: 0.9 * 1.04, 2: 0.81 * 1.04**2})


def test_the_2007_term_runs_out(still):
    path = still(1.1, years=5, regime=2007, recovery_years=4, fund=SPONSOR)
    assert path.values("payment") == approx({year: 2.5 * 1.04**year for year in range(4)})
    assert path.series("funding_ratio")[4] == approx(1.2)
    assert path.series("in_recovery")[4] == 0
    assert still(1.05, regime=2007, fund=SPONSOR).values("payment")[0] == approx(1.0)


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_sponsor_and_members_together_fill_the_gap(still, share):
    path = still(1.08, recovery_years=1, sponsor_share=share, fund=SPONSOR)
    assert path.values("payment").get(0, 0) == approx(share * 12)
    assert path.values("cut").get(0, 0) == approx((1 - share) * 0.1)
    assert path.series("funding_ratio")[0.25] == approx(1.2)


def test_without_a_sponsor_the_members_bear_it_but_not_under_the_2007_long_plan(still):
    assert still(1.08).values("cut")[0] == approx(0.01)
    assert not still(1.08, years=15, regime=2007).values("cut")


def test_members_bear_the_share_of_a_sponsor_in_arrears(still):
    def cuts(cash):
        return still(1.08, fund={"sponsor": {"cash": {"initial": cash, "volatility": 0}}})

    assert not cuts(1.21).values("cut")
    assert cuts(1.0).values("cut") == approx({1: (1.2 - 1.09) / 10 / 1.2})


@pytest.mark.parametrize(("funding_ratio", "cuts"), [(1.0, {4: 1 - 1 / 1.043}), (1.044, {})])
def test_the_fifth_measurement_below_the_minimum_cuts(still, funding_ratio, cuts):
    path = still(funding_ratio, years=10, **NO_PLAN_CUTS)
    assert path.values("cut") == approx(cuts)
    assert path.series("funding_ratio")[10] == approx(max(funding_ratio, 1.043))
    assert path.outcome("minimum_cut_frequency_numerator") == len(cuts)


@pytest.mark.parametrize(
    ("funding_ratio", "years_in_deficit", "past", "is_cut"),
    [(1.04, 4, 1.0, True), (1.04, 3, 1.0, False), (1.05, 4, 1.0, False), (1.04, 4, 1.05, False)],
)
def test_that_cut_needs_both_ratios_below_the_minimum(
    still, funding_ratio, years_in_deficit, past, is_cut
):
    history = {"history": {"funding_ratios": [past] * 11, "years_in_deficit": years_in_deficit}}
    assert (0 in still(funding_ratio, fund=history, **NO_PLAN_CUTS).values("cut")) == is_cut


def test_the_count_restarts_after_a_cut(still):
    path = still(1.0, years=9, fund={"expenses": 0.01}, **NO_PLAN_CUTS)
    assert list(path.values("cut")) == [4, 9]


@pytest.mark.parametrize(("funding_ratio", "cuts"), [(0.945, {3: 0.1}), (1.051, {})])
def test_the_2007_short_plan_cuts_after_three_years(still, funding_ratio, cuts):
    assert still(funding_ratio, years=5, regime=2007).values("cut") == approx(cuts)


def test_a_sponsor_pays_the_2007_short_plan_in_three_instalments(still):
    path = still(0.9, years=3, regime=2007, fund=SPONSOR)
    payments = path.values("payment")
    assert [payments[year] / 1.04**year for year in range(3)] == approx([5, 5, 5])
    assert not path.values("cut")


class Changing(AllocationPolicy):
    """Holds 30% equity for half a year, and then another share."""

    later: float

    def propose(self, sheet, memory):
        share = 0.3 if sheet.time < 0.5 else self.later
        return Proposal(Portfolio(share * sheet.assets, 0 * sheet.assets, 0 * sheet.assets))


@pytest.mark.parametrize(
    ("funding_ratio", "regime", "later", "held"),
    [(1.15, 2015, 0.4, 0.3), (1.15, 2015, 0.2, 0.2), (1.5, 2015, 0.4, 0.4), (1.15, 2007, 0.4, 0.3)],
)
def test_a_fund_in_recovery_may_not_add_risk(still, funding_ratio, regime, later, held):
    path = still(funding_ratio, regime=regime, fund={"allocation": Changing(later=later)})
    assert path.series("equity_weight")[0.75] == approx(held)
    assert bool(path.directives("risk_limit")) == (held != later)


def test_a_monitoring_rule_logs_and_changes_nothing(still):
    path = still(0.9, years=5, monitor_only=True)
    assert path.values("cut")
    assert path.series("funding_ratio")[5] == approx(0.9)


@pytest.mark.parametrize(
    ("funding_ratio", "spent", "promised", "below"),
    [(1.21, 0.2, 1, 1), (1.21, 0.18, 1, 0), (1.19, 0.2, 0, 1)],
)
def test_only_a_fund_that_met_its_requirement_can_breach(
    still, funding_ratio, spent, promised, below
):
    path = still(funding_ratio, fund={"expenses": spent}, **NO_PLAN_CUTS)
    assert path.outcome("breach_frequency_denominator") == promised
    assert path.outcome("breach_frequency_numerator") == promised * below
    assert path.outcome("below_floor_frequency_numerator") == below


def test_recovery_terms():
    assert Ftk().recovery_terms == RecoveryTerms(1.043, "nominal", 1, 10)
    assert Ftk(regime=2007).recovery_terms == RecoveryTerms(1.05, "nominal", 1, 3)
    assert Ftk(sponsor_share=0).recovery_terms is None


@pytest.mark.parametrize(("dates", "changes_at"), [("tests", 0.75), ("year-ends", 1)])
def test_the_requirement_follows_the_mix_on_its_own_dates(still, dates, changes_at):
    fund = {"allocation": Changing(later=0.5)}
    required = still(2.0, fund=fund, loadings={}, requirement_dates=dates).series(
        "required_funding_ratio"
    )
    assert required[changes_at - 0.25] == approx(1 / (1 - 0.3 * 0.3))
    assert required[changes_at] == approx(1 / (1 - 0.3 * 0.5))
