"""The deaths and death rates on a stress path, and the order in which decrements act."""

from collections.abc import Mapping

import numpy as np

from alm_abm.actuarial.population import Population
from alm_abm.arrays import Array
from alm_abm.contracts.records import Memory
from alm_abm.decrements import Decrement
from alm_abm.decrements._trend import RandomTrend
from alm_abm.market.given_path import GivenPath, in_force


def in_order(decrements: Mapping[str, Decrement], path: GivenPath | None) -> dict[str, Decrement]:
    """A fund's decrements with those of a stress path: first the chances, then who dies."""
    rates, deaths = (path.by_year(name) if path else {} for name in ("mortality", "deaths"))
    calm = RandomTrend(calm_years=frozenset([*rates, *deaths]), revisions=rates)
    ordered: dict[str, Decrement] = {}
    if rates:
        ordered["market.stress.path.mortality"] = GivenMortality(factors=rates)
    ordered |= {k: calm if isinstance(x, RandomTrend) else x for k, x in decrements.items()}
    if deaths:
        ordered["market.stress.path.deaths"] = GivenDeaths(factors=deaths)
    return dict(sorted(ordered.items(), key=lambda item: item[1].acts_last))


class GivenMortality(Decrement):
    """From a year's end on, the force of mortality is a multiple of the life table's."""

    factors: dict[int, float]
    """By year of the run. Each lasts until the next."""

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """By the factor with which the year began."""
        return 1 - (1 - shares) ** in_force(self.factors, round(people.market.time) - 1)

    def expected(self, people: Population, memory: Memory) -> tuple[Array, Array] | None:
        """The revised table, the same on every path."""
        factor = in_force(self.factors, int(people.market.time))
        return people.survival[None] ** factor, np.ones((1, people.market.paths))


class GivenDeaths(Decrement):
    """In some years, a multiple of the expected deaths replaces what other decrements gave."""

    acts_last = True

    factors: dict[int, float]
    """By year of the run."""

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The year's multiple of what the fund expected at its start."""
        factor = self.factors.get(round(people.market.time))
        if factor is None:
            return shares
        terms, weights = people.outlook or (people.survival[None], np.ones((1, 1)))
        given: Array = np.clip(factor * (1 - terms[:, :, 1].T @ weights), 0, 1)
        return given
