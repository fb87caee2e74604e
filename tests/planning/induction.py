"""The best and the myopic policy under a static VaR rule, by backward induction.

The fund owes one payment, is long only, and hedges for good once a check finds it below 100%. Each
check caps the equity weight until the next, so the state is the funding ratio and that cap.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from alm_abm.solvers.repeated_var.tradable_chain import Trading, build_chain
from alm_abm.solvers.utility import inverse_utility, utility


@dataclass(frozen=True)
class Case:
    funding_ratio: float = 1.3
    horizon: int = 1
    years: int = 15
    steps_per_year: int = 12
    volatility: float = 0.2
    price_of_risk: float = 0.2
    risk_aversion: float = 2

    @property
    def merton(self):
        return min(self.price_of_risk / self.volatility / self.risk_aversion, 1)

    def scenario(self):
        """The same problem for the economy, with the myopic fund."""
        fund = {
            "funding_ratio": self.funding_ratio,
            "schedule": {"payments": [[self.years + 1, 1.0]]},
            "allocation": {"kind": "fixed-mix", "equity": self.merton, "hedge_ratio": 0},
            "objective": {"risk_aversion": self.risk_aversion},
            "limits": {"leverage": 1},
        }
        equity = {"volatility": self.volatility, "price_of_risk": self.price_of_risk}
        return {
            "years": self.years,
            "steps_per_year": self.steps_per_year,
            "market": {"rate": {"initial": 0.04, "mean": 0.04, "volatility": 0}, "equity": equity},
            "funds": {"main": fund},
            "regulator": {"rules": {"var": {"horizon": self.horizon}}},
        }

    def free(self):
        """The certainty equivalent without the rule."""
        growth = self._trading.log_growth(self.merton, self.risk_aversion)
        return self.funding_ratio * np.exp(growth * self.years * self.steps_per_year)

    def value(self, proposal=None, spacing=0.06):
        """That of the best policy, or of one that proposes a weight by period and funding ratio."""
        gamma, per_year = self.risk_aversion, self.steps_per_year
        chain = build_chain(self._trading, gamma, spacing)
        wealth, places = chain.wealth, np.arange(len(chain.weights))
        value, nodes = utility(wealth, gamma), np.arange(len(wealth))[:, None]
        for start in reversed(range(0, self.years, self.horizon)):
            end, by_cap = min(start + self.horizon, self.years), np.outer(value, 1 + 0 * places)
            for period in reversed(range(start * per_year, end * per_year)):
                after = np.tensordot(chain.moves, by_cap, 1)  # by node, weight and cap
                after += chain.correction[..., None]
                if proposal is None:
                    by_cap = np.maximum.accumulate(after, axis=1)[:, places, places]
                    continue
                wanted = np.interp(proposal(period, wealth) + 0 * wealth, chain.weights, places)
                held = np.minimum(wanted[:, None], places)
                below = np.minimum(held.astype(int), places[-2])
                low, high = after[nodes, below, places], after[nodes, below + 1, places]
                by_cap = low + (held - below) * (high - low)
            caps = zip(self._caps(wealth, end - start), by_cap, strict=True)
            capped = [np.interp(cap, chain.weights, values) for cap, values in caps]
            value = np.where(wealth < 1, utility(wealth, gamma), capped)
        return np.interp(self.funding_ratio, wealth, inverse_utility(value, gamma))

    def share_of_gain(self, rule, spacing=0.06):
        """How much of the way from myopic to best a fitted rule goes, without sampling error."""

        def planned(period, ratios):
            return np.interp(ratios, rule.knots, rule.shares(period))

        policies = (planned, lambda period, ratios: self.merton, None)
        own, myopic, best = (self.value(policy, spacing) for policy in policies)
        return (own - myopic) / (best - myopic)

    @property
    def _trading(self):
        return Trading(self.price_of_risk, self.volatility, self.steps_per_year)

    def _caps(self, funding_ratio, years):
        """The weight at which the rule's quantile of the log ratio is zero."""
        slope = -ndtri(0.025) * np.sqrt(years) - self.price_of_risk * years
        cushion = np.maximum(np.log(funding_ratio), 0)
        return (np.sqrt(slope**2 + 2 * years * cushion) - slope) / years / self.volatility
