"""A census file: one row a person, one row a group, or a grid by age and service."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.bands import disjoint, midpoints, parse_band, read_bands
from alm_abm.readers.headings import (
    aliases,
    in_months,
    is_monthly,
    is_short_period,
    key,
    mentioned,
    multiple,
    words,
)
from alm_abm.readers.table import Column, Table, TableSource, only, read_tables

Status = Literal["active", "deferred", "pensioner"]

ACTIVE, DEFERRED, PENSIONER = range(3)
AMOUNTS = ("wage", "rights", "pot")
MEASURES = ("count", *AMOUNTS)
MAX_SERVICE = 80

_COLUMNS = {
    "id": aliases("member id, member number, member no, nr, nummer, deelnemersnummer"),
    "age": people.AGE,
    "birth": aliases(
        "birth date, date of birth, dob, born, geboortedatum, gebdatum, gebdat, birth year, "
        "year of birth, geboortejaar"
    ),
    "status": aliases("member status, member type, deelnemersstatus, soort deelnemer"),
    "sex": people.SEX,
    "count": aliases(
        "headcount, aantal, number of members, members, aantal deelnemers, lives, n, number, "
        "no of members, number of employees, number of participants, participants, deelnemers"
    ),
    "service": aliases(
        "years of service, yos, service years, past service, pensionable service, credited "
        "service, service band, dienstjaren, diensttijd, deelnemingsjaren, tenure"
    ),
    "hired": aliases(
        "hire date, date of hire, doh, date joined, entry date, start date, datum in dienst, "
        "indienst, datum indiensttreding"
    ),
    "wage": aliases(
        "pensionable salary, pensionable pay, pensioengevend salaris, salary, salaris, "
        "jaarsalaris, loon, jaarloon, pay, earnings, compensation, average salary, avg salary, "
        "average pay, average wage, avg wage, gemiddeld salaris, wages, maandsalaris, maandloon"
    ),
    "rights": aliases(
        "accrued pension, accrued benefit, accrued rights, pension, benefit, pension in payment, "
        "average benefit, avg benefit, average pension, avg pension, opgebouwd pensioen, "
        "aanspraak, aanspraken, ouderdomspensioen, pensioen, uitkering, deferred pension, "
        "accrued, opgebouwd op, opgebouwd ouderdomspensioen, aanspraak op"
    ),
    "pot": aliases("account balance, balance, savings, capital, kapitaal, pensioenkapitaal"),
    "total_wage": aliases("payroll, total salary, total pay, total payroll, loonsom, salarissom"),
    "total_rights": aliases("total benefit, total benefits, total pension, totaal pensioen"),
}
#: The words by which a title says what a grid holds.
_TITLES = {
    "count": aliases("counts, headcount, number, numbers, aantal, aantallen"),
    "wage": aliases("wages, salary, salaries, pay, earnings, compensation, salaris, loon"),
    "rights": aliases("benefit, benefits, accrued, aanspraken, uitkering"),
}
#: How a title says that an amount is monthly.
_MONTHLY_TITLES = {
    "wage": re.compile(r"(?i)monthly (salar|pay\b|wage|earning)|salaris per maand"),
    "rights": re.compile(r"(?i)monthly (benefit|pension|annuit)|(pensioen|uitkering) per maand"),
}
_YEARLY = re.compile(r"(?i)annu|year|jaar|\bp\.? ?a\b")
#: Headings under which numbers are headcounts.
_GROUPS = aliases(
    "males, females, men, women, mannen, vrouwen, employees, actives, actieven, deferreds, "
    "slapers, pensioners, retirees, gepensioneerden"
)
_TOTAL = {"total", "totals", "totaal", "subtotal", "both", "all", "persons"}


class MemberSource(TableSource):
    """One file of a census."""

    status: Status | None = None
    """The status of everyone in the file, if neither a column nor its title says."""
    holds: Literal["count", "wage", "rights", "pot"] | None = None
    """What the cells of a grid hold, if its title does not say; amounts are per head."""
    scale: float | None = Field(None, gt=0, le=1e12)
    """Multiplies the amounts; by default what the heading or title says (`x 1000`, `monthly`)."""


def read_members(source: MemberSource, start_year: int) -> list[tuple[Table, pd.DataFrame]]:
    """Each table of the file, with a frame that has a row for each person or group.

    A frame has `index` (the table's row), `age`, `sex`, `service`, `status` (-1 if nothing says)
    and those of `MEASURES` that the table gives, per head and NaN where missing.
    """
    found = read_tables(source, _COLUMNS, required=["age|birth"])
    tables = [_without_subtotals(_without_spanning_roles(table)) for table in found]
    tables = [table for table in tables if is_long(table) or _grid_columns(table)] or tables[:1]
    subjects = {
        (people.status_in(t.title), people.sex_in(t.title), *mentioned(t.title, _TITLES))
        for t in tables
    }
    if len(subjects) < len(tables) or (len(tables) > 1 and (None, people.BOTH) in subjects):
        only(tables)
    return [(table, _frame(table, source, start_year)) for table in tables]


def is_long(table: Table) -> bool:
    """Whether the table has a row for each person or group, and is no grid."""
    return any(role in table for role in (*MEASURES, "total_wage", "total_rights"))


def _frame(table: Table, source: MemberSource, start_year: int) -> pd.DataFrame:
    columns = _grid_columns(table)
    if len(columns) > 1:
        return _grid(table, columns, source, start_year)
    if not is_long(table):
        raise InputError(
            f"{table.origin}: no column holds a count, wage, pension or pot, among "
            f"{', '.join(filter(None, table.headings)):.300}. If this is a census, set "
            "`columns.count`, `columns.wage`, `columns.rights` or `columns.pot`."
        )
    frame = _keys(table, source, start_year)
    if "count" in table:
        frame["count"] = _counts(table)
    else:
        _refuse_unread_counts(table)
    heads = frame["count"].where(frame["count"] > 0) if "count" in table else 1.0
    for role in AMOUNTS:
        if role in table:
            is_total = {"total", "totaal"} & set(words(table.label(role)))
            frame[role] = _money(table, role, source) / (heads if is_total else 1.0)
        elif f"total_{role}" in table:
            frame[role] = _money(table, f"total_{role}", source) / heads
    return frame


def _counts(table: Table) -> Array:
    counts = table.numbers("count", low=0, high=1e10)
    is_vague = (
        key(table.heading("count")) in {"n", "number"} and "count" not in table.source.columns
    )
    is_serial = (np.diff(counts) > 0).all() or len(np.unique(counts)) == len(counts) > 100
    if is_vague and is_serial and len(counts) > 1:
        raise InputError(
            f"{table.origin}: column '{table.heading('count')}' may count the members or identify "
            "them. Set `columns.count` or `columns.id` to it."
        )
    return counts * (multiple(table.label("count")) or 1)


def _refuse_unread_counts(table: Table) -> None:
    """Without this, each group would be read as one person."""
    for position in table.unused_numbers():
        if key(table.heading(position)) in _GROUPS:
            raise InputError(
                f"{table.origin}: column '{table.heading(position)}' seems to count members. Set "
                "`columns.count` to it; with several such columns, list the file once for each."
            )


def _money(table: Table, column: Column, source: MemberSource) -> Array:
    amounts = table.amounts(column, missing=True, scale=source.scale)
    label = table.label(column)
    if not source.scale and (is_short_period(label) or {"week", "weekly"} & set(words(label))):
        raise InputError(
            f"{table.origin}: column '{label}' is not a yearly amount. "
            "Set `scale` to the number of such periods in a year."
        )
    return amounts * 12 if _is_monthly(table, column) and not source.scale else amounts


def monthly_notes(table: Table, frame: pd.DataFrame) -> list[str]:
    """A sentence for the notes, if the file gives amounts by the month."""
    if getattr(table.source, "scale", None):
        return []
    columns: list[Column] = [c for a in AMOUNTS for c in (a, f"total_{a}") if c in table]
    if not is_long(table) and set(AMOUNTS) & set(frame):
        columns.extend([*_grid_columns(table)][:1])
    if any(_is_monthly(table, column) for column in columns):
        return [f"{table.origin}: monthly amounts are multiplied by 12."]
    return []


def _is_monthly(table: Table, column: Column) -> bool:
    """The heading decides, or else the title. A grid's column holds whatever the title names."""
    label = table.label(column)
    roles = [r for r in _MONTHLY_TITLES if isinstance(column, int) or column.endswith(r)]
    is_titled = any(_MONTHLY_TITLES[role].search(table.title) for role in roles)
    return is_monthly(label) or (is_titled and not _YEARLY.search(label))


def _service(table: Table) -> Array:
    if in_months(table.label("service")):
        return table.numbers("service", missing=True, low=0, high=12 * MAX_SERVICE) / 12
    return midpoints(read_bands(table, "service", high=MAX_SERVICE, missing=True))


def _without_subtotals(table: Table) -> Table:
    """Rows for both sexes or for every status would count the members twice."""
    for role in ("sex", "status"):
        if role in table:
            texts, codes = table.distinct(role)
            is_total = np.array([bool(_TOTAL & set(words(text))) for text in texts])[codes]
            table = table if is_total.all() else table.skip(is_total)
    return table


def _keys(table: Table, source: MemberSource, start_year: int) -> pd.DataFrame:
    frame = pd.DataFrame({"index": np.arange(len(table))})
    if "age" in table and "birth" not in source.columns:
        frame["age"] = midpoints(read_bands(table, "age", high=people.LAST_AGE))
    else:
        frame["age"] = _years_since(table, "birth", start_year, people.LAST_AGE, missing=False)
    about = f"{table.title} {table.label('count')}" if "count" in source.columns else table.title
    frame["sex"] = people.sexes(table) if "sex" in table else people.sex_in(about)
    frame["service"] = np.nan
    if "service" in table:
        frame["service"] = _service(table)
        longer = (frame["service"] > frame["age"]).to_numpy()
        table.refuse("service", longer, "is more than the member's age. Correct it.")
    elif "hired" in table:
        frame["service"] = _years_since(table, "hired", start_year, MAX_SERVICE, missing=True)
    stated = list(people.STATUSES).index(source.status) if source.status else None
    titled = people.status_in(about) if stated is None else stated
    frame["status"] = (
        people.statuses(table) if "status" in table else -1 if titled is None else titled
    )
    if "service" not in table:  # time since joining is service only for those who are still there
        frame.loc[frame["status"] > ACTIVE, "service"] = np.nan
    return frame


def _years_since(table: Table, role: str, year: int, most: int, *, missing: bool) -> Array:
    days = table.dates(role, missing=missing)
    years: Array = (np.datetime64(f"{year:04}-01-01") - days) / np.timedelta64(1, "D") / 365.25
    table.refuse(role, years <= -1, f"is after {year}, the first year. Check it and `start_year`.")
    table.refuse(role, years > most + 0.5, f"is more than {most} years before {year}. Correct it.")
    return np.maximum(years, 0)


def _bands(table: Table) -> dict[int, tuple[float, float]]:
    """The columns that are headed by a band, if there are several."""
    bands = {
        position: band
        for position in range(len(table.headings))
        for name in table.block.names(position)[::-1]
        if (band := parse_band(name))
    }
    return bands if len(bands) > 1 else {}


def _without_spanning_roles(table: Table) -> Table:
    """A heading such as `Years of service` above the bands names them all, not the first."""
    bands = _bands(table)
    return replace(table, roles={role: at for role, at in table.roles.items() if at not in bands})


def _grid_columns(table: Table) -> dict[int, dict[str, float]]:
    """The columns that are headed by a band of service, a sex or a status, and which it is."""
    if is_long(table):
        return {}
    found: dict[int, dict[str, float]] = {position: {} for position in table.spare()}
    if bands := _bands(table):
        middles = midpoints(disjoint(np.array(list(bands.values()))))
        found = {at: {"service": middle} for at, middle in zip(bands, middles, strict=True)}
    for position, keys in found.items():
        label = table.label(position)
        if (sex := people.sex_in(label)) != people.BOTH:
            keys["sex"] = sex
        if (status := people.status_in(label)) is not None:
            keys["status"] = status
    return {position: keys for position, keys in found.items() if keys}


def _grid(
    table: Table, columns: dict[int, dict[str, float]], source: MemberSource, start_year: int
) -> pd.DataFrame:
    _refuse_unknown_columns(table, columns)
    blank = (table.texts("age") == "").to_numpy() if "age" in table else np.zeros(1, bool)
    # Valuation reports put the average pay under each count, in a row without an age.
    paired = len(table) % 2 == 0 and blank[1::2].any() and blank[1::2].all() and not blank[0]
    odd = np.arange(len(table)) % 2 == 1
    layers = {"count": table.select(~odd), "wage": table.select(odd)} if paired else {}
    keys = _keys(layers.get("count", table), source, start_year)
    keys["index"] *= 2 if paired else 1
    parts = []
    for position, named in columns.items():
        part = keys.assign(**named)
        for measure, rows in (layers or {_measure(table, position, source): table}).items():
            if measure == "count":
                part[measure] = np.nan_to_num(rows.numbers(position, missing=True, low=0))
            else:
                part[measure] = _money(rows, position, source)
        parts.append(part)
    frame = pd.concat(parts, ignore_index=True)
    cell = ["index", "sex", "service", "status"]
    if frame.groupby(cell, dropna=False).count().gt(1).filter(MEASURES).any(axis=None):
        raise InputError(f"{table.origin}: two columns stand for the same group. Remove one.")
    return frame.groupby(cell, dropna=False, as_index=False).first()


def _refuse_unknown_columns(table: Table, columns: dict[int, dict[str, float]]) -> None:
    for position in table.spare():
        is_summary = {"total", "totals", "totaal", "all", "average"} & set(
            words(table.label(position))
        )
        if position not in columns and not is_summary:
            table.refuse(
                position,
                table.grid.valued[table.block.body, position],
                "is under a heading that is no band of service, sex or status. Write the heading "
                "as 5-9 or 30+ (a spreadsheet may have made a date of it), or remove the column.",
            )


def _measure(table: Table, position: int, source: MemberSource) -> str:
    if source.holds:
        return source.holds
    for text in (table.label(position), table.title, source.file.stem):
        said = mentioned(text, _TITLES)
        if len(said) == 1:
            return said[0]
        if said:
            raise InputError(
                f"{table.origin}: the grid may hold any of {', '.join(said)}. Set `holds` to one."
            )
    return "count"
