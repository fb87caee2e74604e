"""The joint law of equity and a nominal and an indexed zero-coupon bond over a window.

In the Gaussian model their volatilities depend on time alone. So one matrix of integrated
covariances gives the law of every funding ratio, and of the deflator in any of their units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.market import beliefs as factors
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs

#: The three assets; their growth-optimal mix; and the nominal bond due at the window's end.
EQUITY, NOMINAL, REAL, GROWTH, HORIZON_BOND = range(5)
BOND: dict[Basis, int] = {"nominal": NOMINAL, "real": REAL}
#: Row i is a holding of item i alone.
UNIT = np.eye(5)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def asset_loadings(beliefs: Beliefs, term: ArrayLike) -> Array:
    """How each asset's return loads on each factor's shock, shaped (..., asset, factor)."""
    m = np.asarray(term, dtype=float)
    loadings = np.zeros((*m.shape, 3, len(factors.FACTORS)))
    loadings[..., EQUITY, factors.EQUITY] = 1
    loadings[..., NOMINAL:, factors.RATE] = -vasicek.loading(beliefs.rate.reversion, m)[..., None]
    loadings[..., REAL, factors.INFLATION] = 1
    if expected := beliefs.inflation.expected:
        loadings[..., REAL, factors.EXPECTED_INFLATION] = vasicek.loading(expected.reversion, m)
    return loadings * beliefs.volatilities()


def growth_weights(beliefs: Beliefs, term: ArrayLike) -> Array:
    """The growth-optimal weights of the three assets; assets that are alike share theirs."""
    loadings = asset_loadings(beliefs, term)
    covariance = loadings @ beliefs.correlations() @ loadings.swapaxes(-1, -2)
    premium = loadings @ beliefs.prices_of_risk()
    inverse = np.linalg.pinv(covariance, rcond=1e-12, hermitian=True)
    weights: Array = (inverse @ premium[..., None])[..., 0]
    return weights


def portfolio_loadings(beliefs: Beliefs, term: ArrayLike, years_left: ArrayLike) -> Array:
    """`asset_loadings` with two more rows: `GROWTH` and `HORIZON_BOND`."""
    assets = asset_loadings(beliefs, term)
    growth = growth_weights(beliefs, term)[..., None, :] @ assets
    bond = asset_loadings(beliefs, years_left)[..., NOMINAL:REAL, :]
    return np.concatenate([assets, growth, bond], axis=-2)


def replicating_weights(beliefs: Beliefs, holdings: Array, term: float, years_left: float) -> Array:
    """The weights of the three assets that move like `holdings` of all five items."""
    loadings = portfolio_loadings(beliefs, term, years_left)
    covariance = loadings[:3] @ beliefs.correlations() @ loadings.T
    inverse = np.linalg.pinv(covariance[:, :3], rcond=1e-12, hermitian=True)
    weights: Array = inverse @ covariance @ holdings
    return weights


@dataclass(frozen=True)
class Returns:
    """Covariances of log returns in excess of cash, integrated over a window.

    An asset's premium is its covariance with the growth-optimal portfolio.
    """

    covariance: Array

    @classmethod
    def over(
        cls, beliefs: Beliefs, years: float, maturity: float, ageing: float = 1.0
    ) -> "Returns":
        """The next `years`, for bonds with `maturity` years to run that shorten at `ageing`."""
        times, weights = years * (_NODES + 1) / 2, years * _WEIGHTS / 2
        terms = np.maximum(maturity - ageing * times, 0.0)
        loadings = portfolio_loadings(beliefs, terms, years - times)
        rates = loadings @ beliefs.correlations() @ loadings.swapaxes(-1, -2)
        return cls(np.tensordot(weights, rates, axes=1))

    def deflator_variance(self, basis: Basis) -> float:
        """The variance of the log deflator in units of one of the bonds."""
        gap = UNIT[GROWTH] - UNIT[BOND[basis]]
        return max(float(gap @ self.covariance @ gap), 0.0)

    def mean(self, weights: Array, basis: Basis) -> Array:
        """The mean log growth of the funding ratio under continuously rebalanced weights.

        `weights` is shaped (..., 3); cash takes the rest.
        """
        q, bond = self.covariance, BOND[basis]
        premium = weights @ q[:3, GROWTH] - q[bond, GROWTH]
        result: Array = premium - (((weights @ q[:3, :3]) * weights).sum(-1) - q[bond, bond]) / 2
        return result

    def comoment(self, first: Array, second: Array, basis: Basis) -> Array:
        """The covariance of the log funding ratios under two sets of weights."""
        bond = UNIT[BOND[basis], :3]
        result: Array = (((first - bond) @ self.covariance[:3, :3]) * (second - bond)).sum(-1)
        return result

    def deviation(self, weights: Array, basis: Basis) -> Array:
        """The standard deviation of the log funding ratio."""
        return np.sqrt(np.maximum(self.comoment(weights, weights, basis), 1e-30))
