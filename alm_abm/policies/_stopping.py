"""A choice of when to act, as the least-squares Monte Carlo engine sees it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.observations import ChoiceView
from alm_abm.solvers.lsm.bases import polynomial
from alm_abm.solvers.lsm.engine import StoppingProblem, StoppingRule, fit

#: The rows of a state. The variables that the party sees follow them.
OPEN, PAYOFF, FLOW, DISCOUNT, SEEN = range(5)
#: A date with fewer open choices than this is not fitted.
_LEAST_CHOICES = 100
#: How far a variable may lie outside the sample, as a share of the sample's range.
_MARGIN = 0.1
#: A gain is clear from so many of its standard errors.
_ERRORS = 1.5


def standardised(seen: Array, low: Array, high: Array) -> Array:
    """Variables, a row each, mapped from their ranges onto −1 to 1. A constant one becomes 0."""
    middle, half = (low + high)[:, None] / 2, (high - low)[:, None] / 2
    scaled: Array = np.clip(ratio(seen - middle, half * (half > 1e-9)), -1, 1)
    return scaled


@dataclass(frozen=True)
class Choice(StoppingProblem):
    """Rewards come with the states, since only the economy can work them out."""

    low: Array
    high: Array
    """The sample's range, shaped (dates, variables); empty on a date that was not fitted."""
    degree: int

    def payoff(self, date: int, states: Array) -> Array:
        """As given."""
        return np.asarray(states[PAYOFF])

    def flow(self, date: int, states: Array) -> Array:
        """As given."""
        return np.asarray(states[FLOW])

    def discount(self, date: int, states: Array) -> Array:
        """As given."""
        return np.asarray(states[DISCOUNT])

    def allowed(self, date: int, states: Array) -> Mask:
        """As given."""
        return np.asarray(states[OPEN] > 0)

    def basis(self, date: int, states: Array) -> Array:
        """Its `terms`."""
        return self.terms(date, states[SEEN:])

    def terms(self, date: int, seen: Array) -> Array:
        """A polynomial in what the party sees."""
        return polynomial(standardised(seen, self.low[date], self.high[date]), self.degree)


@dataclass(frozen=True)
class FittedChoice:
    """When to act, and how sure the fit is of that."""

    choice: Choice
    rule: StoppingRule
    covariances: Array
    """Of each date's coefficients."""

    @classmethod
    def of(cls, sample: Array, degree: int) -> "FittedChoice":
        """Fit a sample shaped (dates, rows, paths). On its last date, all paths must be open."""
        low, high = np.ones_like(sample[:, SEEN:, 0]), np.zeros_like(sample[:, SEEN:, 0])
        for date, states in enumerate(sample):
            seen = states[SEEN:, states[OPEN] > 0]
            if seen.shape[1] >= _LEAST_CHOICES:
                low[date], high[date] = seen.min(axis=1), seen.max(axis=1)
        choice = Choice(low, high, degree)
        rule, value, covariances = fit(choice, sample), sample[-1, PAYOFF], []
        for date in reversed(range(rule.last_date)):
            states, later = sample[date], value * sample[date, DISCOUNT]
            basis = choice.basis(date, states) * states[OPEN]
            errors = (later - rule.coefficients[date] @ basis) * (np.linalg.pinv(basis.T, 1e-6))
            covariances.append(errors @ errors.T)
            value = np.where(rule.stops(choice, date, states), states[PAYOFF], states[FLOW] + later)
        return cls(choice, rule, np.array(covariances[::-1]))

    def decide(self, date: int, seen: Array, usual: Any, payoff: Array | float = 0.0) -> Any:
        """Depart from the `usual` choice in states like the sample's, where that clearly gains."""
        low, high = self.choice.low[date, :, None], self.choice.high[date, :, None]
        margin = _MARGIN * (high - low) + 1e-6
        known = ((seen >= low - margin) & (seen <= high + margin)).all(axis=0)
        basis = self.choice.terms(date, seen)
        gain = payoff - self.rule.coefficients[date] @ basis
        variance = np.einsum("tp,tp->p", self.covariances[date] @ basis, basis)
        return np.where(known & (gain**2 > _ERRORS**2 * variance), gain > 0, usual)


def seen_of_fund(worker: ChoiceView) -> list[Array]:
    """What a worker who plans sees beside their own amounts."""
    sheet = worker.sheet
    return [
        np.log(worker.annuity_price),
        np.log(np.clip(sheet.funding_ratio(), 0.4, 2.5)),
        np.log1p(np.clip(sheet.missed_indexation, -0.5, 2)),
    ]
