"""The chance of retiring soon and the gain from delaying the annuity, for many people at once.

People's amounts are columns shaped (people, 1). All of them meet the same paths of the market.
"""

import numpy as np

from alm_abm.arrays import Array
from alm_abm.solvers.retirement.returns import BATCHES, PotReturns, batch_error, batch_means
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import State

#: A gain varies smoothly with the market, so one path in this many is enough for it.
THINNING = 8


def likelihood(rules: Rules, age: int, people: State, normals: Array) -> tuple[Array, Array]:
    """The chance of retiring within as many years as `normals` has, and its standard error."""
    workers = rules.workers
    retired = np.zeros((len(people.income), normals.shape[-1]), dtype=bool)
    if age + len(normals) >= workers.last_age:
        return np.ones(len(retired)), np.zeros(len(retired))
    undecided = np.arange(len(retired))
    for year, market in enumerate(PotReturns(workers).simulate(people.rate, normals), start=1):
        people = workers.after_work(age + year - 1, people, *market)
        retired[undecided] |= rules.retires(age + year, people)
        keep = ~retired[undecided].all(axis=1)
        undecided, people = undecided[keep], State(people.rate, *(v[keep] for v in people[1:]))
    batches = batch_means(retired)
    return batches.mean(axis=1), batch_error(batches)


def gains(rules: Rules, age: int, people: State, normals: Array) -> tuple[Array, Array]:
    """For retiring in each year of `normals`, the gain from the freedom to delay and its error.

    Both are shaped (years, people), and NaN for a year past the last age.
    """
    workers = rules.workers
    batches = normals.reshape(*normals.shape[:2], BATCHES, -1)
    few = batches[..., : max(batches.shape[-1] // THINNING, 4)]
    markets = PotReturns(workers).simulate(people.rate, few.reshape(*normals.shape[:2], -1))
    gain, error = np.full((2, len(normals), len(people.income)), np.nan)
    for year, then in enumerate(range(age + 1, workers.last_age + 1)[: len(normals)]):
        people = workers.after_work(then - 1, people, *next(markets))
        retirees = workers.retire(then, people)
        forced = workers.annuitized(then, retirees)
        free = batch_means(forced * workers.power(rules.freedom(then, retirees)))
        forced = batch_means(forced)
        gain[year] = workers.equivalent(free.mean(axis=1) / forced.mean(axis=1)) - 1
        error[year] = batch_error(workers.equivalent(free / forced))
    return gain, error
