"""Retirement and annuitization by least-squares Monte Carlo.

The annuitization rule is fitted first, on people who retired at every age. A worker then retires
on its *estimate* of a retiree's value; the value realized on a path would look ahead.

Later utility over that of stopping is fitted as the exponential of a quartic, since utility itself
spans too many orders of magnitude for a polynomial. Someone who lives on a pot with five
withdrawals left annuitizes, unless drawing until the state pension starts is better even at a
return of −5%.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.lsm.bases import polynomial
from alm_abm.solvers.lsm.engine import StoppingProblem, StoppingRule, fit
from alm_abm.solvers.retirement import grids
from alm_abm.solvers.retirement.lives import live
from alm_abm.solvers.retirement.returns import PotReturns, sobol_normals
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import State, WorkerClass
from alm_abm.streams import Streams

METHOD = "least-squares Monte Carlo"
FITTING_PATHS = 2**15
#: With fewer years of withdrawals left and little other income, a fixed rule decides.
RESERVE_YEARS = 5
#: That rule counts on this gross return.
CAUTIOUS_RETURN = np.array(0.95)
#: A rule whose value has a larger relative error is not to be trusted.
TOLERANCE = 0.03


@dataclass(frozen=True)
class _Choice(StoppingProblem):
    """Rewards are the mean utility over the rest of life; date 0 is the first age."""

    relative: ClassVar[bool] = True
    workers: WorkerClass

    @property
    def sign(self) -> float:
        return float(np.sign(self.workers.exponent))

    def discount(self, date: int, states: Array) -> float:
        return 1 - self.workers.year_weight(self.workers.ages[date])

    def _polynomial(self, retiree: State, size: Array) -> Array:
        own_share, state_share = retiree.shares()
        odds = np.log((0.05 + state_share) / (1.05 - state_share))  # spreads out both ends
        variables = [20 * (retiree.rate - self.workers.beliefs.rate.mean), size, odds / 2]
        if self.workers.defined_benefit:
            variables.append(own_share - 0.5)
        return polynomial(variables, 4)


@dataclass(frozen=True)
class _Annuitization(_Choice):
    """A path that has not retired yet has no withdrawal, and no choice."""

    def payoff(self, date: int, states: Array) -> Array:
        return self.sign * self.workers.annuitized(self.workers.ages[date], State(*states))

    def flow(self, date: int, states: Array) -> Array:
        age = self.workers.ages[date]
        return self.sign * self.workers.year_weight(age) * self.workers.drawing(age, State(*states))

    def allowed(self, date: int, states: Array) -> Mask:
        retiree, age = State(*states), self.workers.ages[date]
        return ((retiree.income > 0) & ~self._running_dry(age, retiree)) | (
            age == self.workers.last_age
        )

    def forced(self, date: int, states: Array) -> Mask:
        """A pot that runs dry is annuitized, unless it pays to bridge to the state pension."""
        workers, age = self.workers, self.workers.ages[date]
        forced = self._running_dry(age, State(*states))
        end = min(workers.state_pension_age, workers.last_age)
        if 0 < end - age <= RESERVE_YEARS:
            dry = states[:, forced]
            retiree, bridging, remaining = State(*dry), np.zeros(dry.shape[-1]), 1.0
            for year in range(age, end):
                bridging += remaining * workers.year_weight(year) * workers.drawing(year, retiree)
                remaining *= 1 - workers.year_weight(year)
                retiree = workers.after_drawing(year, retiree, retiree.rate, CAUTIOUS_RETURN)
            bridging += remaining * workers.annuitized(end, retiree)
            forced[forced.copy()] = self.payoff(date, dry) >= self.sign * bridging
        return forced

    def _running_dry(self, age: int, retiree: State) -> Mask:
        """Where someone lives on a pot that is nearly gone. No fit survives those utilities."""
        dependent = self.workers.other_income(age, retiree, 1) < retiree.income / 5
        return dependent & (retiree.wealth <= RESERVE_YEARS * retiree.income)

    def basis(self, date: int, states: Array) -> Array:
        retiree = State(*states)
        annuity = retiree.wealth / self.workers.annuity_price(self.workers.ages[date], retiree.rate)
        share = annuity / np.maximum(annuity + retiree.income, np.finfo(float).tiny)
        return self._polynomial(retiree, 4 * share - 2)


@dataclass(frozen=True)
class _Retirement(_Choice):
    annuitization: StoppingRule

    def payoff(self, date: int, states: Array) -> Array:
        retiree = self.workers.retire(self.workers.ages[date], State(*states))
        return _retired_value(self.workers, self.annuitization, date, retiree.stacked())

    def flow(self, date: int, states: Array) -> Array:
        weight = self.workers.year_weight(self.workers.ages[date])
        return self.sign * weight * self.workers.power(State(*states).income)

    def allowed(self, date: int, states: Array) -> Mask:
        """Nobody retires early on next to nothing, and such paths would dominate the fit."""
        age, worker = self.workers.ages[date], State(*states)
        income = self._replacement(age, worker)
        return (income > 0.05) | (age == self.workers.last_age)

    def basis(self, date: int, states: Array) -> Array:
        age, worker = self.workers.ages[date], State(*states)
        income = self._replacement(age, worker)
        return self._polynomial(self.workers.retire(age, worker), 4 * income / (1 + income) - 2)

    def _replacement(self, age: int, worker: State) -> Array:
        """Income on retiring, with its leisure, in wages."""
        retiree = self.workers.retire(age, worker)
        income = retiree.income + self.workers.other_income(age, retiree)
        return self.workers.leisure_factor(age) * income / worker.income


def _retired_value(workers: WorkerClass, rule: StoppingRule, date: int, states: Array) -> Array:
    problem = _Annuitization(workers)
    value = problem.payoff(date, states)
    if date == rule.last_date or not workers.may_delay:
        return value
    waiting = rule.waiting_value(problem, date, states, payoff=value)
    return np.where(problem.allowed(date, states), np.maximum(value, waiting), value)


@dataclass(frozen=True)
class RegressionRules(Rules):
    """Decisions from fitted values of waiting."""

    annuitization: StoppingRule
    retirement: StoppingRule

    def certainty_equivalent(self, person: State) -> float:
        """What the rules earn one person, who is a year below the first age, on fresh paths."""
        normals = sobol_normals(len(self.workers.ages), FITTING_PATHS, Streams(0).named("value"))
        return live(self, person, normals).certainty_equivalent()[0]

    def freedom(self, age: int, retiree: State) -> Array:
        """What the freedom to delay the annuity multiplies a new retiree's value by."""
        workers, states = (
            self.workers,
            retiree.stacked().reshape(len(retiree), math.prod(retiree.shape)),
        )
        value = _retired_value(workers, self.annuitization, age - workers.first_age, states)
        gain = np.abs(value).reshape(retiree.shape) / workers.annuitized(age, retiree)
        return workers.equivalent(gain)

    def _retires(self, age: int, worker: State) -> Mask:
        problem = _Retirement(self.workers, self.annuitization)
        return self._ask(problem, self.retirement, age, worker)

    def _annuitizes(self, age: int, retiree: State) -> Mask:
        return self._ask(_Annuitization(self.workers), self.annuitization, age, retiree)

    def _ask(self, problem: _Choice, rule: StoppingRule, age: int, state: State) -> Mask:
        states = state.stacked().reshape(len(state), math.prod(state.shape))
        return rule.stops(problem, age - self.workers.first_age, states).reshape(state.shape)


@cached
def solve_by_regression(
    workers: WorkerClass, person: State | None = None, seed: int = 0
) -> RegressionRules:
    """The rules of a whole class, or closer ones for a person a year below its first age."""
    streams = Streams(seed)
    random = streams.named("fit")
    people = person or _crowd(workers, random)
    normals = sobol_normals(len(workers.ages), FITTING_PATHS, random)
    careers, growth = _careers(workers, people, normals)
    annuitization = fit(_Annuitization(workers), _retirements(workers, careers, growth, random))
    retirement = fit(_Retirement(workers, annuitization), careers)
    rules = RegressionRules(workers, Diagnostics(METHOD, 0.0), annuitization, retirement)
    error = _error(rules, person or workers.typical, streams.named("judge"))
    return replace(rules, diagnostics=Diagnostics(METHOD, error, error < TOLERANCE))


def _error(rules: Rules, person: State, random: np.random.Generator) -> float:
    """By what share the value that the fit promises misses that which it earns on fresh paths."""
    workers = rules.workers
    lives = live(rules, person, sobol_normals(len(workers.ages), FITTING_PATHS // 8, random))
    surprise = workers.equivalent(lives.power_expected.mean() / lives.power_retired.mean())
    value, noise = lives.certainty_equivalent()
    return float(np.hypot(surprise - 1, noise / value))


def _crowd(workers: WorkerClass, random: np.random.Generator) -> State:
    """People of all means, in any year of a long run; some lack a pot or a pension."""

    def amounts(low: float, high: float) -> Array:
        drawn = np.exp(random.uniform(np.log(low), np.log(high), FITTING_PATHS))
        return drawn * (random.random(FITTING_PATHS) > 0.1)

    rates = grids.rate_nodes(workers.beliefs, 2)
    rate = random.normal(rates.mean(), np.ptp(rates) / 8, FITTING_PATHS)
    pension = amounts(0.05, 1) * bool(workers.defined_benefit)
    return State.of(rate, amounts(0.2, 15), 1, pension, amounts(0.05, 1))


def _careers(workers: WorkerClass, people: State, normals: Array) -> tuple[Array, list[Array]]:
    """The states at each age of people who never retire, and the returns that led to them."""
    states, returns = [], []
    markets = PotReturns(workers).simulate(people.rate, normals)
    for age, (rate, growth) in zip(workers.ages, markets, strict=True):
        people = workers.after_work(age - 1, people, rate, growth)
        states.append(people.stacked())
        returns.append(growth)
    return np.array(states), returns


def _retirements(
    workers: WorkerClass, careers: Array, growth: list[Array], random: np.random.Generator
) -> Array:
    """The same people if they retire at random ages, more of them early, and never annuitize."""
    start = (len(workers.ages) * random.random(FITTING_PATHS) ** 3).astype(int)
    states = np.empty_like(careers)
    for date, age in enumerate(workers.ages):
        new = workers.retire(age, State(*careers[date]))
        states[date] = new._replace(income=new.income * (start == date)).stacked()
        if date:
            old = workers.after_drawing(age - 1, State(*states[date - 1]), new.rate, growth[date])
            np.copyto(states[date], old.stacked(), where=start < date)
    return states
