"""Turning a wanted exposure to the market's shocks into the fund's three holdings."""

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market.beliefs import EQUITY, FACTORS, INFLATION, RATE, Beliefs

#: The shocks that equity, nominal bonds and real bonds span.
TRADED = [RATE, EQUITY, INFLATION]


def growth_optimal_exposure(beliefs: Beliefs) -> Array:
    """The volatility by factor, ρ⁻¹λ over the traded shocks, of the growth-optimal portfolio."""
    exposure = np.zeros(len(FACTORS))
    correlations = beliefs.correlations()[np.ix_(TRADED, TRADED)]
    exposure[TRADED] = np.linalg.pinv(correlations) @ beliefs.prices_of_risk()[TRADED]
    return exposure


def replicate(sheet: BalanceSheet, beliefs: Beliefs, exposure: Array) -> Portfolio:
    """The amounts whose money volatility by factor is `exposure`, shaped (factors, paths).

    Shocks that nothing trades, such as those of wages, are left unmatched.
    """
    equity, nominal, real = sheet.asset_sensitivities(beliefs)
    in_real = ratio(exposure[INFLATION], real[INFLATION])
    in_nominal = ratio(exposure[RATE] - in_real * real[RATE], nominal[RATE])
    return Portfolio(ratio(exposure[EQUITY], equity[EQUITY]), in_nominal, in_real)
