"""A pension of λ times an average z of past wages x (Sundaresan and Zapatero 1997).

The average follows dz = β(x − z)dt. Wages are lognormal, and the market prices their shock.
`dp.final_salary` solves for voluntary retirement.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class FinalSalaryPlan:
    """The benefit formula, the wage process and the market that prices them."""

    multiple: float
    """λ: the lump sum at retirement, in average wages."""
    averaging: float
    """β: how fast the average forgets, a year."""
    rate: float
    wage_volatility: float
    wage_premium: float
    """By how much wages grow more slowly under the risk-neutral measure: θσ."""
    ages: Array
    log_wages: Array
    """The log of the real-world expected wage at each of `ages`, up to a constant."""

    @property
    def threshold(self) -> float:
        """The ratio z/x at which one more instant of work gains nothing: the paper's rule."""
        erosion = self.multiple * (self.rate + self.averaging)
        return (1 + self.multiple * self.averaging) / erosion if erosion > 0 else math.inf

    def log_growth(self, age: ArrayLike, later: ArrayLike) -> Array:
        """The log of the risk-neutral expected growth of the wage between two ages."""
        start, end = (np.interp(np.asarray(a), self.ages, self.log_wages) for a in (age, later))
        return np.asarray(end - start - self.wage_premium * np.subtract(later, age))

    def projection(self, age: float, retirement_age: float) -> tuple[float, float]:
        """The risk-neutral expectation of z on retiring, per unit of today's z and of today's x."""
        left = max(retirement_age - age, 0.0)
        before, weights = self._memory(left)
        growth = np.exp(self.log_growth(age, age + left - before))
        return math.exp(-self.averaging * left), float(growth @ weights)

    def past_average(self, age: float, service: float) -> tuple[float, float]:
        """What is left in z of the first wage and of those since, per unit of today's x.

        Wages are taken to have grown as expected in the real world.
        """
        before, weights = self._memory(service)
        before = np.append(before, service)
        wages = np.exp(self.log_growth(age, age - before) - self.wage_premium * before)
        return math.exp(-self.averaging * service) * float(wages[-1]), float(wages[:-1] @ weights)

    def loadings(self, age: float, retirement_age: float) -> tuple[float, float]:
        """The pension's value per unit of z and per unit of x, if the retirement age is fixed."""
        bond = self.multiple * math.exp(-self.rate * max(retirement_age - age, 0.0))
        per_average, per_wage = self.projection(age, retirement_age)
        return bond * per_average, bond * per_wage

    def _memory(self, years: float) -> tuple[Array, Array]:
        """Quadrature nodes over the last `years`, counted back, and their weights in z."""
        span = min(years, 30 / self.averaging)  # earlier wages have no weight left
        before = span * (_NODES + 1) / 2
        return before, span / 2 * _WEIGHTS * self.averaging * np.exp(-self.averaging * before)


def fair_wage_profile(
    ages: Array,
    *,
    multiple: float,
    averaging: float,
    wage_growth: float,
    compounding: float,
    productivity: tuple[float, float],
    planned_age: float,
) -> Array:
    """The log expected wage at which wage and pension together pay the worker's product.

    This is the paper's equation (6), with the productivity curve of its equation (14).
    """
    slow, fast = productivity
    log_product = (wage_growth - slow) * ages + np.log(-np.expm1((slow - fast) * ages))
    deferred = (averaging + compounding) * (ages - planned_age) + math.log(multiple * averaging)
    profile: Array = log_product - np.logaddexp(0, deferred)
    return profile
