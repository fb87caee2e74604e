"""The price of new rights in the cost-covering premium, and the ways to smooth it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array
from alm_abm.market.curves import interpolation_weights
from alm_abm.market.interface import Market
from alm_abm.regulation._ftk.curve import SupervisoryCurve
from alm_abm.regulation._ftk.terms import FtkTerms

#: The terms at which past curves are kept. Today's curve is moved by their mean change.
_KNOTS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100])


class _NewRights(NamedTuple):
    """Their payments, and the payments' values on the supervisor's curve."""

    rights: Valuation
    terms: Array
    amounts: Array
    values: Array


class PremiumPrices:
    """Values a year's new rights. `observe` it at every turn of the year."""

    def __init__(self, terms: FtkTerms) -> None:
        self._terms = terms
        self._rates: deque[Array] = deque(maxlen=terms.smoothing_years)
        self._fixed_until = -np.inf
        self._new: _NewRights | None = None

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
        price: Array = self._by_term(rights).values.sum(axis=0)
        return price

    def on_average(self, rights: Valuation, years: int) -> Array:
        """On the mean of the latest year-end curves, today's included."""
        latest = list(self._rates)[:years]
        return self._on_rates(rights, sum(latest[1:], latest[0]) / len(latest))

    def on_expected_return(self, rights: Valuation) -> Array:
        """Indexed to expected inflation, and discounted at the portfolio's expected return."""
        new = self._by_term(rights)
        return _discounted(new.amounts, np.multiply.outer(new.terms, np.log(self._real_discount)))

    def lowest(self, rights: Valuation) -> Array:
        """A price that no permitted method falls below: each term at its highest average rate."""
        total, highest = np.zeros_like(self._rates[0]), self._rates[0]
        for years, rates in enumerate(self._rates, start=1):
            total += rates
            highest = np.maximum(highest, total / years)
        return np.minimum(self._on_rates(rights, highest), self.on_expected_return(rights))

    def _on_rates(self, rights: Valuation, rates: Array) -> Array:
        new = self._by_term(rights)
        weights = interpolation_weights(_KNOTS, np.clip(new.terms, _KNOTS[0], _KNOTS[-1]))
        return _discounted(new.values, weights * new.terms[:, None] @ (self._rates[0] - rates))

    def _by_term(self, rights: Valuation) -> _NewRights:
        """The policy and the rule's floor price the same rights, so this is done once."""
        if self._new is None or self._new.rights is not rights:
            (part,) = rights.parts
            due = slice(0, np.flatnonzero(part.ladder.amounts.any(axis=1)).max(initial=0) + 1)
            terms, amounts = part.terms[due], part.ladder.amounts[due]
            values = amounts * self._curve.discount(terms, part.discount[due])
            self._new = _NewRights(rights, terms, amounts, values)
        return self._new


def _discounted(amounts: Array, log_factors: Array) -> Array:
    total: Array = np.einsum("tp,tp->p", amounts, np.exp(log_factors, out=log_factors))
    return total
