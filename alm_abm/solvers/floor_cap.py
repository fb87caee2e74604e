"""A floor and a cap on the funding ratio of a fund with a schedule of indexed payments.

Martellini and Milhau (2008). The liability at the horizon depends on the short rate. Given that
rate, the deflated liability is lognormal and the payoff family applies, so every figure is one
integral over the rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from alm_abm.arrays import TOLERANCE, Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import RATE, Beliefs
from alm_abm.settings import SettingError
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.payoff import LOG_RANGE, MAX_SPREAD, Lognormal, Payoff
from alm_abm.solvers.quadrature import trapezoid
from alm_abm.solvers.returns import GROWTH, REAL, portfolio_loadings
from alm_abm.solvers.utility import certainty_equivalent


@dataclass(frozen=True)
class FloorCapSolution:
    """The optimal final funding ratio F, as a mixture over the final short rate."""

    liability: float
    duration: float
    """The term of the indexed zero-coupon bond that is as sensitive to the short rate."""
    budget: float
    """The funding ratio of the payments after the horizon, once the earlier ones are set aside."""
    participation: float
    """The share of the unconstrained optimum that the fund still buys."""
    risk_aversion: float
    payoff: Payoff
    law: Lognormal
    """The law of the free surplus at each node of the rate."""
    weights: Array
    diagnostics: Diagnostics

    def moment(self, order: int, below: float | None = None) -> float:
        """E[F^order; F < below]."""
        return float(self.weights @ self.payoff.moment(self.law, order, below))

    def mean_between(self, lower: float, upper: float | None = None) -> float | None:
        """E[F | lower ≤ F ≤ upper]; `None` if F all but never lies there."""
        end = None if upper is None else upper + TOLERANCE
        mass, total = (self.moment(n, end) - self.moment(n, lower) for n in (0, 1))
        return total / mass if mass > 1e-9 else None

    def quantile(self, probability: float) -> float:
        """The level that F stays at or under with this probability."""

        def miss(log_surplus: float) -> float:
            return float(self.weights @ self.law.moment(0, 0.0, np.exp(log_surplus))) - probability

        return float(self.payoff(np.exp(brentq(miss, -200, 200, xtol=1e-13))))

    def certainty_equivalent(self) -> float:
        """The sure final funding ratio that is as good as F."""
        h = self.payoff.subsistence
        by_rate = self.payoff.certainty_equivalent(self.law, self.risk_aversion)
        return h + float(certainty_equivalent(by_rate - h, self.risk_aversion, self.weights))


def solve_floor_cap(
    beliefs: Beliefs,
    times: Array,
    amounts: Array,
    *,
    funding_ratio: float,
    years: float,
    risk_aversion: float,
    floor: float = 0.0,
    cap: float | None = None,
    subsistence: float = 0.0,
) -> FloorCapSolution:
    """Maximise the expected utility of the funding ratio after `years`, within a floor and cap.

    The real `amounts` fall due at `times`; one due at the horizon is paid before it.
    """
    values = amounts * vasicek.indexed_price(beliefs, times)
    late = times > years + TOLERANCE
    if not values[late].sum() > 0:
        last = times[amounts > 0].max(initial=0.0)
        raise SettingError(
            "years", f"got {years:g}, but it must lie before the last payment, at {last:g}."
        )
    liability, late_share = float(values.sum()), float(values[late].sum() / values.sum())
    budget = 1 + (funding_ratio - 1) / late_share
    _check_budget(budget, late_share, floor, cap, subsistence)
    payoff = Payoff.bounded(floor or None, cap, subsistence)
    weights, deflators, spread = _deflators(
        beliefs, times[late] - years, amounts[late], years, risk_aversion
    )
    # At each node, the value of a free surplus whose value over all nodes is 1.
    shares = np.maximum(deflators, 1e-200) ** (-1 / risk_aversion)
    prices = weights * deflators
    shares /= prices @ shares

    def cost(log_free: float, every: int = 1) -> float:
        by_rate = payoff.value(np.exp(log_free) * shares[::every], spread)
        return float(np.average(by_rate, weights=prices[::every]))

    low, high = -LOG_RANGE, LOG_RANGE
    log_free = low if cost(low) >= budget - 1e-14 else high
    if cost(low) + 1e-14 < budget < cost(high) - 1e-14:
        log_free = brentq(lambda guess: cost(guess) - budget, low, high, xtol=1e-13)
    error = max(abs(cost(log_free, every) / budget - 1) for every in (1, 2))
    reversion = beliefs.rate.reversion
    loading = values @ vasicek.loading(reversion, times) / liability
    return FloorCapSolution(
        liability=liability,
        duration=float(vasicek.term_of_loading(reversion, loading)),
        budget=budget,
        participation=float(np.exp(log_free)) / (budget - subsistence),
        risk_aversion=risk_aversion,
        payoff=payoff,
        law=Lognormal.real_world(np.exp(log_free) * shares, spread, risk_aversion),
        weights=weights,
        diagnostics=Diagnostics("The integral over the short rate", error, error < 1e-5).require(
            "Shorten the horizon or raise the risk aversion."
        ),
    )


def _check_budget(
    budget: float, late_share: float, floor: float, cap: float | None, subsistence: float
) -> None:
    def start(level: float) -> str:
        return f"{1 + (level - 1) * late_share:.6g}"

    have = f"the payments after the horizon are funded at {budget:.6g} once the others are met"
    if budget <= subsistence:
        raise SettingError(
            "funding_ratio", f"{have}, which must exceed {subsistence:g}. "
            f"Choose a funding ratio above {start(subsistence)}."
        )  # fmt: skip
    if floor > budget + 1e-12:
        raise SettingError(
            "floor", f"got {floor:g}, but {have}. Choose a floor from 0 to {budget:.6g}, "
            f"or a funding_ratio of at least {start(floor)}."
        )  # fmt: skip
    if cap is not None and cap <= budget:
        raise SettingError(
            "cap", f"got {cap:g}, but {have}. Choose a cap above {budget:.6g}, "
            f"or a funding_ratio under {start(cap)}."
        )  # fmt: skip


def _deflators(
    beliefs: Beliefs, terms: Array, amounts: Array, years: float, risk_aversion: float
) -> tuple[Array, Array, float]:
    """Nodes of the final short rate: their weights, and the mean deflated liability at each.

    The third result is the spread of the free surplus that is left when the rate is known.
    """
    a, sigma = beliefs.rate.reversion, beliefs.rate.volatility
    nodes, steps = np.polynomial.legendre.leggauss(128)
    left, steps = years * (nodes + 1) / 2, years * steps / 2
    loadings = portfolio_loadings(beliefs, left, left)
    # The deflator in units of the indexed bond that is due at the horizon.
    deflator = loadings[:, REAL] - loadings[:, GROWTH]
    shared = deflator @ beliefs.correlations()
    variance = float(steps @ (shared * deflator).sum(-1))
    rate_sd = sigma * np.sqrt(float(vasicek.loading(2 * a, years)))
    tilt = float(steps @ (shared[:, RATE] * sigma * np.exp(-a * left))) / rate_sd if sigma else 0.0
    reach = np.sqrt(variance) + rate_sd * float(vasicek.loading(a, terms.max()))
    if reach > MAX_SPREAD * min(risk_aversion, 2):
        raise SettingError(
            "risk_aversion" if reach < 2 * MAX_SPREAD else "years",
            f"the log deflator has a standard deviation of up to {reach:.3g}; the limit is "
            f"{MAX_SPREAD:g} times the risk aversion, and {2 * MAX_SPREAD:g} at most. "
            "Raise the risk aversion, or shorten the horizon.",
        )
    z, weights = trapezoid(4001, 9 + reach * max(1, 2 / risk_aversion))
    pull = vasicek.rate_pull(beliefs, risk_neutral=False)
    mean_rate = beliefs.rate.initial * np.exp(-a * years) + pull * vasicek.loading(a, years)
    liabilities = vasicek.indexed_price(beliefs, terms, (mean_rate + rate_sd * z)[:, None])
    deflators = np.exp(tilt * z) * (liabilities @ amounts)
    spread = float(np.sqrt(max(variance - tilt**2, 0.0))) / risk_aversion
    return weights, deflators / (weights @ deflators), spread
