"""A census file: one row a person, one row a group, or a grid by age and service."""

import re
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.readers import member_grid as grids
from alm_abm.readers import people
from alm_abm.readers.bands import midpoints, read_bands
from alm_abm.readers.headings import in_months, key, mentioned, multiple, vocabulary, words
from alm_abm.readers.table import Table, TableSource, only, read_tables

Status = Literal["active", "deferred", "pensioner"]

ACTIVE, DEFERRED, PENSIONER = range(3)
AMOUNTS = ("wage", "rights", "pot")
MEASURES = ("count", *AMOUNTS)
MAX_SERVICE = 80

_COLUMNS = vocabulary(
    id="member id, member number, member no, nr, nummer, deelnemersnummer",
    age=people.AGE,
    birth="birth date, date of birth, dob, born, geboortedatum, gebdatum, gebdat, birth year, "
    "year of birth, geboortejaar",
    status="member status, member type, deelnemersstatus, soort deelnemer",
    sex=people.SEX,
    count="headcount, aantal, number of members, members, aantal deelnemers, lives, n, number, "
    "no of members, number of employees, number of participants, participants, deelnemers",
    service="years of service, yos, service years, past service, pensionable service, credited "
    "service, service band, dienstjaren, diensttijd, deelnemingsjaren, tenure",
    hired="hire date, date of hire, doh, date joined, entry date, start date, datum in dienst, "
    "indienst, datum indiensttreding",
    wage="pensionable salary, pensionable pay, pensioengevend salaris, salary, salaris, "
    "jaarsalaris, loon, jaarloon, pay, earnings, compensation, average salary, avg salary, "
    "average pay, average wage, avg wage, gemiddeld salaris, wages, maandsalaris, maandloon",
    rights="accrued pension, accrued benefit, accrued rights, pension, benefit, pension in "
    "payment, average benefit, avg benefit, average pension, avg pension, opgebouwd pensioen, "
    "aanspraak, aanspraken, ouderdomspensioen, pensioen, uitkering, deferred pension, "
    "accrued, opgebouwd op, opgebouwd ouderdomspensioen, aanspraak op",
    pot="account balance, balance, savings, capital, kapitaal, pensioenkapitaal",
    total_wage="payroll, total salary, total pay, total payroll, loonsom, salarissom",
    total_rights="total benefit, total benefits, total pension, totaal pensioen",
)
#: Headings under which numbers are headcounts.
_GROUPS = "males|females|men|women|mannen|vrouwen|employees|actives|actieven|deferreds|slapers|"
_GROUPS += "pensioners|retirees|gepensioneerden"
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
    found = read_tables(source, _COLUMNS, required=["age|birth"], merit=_fits)
    tables = [_without_subtotals(grids.without_spanning_roles(table)) for table in found]
    subjects = {
        (people.status_in(_about(t)), people.sex_in(t.title), *mentioned(t.title, grids.TITLES))
        for t in tables
    }
    if len(subjects) < len(tables) or (len(tables) > 1 and (None, people.BOTH) in subjects):
        only(tables)
    return [(table, _frame(table, start_year)) for table in tables]


def _fits(table: Table) -> bool:
    return _is_long(table) or bool(grids.group_columns(table))


def _is_long(table: Table) -> bool:
    """Whether the table has a row for each person or group, and is no grid."""
    return any(role in table for role in (*MEASURES, "total_wage", "total_rights"))


def _about(table: Table) -> str:
    """The title, and what stands above the headings at their left."""
    return " ".join([table.title, *(row[0] for row in table.block.header[: table.block.main])])


def _frame(table: Table, start_year: int) -> pd.DataFrame:
    if not _is_long(table) and len(columns := grids.group_columns(table)) > 1:
        return grids.read_grid(table, columns, partial(_keys, start_year=start_year))
    if not _is_long(table):
        raise table.fault(
            "no column holds a count, wage, pension or pot, among "
            f"{', '.join(filter(None, table.headings)):.300}. If this is a census, set "
            "`columns.count`, `columns.wage`, `columns.rights` or `columns.pot`."
        )
    frame = _keys(table, start_year)
    if "count" in table:
        frame["count"] = _counts(table)
    for heading in map(table.heading, [] if "count" in table else table.spare_numbers()):
        if re.fullmatch(_GROUPS, key(heading)):  # each group would be read as one person
            raise table.fault(
                f"column '{heading}' seems to count members. Set `columns.count` to it; with "
                "several such columns, list the file once for each."
            )
    heads = frame["count"].where(frame["count"] > 0) if "count" in table else 1.0
    for role in AMOUNTS:
        if role in table:
            is_total = {"total", "totaal"} & set(words(table.label(role)))
            frame[role] = grids.money(table, role, role) / (heads if is_total else 1.0)
        elif f"total_{role}" in table:
            frame[role] = grids.money(table, f"total_{role}", role) / heads
    if "id" in table:
        table.use("id")
    return frame


def _counts(table: Table) -> Array:
    counts = table.numbers("count", low=0, high=1e10)
    is_vague = key(table.heading("count")) in {"n", "number"}
    is_serial = (np.diff(counts) > 0).all() or len(np.unique(counts)) == len(counts) > 100
    if is_vague and is_serial and len(counts) > 1:
        remedy = "Set `columns.count` or `columns.id` to it."
        table.doubt("count", "may count the members or identify them", remedy)
    return counts * (multiple(table.label("count")) or 1)


def _service(table: Table) -> Array:
    if in_months(table.label("service")):
        table.use("service", "months")
        return table.numbers("service", missing=True, low=0, high=12 * MAX_SERVICE) / 12
    return midpoints(read_bands(table, "service", high=MAX_SERVICE, missing=True))


def _without_subtotals(table: Table) -> Table:
    """Rows for both sexes or for every status would count the members twice."""
    lone = table.block.body[table.grid.filled[table.block.body].sum(axis=1) == 1][:100]
    titles = [row for row in lone if people.status_in(table.grid.line(row)) is not None]
    table = table.skip(np.isin(table.block.body, titles))  # such as `Retirees`, for those below
    for role in ("sex", "status"):
        if role in table:
            texts, codes = table.distinct(role)
            is_total = np.array([bool(_TOTAL & set(words(text))) for text in texts])[codes]
            table = table if is_total.all() else table.skip(is_total)
    return table


def _keys(table: Table, start_year: int) -> pd.DataFrame:
    frame = pd.DataFrame({"index": np.arange(len(table))})
    if "age" in table and "birth" not in table.source.columns:
        frame["age"] = midpoints(read_bands(table, "age", high=people.LAST_AGE))
    else:
        frame["age"] = _years_since(table, "birth", start_year, people.LAST_AGE, missing=False)
    about = f"{_about(table)} {table.label('count') if 'count' in table.source.columns else ''}"
    frame["sex"] = people.sexes(table) if "sex" in table else people.sex_in(about)
    frame["service"] = np.nan
    if "service" in table:
        frame["service"] = _service(table)
        longer = (frame["service"] > frame["age"]).to_numpy()
        table.refuse("service", longer, "is more than the member's age. Correct it.")
    elif "hired" in table:
        frame["service"] = _years_since(table, "hired", start_year, MAX_SERVICE, missing=True)
    if "status" in table:
        frame["status"] = people.statuses(table)
    else:
        titled = people.status_in(table.assumed.setting("status") or about)
        frame["status"] = -1 if titled is None else titled
        for row in (row for row in table.block.skipped if table.grid.filled[row].sum() == 1):
            if (status := people.status_in(table.grid.line(row))) is not None:
                frame.loc[table.block.body > row, "status"] = status
    if "service" not in table:  # time since joining is service only for those who are still there
        frame.loc[frame["status"] > ACTIVE, "service"] = np.nan
    return frame


def _years_since(table: Table, role: str, year: int, most: int, *, missing: bool) -> Array:
    days = table.dates(role, missing=missing)
    table.use(role, f"years to 1 January {year}")
    years: Array = (np.datetime64(f"{year:04}-01-01") - days) / np.timedelta64(1, "D") / 365.25
    table.refuse(role, years <= -1, f"is after {year}, the first year. Check it and `start_year`.")
    table.refuse(role, years > most + 0.5, f"is more than {most} years before {year}. Correct it.")
    return np.maximum(years, 0)
