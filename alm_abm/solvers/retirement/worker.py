"""A class of workers: their preferences, their pensions, and how their state moves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alm_abm.arrays import Array, ratio
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs

#: The age at which the leisure factor equals `leisure`, whatever its exponent.
LEISURE_AGE = 55
#: No income is valued as this one, whose utility is dreadful but finite.
DESTITUTION = 1e-9


class State(NamedTuple):
    """A person at the start of a year, in that year's money. The arrays broadcast."""

    rate: Array
    """The short rate."""
    wealth: Array
    """The DC pot."""
    income: Array
    """A worker's wage, or the withdrawal that a retiree fixed on retiring."""
    pension: Array
    """A worker's accrued DB pension before any early or late factor, or a retiree's in payment."""
    state_pension: Array
    """The full yearly state pension, whether or not it is due yet."""

    @classmethod
    def of(cls, *values: ArrayLike) -> "State":
        """A state from numbers or arrays, in the order of the fields."""
        return cls(*(np.asarray(value, dtype=float) for value in values))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the arrays broadcast."""
        return np.broadcast(*self).shape

    def stacked(self) -> Array:
        """One array with a row for each field."""
        return np.array(np.broadcast_arrays(*self))

    def shares(self) -> tuple[Array, Array]:
        """A retiree's withdrawal as a share of own income, and state pension as one of all."""
        own = self.income + self.pension
        return ratio(self.income, own, 1.0), ratio(self.state_pension, own + self.state_pension)


@dataclass(frozen=True)
class DefinedBenefit:
    """A DB pension that starts on retiring. Arrays run from the first age to the last."""

    accrual: Array
    """The pension earned by the next year's work, as a share of the wage."""
    revaluation: Array
    """Log growth of a worker's accrued pension over the next year."""
    indexation: float
    """Yearly log growth of a pension in payment."""
    factors: Array
    """What retiring at each age multiplies the accrued pension by."""


@dataclass(frozen=True)
class WorkerClass:
    """People who differ only in their `State`. They may retire from the first age to the last.

    Utility is c^(1−γ)/(1−γ) of nominal income, which a retiree enjoys as if it were
    K = leisure·(age/55)^leisure_exponent times as large. Values are certainty equivalents: the
    level income for the rest of life that has the same expected utility.
    """

    beliefs: Beliefs
    first_age: int
    last_age: int
    survival: Array
    """The chance of being alive 0, 1, 2, … years after the first age; positive at the last."""
    risk_aversion: float
    discount_rate: float
    leisure: float
    leisure_exponent: float
    wage_growth: Array
    """Log growth of the wage over the next year, from the first age to the last."""
    contribution_rate: float
    equity_share: float
    bond_duration: float
    annuity_load: float
    state_pension_age: int
    state_pension_growth: float
    defined_benefit: DefinedBenefit | None = None
    may_delay: bool = True
    """Whether the annuity may be bought later than on retiring."""
    pooled: bool = False
    """Whether survivors inherit the pots, and withdraw each year what a fair annuity would pay."""

    @property
    def ages(self) -> range:
        """The ages at which one may retire."""
        return range(self.first_age, self.last_age + 1)

    @property
    def oldest_age(self) -> int:
        """The last age that anyone reaches."""
        return self.first_age + len(self._weights) - 1

    @property
    def exponent(self) -> float:
        """1 − γ. Log utility is the limit at zero, which 10⁻⁶ matches to six digits."""
        return 1 - self.risk_aversion if abs(1 - self.risk_aversion) > 1e-6 else -1e-6

    @property
    def typical(self) -> State:
        """The person for whom the error of a whole class's solution is measured."""
        return State.of(self.beliefs.rate.initial, 4, 1, 0.2 * bool(self.defined_benefit), 0.25)

    def power(self, income: ArrayLike) -> Array:
        """Utility times 1 − γ, which can be averaged over years and paths."""
        result: Array = np.maximum(income, DESTITUTION) ** self.exponent
        return result

    def equivalent(self, power: ArrayLike) -> Array:
        """The income with this `power`."""
        result: Array = np.asarray(power) ** (1 / self.exponent)
        return result

    def year_weight(self, age: int) -> float:
        """The weight of this year in the utility of the rest of life."""
        weights = self._weights[age - self.first_age :]
        return float(weights[0] / weights.sum())

    def weight_after(self, age: int) -> float:
        """The weight of the years after an age in the utility of life from the first age."""
        return float(self._weights[max(age + 1 - self.first_age, 0) :].sum() / self._weights.sum())

    def actuarial_factors(self, planned_age: int) -> Array:
        """For each age, the factor that keeps a nominal pension's value on today's curve."""
        factors = np.ones(len(self.ages))
        prices = vasicek.nominal_price(self.beliefs, np.arange(len(self.survival)))
        for year, age in enumerate(self.ages):
            payments = self.survival[year:] * prices[: len(self.survival) - year]
            if age < planned_age:
                factors[year] = payments[planned_age - age :].sum() / payments.sum()
            elif age < self.last_age:  # each year of delay gives up the first payment
                factors[year + 1] = factors[year] * payments.sum() / payments[1:].sum()
        return factors

    def leisure_factor(self, age: int) -> float:
        """K."""
        return float(self.leisure * (age / LEISURE_AGE) ** self.leisure_exponent)

    def annuity_price(self, age: int, rate: Array) -> Array:
        """The loaded price of 1 a year for life, first paid now."""
        alive = self.survival[age - self.first_age : len(self._weights)]
        intercepts, loadings = self._bonds
        price = np.zeros(np.shape(rate))
        for chance, intercept, loading in zip(alive / alive[0], intercepts, loadings, strict=False):
            price += chance * np.exp(intercept - loading * rate)
        price *= 1 + self.annuity_load
        return price

    def withdrawal_price(self, age: int, rate: Array) -> Array:
        """The pot that allows a withdrawal of 1."""
        return self.annuity_price(age, rate) / (1 + self.annuity_load * self.pooled)

    def inheritance(self, age: int) -> float:
        """What others' deaths multiply a survivor's pot by in the next year."""
        year = max(age - self.first_age, 0)
        living = self.survival[year : year + 2]
        return float(living[0] / living[-1]) if self.pooled and living[-1] else 1.0

    def annuitized(self, age: int, retiree: State) -> Array:
        """The mean `power` over the rest of life of a retiree who buys an annuity now."""
        annuity = retiree.wealth / self.annuity_price(age, retiree.rate)
        weights = self._weights[age - self.first_age :]
        total = np.zeros(retiree.shape)
        for years, weight in enumerate(weights / weights.sum()):
            income = annuity + self.other_income(age, retiree, years)
            total += weight * self.leisure_factor(age + years) ** self.exponent * self.power(income)
        return total

    def other_income(self, age: int, retiree: State, years: int = 0) -> Array:
        """A retiree's DB and state pension, some years on."""
        income: Array = retiree.pension * np.exp(self._indexation * years)
        if age + years >= self.state_pension_age:
            income = income + retiree.state_pension * np.exp(self.state_pension_growth * years)
        return income

    def drawing(self, age: int, retiree: State) -> Array:
        """The `power` of this year for a retiree who draws on the pot."""
        income = np.minimum(retiree.income, retiree.wealth) + self.other_income(age, retiree)
        return self.power(self.leisure_factor(age) * income)

    def retire(self, age: int, worker: State) -> State:
        """Fix the withdrawal at what an annuity would pay, and start the DB pension."""
        factor = self.defined_benefit.factors[age - self.first_age] if self.defined_benefit else 1
        withdrawal = worker.wealth / self.withdrawal_price(age, worker.rate)
        return worker._replace(income=withdrawal, pension=worker.pension * factor)

    def after_work(self, age: int, worker: State, rate: Array, growth: Array) -> State:
        """A worker a year on, given the new short rate and the pot's gross return."""
        # The year before the first age, in which nobody decides, is like the first.
        year, pension = max(age - self.first_age, 0), worker.pension
        if plan := self.defined_benefit:
            pension = pension + plan.accrual[year] * worker.income
            pension = pension * np.exp(plan.revaluation[year])
        return State(
            rate,
            (worker.wealth + self.contribution_rate * worker.income)
            * (growth * self.inheritance(age)),
            worker.income * np.exp(self.wage_growth[year]),
            pension,
            worker.state_pension * np.exp(self.state_pension_growth),
        )

    def after_drawing(self, age: int, retiree: State, rate: Array, growth: Array) -> State:
        """A retiree who drew on the pot, a year on."""
        wealth = np.maximum(retiree.wealth - retiree.income, 0) * (growth * self.inheritance(age))
        return State(
            rate,
            wealth,
            wealth / self.withdrawal_price(age + 1, rate) if self.pooled else retiree.income,
            retiree.pension * np.exp(self._indexation),
            retiree.state_pension * np.exp(self.state_pension_growth),
        )

    @property
    def _indexation(self) -> float:
        return self.defined_benefit.indexation if self.defined_benefit else 0.0

    @cached_property
    def _weights(self) -> Array:
        """Discounted survival from the first age, while anyone lives."""
        alive = self.survival[self.survival > 0]
        weights: Array = alive * np.exp(-self.discount_rate * np.arange(len(alive)))
        return weights

    @cached_property
    def _bonds(self) -> tuple[Array, Array]:
        terms = np.arange(len(self._weights))
        loadings = vasicek.loading(self.beliefs.rate.reversion, terms)
        return vasicek.nominal_intercept(self.beliefs, terms), loadings
