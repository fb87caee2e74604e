"""The payments of a bond or of one side of a swap, for 1 held."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EXPECTED_INFLATION, FACTORS, INFLATION, RATE, Beliefs
from alm_abm.market.interface import Market

#: Legs take their prices from a grid of a multiple of so many years, which the market then keeps.
_GRID = 50


@dataclass(frozen=True)
class Leg:
    """A coupon on each date, and a principal on the last, as of the day on which it was bought."""

    terms: Array
    prices: Array
    """Of 1 due after each term, shaped (terms, paths)."""
    coupon: Array | float
    principal: Array | float
    price_level: Array | None = None
    """That day's price index, if the payments follow it."""

    @classmethod
    def zero(cls, market: Market, term: float, value: float = 1, *, indexed: bool = False) -> "Leg":
        """One payment that is worth `value`. It is due no sooner than the next date."""
        terms = np.array([max(term, 1 / market.steps_per_year)])
        prices = _prices(market, terms, indexed)
        return cls(terms, prices, 0.0, value / prices[0], market.prices if indexed else None)

    @classmethod
    def par(cls, market: Market, years: int) -> "Leg":
        """Yearly coupons at the rate that makes the bond worth its principal of 1."""
        prices = market.discount(_grid(years))[:years]
        return cls(_grid(years)[:years], prices, (1 - prices[-1]) / prices.sum(axis=0), 1.0)

    @property
    def indexed(self) -> bool:
        """Whether the payments follow prices."""
        return self.price_level is not None

    def values(self) -> Array:
        """Each payment's present value, shaped (terms, paths)."""
        values: Array = self.coupon * self.prices
        values[-1] += self.principal * self.prices[-1]
        return values

    def weighted(self, weights: Array, prices: Array | None = None) -> Array:
        """The sum of those values under weights by term, or under each row of weights."""
        prices = self.prices if prices is None else prices
        last = np.multiply.outer(weights[..., -1], self.principal * prices[-1])
        return np.asarray(last + self.coupon * np.dot(weights, prices))

    def value_after(self, market: Market, years: float) -> Array:
        """What it is worth on a market that has moved on by at most its first term."""
        count = len(self.terms)
        terms = _grid(count) if count > 1 else self.terms
        prices = _prices(market, np.maximum(terms - years, 0), self.indexed)[:count]
        value = self.weighted(np.ones(count), prices)
        return value if self.price_level is None else value * market.prices / self.price_level

    def loadings(self, beliefs: Beliefs) -> Array:
        """The change in its value for a unit of each of `FACTORS`, shaped (factors, paths)."""
        weights = np.zeros((len(FACTORS), len(self.terms)))
        weights[RATE] = -vasicek.loading(beliefs.rate.reversion, self.terms)
        weights[INFLATION] = self.indexed
        if self.indexed and (expected := beliefs.inflation.expected):
            weights[EXPECTED_INFLATION] = vasicek.loading(expected.reversion, self.terms)
        return self.weighted(weights)


def _grid(years: int) -> Array:
    return np.arange(1.0, -(-years // _GRID) * _GRID + 1)


def _prices(market: Market, terms: Array, indexed: bool) -> Array:
    return market.real_discount(terms) if indexed else market.discount(terms)
