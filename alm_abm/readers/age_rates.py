"""Death probabilities or improvement rates by age, and perhaps by year and sex."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_abm.arrays import Array
from alm_abm.readers import people
from alm_abm.readers.bands import read_bands
from alm_abm.readers.headings import core, key, listed, vocabulary, words
from alm_abm.readers.table import Table, TableSource, only, read_tables

#: The year of rates that have none.
NO_YEAR = 0
#: A life table that stops before this age says too little about pensions.
ADULT_AGE = 50

_COLUMNS = vocabulary(
    age=f"{people.AGE}, x",
    year="jaar, calendar year, kalenderjaar, period, periode, perioden",
    sex=people.SEX,
    q="",
)
#: What a column of values may hold, best first.
_MEASURES = vocabulary(
    q="q, qx, 1qx, 1000qx, sterftekans, sterftekansen, kans, death probability, probability, "
    "probability of death, probability of dying, mortality rate, mortality, death rate, rate, "
    "value, improvement, improvement rate",
    m="mx, central death rate, hazard, force of mortality",
    p="px, survival probability, overlevingskans",
    l="lx, survivors, levenden",
)
_MEANINGS = {"q": "death probabilities", "m": "central rates", "p": "survival", "l": "survivors"}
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
_SCALE = r"^(?!.*\b(with|without|no)\b).*\bimprovement\b"
_YEAR = re.compile(r"(?<!\d)(?:1[89]|2[012])\d\d(?!\d)")


@dataclass(frozen=True)
class AgeRates:
    """For each code of sex, a frame of rates with ages as its index and years as its columns."""

    by_sex: dict[int, pd.DataFrame]
    notes: tuple[str, ...]
    facts: dict[str, Any]


class _Values(NamedTuple):
    position: int
    measure: str
    sex: int
    year: int = NO_YEAR


def read_age_rates(
    source: TableSource, *, improvement: bool = False, fitted_ages: range | None = None
) -> AgeRates:
    """Read a life table, or an improvement scale. Of several periods' sheets, the latest.

    For a fit only the `fitted_ages` are read, and central rates are preferred to probabilities.
    """
    tables = read_tables(source, _COLUMNS, required=["age"], merit=_merit, repeated=["q"])
    _check_content(tables[0], improvement)
    notes, periods = tables[0].assumed.notes, [table.grid.sheet for table in tables]
    if len(set(periods)) > 1 and all(re.fullmatch(r"\d{4}( ?[-–] ?\d{2,4})?", p) for p in periods):
        tables = [table for table in tables if table.grid.sheet == max(periods)]
        notes.append(f"Of {len(periods)} periods the latest is used; set `sheet` for another.")
    if sorted(people.sex_in(table.title) for table in tables) != [0, 1]:
        tables = [only(tables)]
    if tables[0].grid.name and tables[0].number > 1 and not source.table:
        notes.append("Only the ultimate rates are used.")
    long = pd.concat([_long(table, improvement, fitted_ages) for table in tables])
    if {0, 1} <= set(long["sex"]):
        long = long[long["sex"] != people.BOTH]
    is_by_birth = _BY_BIRTH.search(tables[0].title) and "period" not in words(tables[0].title)
    if is_by_birth and long["year"].nunique() > 1:
        raise tables[0].fault(
            "its title says that the years are years of birth, but calendar years are "
            "needed. Use the period table, or choose one generation with `where` or `columns.q`."
        )
    by_sex = {sex: _complete_frame(rows, tables[0]) for sex, rows in long.groupby("sex")}
    said = tuple(dict.fromkeys(note for table in tables for note in table.notes()))
    return AgeRates(by_sex, said, tables[0].describe() | {"rows": sum(map(len, tables))})


def _merit(table: Table) -> bool:
    """Whether a table has rates that are recognised, and not for children or select lives alone."""
    is_select = {"select", "ultimate"} & set(words(table.title)) == {"select"}
    is_young = (table.figures("age").values(".") < ADULT_AGE).all()
    return bool(_value_columns(table)) and not is_young and not (is_select and table.grid.name)


def _check_content(table: Table, improvement: bool) -> None:
    """The library says what a table holds. Other files may in their title or heading."""
    content, headings = table.grid.content, [table.label(c.position) for c in _value_columns(table)]
    said = " ".join(words(content or [table.title, *headings[:1]]))
    is_scale = re.search("improvement|projection" if content else _SCALE, said)
    if is_scale and not improvement:
        raise table.fault(
            f"'{said:.60}' is an improvement scale, not a life table. Give it "
            "as `improvement` beside one, or set `columns.q` to the death probabilities."
        )
    if content and not (is_scale if improvement else re.search("mortality|life|cso", said)):
        needed = "an improvement scale" if improvement else "a life table"
        raise table.fault(f"it holds '{content}', and {needed} is needed. Choose another.")


def _complete_frame(long: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Rows of age, year and rate as a frame by age and year, with no age left out."""
    frame = long.pivot(index="age", columns="year", values="rate")
    frame = frame.reindex(range(frame.index.min(), frame.index.max() + 1))
    if frame.isna().any(axis=None):
        row, column = np.argwhere(frame.isna().to_numpy())[0]
        year = f" in {frame.columns[column]}" if frame.columns[column] != NO_YEAR else ""
        raise table.fault(f"it has no rate for age {frame.index[row]}{year}. Give one for each.")
    return frame


def _value_columns(table: Table, *, central: bool = False) -> list[_Values]:
    spare, marks = table.spare(), _sex_marks(table)
    order = ["m", *_MEASURES] if central else _MEASURES
    if "q" in table:  # a heading that is named may stand under each sex
        name = key(str(table.source.columns.get("q", "q")))
        twins = [table.roles["q"], *(at for at in spare if key(table.heading(at)) == name)]
        return [_Values(at, "q", people.sex_in(table.label(at))) for at in twins]
    found = [column for at in spare if (column := _understand(table, at, marks, len(spare) == 1))]
    best = next((m for m in order if any(column.measure == m for column in found)), None)
    return [column for column in found if column.measure == best]


def _understand(table: Table, at: int, marks: dict[str, int], is_alone: bool) -> _Values | None:
    heading = table.heading(at)
    marked = [marks[word] for word in words(heading) if word in marks]
    sex = marked[0] if marked else people.sex_in(table.label(at))
    names = [
        " ".join(word for word in words(name) if word not in _SEX_WORDS and word not in marks)
        for name in table.block.names(at)
    ]
    if year := _YEAR.fullmatch(names[0].removesuffix(" 0")):
        return _Values(at, "q", sex, int(year[0]))
    if table.grid.content == "Life Table" and (table.figures(at).values(".") > 1).any():
        return _Values(at, "l", sex)
    forms = {form(name) for name in [*names, heading] for form in (key, core)}
    for measure, headings in _MEASURES.items():
        if forms & set(map(key, headings)):
            return _Values(at, measure, sex)
    is_bare = core(names[0]) in {"", "pct", "percent"} or core(heading) in _SEX_WORDS
    if is_bare and (sex != people.BOTH or is_alone):
        title = table.title.casefold()
        stated = (m for m, phrases in _TITLED.items() if any(p in title for p in phrases))
        return _Values(at, next(stated, "q"), sex)
    return None


def _sex_marks(table: Table) -> dict[str, int]:
    """The short marks in the headings, which count only if both sexes have one."""
    if "qy" in (said := set(words(" ".join(table.headings)))):
        return {"qx": 0, "qy": 1}
    marks = {mark: sex for mark, sex in _SEX_MARKS.items() if mark in said}
    return marks if len(set(marks.values())) == 2 else {}


def _long(table: Table, improvement: bool, fitted_ages: range | None) -> pd.DataFrame:
    columns = _value_columns(table, central=fitted_ages is not None)
    kinds = [(column.sex, column.year) for column in columns]
    if not columns or len(set(kinds)) < len(kinds):
        found = "several columns" if columns or len(table.spare_numbers()) > 1 else "no column"
        labels = listed([*filter(None, map(table.label, table.spare()))], repr, 12)
        remedy = "Set `columns.q` to the right heading, or to the column's number."
        raise table.fault(f"{found} could hold the rates, among {labels}. {remedy}")
    headed = {people.sex_in(heading) for heading in table.headings} - {people.BOTH}
    if "q" not in table and headed - {column.sex for column in columns}:
        remedy = "Fill them in, or set `columns.q` to the column that serves for everyone."
        raise table.fault(f"it has headings for a sex, but no rates under them. {remedy}")
    texts = table.texts("age").to_numpy()
    if texts[last := len(texts) - 1 - int((texts != "")[::-1].argmax())] == "120":
        table = table.select(np.arange(len(texts)) <= last)  # some workbooks have stray cells below
    ages = _ages(table)
    if fitted_ages and (kept := np.isin(ages, fitted_ages)).any():
        table, ages = table.select(kept), ages[kept]
    years = _years(table) if "year" in table else np.full(len(table), NO_YEAR)
    titled = min(map(people.sex_in, [table.title, table.grid.name]))
    sexes = people.sexes(table) if "sex" in table else np.full(len(table), titled)
    table.refuse_repeats("age", ages, years, sexes)
    parts = []
    for column in columns:
        sex = sexes if column.sex == people.BOTH else column.sex
        part = pd.DataFrame({"age": ages, "year": column.year or years, "sex": sex})
        table.use(column.position, "improvement" if improvement else _MEANINGS[column.measure])
        part["rate"] = _rates(table, column, part, improvement)
        _refuse_gaps(table, column, part)
        parts.append(part.dropna())
    return pd.concat(parts)


def _ages(table: Table) -> Array:
    low, high = read_bands(table, "age", high=150).T
    ages = np.where(np.isfinite(low), low, high)
    abridged = (np.isfinite(high - low) & (high > low)) | (ages % 1 != 0)
    table.refuse("age", abridged, "is not a single age. Use a table with a row for every age.")
    return np.asarray(ages, dtype=int)


def _years(table: Table) -> Array:
    """A period such as 2017-2019 stands for its middle year."""
    table.use("year")
    texts, codes = table.distinct("year")
    found = [[int(year) for year in _YEAR.findall(text)] for text in texts]
    years = np.array([sum(each) // len(each) if each else NO_YEAR for each in found])[codes]
    table.refuse("year", years == NO_YEAR, "is not a calendar year. Correct it.")
    return np.asarray(years)


def _rates(table: Table, column: _Values, part: pd.DataFrame, improvement: bool) -> Array:
    at = column.position
    if improvement:
        largest = 0.5 if table.grid.name else 0.2
        rates = table.rates(at, missing=True, fraction_below=largest)
        table.refuse(at, np.abs(rates) > largest, "is no yearly improvement. Check it and `unit`.")
        return rates
    if column.measure == "l":
        alive = part.assign(alive=table.numbers(at, missing=True, low=0)).sort_values("age")
        later = alive.groupby(["sex", "year"])["alive"].shift(-1)
        rates = np.asarray((1 - later / alive["alive"].where(alive["alive"] > 0)).sort_index())
        table.refuse(at, rates < 0, "is below the survivors of the next age. Correct it.")
        return rates
    largest = 10 if column.measure == "m" else 1
    below = np.inf if table.grid.name else largest  # the library holds fractions
    rates = table.rates(at, missing=True, fraction_below=below, percent_above=np.inf)
    table.refuse(at, rates < 0, "is negative. Correct it; a scale goes under `improvement`.")
    table.refuse(at, rates > largest, "is no death probability. Correct it, or set `unit`.")
    if column.measure == "q" and not table.source.unit and not table.figures(at).percent.any():
        young = (part["age"].between(20, 60) & (rates < 1)).to_numpy()
        reason = "is no death probability of this age. Check that this is a life table, and `unit`."
        table.refuse(at, young & (rates > 0.25) & (young.sum() > 10), reason)
    return {"q": rates, "m": -np.expm1(-rates), "p": 1 - rates}[column.measure]


def _refuse_gaps(table: Table, column: _Values, part: pd.DataFrame) -> None:
    """A column may start late, and stop before others do. Survivors give no last rate."""
    gaps = part["rate"].isna()
    if gaps.any():
        known = part["age"].where(~gaps).groupby([part["sex"], part["year"]])
        is_alone = not table.grid.name and set(table.spare()) <= {column.position}
        may_stop = column.measure == "l" or column.sex != people.BOTH or not is_alone
        gaps &= ~(part["age"] < known.transform("min"))
        gaps &= ~((part["age"] > known.transform("max")) & may_stop)
    table.refuse(column.position, gaps.to_numpy(), "gives no rate. Fill it in, or remove the row.")
