"""One short step of the model, and the moments that follow from it without simulation."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.market.cp2022.parameters import Drift, Parameters


@dataclass(frozen=True)
class Step:
    """The variance is drawn by Andersen's quadratic scheme (Technische Appendix, equation 51).

    The rest is then linear. Drifts and variances are taken at the step's midpoint: DNB's opening
    values would leave discounted prices off by some tenths of a percent.
    """

    parameters: Parameters
    drift: Drift
    years: float
    matrix: Array
    """From (X, the next v, shocks 2 to 5, 1) to (the next X, log growth of cash, S and Π)."""

    @classmethod
    def of(cls, parameters: Parameters, years: float, *, risk_neutral: bool) -> "Step":
        """A step of so many years."""
        drift = parameters.risk_neutral if risk_neutral else parameters.real_world
        inputs = np.eye(9)
        state, variance, one = inputs[:3], inputs[3], inputs[8]
        pull, midpoint = drift.reversion * years, (state[0] + variance) / 2
        surprise = variance - state[0] - pull[0, 0] * (drift.mean[0] * one - midpoint)
        shocks = np.vstack([surprise / parameters.state_volatility[0, 0], inputs[4:8]])
        moved = state - pull @ state / 2 + np.outer(pull @ drift.mean, one)
        moved = np.linalg.solve(np.eye(3) + pull / 2, moved + parameters.state_volatility @ shocks)
        rates, squares = (state + moved)[1:] / 2, parameters.index_volatility**2
        convexity = np.outer(squares @ parameters.variances(0), one)
        convexity += np.outer(squares @ parameters.variance_loadings, midpoint)
        indices = (rates + np.outer(drift.premiums, one) - convexity / 2) * years
        indices += parameters.index_volatility @ shocks
        return cls(parameters, drift, years, np.vstack([moved, rates[0] * years, indices]))

    def variance_moments(self, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of the next v."""
        speed, mean = self.drift.reversion[0, 0], self.drift.mean[0]
        kept, omega = np.exp(-speed * self.years), self.parameters.state_volatility[0, 0]
        spread = omega**2 * (1 - kept) / speed * (variance * kept + mean * (1 - kept) / 2)
        return mean + (variance - mean) * kept, spread

    def draw(self, state: Array, normals: Array) -> Array:
        """The rows of `matrix` on each path, from five standard normal draws."""
        inputs = np.empty((9, state.shape[1]))
        inputs[:3], inputs[8] = state, 1.0
        mean, spread = self.variance_moments(state[0])
        a = 2 * mean**2 / spread
        b = a - 1 + np.sqrt(a * (a - 1))
        inputs[3] = mean * (np.sqrt(b) + normals[0]) ** 2 / (1 + b)
        loadings = self.parameters.variance_loadings[1:, None] * (self.years / 2)
        inputs[4:8] = np.sqrt(self.years + loadings * (state[0] + inputs[3])) * normals[1:]
        moved: Array = self.matrix @ inputs
        moved[0] = inputs[3]
        return moved

    def means(self, steps: int) -> Array:
        """The mean of each row of `matrix` in each of the first steps, shaped (steps, 6)."""
        means, state = np.empty((steps, 6)), self.parameters.initial
        for row in means:
            row[:] = self.matrix @ [*state, self.variance_moments(state[0])[0], 0, 0, 0, 0, 1]
            state = row[:3]
        return means

    def surprises(self, steps: int) -> Array:
        """How those rows load on all steps' uncorrelated unit shocks, with v at its mean.

        Shaped (steps, 6, 5·steps).
        """
        variance = self.drift.mean[0]
        sizes = np.sqrt(self.parameters.variances(variance) * self.years)
        sizes[0] = np.sqrt(self.variance_moments(np.asarray(variance))[1])
        kept = np.exp(-self.drift.reversion[0, 0] * self.years)
        loadings, state = np.zeros((steps, 6, 5 * steps)), np.zeros((3, 5 * steps))
        for step, row in enumerate(loadings):
            shocks = np.eye(5, 5 * steps, 5 * step) * sizes[:, None]
            shocks[0] += kept * state[0]
            row[:] = self.matrix[:, :8] @ np.vstack([state, shocks])
            state = row[:3]
        return loadings
