"""Score each person's likelihood of retiring."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from alm_abm.errors import InputError
from alm_abm.experiments.cohort.evaluation import Evaluation, evaluate
from alm_abm.experiments.cohort.scoring import GAINS, CohortSettings, score
from alm_abm.experiments.cohort.synthetic import LABEL, synthetic_people
from alm_abm.experiments.store import write_csv
from alm_abm.files import output_path
from alm_abm.readers.survey import read_survey
from alm_abm.readers.table import TableOptions, TableSource
from alm_abm.scenario.overrides import apply_overrides, with_overrides
from alm_abm.settings import suggest, validate

__all__ = ["CohortScores", "cohort", "synthetic_people"]

SYNTHETIC_NOTE = (
    "The people whose id says so are synthetic. Figures about them are evidence of nothing, "
    "and do not reproduce the estimates of Shi (2009), whose survey is not public."
)


@dataclass(frozen=True)
class CohortScores:
    """What the retirement model says of the people in a file."""

    people: pd.DataFrame
    """One row for each of the file's, in its order: what was read, the scores and a `flag`."""
    evaluation: Evaluation | None
    """The probits and the fit by group, if the file has observed retirements."""
    notes: tuple[str, ...]
    """How the file was read, what was assumed, and who was not scored."""

    @property
    def summary(self) -> dict[str, float]:
        """The number of people, how many were scored, and their mean scores."""
        means = self.people[["likelihood", *GAINS]].mean().add_prefix("mean_")
        scored = int(self.people["likelihood"].count())
        return {"rows": len(self.people), "scored": scored, **means}

    def save(self, folder: str | Path) -> Path:
        """Write `scores.csv`, which is returned, `notes.txt` and the evaluation's tables."""
        is_rerun = Path(folder, "scores.csv").exists() and Path(folder, "notes.txt").exists()
        for name in ("scores", "probits", "groups", "fit"):
            table = self.people if name == "scores" else getattr(self.evaluation, name, None)
            if table is not None:
                with output_path(Path(folder, f"{name}.csv")) as scratch:
                    write_csv(table, scratch)
            elif is_rerun:  # an earlier evaluation would pass for that of these scores
                Path(folder, f"{name}.csv").unlink(missing_ok=True)
        with output_path(Path(folder, "notes.txt")) as scratch:
            scratch.write_text("".join(f"{note}\n" for note in self.notes), encoding="utf-8")
        return Path(folder, "scores.csv")


def cohort(
    file: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> CohortScores:
    """Each person's likelihood of retiring soon, and gain from the freedom to delay the annuity.

    Parameters
    ----------
    file
        A table with a row a person, and the columns ``age``, ``wage`` and ``wealth``. With a
        column ``retired``, the likelihood is also tested against it.
    overrides
        The model's settings by dotted key, such as ``{"within": 5}``, and those of the file,
        such as ``sheet``.
    progress
        Called with the people done and their total.

    Examples
    --------
    >>> _ = Path("people.csv").write_text("age,wage,wealth\\n60,20000,50000\\n60,20000,900000\\n")
    >>> gains = cohort("people.csv").people["annuitization_gain_3"]
    >>> bool(gains[0] > gains[1])
    True
    """
    settings, reading = cohort_settings(overrides or {})
    people, notes = read_survey(validate(TableSource, apply_overrides({"file": file}, reading)))
    if "id" in people and people["id"].str.startswith(LABEL).any():
        notes.insert(0, SYNTHETIC_NOTE)
    scores, remarks = score(people, settings, progress)
    people, evaluation = people.join(scores), None
    if "retired" in people:
        observed = people.dropna(subset=["retired", "likelihood"])
        if len(observed) < len(people):
            remarks.append(
                f"The probits and groups use the {len(observed):,} of {len(people):,} people who "
                "have both a score and an observed retirement."
            )
        if len(observed):
            evaluation, findings = evaluate(observed)
            remarks += findings
    return CohortScores(people, evaluation, (*notes, *remarks))


def cohort_settings(overrides: Mapping[str, Any]) -> tuple[CohortSettings, dict[str, Any]]:
    """The model's settings, and the overrides that concern the file."""
    own, reading = {}, {}
    for key, value in overrides.items():
        head = key.partition(".")[0]
        if head in CohortSettings.model_fields:
            own[key] = value
        elif head in TableOptions.model_fields:
            reading[key] = value
        else:
            known = [*CohortSettings.model_fields, *TableOptions.model_fields]
            raise InputError(f"{key}: unknown key. {suggest(head, known)}")
    return with_overrides(CohortSettings(), own), reading
