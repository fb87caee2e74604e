"""The supervisor's curve: the market's, with an ultimate forward rate (UFR) at the long end."""

from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Valuation, ValuedLadder
from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.interface import Market
from alm_abm.regulation._ftk.averages import MonthlyMean
from alm_abm.regulation._ftk.statute import Extrapolation


def expected_payments(part: ValuedLadder, *, indexed: bool) -> Array:
    """A ladder's payments in money of their dates, at break-even inflation if `indexed`."""
    amounts = part.ladder.amounts
    if indexed:
        return amounts * part.real_discount / part.discount * part.price_growth
    return np.broadcast_to(amounts, part.discount.shape)


@dataclass(frozen=True)
class LongEnd:
    """Prices beyond the start of the extrapolation. Rates are continuously compounded."""

    method: Extrapolation
    log_price: Array
    """The market's, at the start."""
    liquid_forward: Array
    ultimate_forward: Array

    def discount(self, terms: Array) -> Array:
        """P(start) exp(−ultimate h − (liquid − ultimate) B(h)), h years beyond the start."""
        beyond = terms - self.method.start
        fading = vasicek.loading(self.method.speed, beyond)
        weights = np.column_stack([np.ones_like(beyond), -fading, fading - beyond])
        logs: Array = weights @ [self.log_price, self.liquid_forward, self.ultimate_forward]
        return np.exp(logs, out=logs)


@dataclass(frozen=True)
class SupervisoryCurve:
    """The curve on which provisions are valued, at one date."""

    long_end: LongEnd | None

    def discount(self, terms: Array, market_prices: Array) -> Array:
        """The prices of rising terms, given the market's, shaped (terms, paths)."""
        first = self._first_beyond(terms)
        if self.long_end is None or first == len(terms):
            return market_prices
        return np.concatenate([market_prices[:first], self.long_end.discount(terms[first:])])

    def provisions(self, valuation: Valuation) -> Array:
        """The value of the rights on this curve."""
        if self.long_end is None:
            return valuation.liability()
        total = np.zeros_like(valuation.liability())
        for part in valuation.parts:
            first = self._first_beyond(part.terms)
            payments = expected_payments(part, indexed=part.ladder.indexed)
            total += np.einsum("tp,tp->p", payments[:first], part.discount[:first])
            total += np.einsum(
                "tp,tp->p", payments[first:], self.long_end.discount(part.terms[first:])
            )
        return total

    def _first_beyond(self, terms: Array) -> int:
        start = self.long_end.method.start if self.long_end else np.inf
        return int(np.searchsorted(terms, start, side="right"))


class CurveMaker:
    """Makes each date's curve, and remembers the forwards that the ultimate rate averages."""

    def __init__(self, method: Extrapolation | None, months: int) -> None:
        self._method, self._months = method, months
        self._forwards: MonthlyMean | None = None

    def today(self, market: Market) -> SupervisoryCurve:
        """The curve of the market's date."""
        method = self._method
        if method is None:
            return SupervisoryCurve(None)
        spans, weights = np.array([(1.0, 0.0), *method.spans]).T
        logs = np.log(market.discount(method.start + np.array([0.0, *spans])))
        forwards = (logs[0] - logs[1:]) / spans[:, None]
        if method.level is not None:
            ultimate = np.full(market.paths, np.log1p(method.level))
        else:
            ultimate = np.log1p(self._average(market.time, np.expm1(forwards[0])))
        return SupervisoryCurve(LongEnd(method, logs[0], weights @ forwards, ultimate))

    def _average(self, time: float, forward: Array) -> Array:
        if self._forwards is None:
            self._forwards = MonthlyMean(self._months, time, forward)
        self._forwards.observe(time, forward)
        return self._forwards.mean
