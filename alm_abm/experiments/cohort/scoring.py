"""Solve once for each class of people, and look everyone up.

A class is a sex, pension age, starting age (rounded to a multiple of three) and whether there is a
DB pension. Under `regression`, a log wage is its own level + 0.0818·e − 0.028·e², with e the
decades of experience (Shi 2009, chapter 3, table 4).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from alm_abm.actuarial import uk_2002
from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.solvers.retirement.chapter import GAIN_YEARS, ChapterModel
from alm_abm.solvers.retirement.dp import GridRules
from alm_abm.solvers.retirement.likelihood import gains, likelihood
from alm_abm.solvers.retirement.preferences import solve
from alm_abm.solvers.retirement.returns import sobol_normals
from alm_abm.solvers.retirement.worker import DefinedBenefit, State, WorkerClass
from alm_abm.streams import Streams

#: The most people times paths times years that are scored in one call.
MAX_LOOK_UPS = 10**10
#: People times paths at a time, few enough to stay in the processor's cache.
CHUNK = 2**16
#: The age at which people started work, where the file does not say.
START_AGE = 18
GAINS = [f"annuitization_gain_{year}" for year in range(1, GAIN_YEARS + 1)]
SCORES = [f"{name}{suffix}" for name in ["likelihood", *GAINS] for suffix in ("", "_se")]
_CLASS_KEYS = ["sex", "state_pension_age", "career_start", "has_db_pension"]


class CohortSettings(ChapterModel):
    """What `cohort` assumes about everyone in the file."""

    within: int = Field(2, ge=1, le=60)
    """The likelihood is that of retiring within this many years."""
    wages: Literal["inflation", "regression"] = "inflation"
    """Wages follow prices, or also the experience profile of the chapter's table 4."""
    state_pension: Annotated[float, Field(ge=0, le=1e12)] | Literal["uk-2002"] = 4_160.0
    """A year in today's money, or by the British rules of 2002. A column overrules it."""
    state_pension_age: int | None = Field(None, ge=0, le=100)
    """The age from which it is paid. Absent: 65, or under `uk-2002` 60 for women."""
    db_pension_age: int = Field(65, ge=19, le=99)
    """The age at which `db_pension` is payable in full; other ages carry an actuarial factor."""
    paths: int = Field(1024, ge=128, le=65_536)
    """The market paths that each person meets; rounded up to a power of two."""
    seed: int = Field(0, ge=0)
    """The seed of those paths, and of synthetic people."""

    @field_validator("state_pension", mode="wrap")
    @classmethod
    def _explain_choice(cls, given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(given)
        except ValidationError:
            raise ValueError(
                f"got {given!r:.80}, but it should be an amount from 0 to 1e12, or 'uk-2002'."
            ) from None


def score(
    people: pd.DataFrame,
    settings: CohortSettings,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Each person's `SCORES` and `flag`, which says why they are missing; and notes."""
    look_ups = len(people) * settings.paths * settings.within
    if look_ups > MAX_LOOK_UPS:
        raise InputError(
            f"{len(people):,} people on {settings.paths:,} paths for {settings.within} years are "
            f"too many: the limit of their product is {MAX_LOOK_UPS:,}. Lower paths or within."
        )
    people, notes = _completed(people, settings)
    flags = pd.Series("", people.index, dtype=object)
    flags[people["wage"] == 0] = "no wage"
    flags[people["age"] >= settings.last_age] = "at or past last_age"
    working = people[flags == ""]
    # Most files so share one solution, and a score does not depend on who else is in the file.
    first_age = int(min(50, settings.db_pension_age, settings.last_age - 1, people["age"].min()))
    years = max(settings.within, GAIN_YEARS)
    normals = sobol_normals(years, settings.paths, Streams(settings.seed).named("cohort"))
    scores, done = np.full((len(people), len(SCORES)), np.nan), len(people) - len(working)
    for _, members in working.groupby(_CLASS_KEYS):
        rules = solve(_worker_class(settings, first_age, members.iloc[0]), "dp")
        assert isinstance(rules, GridRules)
        covered = rules.covers(_state(members, settings))[:, 0]
        flags[members.index[~covered]] = "pot or pension too large for the wage"
        for age, peers in members[covered].groupby("age"):
            scores[peers.index] = _scores(rules, age, _state(peers, settings), normals, settings)
            done += len(peers)
            if progress:
                progress(done, len(people))
    notes += [
        f"Not scored ({flag}): {len(rows):,} of {len(people):,}, first in row {rows.iloc[0]}."
        for flag, rows in people["row"].groupby(flags)
        if flag
    ]
    return pd.DataFrame(scores, columns=SCORES).assign(flag=flags), notes


def _completed(people: pd.DataFrame, settings: CohortSettings) -> tuple[pd.DataFrame, list[str]]:
    """Add what the file lacks, and the keys of each person's class."""
    british, projected = settings.state_pension == "uk-2002", settings.wages == "regression"
    derived = british and "state_pension" not in people
    assumptions = {
        "sex": ("unknown", british, "has men's state pension rules"),
        "start_age": (START_AGE, derived or projected, f"started work at {START_AGE}"),
        "contracted_out": (True, derived, "is contracted out of SERPS"),
        "db_pension": (0.0, False, ""),
    }
    notes = [
        f"There is no column '{name}', so everyone {meaning}."
        for name, (_, matters, meaning) in assumptions.items()
        if matters and name not in people
    ]
    people = people.assign(**{k: v[0] for k, v in assumptions.items() if k not in people})
    female = (people["sex"] == "female").to_numpy()
    if derived:
        people["state_pension"] = uk_2002.state_pension(
            people["age"], people["start_age"], female, people["wage"], people["contracted_out"]
        )
    elif "state_pension" not in people:
        people["state_pension"] = settings.state_pension
    age = settings.state_pension_age
    people["state_pension_age"] = uk_2002.pension_age(female & british) if age is None else age
    # A year's error in the start moves wage growth by 0.06 points, so three years share a class.
    people["career_start"] = 3 * (people["start_age"] / 3).round() * projected
    people["has_db_pension"] = people["db_pension"] > 0
    return people, notes


def _worker_class(settings: CohortSettings, first_age: int, member: pd.Series) -> WorkerClass:
    sex = None if member["sex"] == "unknown" else member["sex"]
    workers = settings.worker_class(first_age, int(member["state_pension_age"]), sex)
    if settings.wages == "regression":
        experience = np.arange(first_age, settings.last_age + 2) - member["career_start"]
        growth = np.diff(uk_2002.experience_effect(experience))
        workers = replace(workers, wage_growth=workers.wage_growth + growth)
    if not member["has_db_pension"]:
        return workers
    inflation, years = settings.market.inflation.mean, len(workers.ages)
    factors = workers.actuarial_factors(settings.db_pension_age)
    plan = DefinedBenefit(np.zeros(years), np.full(years, inflation), inflation, factors)
    return replace(workers, defined_benefit=plan)


def _state(people: pd.DataFrame, settings: CohortSettings) -> State:
    amounts = people[["wealth", "wage", "db_pension", "state_pension"]].to_numpy(float)
    return State.of(settings.market.rate.initial, *amounts.T[..., None])


def _scores(
    rules: GridRules, age: int, people: State, normals: Array, settings: CohortSettings
) -> Array:
    """`SCORES` for people of one age and class."""
    rows, size = [], max(CHUNK // normals.shape[-1], 1)
    for start in range(0, len(people.income), size):
        some = State(people.rate, *(amount[start : start + size] for amount in people[1:]))
        chance = likelihood(rules, age, some, normals[: settings.within])
        gain = np.stack(gains(rules, age, some, normals[:GAIN_YEARS]), axis=1)
        rows.append(np.vstack([*chance, *gain]).T)
    return np.vstack(rows)
