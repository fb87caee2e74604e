"""The people whom `cohort` scores: one row a person."""

from functools import partial

import numpy as np
import pandas as pd

from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.headings import listed, vocabulary
from alm_abm.readers.table import Table, TableSource, read_table

MAX_PEOPLE = 1_000_000
#: No wage is earned at a younger age.
YOUNGEST = 10
#: Household figures that the model does not use, against which its likelihood is tested.
HOUSEHOLD = ("asset_income", "benefit_income", "household_wealth", "debt")

_COLUMNS = vocabulary(
    age=f"{people.AGE}, current age",
    wage="salary, gross income, gross annual income, annual salary, annual wage, earnings, pay, "
    "income, salaris, jaarsalaris, loon, jaarloon, inkomen, monthly salary, monthly wage",
    wealth="dc wealth, pension wealth, pot, dc pot, pension pot, account balance, balance, "
    "savings, capital, kapitaal, pensioenkapitaal, vermogen",
    id="person id, member id, employee id, person, member, name, naam, nummer",
    sex=people.SEX,
    db_pension="defined benefit, db income, accrued pension, opgebouwd pensioen",
    state_pension="aow",
    start_age="age started work, starting age, entry age",
    contracted_out="",
    education="opleiding",
    retired="has retired, observed retirement, gepensioneerd",
    **dict.fromkeys(HOUSEHOLD, ""),
)
_REQUIRED = ("age", "wage", "wealth")
_YEARLY = {"wage", "db_pension", "state_pension", "asset_income", "benefit_income"}
_ANSWERS = vocabulary(no="n, 0, false, nee, onwaar", yes="y, 1, true, ja, j, waar")
_EDUCATION = vocabulary(low="laag", medium="middle, middel", high="higher, hoog")


def read_survey(source: TableSource) -> tuple[pd.DataFrame, list[str]]:
    """The people, under the names of the columns that the file has, and notes on the reading.

    `row` is the file's own row number, and `age` the age at the last birthday. `retired` is
    missing where it was not observed.
    """
    table = read_table(source, _COLUMNS, required=_REQUIRED)
    if len(table) > MAX_PEOPLE:
        raise InputError(
            f"{table.origin} has {len(table):,} people, but the limit is {MAX_PEOPLE:,}. "
            "Split the file, or choose rows with `where`."
        )
    table = table.without(
        *(r for r in table.roles if r not in _REQUIRED and table.texts(r).eq("").all())
    )
    if "retired" not in table:  # only the probits use these
        table = table.without("education", *HOUSEHOLD)
    frame = pd.DataFrame({"row": table.rows})
    if "id" in table:
        table.use("id")
        frame["id"] = table.texts("id")
    ages = partial(table.numbers, low=YOUNGEST, high=people.LAST_AGE)
    frame["age"] = ages("age").astype(int)
    for name in ("wage", "wealth", "db_pension", "state_pension", *HOUSEHOLD):
        if name in table:
            read = table.yearly if name in _YEARLY else table.amounts
            low = -np.inf if name in ("asset_income", "household_wealth") else 0
            frame[name] = np.nan_to_num(read(name, missing=name == "db_pension", low=low))
    if "start_age" in table:
        frame["start_age"] = ages("start_age").astype(int)
        later = (frame["start_age"] > frame["age"]).to_numpy()
        table.refuse("start_age", later, "is above the person's age. Correct it.")
    frame, notes = frame.assign(**_categories(table)), table.notes()
    if others := table.describe()["other_columns"]:
        notes.append(f"Columns not used: {listed(others, most=20)}.")
    return frame, notes


def _categories(table: Table) -> dict[str, object]:
    found: dict[str, object] = {}
    if "sex" in table:
        found["sex"] = np.array([*people.SEXES, "unknown"])[people.sexes(table)]
    if "education" in table:
        found["education"] = np.array([*_EDUCATION])[table.categories("education", _EDUCATION)]
    if "contracted_out" in table:
        found["contracted_out"] = table.categories("contracted_out", _ANSWERS) == 1
    if "retired" in table:
        answers = _ANSWERS | {"unknown": ["", "na", "n/a", "null", "none", "nan"]}
        found["retired"] = np.array([0, 1, np.nan])[table.categories("retired", answers)]
    return found
