"""A census as a grid: ages down the side, and bands of service, sexes or statuses on top."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from alm_abm.arrays import Array, Mask
from alm_abm.readers import people
from alm_abm.readers.bands import disjoint, midpoints, parse_band
from alm_abm.readers.headings import core, is_monthly, mentioned, vocabulary, words
from alm_abm.readers.table import Column, Table

#: The words by which a title or a row's label says what a grid holds.
TITLES = vocabulary(
    count="counts, headcount, number, numbers, aantal, aantallen, num, workforce",
    wage="wages, salary, salaries, pay, earnings, compensation, salaris, loon",
    rights="benefit, benefits, accrued, aanspraken, uitkering, bens",
)
#: How a title says that an amount is monthly.
_MONTHLY_TITLES = {
    "wage": r"(?i)monthly (salar|pay\b|wage|earning)|salaris per maand",
    "rights": r"(?i)monthly (benefit|pension|annuit)|(pensioen|uitkering) per maand",
}

#: For each column of a grid, the service, sex or status of its members.
Groups = dict[int, dict[str, float]]


def money(table: Table, column: Column, measure: str, label: str = "") -> Array:
    """Amounts a year. The column's heading gives their period, or else the title or `label`."""
    is_titled = measure in _MONTHLY_TITLES and re.search(_MONTHLY_TITLES[measure], table.title)
    return table.yearly(column, missing=True, monthly=bool(is_titled) or is_monthly(label))


def band_columns(table: Table) -> dict[int, tuple[float, float]]:
    """The columns that are headed by a band, if there are several."""
    bands = {
        position: band
        for position in range(len(table.headings))
        for name in table.block.names(position)[::-1]
        if (band := parse_band(name))
    }
    return bands if len(bands) > 1 else {}


def without_spanning_roles(table: Table) -> Table:
    """A heading such as `Years of service` above the bands names them all, not the first."""
    bands = band_columns(table)
    return table.without(*(role for role, at in table.roles.items() if at in bands))


def group_columns(table: Table) -> Groups:
    """The columns that are headed by a band of service, a sex or a status, and which it is."""
    found: Groups = {position: {} for position in table.spare()}
    if bands := band_columns(table):
        middles = midpoints(disjoint(np.array(list(bands.values()))))
        found = {at: {"service": middle} for at, middle in zip(bands, middles, strict=True)}
    for position, keys in found.items():
        label = table.label(position)
        if (sex := people.sex_in(label)) != people.BOTH:
            keys["sex"] = sex
        if (status := people.status_in(label)) is not None:
            keys["status"] = status
    return {position: keys for position, keys in found.items() if keys}


def read_grid(table: Table, columns: Groups, keys: Callable[[Table], pd.DataFrame]) -> pd.DataFrame:
    """A row for each cell. `keys` gives the age, sex, service and status of a table's rows."""
    reason = "is under a heading that is no band of service, sex or status. Write the heading as "
    reason += "5-9 or 30+ (a spreadsheet may have made a date of it), or remove the column."
    for at in set(table.spare()) - set(columns):
        is_summary = {"total", "totals", "totaal", "all", "average"} & set(words(table.label(at)))
        if not is_summary and at > min(table.roles.values()):
            table.refuse(at, table.grid.valued[table.block.body, at], reason)
    if min(table.block.skipped, default=np.inf) < table.block.body[0] and not table.source.table:
        raise table.fault("a table above this grid lacks a heading 'age'. Add it, or set `table`.")
    layers = _layers(table, columns)
    lead = next(iter(layers.values()))[0] if layers else np.ones(len(table), bool)
    people_of = keys(table.select(lead)).assign(index=np.flatnonzero(lead))
    parts = []
    for position, named in columns.items():
        part = people_of.assign(**named)
        for measure, (rows, label) in (layers or {_measure(table, position): (lead, "")}).items():
            table.use(position, measure)
            cells = table.select(rows)
            if measure == "count":
                part[measure] = np.nan_to_num(cells.numbers(position, missing=True, low=0))
            else:
                part[measure] = money(cells, position, measure, label)
        parts.append(part)
    groups = pd.concat(parts).groupby(["index", "sex", "service", "status"], dropna=False)
    if groups.count().drop(columns="age").gt(1).any(axis=None):
        raise table.fault("two columns stand for the same group. Remove one.")
    return groups.first().reset_index()


def _layers(table: Table, columns: Groups) -> dict[str, tuple[Mask, str]]:
    """The rows and label of each measure, where an age has a row for each; the first has ages."""
    ages = table.texts(role := "age" if "age" in table else "birth").to_numpy()
    labels = texts = np.where(ages == "", "wage", "count")  # reports put pay under each count
    for at in set(table.spare()) - set(columns):
        meanings = np.array([_meaning(text) for text in table.texts(at)])
        if np.mean(meanings != "") > 0.3:
            reason = "is no count, or wage or benefit a head. Write one of these."
            table.refuse(at, meanings == "", reason)
            labels, texts = meanings, table.texts(at).to_numpy()
    if (labels == "count").all():
        return {}
    names = list(dict.fromkeys(labels))
    turn = np.arange(len(table)) % len(names)
    is_own = (ages == "") | (ages == ages[np.arange(len(table)) - turn])
    is_astray = (labels != np.array(names)[turn]) | ~is_own
    is_astray[-1] |= turn[-1] != len(names) - 1
    reason = f"breaks the pattern of a row for each of {', '.join(names)} at every age. Mend it."
    table.refuse(role, is_astray, reason)
    return {name: (labels == name, text) for name, text in zip(names, texts, strict=False)}


def _meaning(label: str) -> str:
    """The measure that a row's label names; `Defined benefit` and `Total pay` name none."""
    name = re.sub(r"average|avg|mean|of(members|employees)|total(?=num|count)", "", core(label))
    return next((measure for measure in TITLES if name in {measure, *TITLES[measure]}), "")


def _measure(table: Table, position: int) -> str:
    if holds := table.assumed.setting("holds"):
        return str(holds)
    for text in (table.label(position), table.title, table.source.file.stem):
        if len(said := mentioned(text, TITLES)) > 1:
            raise table.fault(f"the grid may hold any of {', '.join(said)}. Set `holds` to one.")
        if said:
            return said[0]
    return "count"
