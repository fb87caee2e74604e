"""Inflation is 2%, and at the first indexation the one payment is 15 years away."""

import pytest
from pytest import approx

FTK, FULL = {"indexation": "ftk"}, {"indexation": "fixed"}
NO_PLAN = {"loadings": {}}


def cost(rate):
    """Sixteen grants, discounted at 6.75%, as a share of provisions."""
    return ((1 + rate) ** 16 - 1) * (1.04 / 1.0675) ** 15


def granted(path):
    return path.series("indexation")[1]


def missed(share):
    return FTK | {"history": {"missed_indexation": share}}


@pytest.mark.parametrize("policy", [FTK, FULL])
@pytest.mark.parametrize(
    ("funding_ratio", "rate"),
    [(1.099, 0), *((1.1 + cost(rate), rate) for rate in (0.001, 0.013, 0.02)), (2.0, 0.02)],
)
def test_a_grant_must_be_affordable_every_year(still, policy, funding_ratio, rate):
    assert granted(still(funding_ratio, fund=policy, **NO_PLAN)) == approx(rate, abs=1e-6)


def test_the_affordable_share_applies_to_realised_inflation(still):
    def grant(inflation):
        market = {"market.inflation.mean": inflation}
        return granted(still(1.1 + cost(0.01), fund=FTK, set=market, **NO_PLAN))

    assert grant(0.05) == approx(0.5 * 0.051271, abs=1e-6)
    assert grant(-0.01) == 0


def test_the_floor_applies_to_the_policy_ratio(still):
    fund = FULL | {"history": {"funding_ratios": [0.9] * 24}}
    assert granted(still(1.3, fund=fund, policy_months=24, **NO_PLAN)) > 0
    assert granted(still(1.25, fund=fund, policy_months=24, **NO_PLAN)) == 0


@pytest.mark.parametrize(
    ("spare", "owed", "catch_up"), [(0, 0.1, 0), (0.1, 0.1, 0.02), (0.1, 0.01, 0.01), (0.1, 0, 0)]
)
def test_a_fifth_of_the_spare_surplus_makes_good_the_past(still, spare, owed, catch_up):
    path = still(1.1 + cost(0.02) + spare, fund=missed(owed), **NO_PLAN)
    assert granted(path) == approx(1.02 * (1 + catch_up) - 1)


@pytest.mark.parametrize(("free", "catch_up"), [(0, 0), (0.05, 0.01)])
def test_catching_up_keeps_the_fund_above_its_requirement(still, free, catch_up):
    path = still((1.5 + free) * 1.02, fund=missed(0.1), loadings={"insurance": 0.5})
    assert granted(path) == approx(1.02 * (1 + catch_up) - 1)


def test_a_policy_may_forgo_the_catch_up(still):
    fund = missed(0.1) | {"indexation": {"kind": "ftk", "catch_up": False}}
    assert granted(still(2.0, fund=fund)) == approx(0.02)


def test_a_plan_that_falls_short_bars_indexation(still):
    assert granted(still(1.19, fund=FULL, recovery_cuts=False)) == 0
    assert granted(still(1.21, fund=FULL)) > 0


@pytest.mark.parametrize(("funding_ratio", "rate"), [(1.049, 0), (1.0605, 0.01), (1.08, 0.02)])
def test_in_2007_indexation_must_leave_the_minimum(still, funding_ratio, rate):
    assert granted(still(funding_ratio, fund=FULL, regime=2007, **NO_PLAN)) == approx(rate)


def test_the_policy_follows_2015_without_a_rule(still):
    path = still(1.1 + cost(0.01), years=2, fund=FTK, set={"regulator.rules.ftk": None})
    assert any("no FTK rule" in note for note in path.economy.setup.notes)
    assert granted(path) == approx(0.01, abs=1e-6)
