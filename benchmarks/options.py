"""Two Bermudan options with published prices, which check the engine and show how to use it."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.lsm.bases import polynomial
from alm_abm.solvers.lsm.engine import Outcome, StoppingProblem, fit, judge
from alm_abm.streams import Streams


@dataclass(frozen=True)
class BermudanOption(StoppingProblem):
    """An option on independent lognormal assets, open on `dates` even dates after today."""

    spots: tuple[float, ...]
    strike: float
    rate: float
    volatility: float
    years: float
    dates: int
    dividend: float = 0.0

    def allowed(self, date: int, states: Array) -> Mask:
        """In the money, after today."""
        return self.payoff(date, states) > (0 if date else np.inf)

    def discount(self, date: int, states: Array) -> float:
        """The constant rate over one interval."""
        return float(np.exp(-self.rate * self.years / self.dates))

    def simulate(self, paths: int, random: np.random.Generator) -> Array:
        """Antithetic risk-neutral prices, shaped (dates + 1, assets, paths)."""
        step, half = self.years / self.dates, paths // 2
        growth = np.exp((self.rate - self.dividend - self.volatility**2 / 2) * step)
        prices = np.empty((self.dates + 1, len(self.spots), 2 * half))
        prices[0] = np.array(self.spots)[:, None]
        for date in range(self.dates):
            draws = random.standard_normal((len(self.spots), half))
            shock = np.exp(self.volatility * np.sqrt(step) * draws)
            grown = growth * prices[date]
            np.multiply(grown[:, :half], shock, out=prices[date + 1, :, :half])
            np.divide(grown[:, half:], shock, out=prices[date + 1, :, half:])
        return prices

    def price(self, fitting_paths: int, paths: int, seed: int = 0) -> Outcome:
        """Fit an exercise rule, and follow it on fresh paths."""
        streams = Streams(seed)
        rule = fit(self, self.simulate(fitting_paths, streams.named("fit")))
        return judge(self, rule, self.simulate(paths, streams.named("judge")), antithetic=True)


class Put(BermudanOption):
    """The put of Longstaff and Schwartz (2001), table 1."""

    def payoff(self, date: int, states: Array) -> Array:
        """Strike less price."""
        payoff: Array = self.strike - states[0]
        return payoff

    def basis(self, date: int, states: Array) -> Array:
        """A cubic in moneyness."""
        return polynomial(states / self.strike - 1, 3)


class MaxCall(BermudanOption):
    """The call on the dearest of several assets of Andersen and Broadie (2004)."""

    def payoff(self, date: int, states: Array) -> Array:
        """The highest price less the strike."""
        payoff: Array = states.max(axis=0) - self.strike
        return payoff

    def basis(self, date: int, states: Array) -> Array:
        """A quartic in the log prices, ranked."""
        return polynomial(np.log(np.sort(states, axis=0) / self.strike), 4)
