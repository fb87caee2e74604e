"""The supervisor's curve: the market's, with an ultimate forward rate (UFR) at the long end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Valuation, ValuedLadder
from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.curves import interpolation_weights
from alm_abm.market.interface import Market
from alm_abm.regulation._ftk.averages import MonthlyMean
from alm_abm.regulation._ftk.statute import Extrapolation

#: The years beyond the start in which market forwards are weighted in.
_WEIGHTED_YEARS = 100


def expected_payments(part: ValuedLadder, *, indexed: bool) -> Array:
    """A ladder's payments in money of their dates, at break-even inflation if `indexed`."""
    amounts = part.ladder.amounts
    if indexed:
        return amounts * part.real_discount / part.discount * part.price_growth
    return np.broadcast_to(amounts, part.discount.shape)


@dataclass(frozen=True)
class Fading:
    """Forwards that move from the last liquid one to the ultimate one, continuously compounded."""

    method: Extrapolation
    log_price: Array
    """The market's, at the start."""
    liquid_forward: Array
    ultimate_forward: Array

    def log_prices(self, terms: Array) -> Array:
        """ln P(start) − ultimate h − (liquid − ultimate) B(h), h years beyond the start."""
        beyond = terms - self.method.start
        fading = vasicek.loading(self.method.speed, beyond)
        weights = np.column_stack([np.ones_like(beyond), -fading, fading - beyond])
        logs: Array = weights @ [self.log_price, self.liquid_forward, self.ultimate_forward]
        return logs


@dataclass(frozen=True)
class Weighted:
    """Each year's own forward, weighted with the ultimate one."""

    method: Extrapolation
    yearly: Array
    """The log prices 0, 1, 2, ... years beyond the start."""

    @classmethod
    def of(cls, method: Extrapolation, market: Market, ultimate: Array) -> "Weighted":
        """In year h the market's annual forward keeps the weight exp(−speed h)."""
        beyond = np.arange(_WEIGHTED_YEARS + 1.0)
        prices = market.discount(method.start + beyond)
        kept = np.exp(-method.speed * beyond[1:, None])
        growth = kept * prices[:-1] / prices[1:] + (1 - kept) * (1 + ultimate)
        return cls(method, np.cumsum(np.log([prices[0], *1 / growth]), axis=0))

    def log_prices(self, terms: Array) -> Array:
        """Forwards are constant within a year, and the last one continues."""
        years = self.method.start + np.arange(len(self.yearly))
        logs: Array = interpolation_weights(years, terms) @ self.yearly
        return logs


@dataclass(frozen=True)
class SupervisoryCurve:
    """The curve on which provisions are valued, at one date."""

    long_ends: tuple[Fading | Weighted, ...]
    """With none it is the market's. Two are blended in their continuous zero rates."""

    def discount(self, terms: Array, market_prices: Array) -> Array:
        """The prices of rising terms, given the market's, shaped (terms, paths)."""
        if not self.long_ends:
            return market_prices
        first = int(np.searchsorted(terms, self.long_ends[0].method.start, side="right"))
        logs = np.zeros_like(market_prices[first:])
        for end in self.long_ends:
            own = int(np.searchsorted(terms, end.method.start, side="right"))
            logs[: own - first] += end.method.share * np.log(market_prices[first:own])
            logs[own - first :] += end.method.share * end.log_prices(terms[own:])
        return np.concatenate([market_prices[:first], np.exp(logs, out=logs)])

    def provisions(self, valuation: Valuation) -> Array:
        """The value of the rights on this curve."""
        if not self.long_ends:
            return valuation.liability()
        total = np.zeros_like(valuation.liability())
        for part in valuation.parts:
            payments = expected_payments(part, indexed=part.ladder.indexed)
            total += np.einsum("tp,tp->p", payments, self.discount(part.terms, part.discount))
        return total


class CurveMaker:
    """Makes each date's curve, and remembers the forwards that the ultimate rate averages."""

    def __init__(self, methods: Sequence[Extrapolation], months: int) -> None:
        self._methods, self._months = methods, months
        self._forwards: dict[Extrapolation, MonthlyMean] = {}

    def today(self, market: Market) -> SupervisoryCurve:
        """The curve of the market's date."""
        return SupervisoryCurve(tuple(self._long_end(method, market) for method in self._methods))

    def _long_end(self, method: Extrapolation, market: Market) -> Fading | Weighted:
        spans, weights = np.array([(1.0, 0.0), *method.spans]).T
        logs = np.log(market.discount(method.start + np.array([0.0, *spans])))
        forwards = (logs[0] - logs[1:]) / spans[:, None]
        if method.level is not None:
            ultimate = np.full(market.paths, method.level)
        else:
            ultimate = self._average(method, market.time, np.expm1(forwards[0]))
        if not method.spans:
            return Weighted.of(method, market, ultimate)
        return Fading(method, logs[0], weights @ forwards, np.log1p(ultimate))

    def _average(self, method: Extrapolation, time: float, forward: Array) -> Array:
        if method not in self._forwards:
            self._forwards[method] = MonthlyMean(self._months, time, forward, method.history)
        self._forwards[method].observe(time, forward)
        return self._forwards[method].mean
