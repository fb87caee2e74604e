import numpy as np
import pytest
from pytest import approx

from alm_abm.market.beliefs import Beliefs
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import Block
from alm_abm.measures._averages import MonthlyMean
from alm_abm.measures._ufr import CurveMaker, UfrTerms
from alm_abm.streams import Streams

TERMS = np.arange(1.0, 201)


@pytest.fixture
def market():
    return GaussianSource(Beliefs(), 12).open(Block(Streams(1), 0, 3), risk_neutral=False)


def forwards(prices):
    """Row k is the forward rate from year k + 1 to k + 2."""
    return -np.diff(np.log(prices), axis=0)


def test_the_2023_method_continues_the_forward_from_30_to_50_years(market):
    prices = market.discount(TERMS)
    curve = CurveMaker(UfrTerms(ufr=2023)).today(market).at(TERMS, market.curve(TERMS)).prices()
    assert curve[:50] == approx(prices[:50], rel=1e-14)
    assert forwards(curve)[49:] == approx(np.tile(np.log(prices[29] / prices[49]) / 20, (150, 1)))


def test_the_2015_method_tends_to_the_ten_year_mean_of_the_20_year_forward(market):
    maker, seen = CurveMaker(UfrTerms(ufr=2015)), []
    for _ in range(150):
        prices = market.discount(TERMS)
        curve = maker.today(market).at(TERMS, market.curve(TERMS)).prices()
        seen.append(prices[19] / prices[20])
        market.advance()
    ultimate = np.log(np.mean(seen[-120:], axis=0))
    liquid = sum(
        weight / 15 * np.log(prices[19] / prices[term - 1]) / (term - 20)
        for term, weight in {25: 8, 30: 4, 40: 2, 50: 1}.items()
    )
    assert curve[:20] == approx(prices[:20], rel=1e-14)
    assert forwards(curve)[-1] == approx(ultimate)
    mean_forward = ultimate + (liquid - ultimate) * (1 - np.exp(-1))
    assert np.log(curve[19] / curve[29]) / 10 == approx(mean_forward)


@pytest.mark.parametrize("term", [20, 40])
def test_provisions_use_the_ultimate_rate_only_beyond_20_years(still, term):
    schedule = {"schedule": {"payments": [[term, 100]]}}
    path = still(1.3, ufr=2012, fund=schedule, set={"market.curve": 0.02})
    kept = np.exp(-0.1 * np.arange(1, term - 19))
    relief = np.prod((1.042 - 0.022 * kept) / 1.02)
    assert path.series("supervisory_funding_ratio")[0] == approx(1.3 * relief)
    assert path.series("funding_ratio")[0] == approx(1.3)


def supervisory_rate(still, term, curve, **rule):
    """The annual zero rate at which a run's opening provisions discount one payment."""
    fund = {"schedule": {"payments": [[term, 1]]}, "assets": 1}
    path = still(None, fund=fund, set={"market.curve": curve}, **rule)
    return path.series("supervisory_funding_ratio")[0] ** (1 / term) - 1


def test_the_2012_method_follows_each_maturitys_own_forward(still, tmp_path):
    rates = {}
    for late in (0.025, 0.015):
        file = tmp_path / f"{late}.csv"
        file.write_text(f"maturity,rate\n20,0.025\n60,{(1.025 * (1 + late) ** 2) ** (1 / 3) - 1}\n")
        rates[late] = supervisory_rate(still, 40, str(file), ufr=2012)
    assert rates == approx({0.025: 0.0300, 0.015: 0.0279}, abs=5e-5)


def test_the_ultimate_rate_averages_its_given_past(still):
    mean = np.log(1 + (119 * 0.021 + 0.01) / 120)
    fading = (1 - np.exp(-0.02 * 30)) / 0.02
    log_yield = (np.log(1.01) * (30 + fading) + mean * (30 - fading)) / 60
    assert supervisory_rate(still, 60, 0.01, ufr=2019, ufr_history=0.021) == approx(
        np.expm1(log_yield)
    )


@pytest.mark.parametrize("term", [25, 60])
def test_the_curve_of_2021_blends_those_of_2015_and_2019(still, term):
    old, new, blend = (
        np.log1p(supervisory_rate(still, term, 0.01, ufr=ufr, ufr_history=[0.03, 0.02]))
        for ufr in (2015, 2019, 2021)
    )
    assert old > new and blend == approx(0.75 * old + 0.25 * new)


def test_the_policy_ratio_rolls_the_history_out(still):
    history = {"history": {"funding_ratios": [5.0, *[1.0] * 5, *[1.12] * 6]}}
    policy = still(1.24, fund=history, set={"steps_per_year": 12}).series("policy_funding_ratio")
    assert policy[0] == approx((5 * 1.0 + 6 * 1.12 + 1.24) / 12)
    assert policy[0.5] == approx((5 * 1.12 + 7 * 1.24) / 12)
    assert policy[1] == approx(1.24)


@pytest.mark.parametrize("steps", [1, 4, 5, 12, 52, 365])
def test_a_straight_line_has_the_same_monthly_mean_at_any_step(steps):
    mean = MonthlyMean(12, 0.0, np.zeros(1))
    for period in range(1, 2 * steps + 1):
        mean.observe(period / steps, np.array([period / steps]))
    assert mean.mean == approx(np.arange(13, 25).mean() / 12)
