"""Regressions of many paths on few terms, through the normal equations."""

import numpy as np

from alm_abm.arrays import Array

#: A target this many times its fitted mean is an outlier.
OUTLIER = 100


def _inverse_gram(basis: Array) -> Array:
    """The inverse of basis·basisᵀ. Terms that repeat others, as at a common start, drop out."""
    gram = basis @ basis.T
    norms = np.sqrt(np.diag(gram))
    norms = np.where(norms > 0, norms, 1.0)
    scale = np.outer(norms, norms)
    inverse: Array = np.linalg.pinv(gram / scale, rcond=1e-13, hermitian=True) / scale
    return inverse


def least_squares(basis: Array, target: Array) -> Array:
    """The coefficients c for which c·basis is nearest to the target."""
    return _inverse_gram(basis) @ (basis @ target)


def log_link(basis: Array, target: Array) -> Array:
    """The coefficients c for which exp(c·basis) is the mean of a positive target.

    This is a gamma regression by Fisher scoring, which weighs relative errors alike. A fit to
    the logarithm, its starting point, would give the geometric mean and so ignore risk.
    """
    inverse = _inverse_gram(basis)
    logs = np.log(target)
    coefficients: Array = inverse @ (basis @ logs)
    residual = logs - coefficients @ basis
    for _ in range(60):
        excess = np.exp(np.minimum(residual, 500))
        if excess.max() > OUTLIER:  # scoring would overshoot, so take Newton's dearer step
            step = _inverse_gram(basis * np.sqrt(excess + 0.1)) @ (basis @ (excess - 1))
        else:
            step = inverse @ (basis @ (excess - 1))
        change, deviance = step @ basis, _deviance(residual)
        while _deviance(residual - change) > deviance + 1e-12:  # an outlier made it overshoot
            step, change = step / 2, change / 2
        coefficients, residual = coefficients + step, residual - change
        if change @ change < 1e-9 * change.size:
            break
    return coefficients


def _deviance(residual: Array) -> float:
    return float(np.mean(np.exp(np.minimum(residual, 500)) - residual))
