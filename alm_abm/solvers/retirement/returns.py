"""One year of the short rate and of a pot of equity and bonds, without discretisation error."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import EQUITY, RATE
from alm_abm.market.gaussian import semidefinite_cholesky
from alm_abm.solvers.quadrature import hermite
from alm_abm.solvers.retirement.worker import WorkerClass


class PotReturns:
    """The joint normal law of next year's rate and the log returns of equity and bonds.

    The bond has a constant duration D: dB/B = (r − λσD) dt − σD dZ.
    """

    def __init__(self, workers: WorkerClass) -> None:
        beliefs, self._equity_share = workers.beliefs, workers.equity_share
        a, sigma = beliefs.rate.reversion, beliefs.rate.volatility
        stock, bond = beliefs.equity.volatility, -sigma * workers.bond_duration
        pull = vasicek.rate_pull(beliefs, risk_neutral=False)
        loading, integral = vasicek.loading(a, 1), vasicek.loading_integral(a, 1)
        premium = beliefs.prices_of_risk()
        self._slopes = np.array([np.exp(-a), loading, loading])
        self._means = np.array([
            pull * loading,
            pull * integral + stock * premium[EQUITY] - stock**2 / 2,
            pull * integral + bond * premium[RATE] - bond**2 / 2,
        ])  # fmt: skip
        # Each surprise is ∫ kernel(s) dZ over the rate's shock, with s the time left in the year.
        nodes, weights = np.polynomial.legendre.leggauss(32)
        s, weights = (nodes + 1) / 2, weights / 2
        interest, rho = sigma * vasicek.loading(a, s), beliefs.correlations()[RATE, EQUITY]
        kernels = np.array([sigma * np.exp(-a * s), interest + rho * stock, interest + bond])
        covariance = (kernels * weights) @ kernels.T
        covariance[1, 1] += (1 - rho**2) * stock**2
        self._factor = semidefinite_cholesky(covariance)

    def step(self, rate: Array, normals: Array) -> tuple[Array, Array]:
        """Next year's rate and the pot's gross return, from three rows of standard normals."""
        new_rate, stock, bond = (
            mean + slope * rate + np.tensordot(loadings, normals, 1)
            for mean, slope, loadings in zip(self._means, self._slopes, self._factor, strict=True)
        )
        share = self._equity_share
        return new_rate, share * np.exp(stock) + (1 - share) * np.exp(bond)

    def quadrature(
        self, rates: Array, rate_nodes: int, return_nodes: int
    ) -> tuple[Array, Array, Array]:
        """New rates (rates, k), returns (rates, k, l) and weights (k, l), by Gauss–Hermite.

        Given the rate and equity, the bond has almost no risk left, so it gets its median.
        """
        (first, first_weights), (second, second_weights) = map(hermite, (rate_nodes, return_nodes))
        normals = np.array(np.broadcast_arrays(first[:, None], second, 0.0))
        new_rates, growth = self.step(rates[:, None, None], normals)
        return new_rates[..., 0], growth, np.outer(first_weights, second_weights)

    def simulate(self, rate: Array, normals: Array) -> Iterator[tuple[Array, Array]]:
        """The rate and the return of each year, from normals shaped (years, 3, paths)."""
        for draws in normals:
            rate, growth = self.step(rate, draws)
            yield rate, growth


#: Paths come in this many independent batches, whose spread gives a standard error.
BATCHES = 16


def sobol_normals(years: int, paths: int, random: np.random.Generator) -> Array:
    """Evenly spread normals (years, 3, paths), batch after batch; paths round up to fill them."""
    from scipy.stats import qmc  # large, and needed only while solving

    power = max(int(np.ceil(np.log2(paths / BATCHES))), 0)
    points = [qmc.Sobol(3 * years, seed=random).random_base2(power).T for _ in range(BATCHES)]
    normals: Array = ndtri(np.hstack(points) + 2.0**-31)  # the shift keeps clear of zero
    return normals.reshape(years, 3, -1)


def batch_means(values: Array) -> Array:
    """The mean of each batch along the last axis."""
    means: Array = values.reshape(*values.shape[:-1], BATCHES, -1).mean(axis=-1)
    return means


def batch_error(estimates: Array) -> Array:
    """The standard error of an estimate, from its value in each batch along the last axis."""
    error: Array = estimates.std(axis=-1, ddof=1) / np.sqrt(BATCHES)
    return error
