"""The price of new rights in the cost-covering premium, and the ways to smooth it."""

from collections import deque
from collections.abc import Callable

import numpy as np

from alm_abm.actuarial.population import TERMS
from alm_abm.arrays import Array
from alm_abm.market.curves import LogPrices, interpolation_weights
from alm_abm.market.interface import Market
from alm_abm.measures._ufr import SupervisoryCurve
from alm_abm.regulation._ftk.terms import FtkTerms

#: The terms at which past curves are kept. Today's curve is moved by their mean change.
_KNOTS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100])
_TO_TERMS = interpolation_weights(_KNOTS, np.clip(TERMS, _KNOTS[0], _KNOTS[-1])) * TERMS[:, None]


class PremiumPrices:
    """The curves, on whole years, that value new rights. `observe` it at every turn of the year."""

    def __init__(self, terms: FtkTerms) -> None:
        self._terms = terms
        self._rates: deque[Array] = deque(maxlen=terms.smoothing_years)
        self._fixed_until = -np.inf

    def observe(
        self,
        market: Market,
        curve: SupervisoryCurve,
        expected_return: Callable[[Array], Array],
        bond_return: Array,
    ) -> None:
        """Take in today's rates. Those of years before the first are taken to be the same.

        `expected_return` gives the portfolio's from the bonds'.
        """
        terms, self._curve = self._terms, curve.at(TERMS, market.curve(TERMS))
        rates = -curve.at(_KNOTS, market.curve(_KNOTS)).matrix() / _KNOTS[:, None]
        self._rates.extendleft([rates] * (1 if self._rates else terms.smoothing_years))
        if market.time >= self._fixed_until:
            self._bond_return = bond_return
            self._fixed_until = market.time + terms.bond_return_years
        expected = expected_return(self._bond_return)
        real = np.log((1 + terms.expected_inflation) / np.maximum(1 + expected, 0.5))
        self.expected_return = LogPrices.linear(TERMS[:, None], real[None])
        """Indexed to expected inflation, and discounted at the portfolio's expected return."""

    def average(self, years: int) -> LogPrices:
        """The mean of the latest year-end curves, today's included."""
        latest = list(self._rates)[:years]
        return self._moved_to(sum(latest[1:], latest[0]) / len(latest))

    def lowest(self) -> tuple[LogPrices, LogPrices]:
        """No permitted method gives less than both of these. The first has each term's highest
        average rate."""
        total, highest = np.zeros_like(self._rates[0]), self._rates[0]
        for years, rates in enumerate(self._rates, start=1):
            total += rates
            highest = np.maximum(highest, total / years)
        return self._moved_to(highest), self.expected_return

    def _moved_to(self, rates: Array) -> LogPrices:
        return self._curve + LogPrices.linear(_TO_TERMS, self._rates[0] - rates)
