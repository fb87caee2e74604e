"""One person's life under a solution's rules, on fresh paths."""

from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.solvers.retirement.returns import PotReturns, batch_error, batch_means
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import State, WorkerClass


@dataclass(frozen=True)
class Lives:
    """What happened on each path, to someone who lived to decide."""

    workers: WorkerClass
    retirement_age: Array
    annuitization_age: Array
    power: Array
    """The mean `WorkerClass.power` from the first age on."""
    power_retired: Array
    """The same from the retirement age on."""
    power_annuitized: Array
    """What that would have been with an annuity bought on retiring."""

    power_expected: Array
    """What the rules expected `power_retired` to be on retiring."""

    def certainty_equivalent(self) -> tuple[float, float]:
        """The level income that is as good, and its standard error."""
        batches = self.workers.equivalent(batch_means(self.power))
        return float(self.workers.equivalent(self.power.mean())), float(batch_error(batches))

    def annuitization_gain(self, *, expected: bool = False) -> tuple[float, float]:
        """The rise in retirees' certainty equivalent from delaying, and its standard error."""
        free = batch_means(self.power_expected if expected else self.power_retired)
        forced = batch_means(self.power_annuitized)
        gain = self.workers.equivalent(free.mean() / forced.mean()) - 1
        return float(gain), float(batch_error(self.workers.equivalent(free / forced)))


def live(rules: Rules, person: State, normals: Array, retirement_age: int | None = None) -> Lives:
    """Follow a person who is a year below the first age, and who may be made to retire at an age.

    `normals` are shaped (ages, 3, paths).
    """
    workers, paths = rules.workers, normals.shape[-1]
    retired_at, annuitized_at = np.full((2, paths), np.inf)
    at_work, retired, annuitized, expected = np.zeros((4, paths))
    # The weight of the rest of life, as seen from the first age and from the retirement age.
    remaining, on_retiring = 1.0, np.ones(paths)
    working, drawing = np.arange(paths), np.arange(0)
    worker = np.tile(person.stacked()[:, None], paths)
    retiree = worker[:, drawing]
    markets = PotReturns(workers).simulate(person.rate, normals)
    for age, (rate, growth) in zip(workers.ages, markets, strict=True):
        weight = workers.year_weight(age)
        worker = workers.after_work(
            age - 1, State(*worker), rate[working], growth[working]
        ).stacked()
        retiree = workers.after_drawing(
            age - 1, State(*retiree), rate[drawing], growth[drawing]
        ).stacked()

        stop = np.full(len(working), age == retirement_age)
        if retirement_age is None:
            stop = rules.retires(age, State(*worker))
        new, leaving = workers.retire(age, State(*worker[:, stop])), working[stop]
        retired_at[leaving], on_retiring[leaving] = age, remaining
        annuitized[leaving] = workers.annuitized(age, new)
        expected[leaving] = annuitized[leaving] * workers.power(rules.freedom(age, new))
        retiree, drawing = np.hstack([retiree, new.stacked()]), np.concatenate([drawing, leaving])
        worker, working = worker[:, ~stop], working[~stop]
        at_work[working] += remaining * weight * workers.power(State(*worker).income)

        stop = rules.annuitizes(age, State(*retiree))
        annuitized_at[drawing[stop]] = age
        retired[drawing[stop]] += remaining * workers.annuitized(age, State(*retiree[:, stop]))
        retiree, drawing = retiree[:, ~stop], drawing[~stop]
        retired[drawing] += remaining * weight * workers.drawing(age, State(*retiree))
        remaining *= 1 - weight
    powers = (at_work + retired, retired / on_retiring, annuitized, expected)
    return Lives(workers, retired_at, annuitized_at, *powers)
