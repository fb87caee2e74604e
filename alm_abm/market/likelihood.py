"""The likelihood of a history under the Gaussian model.

Parameters are a mapping by their dotted keys in `Beliefs`; those of absent series are absent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded, solve_triangular

from alm_abm.arrays import Array
from alm_abm.market import vasicek

Parameters: TypeAlias = Mapping[str, float]

#: Stands in for `rate.mean`, which the data pins down badly where reversion is slow.
PULL = "rate.pull"


@dataclass(frozen=True)
class Sample:
    """Equally spaced observations without gaps.

    `growth` holds the log growth of `equity` (over cash), `inflation` and `wage` in each period,
    and `rate` the continuous short rate at every date, so one value more.
    """

    step: float
    growth: dict[str, Array]
    rate: Array | None

    @property
    def factors(self) -> list[str]:
        """The factors observed, in the order of `FACTORS`."""
        return ([] if self.rate is None else ["rate"]) + list(self.growth)

    def __len__(self) -> int:
        return (
            len(self.rate) - 1 if self.rate is not None else len(next(iter(self.growth.values())))
        )


def log_densities(sample: Sample, parameters: Parameters) -> Array:
    """Each period's log density given those before it, leaving out a constant.

    Raises `numpy.linalg.LinAlgError` if the correlations are impossible.
    """
    shocks, deviations = _whiten(sample, parameters)
    result: Array = -(shocks**2).sum(axis=0) / 2 - np.log(deviations).sum()
    if "inflation.expected.reversion" in parameters:
        last, scales = _whiten_persistent(shocks[-1], sample.step, deviations[-1], parameters)
        result += (shocks[-1] ** 2 - last**2) / 2 - np.log(scales)
    return result


def filtered_inflation_gap(sample: Sample, parameters: Parameters) -> float:
    """The best estimate of expected inflation less its mean, at the last date."""
    shocks, deviations = _whiten(sample, parameters)
    k, sigma = (parameters[f"inflation.expected.{key}"] for key in ("reversion", "volatility"))
    ago = sample.step * np.arange(len(sample))[::-1]
    covariance = sigma**2 / (2 * k) * vasicek.loading(k, sample.step) * np.exp(-k * ago)
    weights, seen = (
        _whiten_persistent(values, sample.step, deviations[-1], parameters)[0]
        for values in (covariance / deviations[-1], shocks[-1])
    )
    return float(weights @ seen)


def _whiten(sample: Sample, parameters: Parameters) -> tuple[Array, Array]:
    """The periods' shocks made independent of each other, and the deviations divided out.

    Prices come last and wages are taken over prices, so that expected inflation, which moves
    both alike, is left in the last row alone.
    """
    factors = sample.factors
    residuals = np.array([_residual(sample, parameters, factor) for factor in factors])
    covariance = _covariance(sample, parameters)
    mix = np.eye(len(factors))
    if "inflation" in factors and "wage" in factors:
        mix[-2:, -2:] = [[-1, 1], [1, 0]]
    lower = np.linalg.cholesky(mix @ covariance @ mix.T)
    return solve_triangular(lower, mix @ residuals, lower=True), np.diag(lower)


def _residual(sample: Sample, parameters: Parameters, factor: str) -> Array:
    step, sigma = sample.step, parameters[f"{factor}.volatility"]
    if factor == "rate" and sample.rate is not None:
        a = parameters["rate.reversion"]
        drift = (parameters[PULL] - a * sample.rate[:-1]) * vasicek.loading(a, step)
        return np.diff(sample.rate) - drift
    if factor == "equity":
        mean = sigma * parameters["equity.price_of_risk"]
    else:
        mean = parameters[f"{factor}.mean"]
    return sample.growth[factor] - (mean - sigma**2 / 2) * step


def _covariance(sample: Sample, parameters: Parameters) -> Array:
    factors, step = sample.factors, sample.step
    upper = np.array(
        [[parameters.get(f"correlation.{a}_{b}", 0) for b in factors] for a in factors]
    )
    speeds = np.array([parameters.get(f"{factor}.reversion", 0) for factor in factors])
    overlap = np.array([[vasicek.loading(a + b, step) for b in speeds] for a in speeds])
    sigma = np.array([parameters[f"{factor}.volatility"] for factor in factors])
    result: Array = (upper + upper.T + np.eye(len(factors))) * np.outer(sigma, sigma) * overlap
    return result


def _whiten_persistent(
    values: Array, step: float, unit: float, parameters: Parameters
) -> tuple[Array, Array]:
    """Innovations and their deviations, of unit noise plus expected inflation in `unit`s.

    Such a series is ARMA(1, 1), so x[t] − φ·x[t−1] has a tridiagonal covariance matrix.
    """
    k, sigma = (parameters[f"inflation.expected.{key}"] for key in ("reversion", "volatility"))
    phi, variance = np.exp(-k * step), (sigma / unit) ** 2 / (2 * k)
    lag0 = 1 + 2 * variance * vasicek.loading_integral(k, step)
    lag1 = variance * vasicek.loading(k, step) ** 2
    bands = np.empty((2, len(values)))
    bands[0], bands[1] = (1 + phi**2) * lag0 - 2 * phi * lag1, lag1 - phi * lag0
    bands[0, 0] = lag0
    lower = cholesky_banded(bands, lower=True)
    differences = np.append(values[0], values[1:] - phi * values[:-1])
    return solve_banded((1, 0), lower, differences), lower[0]
