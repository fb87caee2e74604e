"""The ages and pay at which people join a plan."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm_abm.errors import InputError
from alm_abm.readers.bands import midpoints, read_bands
from alm_abm.readers.headings import vocabulary
from alm_abm.readers.people import AGE
from alm_abm.readers.table import TableOptions, TableSource, read_table
from alm_abm.settings import Idle, InputFile, Scene

YOUNGEST, OLDEST = 15, 99

_COLUMNS = vocabulary(
    age=f"entry age, age at hire, hire age, age at entry, {AGE}",
    share="entrant dist, distribution, weight, proportion, percent, share of entrants, count, "
    "number, headcount, entrants, new hires",
    wage="start salary, starting salary, salary, average salary, starting pay, pay",
)
_Amount = Annotated[float, Field(gt=0, le=1e12)]


class EntrantProfile(TableOptions):
    """Who joins each year, from a file or written out."""

    shorthand = "file"

    file: InputFile | None = None
    """A table of entry ages with shares or counts, and today's starting pay."""
    groups: tuple[tuple[Annotated[int, Field(ge=YOUNGEST, le=OLDEST)], _Amount, _Amount], ...] = (
        Field((), max_length=100)
    )
    """Instead, triples of age, share and pay."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.file is None) == (not self.groups):
            raise InputError("give either a `file`, or `groups` of age, share and pay.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Groups need no reading."""
        yield not self.file, " ".join(TableOptions.model_fields), "without a file"


def read_entrants(source: EntrantProfile) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Rows of `age`, `share` and `wage` (NaN if not given), and what was understood."""
    facts: dict[str, Any] = {"notes": []}
    frame = pd.DataFrame(source.groups, columns=["age", "share", "wage"])
    if source.file:
        file = TableSource(**{name: getattr(source, name) for name in TableSource.model_fields})
        table = read_table(file, _COLUMNS, required=["age", "share"], guess=True)
        ages = np.floor(midpoints(read_bands(table, "age", high=OLDEST)) + 0.5)
        table.refuse("age", ages < YOUNGEST, f"is below {YOUNGEST}. Correct it.")
        table.refuse_repeats("age", ages)
        is_signed = table.figures("share").percent.any()
        shares = table.rates("share") if is_signed else table.numbers("share", low=0)
        table.refuse("share", shares < 0, "is negative. Correct it.")
        if not shares.any():
            raise table.fault("every share is zero. Check `columns.share`.")
        if (shares % 1).any() and not np.isclose(shares.sum(), [1, 100], rtol=0.01).any():
            table.assumed.notes.append(
                f"The shares add up to {shares.sum():.4g}, and are scaled to 1. Is a row missing?"
            )
        wages = table.yearly("wage") if "wage" in table else np.nan
        frame = pd.DataFrame({"age": ages.astype(int), "share": shares, "wage": wages})
        facts = table.describe() | {"notes": table.notes(unused=True)}
    return frame.assign(share=frame["share"] / frame["share"].sum()), facts
