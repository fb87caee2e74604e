"""Death probabilities or improvement rates by age, and perhaps by year and sex."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.bands import read_bands
from alm_abm.readers.headings import aliases, core, key, words
from alm_abm.readers.table import Table, TableSource, only, read_tables

#: The year of rates that have none.
NO_YEAR = 0

_COLUMNS = {
    "age": [*people.AGE, "x"],
    "year": aliases("jaar, calendar year, kalenderjaar, period, periode, perioden"),
    "sex": people.SEX,
    "q": [],
}
#: What a column of values may hold, best first.
_MEASURES = {
    "q": "q, qx, 1qx, 1000qx, sterftekans, sterftekansen, kans, death probability, probability, "
    "probability of death, probability of dying, mortality rate, mortality, death rate, rate, "
    "value, improvement, improvement rate",
    "m": "mx, central death rate, hazard, force of mortality",
    "p": "px, survival probability, overlevingskans",
    "l": "lx, survivors, levenden",
}
#: What a title may say of columns that are headed by a sex alone.
_TITLED = {
    "m": ("death rates (", "central death rate"),
    "p": ("survival probabilit", "overlevingskans"),
}
_SEX_WORDS = {word for name, more in people.SEXES.items() for word in [name, *more]}
#: Short marks of a column's sex. Actuaries write x for a man's age and y for a woman's.
_SEX_MARKS = {"m": 0, "gbm": 0, "f": 1, "v": 1, "gbv": 1}
_BY_BIRTH = re.compile(
    r"(?i)\(cohort|cohort (life table|mortality|qx)|year of birth|birth year|geboortejaar"
)
_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[012])\d\d(?!\d)")


@dataclass(frozen=True)
class AgeRates:
    """For each code of sex, a frame of rates with ages as its index and years as its columns."""

    by_sex: dict[int, pd.DataFrame]
    origin: str
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Values:
    position: int
    measure: str
    sex: int
    year: int


def read_age_rates(source: TableSource, *, improvement: bool = False) -> AgeRates:
    """Read a life table, or an improvement scale. Of several periods' sheets, the latest."""
    tables = read_tables(source, _COLUMNS, required=["age"])
    tables = [table for table in tables if _value_columns(table)] or tables[:1]
    notes: list[str] = []
    periods = [table.grid.sheet for table in tables]
    if len(set(periods)) > 1 and all(re.fullmatch(r"\d{4}( ?[-–] ?\d{2,4})?", p) for p in periods):
        tables = [table for table in tables if table.grid.sheet == max(periods)]
        notes.append(f"Of {len(periods)} periods the latest is used; set `sheet` for another.")
    if sorted(people.sex_in(table.title) for table in tables) != [0, 1]:
        tables = [only(tables)]
    long = pd.concat([_long(table, improvement) for table in tables])
    if {0, 1} <= set(long["sex"]):
        long = long[long["sex"] != people.BOTH]
    origin = tables[0].origin
    is_by_birth = _BY_BIRTH.search(tables[0].title) and "period" not in words(tables[0].title)
    if is_by_birth and long["year"].nunique() > 1:
        raise InputError(
            f"{origin}: its title says that the years are years of birth, but calendar years are "
            "needed. Use the period table, or choose one generation with `where` or `columns.q`."
        )
    by_sex = {sex: complete_frame(rows, origin) for sex, rows in long.groupby("sex")}
    facts: dict[str, Any] = tables[0].describe() | {"rows": sum(map(len, tables)), "notes": notes}
    used = {tables[0].label(c.position) or c.position + 1 for c in _value_columns(tables[0])}
    facts["other_columns"] = [name for name in facts["other_columns"] if name not in used]
    facts["columns"] |= {"q": ", ".join(sorted(map(str, used))[:4]) + ", ..." * (len(used) > 4)}
    return AgeRates(by_sex, origin, facts)


def complete_frame(long: pd.DataFrame, origin: str) -> pd.DataFrame:
    """Rows of age, year and rate as a frame by age and year, with no age left out."""
    frame = long.pivot(index="age", columns="year", values="rate")
    frame = frame.reindex(range(frame.index.min(), frame.index.max() + 1))
    if frame.isna().any(axis=None):
        row, column = np.argwhere(frame.isna().to_numpy())[0]
        year = f" in {frame.columns[column]}" if frame.columns[column] != NO_YEAR else ""
        raise InputError(
            f"{origin} has no rate for age {frame.index[row]}{year}. Give one for every age."
        )
    return frame


def _value_columns(table: Table) -> list[_Values]:
    if "q" in table:
        return [_Values(table.position("q"), "q", people.sex_in(table.label("q")), NO_YEAR)]
    found = [column for position in table.spare() if (column := _understand(table, position))]
    best = next((m for m in _MEASURES if any(column.measure == m for column in found)), None)
    return [column for column in found if column.measure == best]


def _understand(table: Table, position: int) -> _Values | None:
    label = table.label(position)
    marks = _sex_marks(table)
    marked = [marks[word] for word in words(table.heading(position)) if word in marks]
    sex = marked[0] if marked else people.sex_in(label)
    names = [
        " ".join(word for word in words(name) if word not in _SEX_WORDS and word not in marks)
        for name in table.block.names(position)
    ]
    year = _YEAR.fullmatch(names[0])
    if year:
        return _Values(position, "q", sex, int(year[0]))
    forms = {form(name) for name in [*names, table.heading(position)] for form in (key, core)}
    for measure, headings in _MEASURES.items():
        if forms & set(map(key, aliases(headings))):
            return _Values(position, measure, sex, NO_YEAR)
    is_bare = (
        core(names[0]) in {"", "pct", "percent"} or core(table.heading(position)) in _SEX_WORDS
    )
    if is_bare and (sex != people.BOTH or len(table.spare()) == 1):
        title = table.title.casefold()
        stated = (m for m, phrases in _TITLED.items() if any(p in title for p in phrases))
        return _Values(position, next(stated, "q"), sex, NO_YEAR)
    return None


def _sex_marks(table: Table) -> dict[str, int]:
    """The short marks in the headings, which count only if both sexes have one."""
    if "qy" in (said := set(words(" ".join(table.headings)))):
        return {"qx": 0, "qy": 1}
    marks = {mark: sex for mark, sex in _SEX_MARKS.items() if mark in said}
    return marks if len(set(marks.values())) == 2 else {}


def _long(table: Table, improvement: bool) -> pd.DataFrame:
    columns = _value_columns(table)
    kinds = [(column.sex, column.year) for column in columns]
    if not columns or len(set(kinds)) < len(kinds):
        found = "several columns" if columns else "no column"
        raise InputError(
            f"{table.origin}: {found} could hold the rates, "
            f"among {', '.join(filter(None, table.headings)):.300}. Set `columns.q` to the right "
            "heading, or to the column's number."
        )
    headed = {people.sex_in(heading) for heading in table.headings} - {people.BOTH}
    if "q" not in table and headed - {column.sex for column in columns}:
        raise InputError(
            f"{table.origin} has headings for a sex, but no rates under them. Fill them in, or "
            "set `columns.q` to the column that serves for everyone."
        )
    said = {*words(table.title), *words(table.label(columns[0].position))}
    if not improvement and "improvement" in said and not said & {"with", "without", "no"}:
        raise not_a_life_table(table.origin, "its title or heading says so")
    table = _without_strays(table)
    ages = _ages(table)
    years = _years(table) if "year" in table else np.full(len(table), NO_YEAR)
    sexes = (
        people.sexes(table) if "sex" in table else np.full(len(table), people.sex_in(table.title))
    )
    table.refuse_repeats("age", ages, years, sexes)
    parts = []
    for column in columns:
        sex = sexes if column.sex == people.BOTH else column.sex
        part = pd.DataFrame({"age": ages, "year": column.year or years, "sex": sex})
        part["rate"] = _rates(table, column, part, improvement)
        _refuse_gaps(table, column, part)
        parts.append(part.dropna())
    return pd.concat(parts)


def not_a_life_table(origin: str, evidence: str) -> InputError:
    """The error for an improvement scale that is given as a life table."""
    return InputError(
        f"{origin} is an improvement scale, not a life table: {evidence}. It holds yearly falls "
        "in mortality, not death probabilities. Give it as `improvement`, beside a life table."
    )


def _without_strays(table: Table) -> Table:
    """Leave out the cells that some workbooks have below the oldest possible age."""
    texts = table.texts("age").to_numpy()
    last = len(texts) - 1 - int((texts != "")[::-1].argmax())
    return table.select(np.arange(len(texts)) <= last) if texts[last] == "120" else table


def _ages(table: Table) -> Array:
    low, high = read_bands(table, "age", high=150).T
    ages = np.where(np.isfinite(low), low, high)
    abridged = (np.isfinite(high - low) & (high > low)) | (ages % 1 != 0)
    table.refuse("age", abridged, "is not a single age. Use a table with a row for every age.")
    return np.asarray(ages, dtype=int)


def _years(table: Table) -> Array:
    """A period such as 2017-2019 stands for its middle year."""
    texts, codes = table.distinct("year")
    found = [[int(year) for year in _YEAR.findall(text)] for text in texts]
    years = np.array([sum(each) // len(each) if each else NO_YEAR for each in found])[codes]
    table.refuse("year", years == NO_YEAR, "is not a calendar year. Correct it.")
    return np.asarray(years)


def _rates(table: Table, column: _Values, part: pd.DataFrame, improvement: bool) -> Array:
    at = column.position
    if improvement:
        rates = table.rates(at, missing=True, fraction_below=0.2)
        table.refuse(at, np.abs(rates) > 0.2, "is no yearly improvement. Check it and `unit`.")
        return rates
    if column.measure == "l":
        alive = part.assign(alive=table.numbers(at, missing=True, low=0)).sort_values("age")
        later = alive.groupby(["sex", "year"])["alive"].shift(-1)
        rates = np.asarray((1 - later / alive["alive"].where(alive["alive"] > 0)).sort_index())
        table.refuse(at, rates < 0, "is below the survivors of the next age. Correct it.")
        return rates
    largest = 10 if column.measure == "m" else 1
    rates = table.rates(at, missing=True, fraction_below=largest, percent_above=np.inf)
    table.refuse(
        at, rates < 0, "is negative. Correct it; an improvement scale goes under `improvement`."
    )
    table.refuse(at, rates > largest, "is a probability above 1. Correct it, or set `unit`.")
    if column.measure == "q" and not table.source.unit and not table.figures(at).percent.any():
        young = (part["age"].between(20, 60) & (rates < 1)).to_numpy()
        reason = "is very high for this age. Correct it, or set `unit`."
        table.refuse(at, young & (rates > 0.25) & (young.sum() > 10), reason)
    return {"q": rates, "m": -np.expm1(-rates), "p": 1 - rates}[column.measure]


def _refuse_gaps(table: Table, column: _Values, part: pd.DataFrame) -> None:
    """One sex's column may stop before the other's, and survivors give no last rate."""
    known = part["age"].where(part["rate"].notna())
    outside = part["age"] > known.groupby([part["sex"], part["year"]]).transform("max")
    may_be_short = column.measure == "l" or column.sex != people.BOTH
    gaps = part["rate"].isna() & ~(outside & may_be_short)
    table.refuse(column.position, gaps.to_numpy(), "gives no rate. Fill it in, or remove the row.")
