"""The chance that a portfolio, kept at today's weights, ends a window below the floor.

With asset exposure a and liability exposure l to the market's shocks, the log funding ratio is
normal, with drift (a − l)·λ − ½a'ρa + ½l'ρl and variance (a − l)'ρ(a − l) a year.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from alm_abm import kernels
from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.assets._menu import own_covariance
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market import vasicek
from alm_abm.market.beliefs import RATE, Beliefs

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class WindowRisk:
    """Moments over one window of equity, both bonds, any other asset classes and the liability."""

    premium: Array
    """Expected excess returns, a row each."""
    covariance: Array
    """Shaped (rows, rows, paths)."""

    @classmethod
    def of(cls, sheet: BalanceSheet, beliefs: Beliefs, basis: Basis, years: float) -> "WindowRisk":
        """From today's sensitivities. A single payment shortens; a ladder keeps its duration."""
        liability = sheet.valuation.sensitivity(beliefs, basis)
        basic, others = sheet.asset_sensitivities(beliefs), sheet.asset_classes.values()
        exposures = np.array([*basic, *(x.sensitivity(sheet, beliefs) for x in others), liability])
        decay, factors = np.ones((len(_NODES), len(liability))), list(range(len(liability)))
        if term := sheet.valuation.single_term:
            remaining = np.maximum(term - years * (_NODES + 1) / 2, 0)
            reversion = beliefs.rate.reversion
            decay[:, RATE] = vasicek.loading(reversion, remaining) / vasicek.loading(
                reversion, term
            )
            if renewed := [row for row, x in enumerate(others, len(basic)) if x.profile]:
                # These keep their duration, so their rate risk is a factor that does not decay.
                factors, decay = [*factors, RATE], np.column_stack([decay, np.ones(len(_NODES))])
                exposures = np.pad(exposures, ((0, 0), (0, 1), (0, 0)))
                exposures[renewed, -1], exposures[renewed, RATE] = exposures[renewed, RATE], 0
        weights = years * _WEIGHTS / 2
        correlation = beliefs.correlations()[factors][:, factors] * ((decay.T * weights) @ decay)
        covariance = np.zeros((len(exposures), len(exposures), len(sheet.assets)))
        moved = correlation @ exposures
        for row, factor in np.argwhere(exposures.any(axis=2)):  # most exposures are zero
            covariance[row] += exposures[row, factor] * moved[:, factor]
        premium = (beliefs.prices_of_risk()[factors] * (weights @ decay)) @ exposures
        if others:
            own = slice(len(basic), -1)
            covariance[own, own] += own_covariance(sheet.asset_classes)[..., None] * years
            premium[own] += [[(x.own_premium(beliefs) - x.cost) * years] for x in others]
        return cls(premium, covariance)

    def allowed_share(
        self, proposed: Array, safe: Array, cushion: Array, probability: float
    ) -> tuple[Array, Array]:
        """The largest share of a proposal that passes when the rest is in `safe`.

        Weights are shaped (assets, paths), and `cushion` is the log of the funding ratio over the
        floor. Also returns the normal score with which the proposal itself ends above it.
        """
        quantile = -ndtri(max(probability, 1e-300))
        return kernels.var_test(self.premium, self.covariance, proposed, safe, cushion, quantile)
