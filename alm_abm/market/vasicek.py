"""Bond prices of the Gaussian model in closed form.

A log price is affine in the state: ``intercept(m) − B(m)·r`` for a nominal bond of term m, plus
``Bπ(m)·(π − mean)`` for an indexed one if expected inflation π reverts to its mean.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from alm_abm.arrays import Array
from alm_abm.market.beliefs import EXPECTED_INFLATION, INFLATION, RATE, Beliefs

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def loading(reversion: float, term: ArrayLike) -> Array:
    """B(m) = (1 − exp(−a·m))/a: how far a bond's log price falls per unit of the short rate."""
    m = np.asarray(term, dtype=float)
    result: Array = m * exprel(-reversion * m)
    return result


def term_of_loading(reversion: float, value: ArrayLike) -> Array:
    """The term m at which B(m) is `value`: the Vasicek duration of a portfolio."""
    b = np.asarray(value, dtype=float)
    return -np.log1p(-np.minimum(reversion * b, 1 - 1e-12)) / reversion if reversion else b


def loading_integral(reversion: float, term: ArrayLike) -> Array:
    """∫₀ᵐ B(s) ds, by a series where the closed form cancels."""
    m = np.asarray(term, dtype=float)
    x = reversion * m
    series: Array = m**2 * (1 / 2 - x / 6 + x**2 / 24 - x**3 / 120 + x**4 / 720 - x**5 / 5040)
    if not reversion:
        return series
    result: Array = np.where(x < 0.02, series, (m - loading(reversion, m)) / reversion)
    return result


def loading_product_integral(first: float, second: float, term: ArrayLike) -> Array:
    """∫₀ᵐ B₁(s)·B₂(s) ds for two speeds of reversion, by quadrature where one is near zero."""
    m = np.asarray(term, dtype=float)
    if min(first, second) > 0.005:
        both = loading(first + second, m)
        closed: Array = (m - loading(first, m) - loading(second, m) + both) / (first * second)
        return closed
    s = m[..., None] * (_NODES + 1) / 2
    result: Array = (loading(first, s) * loading(second, s)) @ _WEIGHTS * m / 2
    return result


def rate_pull(beliefs: Beliefs, *, risk_neutral: bool) -> float:
    """The constant c in dr = (c − a·r)dt + σ dZ. Without volatility it holds r at its start."""
    rate = beliefs.rate
    if not rate.volatility:
        return rate.reversion * rate.initial
    return rate.reversion * rate.mean - risk_neutral * rate.volatility * rate.price_of_risk


def nominal_intercept(beliefs: Beliefs, term: ArrayLike) -> Array:
    """The log price of a nominal zero-coupon bond when the short rate is zero."""
    a, sigma = beliefs.rate.reversion, beliefs.rate.volatility
    drift = rate_pull(beliefs, risk_neutral=True) * loading_integral(a, term)
    return sigma**2 / 2 * loading_product_integral(a, a, term) - drift


def indexation_intercept(beliefs: Beliefs, term: ArrayLike) -> Array:
    """The log of an indexed bond's price over the nominal one's, at mean expected inflation."""
    m = np.asarray(term, dtype=float)
    sigma, premium = beliefs.volatilities(), beliefs.volatilities() * beliefs.prices_of_risk()
    covariance = beliefs.correlations() * np.outer(sigma, sigma)
    a = beliefs.rate.reversion
    result = (beliefs.inflation.mean - premium[INFLATION]) * m
    result = result - covariance[RATE, INFLATION] * loading_integral(a, m)
    if expected := beliefs.inflation.expected:
        k, e = expected.reversion, EXPECTED_INFLATION
        result = (
            result
            + (covariance[INFLATION, e] - premium[e]) * loading_integral(k, m)
            + covariance[e, e] / 2 * loading_product_integral(k, k, m)
            - covariance[RATE, e] * loading_product_integral(a, k, m)
        )
    return np.asarray(result, dtype=float)


def nominal_price(beliefs: Beliefs, term: ArrayLike, rate: ArrayLike | None = None) -> Array:
    """The price of 1 due after `term` years. `rate` broadcasts against it; absent, today's."""
    r = np.asarray(beliefs.rate.initial if rate is None else rate, dtype=float)
    price: Array = np.exp(
        nominal_intercept(beliefs, term) - loading(beliefs.rate.reversion, term) * r
    )
    return price


def indexed_price(beliefs: Beliefs, term: ArrayLike, rate: ArrayLike | None = None) -> Array:
    """The price of 1 indexed to prices from now on, at today's expected inflation."""
    growth = indexation_intercept(beliefs, term)
    if expected := beliefs.inflation.expected:
        gap = expected.initial - beliefs.inflation.mean
        growth = growth + loading(expected.reversion, term) * gap
    price: Array = nominal_price(beliefs, term, rate) * np.exp(growth)
    return price


def term_premium(beliefs: Beliefs, term: float) -> float:
    """The expected yearly return over cash of a nominal bond of this term."""
    exposure = -beliefs.rate.volatility * float(loading(beliefs.rate.reversion, term))
    return exposure * beliefs.rate.price_of_risk


def log_discount_variance(beliefs: Beliefs, years: float) -> float:
    """The variance of the log of the cash account after `years`."""
    a = beliefs.rate.reversion
    return beliefs.rate.volatility**2 * float(loading_product_integral(a, a, years))
