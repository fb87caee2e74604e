"""The people whom `cohort` scores: one row a person."""

from dataclasses import replace

import numpy as np
import pandas as pd

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.headings import aliases, is_monthly, is_short_period, words
from alm_abm.readers.table import Table, TableSource, read_table

MAX_PEOPLE = 1_000_000
#: No wage is earned at a younger age.
YOUNGEST = 10
#: Household figures that the model does not use, against which its likelihood is tested.
HOUSEHOLD = ("asset_income", "benefit_income", "household_wealth", "debt")

_COLUMNS = {
    "age": [*people.AGE, "current age"],
    "wage": aliases(
        "salary, gross income, gross annual income, annual salary, annual wage, earnings, pay, "
        "income, salaris, jaarsalaris, loon, jaarloon, inkomen, monthly salary, monthly wage"
    ),
    "wealth": aliases(
        "dc wealth, pension wealth, pot, dc pot, pension pot, account balance, balance, savings, "
        "capital, kapitaal, pensioenkapitaal, vermogen"
    ),
    "id": aliases("person id, member id, employee id, person, member, name, naam, nummer"),
    "sex": people.SEX,
    "db_pension": aliases("defined benefit, db income, accrued pension, opgebouwd pensioen"),
    "state_pension": aliases("aow"),
    "start_age": aliases("age started work, starting age, entry age"),
    "contracted_out": [],
    "education": aliases("opleiding"),
    "retired": aliases("has retired, observed retirement, gepensioneerd"),
    **{name: [] for name in HOUSEHOLD},
}
_REQUIRED = ("age", "wage", "wealth")
_YEARLY = {"wage", "db_pension", "state_pension", "asset_income", "benefit_income"}
_ANSWERS = {
    "no": aliases("n, 0, 0.0, false, nee, onwaar"),
    "yes": aliases("y, 1, 1.0, true, ja, j, waar"),
}
_EDUCATION = {"low": ["laag"], "medium": ["middle", "middel"], "high": ["higher", "hoog"]}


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
    table = _without_idle_columns(table)
    frame = pd.DataFrame({"row": table.rows})
    if "id" in table:
        frame["id"] = table.texts("id")
    frame["age"] = table.numbers("age", low=YOUNGEST, high=people.LAST_AGE).astype(int)
    for name in ("wage", "wealth", "db_pension", "state_pension", *HOUSEHOLD):
        if name in table:
            frame[name] = _money(table, name)
    if "start_age" in table:
        frame["start_age"] = table.numbers("start_age", low=YOUNGEST, high=people.LAST_AGE).astype(
            int
        )
        later = (frame["start_age"] > frame["age"]).to_numpy()
        table.refuse("start_age", later, "is above the person's age. Correct it.")
    return frame.assign(**_categories(table)), _notes(table)


def _without_idle_columns(table: Table) -> Table:
    """Leave out empty columns, and the probits' regressors if no retirement is observed."""
    roles = {
        name: position
        for name, position in table.roles.items()
        if name in _REQUIRED or table.texts(name).ne("").any()
    }
    idle = () if "retired" in roles else ("education", *HOUSEHOLD)
    return replace(table, roles={name: roles[name] for name in roles if name not in idle})


def _money(table: Table, name: str) -> Array:
    """A year's amount. Someone without a DB pension may leave that cell empty."""
    low = -np.inf if name in ("asset_income", "household_wealth") else 0
    amounts = np.nan_to_num(table.amounts(name, missing=name == "db_pension", low=low))
    return amounts * _periods(table, name)


def _periods(table: Table, name: str) -> int:
    if name not in _YEARLY:
        return 1
    if is_short_period(table.label(name)):
        raise InputError(
            f"{table.origin}: column '{table.label(name)}' is not an amount a year, month or "
            "week. Convert it to a year's."
        )
    if {"week", "weekly"} & set(words(table.label(name))):
        return 52
    return 12 if is_monthly(table.label(name)) else 1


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


def _notes(table: Table) -> list[str]:
    layout = table.describe()
    notes = [
        f"'{table.label(name)}' was read as {name}."
        for name in table.roles
        if "_".join(words(table.label(name))) != name
    ]
    notes += [
        f"'{table.label(name)}' was multiplied by {_periods(table, name)} to give a year's amount."
        for name in table.roles
        if _periods(table, name) > 1
    ]
    if layout["other_columns"]:
        notes.append(f"Columns not used: {', '.join(map(str, layout['other_columns'][:20]))}.")
    return notes + [f"Not read as a person: {row}" for row in layout["skipped"]]
