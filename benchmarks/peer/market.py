"""One path of Vasicek rates with lognormal equity, prices and wages, stepped exactly."""

import math

import numpy as np

MONTHS = 12
STEP = 1 / MONTHS
#: The years that a ladder spans.
LADDER = 96

RATE, REVERSION, RATE_VOLATILITY, RATE_PRICE_OF_RISK = 0.025, 0.06, 0.008, -0.11
EQUITY_VOLATILITY, EQUITY_PRICE_OF_RISK = 0.16, 0.22
INFLATION, INFLATION_VOLATILITY = 0.02, 0.01
WAGE_GROWTH, WAGE_VOLATILITY = 0.025, 0.012
RATE_EQUITY_CORRELATION, INFLATION_WAGE_CORRELATION = 0.15, 0.6


def _bond(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and B of the zero-coupon price exp(A − B·r)."""
    a, sigma = REVERSION, RATE_VOLATILITY
    long_yield = RATE - sigma * RATE_PRICE_OF_RISK / a - sigma**2 / (2 * a**2)
    b = -np.expm1(-a * terms) / a
    return long_yield * (b - terms) - sigma**2 * b**2 / (4 * a), b


def _shock_factor() -> np.ndarray:
    """The Cholesky factor of a month's shocks to equity, the rate, its integral, prices, wages."""
    a, sigma = REVERSION, RATE_VOLATILITY
    b, b2 = -math.expm1(-a * STEP) / a, -math.expm1(-2 * a * STEP) / (2 * a)
    cross = RATE_EQUITY_CORRELATION * EQUITY_VOLATILITY * sigma
    lower = np.zeros((5, 5))
    lower[:3, 0] = EQUITY_VOLATILITY**2 * STEP, cross * b, cross * (STEP - b) / a
    lower[1:3, 1] = sigma**2 * b2, sigma**2 * b**2 / 2
    lower[2, 2] = sigma**2 * (STEP - 2 * b + b2) / a**2
    lower[3, 3], lower[4, 4] = INFLATION_VOLATILITY**2 * STEP, WAGE_VOLATILITY**2 * STEP
    lower[4, 3] = INFLATION_WAGE_CORRELATION * INFLATION_VOLATILITY * WAGE_VOLATILITY * STEP
    return np.linalg.cholesky(lower + np.tril(lower, -1).T)


#: The terms of a ladder's payments on the day that it is built, and 1 to 12 months later.
TERMS = [np.arange(1, LADDER + 1) - month * STEP for month in range(MONTHS + 1)]
BONDS = [_bond(terms) for terms in TERMS]
_FACTOR = _shock_factor()
_DECAY = math.exp(-REVERSION * STEP)
_EQUITY_DRIFT = EQUITY_VOLATILITY * (EQUITY_PRICE_OF_RISK - EQUITY_VOLATILITY / 2) * STEP
_PRICE_DRIFT = (INFLATION - INFLATION_VOLATILITY**2 / 2) * STEP
_WAGE_DRIFT = (WAGE_GROWTH - WAGE_VOLATILITY**2 / 2) * STEP


class Market:
    """The short rate, the price and wage indices, and the last month's gross returns."""

    def __init__(self, draws: np.ndarray) -> None:
        """`draws` holds five standard normals a month."""
        self._shocks = iter((draws @ _FACTOR.T).tolist())
        self.rate, self.prices, self.wages = RATE, 1.0, 1.0
        self.cash_return = self.equity_return = 1.0

    def discount(self, month: int) -> np.ndarray:
        """The prices of a ladder's payments, `month` months after it was built."""
        intercept, loading = BONDS[month]
        return np.exp(intercept - loading * self.rate)

    def advance(self) -> None:
        """Move a month on."""
        equity, rate, interest, prices, wages = next(self._shocks)
        gap = self.rate - RATE
        interest += RATE * STEP + gap * (1 - _DECAY) / REVERSION
        self.rate = RATE + gap * _DECAY + rate
        self.cash_return = math.exp(interest)
        self.equity_return = math.exp(interest + _EQUITY_DRIFT + equity)
        self.prices *= math.exp(_PRICE_DRIFT + prices)
        self.wages *= math.exp(_WAGE_DRIFT + wages)
