"""The price of new rights in the cost-covering premium, and the ways to smooth it."""

from collections import deque

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array
from alm_abm.market.curves import interpolation_weights
from alm_abm.market.interface import Market
from alm_abm.regulation._ftk.curve import SupervisoryCurve
from alm_abm.regulation._ftk.terms import FtkTerms

#: The terms at which past curves are kept. Today's curve is moved by their mean change.
_KNOTS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100])


class PremiumPrices:
    """Values a year's new rights. `observe` it at every turn of the year."""

    def __init__(self, terms: FtkTerms) -> None:
        self._terms = terms
        self._rates: deque[Array] = deque(maxlen=terms.smoothing_years)
        self._fixed_until = -np.inf

    def observe(
        self, market: Market, curve: SupervisoryCurve, equity_weight: Array, bond_return: Array
    ) -> None:
        """Take in today's rates. Those of years before the first are taken to be the same."""
        terms, self._curve = self._terms, curve
        rates = -np.log(curve.discount(_KNOTS, market.discount(_KNOTS))) / _KNOTS[:, None]
        self._rates.extendleft([rates] * (1 if self._rates else terms.smoothing_years))
        if market.time >= self._fixed_until:
            self._bond_return = bond_return
            self._fixed_until = market.time + terms.bond_return_years
        expected = self._bond_return + equity_weight * (terms.equity_return - self._bond_return)
        self._real_discount = (1 + terms.expected_inflation) / np.maximum(1 + expected, 0.5)

    def on_curve(self, rights: Valuation) -> Array:
        """On today's supervisory curve."""
        return self._curve.provisions(rights)

    def on_average(self, rights: Valuation, years: int) -> Array:
        """On the mean of the latest year-end curves, today's included."""
        return self._on_rates(rights, self._means()[min(years, len(self._rates)) - 1])

    def on_expected_return(self, rights: Valuation) -> Array:
        """Indexed to expected inflation, and discounted at the portfolio's expected return."""
        log_discount, total = np.log(self._real_discount), np.zeros_like(self._real_discount)
        for part in rights.parts:
            discount = np.exp(np.multiply.outer(part.terms, log_discount))
            total += np.einsum("tp,tp->p", part.ladder.amounts, discount)
        return total

    def lowest(self, rights: Valuation) -> Array:
        """A price that no permitted method falls below: each term at its highest average rate."""
        averaged = self._on_rates(rights, self._means().max(axis=0))
        return np.minimum(averaged, self.on_expected_return(rights))

    def _means(self) -> Array:
        """The mean rates of the latest 1, 2, ... year-ends, shaped (years, knots, paths)."""
        means = np.array(self._rates)
        for year in range(1, len(means)):
            means[year] = (year * means[year - 1] + means[year]) / (year + 1)
        return means

    def _on_rates(self, rights: Valuation, rates: Array) -> Array:
        total = np.zeros_like(self._real_discount)
        for part in rights.parts:
            weights = interpolation_weights(_KNOTS, np.clip(part.terms, _KNOTS[0], _KNOTS[-1]))
            change = np.exp(weights * part.terms[:, None] @ (self._rates[0] - rates))
            change *= self._curve.discount(part.terms, part.discount)
            total += np.einsum("tp,tp->p", part.ladder.amounts, change)
        return total
