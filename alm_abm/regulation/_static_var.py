"""The chance that a portfolio, kept at today's weights, ends a window below the floor.

With asset exposure a and liability exposure l to the market's shocks, the log funding ratio is
normal, with drift (a − l)·λ − ½a'ρa + ½l'ρl and variance (a − l)'ρ(a − l) a year.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.market import vasicek
from alm_abm.market.beliefs import RATE, Beliefs

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class WindowRisk:
    """Moments over one window of equity, nominal bonds, real bonds and the liability."""

    premium: Array
    """Expected excess returns, shaped (4, paths)."""
    covariance: Array
    """Shaped (4, 4, paths)."""

    @classmethod
    def of(cls, sheet: BalanceSheet, beliefs: Beliefs, basis: Basis, years: float) -> "WindowRisk":
        """From today's sensitivities. A single payment shortens; a ladder keeps its duration."""
        liability = sheet.valuation.sensitivity(beliefs, basis)
        exposures = np.concatenate([sheet.asset_sensitivities(beliefs), liability[None]])
        decay = np.ones((len(_NODES), len(liability)))
        if term := sheet.valuation.single_term:
            remaining = np.maximum(term - years * (_NODES + 1) / 2, 0)
            reversion = beliefs.rate.reversion
            decay[:, RATE] = vasicek.loading(reversion, remaining) / vasicek.loading(
                reversion, term
            )
        weights = years * _WEIGHTS / 2
        correlation = beliefs.correlations() * ((decay.T * weights) @ decay)
        return cls(
            premium=(beliefs.prices_of_risk() * (weights @ decay)) @ exposures,
            covariance=np.einsum("ifp,jfp->ijp", exposures, correlation @ exposures),
        )

    def allowed_share(
        self, proposed: Array, safe: Array, cushion: Array, probability: float
    ) -> tuple[Array, Array]:
        """The largest share of a proposal that passes when the rest is in `safe`.

        Weights are shaped (3, paths), and `cushion` is the log of the funding ratio over the
        floor. Also returns the breach probability of the proposal itself.
        """
        step = proposed - safe
        assets, liability = self.covariance[:3, :3], self.covariance[:3, 3]
        with_safe, with_step = (np.einsum("ijp,jp->ip", assets, w) for w in (safe, step))

        def dot(first: Array, second: Array) -> Array:
            product: Array = np.einsum("ip,ip->p", first, second)
            return product

        # In the share θ: mean = m0 + m1·θ − v2·θ²/2, and variance = v0 + 2·v1·θ + v2·θ².
        safe_variance, own_variance = dot(safe, with_safe), self.covariance[3, 3]
        m0 = cushion + dot(safe, self.premium[:3]) - self.premium[3]
        m0 += (own_variance - safe_variance) / 2
        m1 = dot(step, self.premium[:3] - with_safe)
        v0 = safe_variance - 2 * dot(safe, liability) + own_variance
        v1, v2 = dot(step, with_safe - liability), dot(step, with_step)

        def moments(share: Array) -> tuple[Array, Array]:
            variance = np.maximum(v0 + share * (2 * v1 + v2 * share), 1e-30)
            return m0 + share * (m1 - v2 * share / 2), np.sqrt(variance)

        share = np.ones_like(cushion)
        mean, deviation = moments(share)
        chance: Array = ndtr(-(mean + TOLERANCE) / deviation)
        quantile = -ndtri(max(probability, 1e-300))
        # The margin is concave in θ, so Newton's steps from 1 fall straight to its largest root.
        for _ in range(30):
            margin = mean - quantile * deviation
            failing = (margin < -TOLERANCE) & (share > 0)
            if not failing.any():
                break
            slope = m1 - v2 * share - quantile * (v1 + v2 * share) / deviation
            stepped = np.where(slope < 0, np.maximum(share - ratio(margin, slope), 0), 0)
            share = np.where(failing, stepped, share)
            mean, deviation = moments(share)
        return share, chance


def floor_after_flows(sheet: BalanceSheet, floor: float, basis: Basis, years: float) -> Array:
    """The ratio that returns must keep for the fund to end at `floor` after the window's flows.

    Benefits come from the ladder. Each turn of the year inside the window repeats the last one's
    premium and accrual, and the indexation that today's funding ratio would bring.
    """
    end = sheet.time + years
    turns = max(int(np.ceil(end - TOLERANCE)) - int(sheet.time + TOLERANCE) - 1, 0)
    liability, flows = sheet.liability(basis), sheet.flows
    paid = ratio(sheet.valuation.due_within(years - 3 * TOLERANCE, basis), liability)
    premiums = turns * ratio(flows.premiums, liability)
    accrual = turns * ratio(flows.accrual, sheet.liability())
    conditional = 0.0 if basis == "real" else 1 - ratio(sheet.valuation.guaranteed, liability)
    indexation = (1 + conditional * flows.expected_indexation) ** turns
    result: Array = floor * ((1 - paid) * indexation + accrual) + paid - premiums
    return result
