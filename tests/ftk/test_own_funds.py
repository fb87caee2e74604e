import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from alm_abm.regulation._ftk.own_funds import aggregate
from alm_abm.regulation._ftk.statute import STATUTES

HEDGE = "funds.main.allocation.hedge_ratio"
# A rate of 4% falls to 3.04% or rises to 5.28% at 16 years.
FALL, RISE = (1.04 / 1.0304) ** 16 - 1, (1.04 / 1.0528) ** 16 - 1


def statutory(still, funding_ratio=1.0, **settings):
    defaults = {"rate_factors": None, "loadings": {}, "monitor_only": True}
    return still(funding_ratio, **defaults | settings).required


def iterate(loss):
    assets = 1.0
    for _ in range(200):
        assets = 1 + loss(assets)
    return assets


# Annual reports for 2024: S1, S2, S3, S4, S5, S6, S10, the rate's correlation, and the total.
@pytest.mark.parametrize(
    ("s", "correlation", "reported", "digits"),
    [
        ((181_665, 538_242, 106_424, 0, 175_945, 117_044, 0), 0.4, 759_726, 0),
        ((189_441, 526_750, 164_982, 0, 166_837, 128_975, 73_091), 0.4, 763_793, 0),
        ((2_013, 9_688, 3_310, 0, 2_343, 1_664, 3_680), 0.4, 13_143, 0),
        ((23.2, 2_070.4, 733.3, 413.8, 439.5, 566.7, 0), 0.4, 2_543.0, 1),
        ((22_623, 183_459, 46_885, 0, 29_737, 28_583, 34_737), 0.0, 211_496, 0),
    ],
    ids=["Architectenbureaus", "SBZ", "bpfBOUW", "Rabobank", "HaskoningDHV"],
)
def test_aggregation_gives_published_totals(s, correlation, reported, digits):
    total = aggregate(
        s[0],
        s[1],
        s[4],
        math.hypot(s[2], s[3], s[5], s[6]),
        rate_equity=correlation,
        rate_credit=correlation,
        equity_credit=0.5,
    )
    assert round(float(total), digits) == reported


@pytest.mark.parametrize(("regime", "shocked"), [(2015, 1.0304), (2007, 1.0308)])
def test_a_fund_in_cash_must_cover_the_fall_in_rates(still, regime, shocked):
    assert statutory(still, regime=regime) == approx((1.04 / shocked) ** 16, abs=2e-6)


@pytest.mark.parametrize(("regime", "shock"), [(2015, 0.30), (2007, 0.25)])
def test_equity_is_shocked_at_the_required_level_of_assets(still, regime, shock):
    required = still(3.0, equity=0.5, loadings={}, regime=regime).required
    assert required == approx(1 / (1 - 0.5 * shock), abs=1e-6)


def test_a_fall_in_rates_is_correlated_with_equity_and_credit(still):
    def loss(assets):
        s1, s2, s5 = FALL * (1 - 0.5 * assets), 0.3 * 0.4 * assets, 0.02 * assets
        cross = 0.8 * s1 * s2 + 0.8 * s1 * s5 + s2 * s5
        return math.sqrt(s1**2 + s2**2 + s5**2 + cross + (0.01 * assets) ** 2 + 0.03**2)

    loadings = {"credit": 0.02, "currency": 0.01, "insurance": 0.03}
    required = statutory(still, equity=0.4, loadings=loadings, set={HEDGE: 0.5})
    assert required == approx(iterate(loss), abs=2e-6)


def test_a_rise_in_rates_is_not(still):
    expected = iterate(lambda assets: math.hypot(RISE * (1 - 1.5 * assets), 0.12 * assets))
    assert statutory(still, equity=0.4, set={HEDGE: 1.5}) == approx(expected, abs=2e-6)


def test_the_requirement_is_at_least_the_minimum(still):
    assert statutory(still, set={HEDGE: 1.0}) == approx(1.043)


def test_equity_classes_diversify(still):
    mix = {"developed": 0.5, "emerging": 0.5}
    shock = math.sqrt(0.15**2 + 0.25**2 + 2 * 0.75 * 0.15 * 0.25)
    path = still(3.0, equity=0.5, loadings={}, equity_mix=mix, equity_shocks={"emerging": 0.5})
    assert path.required == approx(1 / (1 - 0.5 * shock), abs=1e-6)


def test_indexed_payments_take_the_real_factors(still):
    required = statutory(still, set={"funds.main.schedule.indexed": True})
    assert required == approx((1.04 / (1 + 0.88 * 0.04)) ** 16, abs=2e-6)


def test_real_bonds_hedge_half_as_much(still):
    real_gain = (1.04 / (1 + 0.88 * 0.04)) ** 16 - 1
    required = statutory(still, set={HEDGE: 0.5, "funds.main.allocation.real_share": 1})
    assert required == approx((1 + FALL) / (1 + 0.5 * real_gain), abs=2e-6)


@pytest.mark.parametrize(
    ("rate", "least", "shocked"), [(-0.01, 0, -0.0124), (0.0, 0.005, -0.005), (0.04, 0.005, 0.0304)]
)
def test_the_fall_is_a_fall_at_any_rate(still, rate, least, shocked):
    required = statutory(
        still, least_rate_shock=least, minimum_funding_ratio=1, set={"market.curve": rate}
    )
    assert required == approx(((1 + rate) / (1 + shocked)) ** 16, abs=2e-6)


@pytest.mark.parametrize(("horizon", "probability"), [(4, 0.025), (1, 0.005), (0.25, 0.1)])
def test_shocks_scale_with_horizon_and_confidence(still, horizon, probability):
    scale = norm.ppf(probability) / norm.ppf(0.025) * math.sqrt(horizon)
    settings = {"horizon": horizon, "probability": probability, "minimum_funding_ratio": 1}
    assert still(3.0, equity=0.5, loadings={}, **settings).required == approx(
        1 / (1 - 0.5 * (1 - 0.7**scale)), abs=1e-6
    )
    assert still(3.0, **settings).required == approx(1 + 0.2 * scale)
    assert statutory(still, **settings) == approx((1.04 / (1 + 0.04 * 0.76**scale)) ** 16, abs=2e-6)


def test_a_mix_that_no_own_funds_cover_is_capped_and_noted(still):
    path = still(1.2, equity=4, monitor_only=True, fund={"limits": {"leverage": 5}})
    assert path.required == approx(10)
    assert any("so levered" in note for note in path.records.notes)


def test_a_whole_ladder_is_revalued_on_both_curves(still):
    """Provisions move on the UFR curve and bonds on the market's, in double precision here."""
    terms = np.arange(1.0, 81)
    amounts, beyond = 100 * np.exp(-terms / 30), np.maximum(terms - 20, 0)
    market = 1.02**-terms
    ultimate = np.cumprod(1 / (1.042 - 0.022 * np.exp(-0.1 * beyond)))
    maturities, _, down = np.array(STATUTES[2015].rate_factors).T

    def change(prices):
        shocked = (prices ** (-1 / terms) - 1) * np.interp(terms, maturities, down)
        return amounts @ (1 + shocked) ** -terms / (amounts @ prices) - 1

    fund = {"schedule": {"payments": np.column_stack([terms, amounts]).tolist()}}
    required = statutory(still, ufr=2012, fund=fund, set={"market.curve": 0.02, HEDGE: 0.3})
    assert required == approx((1 + change(ultimate)) / (1 + 0.3 * change(market)), abs=1e-6)
