"""Holdings described by what moves them, and the portfolio of a fund that moves alike."""

import numpy as np

from alm_abm.actuarial.ladder import Basis, Valuation
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY, INFLATION, RATE, Beliefs

#: The rows of a holding, each in money: its value, the part in equity, the part that follows
#: prices, and the fall in value per unit rise in the short rate.
VALUE, IN_EQUITY, INDEXED, RATE_LOADING = range(4)


def payments(
    valuation: Valuation, basis: Basis, reversion: float, after: float, until: float = np.inf
) -> Array:
    """The payments due between two numbers of years from now, as a holding shaped (4, paths)."""
    holding = np.zeros((4, len(valuation.guaranteed)))
    for part in valuation.parts:
        due = (part.terms > after + TOLERANCE) & (part.terms <= until + TOLERANCE)
        if due.any():
            weights = np.array([due, due * vasicek.loading(reversion, part.terms)])
            value, loading = part.weighted(weights, real=part.is_real(basis))
            holding[VALUE] += value
            holding[INDEXED] += value * part.is_real(basis)
            holding[RATE_LOADING] += loading
    return holding


def zero_coupon_mix(weights: Array, loading: float) -> Array:
    """One unit of money in equity, nominal and indexed bonds of one rate loading, as a holding."""
    equity, nominal, real = weights
    return np.array([[1.0], [equity], [real], [(nominal + real) * loading]])


def with_volatility(exposure: Array, beliefs: Beliefs, valuation: Valuation) -> Array:
    """The holding whose money volatility on the traded factors is `exposure`; it costs nothing."""
    amounts = ratio(exposure, beliefs.volatilities()[:, None])
    loading = -amounts[RATE]
    if not beliefs.rate.volatility:  # indexed bonds then have no rate risk to offset
        loading = amounts[INFLATION] * valuation.bond_loading(beliefs.rate.reversion, real=True)
    return np.array([np.zeros_like(loading), amounts[EQUITY], amounts[INFLATION], loading])


def as_portfolio(
    holding: Array, valuation: Valuation, reversion: float, *, short_selling: bool
) -> Portfolio:
    """The portfolio with a holding's exposures. If it may not sell short, rates come first."""
    nominal_loading, real_loading = (
        valuation.bond_loading(reversion, real=real) for real in (False, True)
    )
    real = holding[INDEXED]
    if not short_selling:
        real = np.maximum(np.minimum(real, ratio(holding[RATE_LOADING], real_loading)), 0.0)
    nominal = ratio(holding[RATE_LOADING] - real * real_loading, nominal_loading)
    return Portfolio(holding[IN_EQUITY], nominal, real)
