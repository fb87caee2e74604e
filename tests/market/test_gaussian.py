import numpy as np
import pytest
from scipy.integrate import quad

from alm_abm.errors import InputError
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import Block
from alm_abm.settings import validate
from alm_abm.streams import Streams

CURVE = ZeroCurve(np.array([1.0, 5, 10, 30]), np.array([-0.005, 0.01, 0.035, 0.02]))
RISKY = {
    "rate": {
        "initial": 0.01,
        "mean": 0.04,
        "reversion": 0.2,
        "volatility": 0.02,
        "price_of_risk": -0.3,
    },
    "inflation": {"volatility": 0.04, "price_of_risk": -0.2},
    "wage": {"volatility": 0.03, "price_of_risk": 0.15},
    "correlation": {"rate_equity": -0.3, "rate_inflation": 0.5, "equity_wage": 0.4},
}
EXPECTED = {
    "initial": 0.06,
    "reversion": 0.15,
    "volatility": 0.02,
    "price_of_risk": 0.2,
    "rate_correlation": 0.6,
    "price_correlation": 0.5,
}
REVERTING = RISKY | {"inflation": RISKY["inflation"] | {"expected": EXPECTED}}


def market_of(data, *, steps=1, paths=40_000, curve=None, risk_neutral=False, years=0):
    source = GaussianSource(validate(Beliefs, data), steps, curve)
    market = source.open(Block(Streams(7), 0, paths), risk_neutral=risk_neutral)
    return advanced(market, years)


def advanced(market, years):
    for _ in range(round(years * market.steps_per_year)):
        market.advance()
    return market


def assert_mean(sample, expected):
    assert abs(sample.mean() - expected) < 3 * sample.std() / np.sqrt(len(sample))


def assert_variance(sample, expected):
    assert_mean((sample - sample.mean()) ** 2, expected)


@pytest.mark.parametrize("curve", [None, CURVE], ids=["own curve", "shifted"])
@pytest.mark.parametrize("data", [{}, RISKY, REVERTING], ids=["euro", "risky", "reverting"])
def test_discounted_assets_match_their_prices(data, curve):
    market = market_of(data, steps=2, curve=curve, risk_neutral=True)
    left = np.array([0, 7.25])
    nominal, indexed = market.discount(10 + left)[:, 0], market.real_discount(10 + left)[:, 0]
    advanced(market, 10)
    assert_mean(market.equity / market.cash, 1)
    for i in range(len(left)):
        assert_mean(market.discount(left)[i] / market.cash, nominal[i])
        assert_mean(market.real_discount(left)[i] * market.prices / market.cash, indexed[i])


@pytest.mark.parametrize("steps", [1, 12])
def test_moments_do_not_depend_on_the_step(steps):
    # At this reversion an Euler step of a year would not even be stable.
    a, sigma, start, mean, years = 2.5, 0.05, 0.1, 0.02, 2
    rate = {"initial": start, "mean": mean, "reversion": a, "volatility": sigma}
    market = market_of({"rate": rate}, steps=steps, years=years)
    loading = (1 - np.exp(-a * years)) / a
    assert_mean(market.short_rate, mean + (start - mean) * np.exp(-a * years))
    assert_variance(market.short_rate, sigma**2 * (1 - np.exp(-2 * a * years)) / (2 * a))
    assert_mean(np.log(market.cash), mean * years + (start - mean) * loading)
    assert_variance(np.log(market.cash), (sigma / a) ** 2 * (years - loading - a * loading**2 / 2))
    assert_mean(market.equity / market.cash, np.exp(0.16 * 0.22 * years))
    assert_mean(market.prices, np.exp(0.02 * years))
    assert_mean(market.wages, np.exp(0.025 * years))


@pytest.mark.parametrize("steps", [1, 4])
def test_expected_inflation_reverts_and_wages_follow_it(steps):
    k, sigma, years = 0.4, 0.01, 10
    expected = {"initial": 0.08, "reversion": k, "volatility": sigma}
    data = {"inflation": {"volatility": 0, "expected": expected}, "wage": {"volatility": 0}}
    market = market_of(data, steps=steps, years=years)
    loading = (1 - np.exp(-k * years)) / k
    assert_mean(np.log(market.prices), 0.02 * years + 0.06 * loading)
    assert_variance(
        np.log(market.prices), (sigma / k) ** 2 * (years - loading - k * loading**2 / 2)
    )
    assert market.wages / market.prices == pytest.approx(np.exp(0.005 * years))


def test_expected_inflation_leaves_rates_and_equity_on_their_paths():
    plain, reverting = (market_of(data, paths=50, years=5) for data in (RISKY, REVERTING))
    assert reverting.equity == pytest.approx(plain.equity, rel=1e-12)
    assert reverting.short_rate == pytest.approx(plain.short_rate, rel=1e-12)


def test_shocks_have_their_correlations():
    market = market_of(RISKY, steps=52, years=1 / 52)
    shocks = [market.short_rate, *np.log([market.equity, market.prices, market.wages])]
    wanted = validate(Beliefs, RISKY).correlations()[:4, :4]
    assert np.corrcoef(shocks) == pytest.approx(wanted, abs=3 / np.sqrt(market.paths))
    surprise = np.log(market.equity / market.cash) - (0.16 * 0.22 - 0.16**2 / 2) / 52
    assert market.equity_shock == pytest.approx(surprise / 0.16 * np.sqrt(52), abs=1e-9)


def test_wages_can_share_the_shock_of_equity():
    data = {"wage": {"volatility": 0.04, "price_of_risk": 0.22}, "correlation": {"equity_wage": 1}}
    market = market_of(data, steps=12, paths=100, years=3)
    shock = (np.log(market.equity / market.cash) - 3 * (0.16 * 0.22 - 0.16**2 / 2)) / 0.16
    assert np.log(market.wages) == pytest.approx(3 * (0.025 - 0.04**2 / 2) + 0.04 * shock)


def test_equity_can_share_the_shock_of_the_rate():
    data = {"equity": {"price_of_risk": 0.11}, "correlation": {"rate_equity": -1}}
    market = market_of(data, steps=4, risk_neutral=True, years=5)
    assert_mean(market.equity / market.cash, 1)
    assert_mean(1 / market.cash, vasicek.nominal_price(validate(Beliefs, data), 5))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (
            {"correlation": {"rate_equity": 0.9, "rate_wage": 0.9, "equity_wage": -0.9}},
            "negative eigenvalue",
        ),
        ({"correlation": {"equity_wage": 1}}, "arbitrage"),
        (
            {
                "inflation": {
                    "expected": EXPECTED | {"rate_correlation": 0.9, "price_correlation": 0.9}
                }
            },
            "inflation.expected.rate_correlation = 0.9",
        ),
    ],
)
def test_impossible_correlations_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        validate(Beliefs, data)


@pytest.mark.parametrize("risk_neutral", [False, True])
def test_without_volatility_everything_grows_at_its_rate(risk_neutral):
    data = {name: {"volatility": 0} for name in ("rate", "equity", "inflation", "wage")}
    data["rate"]["initial"] = -0.01
    market = market_of(data, steps=12, paths=2, risk_neutral=risk_neutral, years=4)
    assert market.short_rate == pytest.approx(-0.01)
    assert market.equity == pytest.approx(np.exp(-0.04))
    assert market.cash == pytest.approx(np.exp(-0.04))
    assert market.discount(np.array([30.0])) == pytest.approx(np.exp(0.3))
    assert market.real_discount(np.array([30.0])) == pytest.approx(np.exp(0.9))


def test_a_sponsor_keeps_its_volatility_when_equity_has_none():
    assert_variance(market_of({"equity": {"volatility": 0}}, years=1).equity_shock, 1)


@pytest.mark.parametrize("reversion", [0, 1e-12, 1e-7, 1e-4, 0.0049, 0.0051, 0.06, 10])
@pytest.mark.parametrize("term", [1 / 12, 3.9, 121])
def test_bond_prices_match_numerical_integration(reversion, term):
    def loading(s):
        return -np.expm1(-reversion * s) / reversion if reversion else s

    def forward(s):
        pull = reversion * 0.025 + 0.008 * 0.11
        return 0.025 * np.exp(-reversion * s) + pull * loading(s) - (0.008 * loading(s)) ** 2 / 2

    market = market_of({"rate": {"reversion": reversion}}, paths=1)
    wanted = -quad(forward, 0, term, epsabs=1e-13, limit=200)[0]
    assert np.log(market.discount(np.array([term]))) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("speeds", [(0, 10), (0.001, 10), (0.004, 0.3), (0.006, 0.006)])
def test_the_integral_of_two_loadings_matches_numerical_integration(speeds):
    def product(s):
        return vasicek.loading(speeds[0], s) * vasicek.loading(speeds[1], s)

    wanted = quad(product, 0, 121, points=[0.1, 1], epsrel=1e-12)[0]
    assert vasicek.loading_product_integral(*speeds, 121) == pytest.approx(wanted, rel=1e-8)


def test_a_rate_without_reversion_still_prices_bonds():
    market = market_of({"rate": {"reversion": 0}}, risk_neutral=True)
    price = market.discount(np.array([15.0]))[0, 0]
    assert_mean(1 / advanced(market, 15).cash, price)


def test_the_euro_market_has_its_stated_yields():
    terms = np.array([1.0, 10, 30])
    yields = -np.log(market_of({}, paths=1).discount(terms)[:, 0]) / terms
    assert yields == pytest.approx([0.025, 0.028, 0.030], abs=5e-4)


@pytest.mark.parametrize("data", [{}, REVERTING, {"rate": {"volatility": 0}}])
def test_the_initial_curve_is_returned_at_time_zero(data):
    market = market_of(data, paths=3, curve=CURVE)
    rates = market.discount(CURVE.maturities) ** (-1 / CURVE.maturities[:, None]) - 1
    assert rates == pytest.approx(np.tile(CURVE.rates[:, None], 3), abs=1e-14)
    assert market.discount(np.zeros(1)) == pytest.approx(1)


def test_without_volatility_cash_earns_the_forward_rates():
    market = market_of({"rate": {"volatility": 0}}, steps=12, paths=1, curve=CURVE, years=10)
    assert market.cash == pytest.approx(1.035**10)


def test_advancing_leaves_earlier_arrays_alone():
    market = market_of(REVERTING, paths=5, years=1)
    kept = [market.equity, market.cash, market.short_rate, market.discount(np.ones(1))]
    copies = [array.copy() for array in kept]
    market.advance()
    assert all(map(np.array_equal, kept, copies))
