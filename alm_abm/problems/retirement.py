"""When one worker retires and annuitizes (Shi, chapter 3)."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.problems import Outputs, Problem
from alm_abm.settings import SettingError
from alm_abm.solvers.retirement.chapter import GAIN_YEARS, ChapterModel
from alm_abm.solvers.retirement.dp import GridRules
from alm_abm.solvers.retirement.lives import live
from alm_abm.solvers.retirement.preferences import Method, solve
from alm_abm.solvers.retirement.returns import batch_error, batch_means, sobol_normals
from alm_abm.solvers.retirement.worker import State
from alm_abm.streams import Streams


class Retirement(Problem, ChapterModel):
    """The value and the timing of one worker's two options."""

    method: Method = "dp"
    """Grid dynamic programming, or least-squares Monte Carlo."""
    age: int = Field(55, ge=18, le=98)
    """Today's age. The first chance to retire comes in a year."""
    wealth: float = Field(33_122.0, ge=0, le=1e12)
    """Today's DC pot."""
    wage: float = Field(24_444.0, ge=0.01, le=1e12)
    """Today's yearly wage. It grows at `market.inflation.mean`."""
    state_pension: float = Field(4_160.0, ge=0, le=1e12)
    """A year, in today's money. It grows at `market.inflation.mean`."""
    state_pension_age: int = Field(65, ge=0, le=100)
    """The age from which retirees get it."""
    paths: int = Field(65_536, ge=1024, le=524_288)
    """The fresh paths on which the rules are followed; rounded up to a power of two."""
    seed: int = Field(0, ge=0)
    """The seed of all samples."""

    @model_validator(mode="after")
    def _check_person(self) -> Self:
        if self.age >= self.last_age:
            raise SettingError(
                "age", f"got {self.age}, but it must be below last_age ({self.last_age})."
            )
        if self.wealth > 1000 * self.wage:
            raise SettingError(
                "wealth",
                f"got {self.wealth:g}, but the limit is 1,000 times the wage ({self.wage:g}). "
                "Give both in the same unit.",
            )
        if not (self.wealth or self.contribution_rate or self.state_pension):
            raise SettingError(
                "wealth",
                "got 0, with no contribution_rate and no state_pension, which leaves nothing to "
                "retire on. Make one of them positive.",
            )
        return self

    def solve(self) -> Outputs:
        """The certainty equivalent, the timing of both choices, and the gain from delaying.

        Returns
        -------
        certainty_equivalent
            The level income from next year on that is as good; `dp` adds its `numerical_error`.
        mean_retirement_age, mean_annuitization_age
            For someone who lives to decide.
        retirement_probability
            By year, from next year to `last_age`.
        annuitization_gain
            For retiring in year 1, 2 or 3: the rise in the retiree's certainty equivalent over
            annuitizing at once.
        """
        workers = self.worker_class(self.age + 1, self.state_pension_age)
        person = State.of(self.market.rate.initial, self.wealth, self.wage, 0, self.state_pension)
        rules = solve(workers, self.method, person, self.seed)
        normals = sobol_normals(len(workers.ages), self.paths, Streams(self.seed).named("lives"))
        lives = live(rules, person, normals)

        outputs: Outputs = {}
        if isinstance(rules, GridRules):
            value = outputs["certainty_equivalent"] = rules.certainty_equivalent(person)
            outputs["numerical_error"] = value * rules.diagnostics.error
        else:
            outputs["certainty_equivalent"], outputs["certainty_equivalent_se"] = (
                lives.certainty_equivalent()
            )
        for name, values in {
            "mean_retirement_age": lives.retirement_age,
            "mean_annuitization_age": lives.annuitization_age,
            "retirement_probability": np.equal.outer(workers.ages, lives.retirement_age),
        }.items():
            outputs[name] = values.mean(axis=-1).tolist()
            outputs[f"{name}_se"] = batch_error(batch_means(values)).tolist()
        gains = [
            live(rules, person, normals, age).annuitization_gain(expected=self.method == "dp")
            for age in workers.ages[:GAIN_YEARS]
        ]
        outputs["annuitization_gain"] = [gain for gain, _ in gains]
        outputs["annuitization_gain_se"] = [error for _, error in gains]
        return outputs
