"""Regressors, shaped (terms, paths). Variables of order one keep the regression accurate."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from alm_abm.arrays import Array


@functools.cache
def _recipe(variables: int, degree: int) -> tuple[tuple[int, int], ...]:
    """Each monomial after the constant, as (an earlier monomial, the variable to multiply by)."""
    monomials = [
        factors
        for order in range(degree + 1)
        for factors in itertools.combinations_with_replacement(range(variables), order)
    ]
    return tuple((monomials.index(factors[:-1]), factors[-1]) for factors in monomials[1:])


def polynomial(variables: Array | Sequence[Array], degree: int) -> Array:
    """Every monomial of the variables up to a total degree, the constant first."""
    recipe = _recipe(len(variables), degree)
    terms = np.empty((len(recipe) + 1, len(variables[0])))
    terms[0] = 1.0
    for row, (earlier, variable) in enumerate(recipe, start=1):
        np.multiply(terms[earlier], variables[variable], out=terms[row])
    return terms


def product(first: Array, second: Array) -> Array:
    """Every term of one basis times every term of another."""
    return (first[:, None] * second).reshape(len(first) * len(second), first.shape[-1])
