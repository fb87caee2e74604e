"""Estimates with standard errors, alone and in pairs.

Each estimate carries its influence: what every path adds to its error, to first order. The
standard error is that of the influence's mean, and a paired one that of the difference of two
influences. One method so serves means, ratios, percentiles and certainty equivalents.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from alm_abm.arrays import Array, up_to
from alm_abm.contracts.records import Statistic
from alm_abm.regulation._ftk.feasibility import feasibility_test
from alm_abm.solvers.utility import inverse_utility, utility

#: Starts the remark on a certainty equivalent that one ruined path has made meaningless.
RUINED = "some paths end at or below the subsistence level"
_PARTIAL = "these figures leave out the paths that have no value, as when the fund has ended"


@dataclass(frozen=True)
class Estimate:
    """A figure, each path's influence on it, and the reason if it is missing or degenerate."""

    value: float
    influence: Array
    remark: str = ""

    @property
    def se(self) -> float:
        """The standard error."""
        paths = len(self.influence)
        if paths < 2 or np.isnan(self.value):
            return float("nan")
        return float(np.std(self.influence, ddof=1) / np.sqrt(paths))

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.influence + other.influence)

    def __mul__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return Estimate(self.value * other, self.influence * other)
        influence = self.influence * other.value + other.influence * self.value
        return Estimate(self.value * other.value, influence)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        inverse = 1 / other.value if other.value else float("nan")
        return self * Estimate(inverse, -other.influence * inverse**2)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence, self.remark)


def estimate(statistic: Statistic, outcomes: Sequence[Array]) -> Estimate:
    """Evaluate a statistic. Paths on which its first outcome is NaN are left out."""
    values = outcomes[0]
    known = ~np.isnan(values)
    weights = outcomes[1] if statistic.method == "ratio" else 1.0 * known
    if not weights.any():
        return Estimate(
            float("nan"), np.zeros(len(values)), "these figures are missing, as no path has a value"
        )
    result = _evaluate(statistic, outcomes, known, weights)
    if known.all() or result.remark:
        return result
    return replace(result, remark=_PARTIAL)


def _evaluate(
    statistic: Statistic, outcomes: Sequence[Array], known: np.ndarray, weights: Array
) -> Estimate:
    values = outcomes[0]
    match statistic.method:
        case "max":
            return Estimate(float(np.nanmax(values)), np.zeros(len(values)))
        case "quantile":
            return _quantile(values, known, statistic.parameters[0])
        case "quantile_gap":
            level, sign = statistic.parameters
            median = _quantile(outcomes[1], known, 0.5)
            return (_quantile(values, known, level) - median) / median * sign
        case "feasible":
            floor, most = statistic.parameters
            test = feasibility_test(values[known], floor=floor, max_deviation=most)
            return Estimate(float(test.passed), np.zeros(len(values)))
        case "certainty_equivalent":
            result = _certainty_equivalent(
                values, known, statistic.parameters[0], statistic.parameters[1]
            )
            return result - _ratio(outcomes[1] * known, weights) if outcomes[1:] else result
        case "welfare":
            return _certainty_equivalent(values, known, statistic.parameters[0], 0.0, outcomes[1])
        case _:
            return _ratio(np.where(known, values, 0.0), weights)


def _ratio(numerator: Array, denominator: Array) -> Estimate:
    if np.ptp(numerator) == np.ptp(denominator) == 0:  # keep a constant free of rounding
        return Estimate(float(numerator[0] / denominator[0]), np.zeros(len(numerator)))
    value = numerator.sum() / denominator.sum()
    return Estimate(float(value), (numerator - value * denominator) / denominator.mean())


def _quantile(values: Array, known: np.ndarray, level: float) -> Estimate:
    # The slope of the quantile function is read over a span that narrows with the sample size,
    # against normal scores, which takes out most of a tail's curvature.
    tail = min(level, 1 - level)
    span = min(0.8 * tail, 2 * np.sqrt(tail * (1 - tail)) * known.sum() ** (-1 / 3))
    low, value, high = np.quantile(values[known], [level - span, level, level + span])
    z_low, z, z_high = ndtri([level - span, level, level + span])
    slope = (high - low) / (z_high - z_low) * np.sqrt(2 * np.pi) * np.exp(z**2 / 2)
    influence = (level - up_to(values, value, high - low)) * known / known.mean() * slope
    return Estimate(float(value), influence)


def _certainty_equivalent(
    values: Array,
    known: np.ndarray,
    risk_aversion: float,
    subsistence: float,
    weights: Array | float = 1.0,
) -> Estimate:
    surplus = np.maximum(np.where(known, values, np.nanmax(values)) - subsistence, 0)
    lowest = surplus.min()
    if not surplus.any() or (lowest == 0 and risk_aversion >= 1):
        return Estimate(subsistence, np.zeros(len(values)), f"{RUINED}, which then stands for")
    unit = lowest if risk_aversion >= 1 else surplus.max()  # keeps the powers within range
    mean = _ratio(utility(surplus / unit, risk_aversion) * known * weights, known * weights)
    sure = float(inverse_utility(mean.value, risk_aversion))
    return Estimate(subsistence + unit * sure, unit * sure**risk_aversion * mean.influence)
