"""Optimal contributions and portfolio above a floor (An, Ang and Collin-Dufresne).

The sponsor maximizes E[exp(−βT)·W^(1−γ)/(1−γ) − ∫ exp(−βt)·k·Y^θ/θ dt] over the contribution
rate Y and the portfolio, subject to final assets W ≥ K. One shadow price y prices both: the
plan buys the insured payoff of `payoff`, and is short the contributions still to come. The state
is log y, which an agent finds from its assets with `log_shadow_price`.

With τ years to go, the free fund is U = y^(−1/γ)·exp(−aτ), with a = β/γ + (1 − 1/γ)(r + η²/2γ). The
contribution rate is Y = (y/k)^(1/(θ−1)), and those to come are worth X = Y·(1 − exp(−bτ))/b, with b
= [θ·(r − η²/2(θ−1)) − β]/(θ−1). Assets are U + put(U, K) − X, and the money in equity is
(η/σ)·(U·N(d1)/γ + X/(θ−1)), by Black and Scholes at volatility η/γ. Assets fall as y rises, so
Newton's method finds y from any level of them, negative ones included.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from alm_abm.arrays import TOLERANCE, Array
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.payoff import LOG_RANGE, Lognormal, Payoff
from alm_abm.solvers.roots import increasing_root
from alm_abm.solvers.utility import utility


def _log_annuity(rate: float, years: float) -> float:
    """log ∫₀^years exp(−rate·s) ds, which a very negative rate does not overflow."""
    return max(-rate * years, 0.0) + math.log(years * exprel(-abs(rate) * years))


@dataclass(frozen=True)
class ContributionPlan:
    """The problem, and its solution in any state.

    Money is in the unit for which `cost_weight` was chosen, the paper's being opening assets.
    Where a method takes `prepaid`, the contributions of that many years ahead are already in.
    """

    years: float
    rate: float
    price_of_risk: float
    risk_aversion: float
    discount_rate: float
    cost_weight: float
    cost_exponent: float
    floor: float
    """K, the least that the plan must hold at the horizon. Zero is no floor."""

    @property
    def payoff(self) -> Payoff:
        """Final assets as a function of the unconstrained fund."""
        return Payoff.bounded(self.floor or None)

    def free_fund(self, time: float, log_price: ArrayLike) -> Array:
        """The value of the unconstrained fund, on which the plan holds a put."""
        log_fund = -np.asarray(log_price) / self.risk_aversion + self._log_fund_scale(time)
        return np.asarray(np.exp(log_fund))

    def insured_fund(self, time: float, log_price: ArrayLike) -> tuple[Array, Array]:
        """The value of the fund with its put, and the money in it that follows the free fund."""
        bond, free = self._bond(time), self.free_fund(time, log_price)
        value, delta = self.payoff.value_and_delta(free / bond, self.spread(time))
        return bond * value, bond * delta

    def contribution_rate(self, log_price: ArrayLike) -> Array:
        """Y, in money a year."""
        return np.asarray(np.exp(self._log_rate(log_price)))

    def contribution_value(self, log_price: ArrayLike, start: float, end: float) -> Array:
        """The present value of the contributions between `start` and `end` years from now."""
        if end - start < TOLERANCE:
            return np.zeros(np.shape(log_price))
        return np.asarray(np.exp(self._log_value(log_price, start, end)))

    def assets(self, time: float, log_price: ArrayLike, prepaid: float = 0.0) -> Array:
        """What the plan holds. It can be negative."""
        to_come = self.contribution_value(log_price, prepaid, self.years - time)
        return self.insured_fund(time, log_price)[0] - to_come

    def growth_amount(self, time: float, log_price: ArrayLike, prepaid: float = 0.0) -> Array:
        """The money in the growth-optimal portfolio. Equity is this times η/σ."""
        to_come = self.contribution_value(log_price, prepaid, self.years - time)
        delta = self.insured_fund(time, log_price)[1]
        return delta / self.risk_aversion + to_come / (self.cost_exponent - 1)

    def log_shadow_price(self, time: float, assets: ArrayLike, prepaid: float = 0.0) -> Array:
        """The state in which the plan holds `assets`, one a path, before the horizon."""
        held, left = np.atleast_1d(np.asarray(assets, dtype=float)), self.years - time
        gamma, scale, bond = self.risk_aversion, self._log_fund_scale(time), self._bond(time)
        if left - prepaid < TOLERANCE:
            free = bond * self.payoff.invert(held / bond, self.spread(time))
            return np.asarray(gamma * (scale - np.log(free)))
        with np.errstate(divide="ignore"):
            log_held = np.log(np.maximum(held, 0))

        def miss(log_fund: Array, rows: NDArray[Any]) -> tuple[Array, Array]:
            # Comparing the logs of uses and sources keeps the equation nearly linear.
            log_price = gamma * (scale - log_fund)
            value, delta = self.insured_fund(time, log_price)
            uses = value + np.maximum(-held[rows], 0)
            to_come = self._log_value(log_price, prepaid, left)
            sources = np.logaddexp(to_come, log_held[rows])
            slope = delta / uses + np.exp(to_come - sources) * gamma / (self.cost_exponent - 1)
            return np.log(uses) - sources, slope

        guess = self._first_guess(time, held, prepaid)
        return gamma * (scale - increasing_root(miss, guess, -LOG_RANGE, LOG_RANGE, 1e-10))

    def spread(self, time: float) -> float:
        """The standard deviation of the log free fund from `time` to the horizon."""
        return abs(self.price_of_risk) * math.sqrt(self.years - time) / self.risk_aversion

    def _bond(self, time: float) -> float:
        return math.exp(-self.rate * (self.years - time))

    def _log_fund_scale(self, time: float) -> float:
        gamma = self.risk_aversion
        safe_equivalent = self.rate + self.price_of_risk**2 / (2 * gamma)
        decay = self.discount_rate / gamma + (1 - 1 / gamma) * safe_equivalent
        return -decay * (self.years - time)

    def _log_rate(self, log_price: ArrayLike) -> Array:
        log_ratio: Array = np.subtract(log_price, math.log(self.cost_weight))
        return log_ratio / (self.cost_exponent - 1)

    def _log_value(self, log_price: ArrayLike, start: float, end: float) -> Array:
        power = 1 / (self.cost_exponent - 1)
        decay = (1 + power) * (self.rate - power * self.price_of_risk**2 / 2)
        decay -= power * self.discount_rate
        return self._log_rate(log_price) - decay * start + _log_annuity(decay, end - start)

    def _first_guess(self, time: float, held: Array, prepaid: float) -> Array:
        """The log of the free fund, from a table of assets."""
        log_fund = np.linspace(-4, 4, 400)
        log_price = self.risk_aversion * (self._log_fund_scale(time) - log_fund)
        to_come = np.minimum(self._log_value(log_price, prepaid, self.years - time), 50)
        return np.interp(held, self.insured_fund(time, log_price)[0] - np.exp(to_come), log_fund)


@dataclass(frozen=True)
class ContributionSolution:
    """The optimum today."""

    shadow_price: float
    contribution_value: float
    contribution_rate: float
    free_fund: float
    put_value: float
    growth_amount: float
    floor_probability: float
    """The real-world chance of ending exactly on the floor."""
    expected_utility: float
    """The sponsor's objective: utility of final assets less the cost of contributing."""
    diagnostics: Diagnostics


def solve_contributions(plan: ContributionPlan, assets: float = 1.0) -> ContributionSolution:
    """Find the shadow price at which `assets` and the contributions just buy the payoff."""
    log_price = plan.log_shadow_price(0.0, assets)[0]
    with np.errstate(over="ignore"):
        price = float(np.exp(log_price))
        to_come = float(plan.contribution_value(log_price, 0.0, plan.years))
    free, insured = (
        float(plan.free_fund(0.0, log_price)),
        float(plan.insured_fund(0.0, log_price)[0]),
    )
    error = abs(insured - to_come - assets) if math.isfinite(price) else math.inf
    diagnostics = Diagnostics("the martingale method", error, error < 1e-7 * insured).require(
        "Contributions are too cheap or too dear; try a cost_exponent nearer to 2."
    )
    gamma = plan.risk_aversion
    law = Lognormal.real_world(free * math.exp(plan.rate * plan.years), plan.spread(0.0), gamma)
    final = float(utility(plan.payoff.certainty_equivalent(law, gamma), gamma))
    return ContributionSolution(
        shadow_price=price,
        contribution_value=to_come,
        contribution_rate=float(plan.contribution_rate(log_price)),
        free_fund=free,
        put_value=max(insured - free, 0.0),
        growth_amount=float(plan.growth_amount(0.0, log_price)),
        floor_probability=float(law.moment(0, 0.0, plan.floor)) if plan.floor else 0.0,
        # By the first-order condition, the cost is the shadow price times the value, over θ.
        expected_utility=math.exp(-plan.discount_rate * plan.years) * final
        - price * to_come / plan.cost_exponent,
        diagnostics=diagnostics,
    )
