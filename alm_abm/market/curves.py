"""Zero curves: one given by its points, and those of many paths at one date."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alm_abm import kernels
from alm_abm.arrays import Array


@dataclass
class LogPrices:
    """The log prices of zero-coupon bonds by term and path: `intercept + loadings @ states`.

    With few states, payments are valued without a matrix of prices ever being made.
    """

    intercept: Array
    loadings: Array
    """Shaped (terms, states)."""
    states: Array
    """Shaped (states, paths)."""

    @classmethod
    def common(cls, logs: Array, paths: int) -> "LogPrices":
        """The same on every path."""
        return cls(logs, np.empty((len(logs), 0)), np.empty((0, paths)))

    @classmethod
    def linear(cls, loadings: Array, states: Array) -> "LogPrices":
        """Without an intercept."""
        return cls(np.zeros(len(loadings)), loadings, states)

    def __add__(self, other: "LogPrices") -> "LogPrices":
        return LogPrices(
            self.intercept + other.intercept,
            np.concatenate([self.loadings, other.loadings], axis=1),
            np.concatenate([self.states, other.states]),
        )

    def first(self, terms: int) -> "LogPrices":
        """Of so many terms only."""
        return LogPrices(self.intercept[:terms], self.loadings[:terms], self.states)

    def on(self, paths: slice | NDArray[np.intp]) -> "LogPrices":
        """On some paths only."""
        return LogPrices(self.intercept, self.loadings, self.states[:, paths])

    def times(self, weights: Array) -> "LogPrices":
        """Each term's log price times its weight."""
        return LogPrices(self.intercept * weights, self.loadings * weights[:, None], self.states)

    def combined(self, weights: Array) -> "LogPrices":
        """Sums of the terms' log prices, one for each row of `weights`."""
        return LogPrices(weights @ self.intercept, weights @ self.loadings, self.states)

    def matrix(self) -> Array:
        """The log prices, shaped (terms, paths), in a new array."""
        if self.states.shape[1] == 1:  # figures before a run need no compiler
            return self.intercept[:, None] + self.loadings @ self.states
        return kernels.affine(*self.packed(len(self.intercept)))

    def prices(self) -> Array:
        """The prices, shaped (terms, paths), in a new array."""
        logs = self.matrix()
        return np.exp(logs, out=logs)

    def present_values(self, amounts: Array, weights: Array) -> Array:
        """The value of `amounts` (first terms, paths) under one or two rows of term `weights`."""
        if self.states.shape[1] == 1:
            return weights @ (amounts * self.prices()[: len(amounts)])
        pack = np.ascontiguousarray
        return kernels.present_values(
            *self.packed(len(amounts)), pack(amounts, float), pack(weights, float)
        )

    def packed(self, terms: int) -> tuple[Array, Array, Array]:
        """The first terms, as the kernels take them."""
        pack, states = np.ascontiguousarray, self.states
        return (
            pack(self.intercept[:terms], float),
            pack(self.loadings[:terms], float),
            pack(states, float),
        )

    def value(self, amounts: Array) -> Array:
        """The value on each path of payments on the first terms."""
        value: Array = self.present_values(amounts, np.ones((1, len(amounts))))[0]
        return value


@dataclass(frozen=True)
class ZeroCurve:
    """Annually compounded zero rates at rising, positive maturities.

    Forward rates are constant between points, and the last one continues beyond them.
    """

    maturities: Array
    rates: Array

    def log_discount(self, terms: Array) -> Array:
        """The log price of 1 due after each term."""
        knots = np.concatenate([[0.0], self.maturities])
        logs = np.concatenate([[0.0], -self.maturities * np.log1p(self.rates)])
        last_forward = (logs[-2] - logs[-1]) / (knots[-1] - knots[-2])
        result: Array = np.interp(terms, knots, logs) - last_forward * np.maximum(
            terms - knots[-1], 0
        )
        return result


def interpolation_weights(knots: Array, points: Array) -> Array:
    """The matrix (points, knots) of linear interpolation, which continues past the ends."""
    if len(knots) == 1:
        return np.ones((len(points), 1))
    left = np.clip(np.searchsorted(knots, points) - 1, 0, len(knots) - 2)
    share = (points - knots[left]) / (knots[left + 1] - knots[left])
    weights, rows = np.zeros((len(points), len(knots))), np.arange(len(points))
    weights[rows, left], weights[rows, left + 1] = 1 - share, share
    return weights
