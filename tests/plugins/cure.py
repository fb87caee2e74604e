"""A new decrement, written with the exported names alone."""

import numpy as np

from alm_abm import Decrement


class Cure(Decrement):
    """On some paths a cure halves the force of mortality, and the actuary knows it at once."""

    year: int = 2
    chance: float = 0.5

    def realised(self, people, shares, memory):
        cured = memory.get("cured", np.zeros(people.market.paths, dtype=bool))
        if people.market.time == self.year:  # it helps from the coming year on
            memory["cured"] = memory.random.uniform(size=len(cured)) < self.chance
            memory.record.final("cured", memory["cured"])
        return np.where(cured, 1 - np.sqrt(1 - shares), shares)

    def expected(self, people, memory):
        if "cured" not in memory:
            return None
        cured = memory["cured"]
        return np.array([people.survival, np.sqrt(people.survival)]), 1.0 * np.array(
            [~cured, cured]
        )
