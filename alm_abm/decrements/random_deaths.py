"""The luck of a small fund."""

from collections import Counter

import numpy as np
from scipy.special import ndtri

from alm_abm.actuarial.population import Population
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.records import Memory
from alm_abm.decrements import Decrement

#: From this variance on, the number of deaths is near enough to normal for an expansion.
_MANY = 25.0


class RandomDeaths(Decrement):
    """Each member lives or dies by a draw of their own, at the chance that the others give.

    A fraction of a head counts as one more member, of smaller weight.
    """

    acts_last = True

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """Binomial shares. A higher chance of dying never gives fewer deaths on the same draw."""
        rows = np.flatnonzero(people.alive & people.count.any(axis=1))
        drawn = np.broadcast_to(shares, people.status.shape).copy()
        if not len(rows):
            return drawn
        streams, chances = _streams(people, memory), drawn[rows]
        year, paths = round(people.market.time), people.market.paths
        uniforms = np.array([streams[row].draw(year, paths) for row in rows.tolist()])
        whole = np.floor(people.count[rows] + TOLERANCE)
        part = people.count[rows] - whole
        part *= (part > TOLERANCE) | (whole == 0)
        deaths = binomial_quantile(uniforms[:, 0], whole + 0 * chances, chances)
        drawn[rows] = ratio(deaths + part * (uniforms[:, 1] < chances), whole + part)
        return drawn


class _Luck:
    """One cohort's draws, which depend on the year and not on when its row was made."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._year = random, 0

    def draw(self, year: int, paths: int) -> Array:
        self._random.bit_generator.advance(2 * paths * (year - self._year - 1))  # type: ignore[attr-defined]
        self._year = year
        return self._random.random((2, paths))


def _streams(people: Population, memory: Memory) -> list[_Luck]:
    """A stream a row, named after who is in it, so that variants share their luck."""
    streams: list[_Luck] = memory.setdefault("streams", [])
    seen: Counter[str] = memory.setdefault("names", Counter())
    for row, cohort in enumerate(people.cohorts[len(streams) :], len(streams)):
        name = f"{people.birth_year[row]}/{cohort.status}/{cohort.sex}"
        streams.append(_Luck(memory.stream(f"{name}/{seen[name]}")))
        seen[name] += 1
    return streams


def binomial_quantile(levels: Array, trials: Array, chances: Array) -> Array:
    """As scipy's `binom.ppf` for arrays of one shape, but fast enough for every row and path.

    It is exact below a variance of 25. Above, the Cornish-Fisher expansion is off by one for
    fewer than one level in a hundred.
    """
    shape, flipped = levels.shape, (chances > 0.5).ravel()
    levels, chances = (np.where(flipped, 1 - x.ravel(), x.ravel()) for x in (levels, chances))
    trials, counts = trials.ravel(), np.zeros(levels.size)
    variance = trials * chances * (1 - chances)
    many = np.flatnonzero(variance >= _MANY)
    z = np.clip(ndtri(levels[many]), -8, 8)
    skew = (1 - 2 * chances[many]) * (z**2 - 1) / 6
    counts[many] = np.rint((trials * chances)[many] + z * np.sqrt(variance[many] - 1 / 12) + skew)
    mass = np.exp(trials * np.log1p(-chances))
    going = np.flatnonzero((levels > mass) & (variance < _MANY))
    left, mass, odds = (levels - mass)[going], mass[going], (chances / (1 - chances))[going]
    count = 0
    while len(going):
        mass = mass * odds * (trials[going] - count) / (count + 1)
        counts[going] = count = count + 1
        left = left - mass
        more = np.flatnonzero((left > 0) & (mass > 0))
        going, left, mass, odds = going[more], left[more], mass[more], odds[more]
    counts = np.clip(counts, 0, trials)
    return np.where(flipped, trials - counts, counts).reshape(shape)
