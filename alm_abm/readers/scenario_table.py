"""A user's own scenarios: one row for each scenario and date."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.path_store import StoreWriter
from alm_abm.readers.series import (
    COLUMNS,
    INDICES,
    SHORT_MATURITY,
    SeriesSource,
    fullest_tables,
    read_growth,
    read_rate,
)
from alm_abm.readers.table import Table, only

_COLUMNS = {
    "scenario": ["path", "trial", "simulation", "sim", "scenario id", "scenario number", "pad"],
    "year": ["time", "t", "jaar", "projection year", "tijd"],
    "month": ["maand"],
    "date": ["datum"],
    **COLUMNS,
}
_RATE_HEADING = re.compile(
    r"(?P<word>(?:rate|yield|zero|spot|rente)[ _(-]*)*(?P<size>\d+(?:[.,]\d+)?)[ _-]*"
    r"(?P<unit>y|yr|years?|j|jaar|m|months?|maanden)?[ _-]*(?:rate|yield|rente)?[ (\[%\])]*"
)


def rate_name(maturity: float) -> str:
    """The name of the stored matrix of rates at this maturity."""
    return f"rate_{maturity:g}"


def convert(source: SeriesSource, writer: StoreWriter) -> None:
    """Store log growth as (scenarios, periods) and rates as (scenarios, periods + 1).

    If the table starts with the first period, not with the starting date, the rates of the
    starting date are NaN.
    """
    table = only(fullest_tables(source, _COLUMNS, required=["year|month|date"]))
    times = _times(table)
    grid, per_year = _grid(table, times)
    growth = {
        name: read_growth(table, source, change, per_year)
        for name, (level, change) in INDICES.items()
        if change in table and level not in table
    }
    levels = {name: level for name, (level, _) in INDICES.items() if level in table}
    has_start = bool(levels) or _has_start(table, growth, grid[:, 0], times.min())
    periods = grid[:, 1:] if has_start else grid
    if not periods.size:
        raise InputError(f"{source.file.name} has one date only. Add a row for each later one.")
    for name, values in growth.items():
        _refuse_gaps(table, INDICES[name][1], values, periods)
        writer.add_matrix(name, values[periods])
    for name, role in levels.items():
        values = table.numbers(role)
        table.refuse(role, values <= 0, "is no index level, which is above zero. Correct it.")
        writer.add_matrix(name, np.diff(np.log(values[grid])))
    columns = _rate_columns(table, source)
    for maturity, column in columns.items():
        values = read_rate(table, source, column)
        _refuse_gaps(table, column, values, grid)
        start = np.full((len(grid), 0 if has_start else 1), np.nan)
        writer.add_matrix(rate_name(maturity), np.hstack([start, values[grid]]))
    _check_complete(table, writer, bool(columns))
    used = {role: table.heading(role) for role in _COLUMNS if role in table}
    used |= {rate_name(m): table.heading(c) for m, c in columns.items() if isinstance(c, int)}
    unused = [at for at in table.unused_numbers() if at not in columns.values()]
    writer.facts = {
        "per_year": per_year,
        "maturities": sorted(columns),
        "has_start": has_start,
        "rows": len(table),
        "columns": used,
        "notes": table.unused_notes(unused),
    }


def _has_start(
    table: Table, growth: dict[str, Array], first_rows: NDArray[np.intp], first_time: float
) -> bool:
    """Whether each scenario's first row is the starting date, which has no returns."""
    for name, values in growth.items():
        moved = first_rows[np.nan_to_num(values[first_rows]) != 0]
        if len(moved) and first_time == 0:
            reason = (
                "is a return at time 0, but a row holds the returns up to its date. Leave it "
                "empty, or count the periods from 1."
            )
            raise table.error(INDICES[name][1], int(moved[0]), reason)
        if len(moved):
            return False
    return True


def _check_complete(table: Table, writer: StoreWriter, has_rates: bool) -> None:
    lacking = [
        f"{INDICES[n][1]} or {INDICES[n][0]}"
        for n in ("equity", "prices")
        if n not in writer.layout
    ]
    if lacking := lacking + ([] if has_rates else ["short_rate, long_rate or one like rate_10"]):
        raise InputError(
            f"{table.source.file.name} has no column {lacking[0]} among "
            f"{', '.join(table.headings):.300}. Add it, or name it with columns.ROLE = HEADING."
        )


def _refuse_gaps(table: Table, column: str | int, values: Array, used: NDArray[np.intp]) -> None:
    gaps = np.zeros(len(values), dtype=bool)
    gaps[used] = np.isnan(values[used])
    table.refuse(column, gaps, "gives no value, and a scenario cannot have gaps. Fill it in.")


def _time_role(table: Table) -> str:
    return next(role for role in ("year", "month", "date") if role in table)


def _times(table: Table) -> Array:
    """The time of each row in months."""
    role = _time_role(table)
    if role == "date":
        since_1970: Array = table.dates(role).astype("datetime64[M]").astype(float)
        return since_1970 + 1970 * 12
    months: Array = table.numbers(role, low=0, high=3000) * (12 if role == "year" else 1)
    if role == "year" and "month" in table:
        months = months + table.numbers("month", low=0, high=12)
    table.refuse(role, np.abs(months - months.round()) > 0.1, "is no whole month. Correct it.")
    return months.round()


def _grid(table: Table, times: Array) -> tuple[NDArray[np.intp], int]:
    """The table's row for each scenario and date, and the dates in a year."""
    role = _time_role(table)
    scenario = np.zeros(len(table), dtype=np.intp)
    if "scenario" in table:
        names = table.texts("scenario")
        table.refuse("scenario", np.asarray(names == ""), "names no scenario. Fill it in.")
        scenario = pd.factorize(names.str.normalize("NFKC").str.casefold())[0]
    dates, date = np.unique(times, return_inverse=True)
    gaps = np.diff(dates)
    step = int(np.bincount(gaps.astype(int)).argmax()) if len(gaps) else 12
    irregular = np.append(False, (gaps != step) | bool(12 % step))
    reason = "breaks the steps, which must be equal and divide a year. Add or correct rows."
    table.refuse(role, irregular[date], reason)
    twice = pd.Series(scenario * len(dates) + date).duplicated().to_numpy()
    table.refuse(role, twice, "comes twice in one scenario. Remove one, or set columns.scenario.")
    short = np.bincount(scenario) < len(dates)
    if short.any():
        reason = f"lacks some of the table's {len(dates)} dates. Give every scenario the same ones."
        table.refuse("scenario", short[scenario], reason)
    return np.lexsort((date, scenario)).reshape(-1, len(dates)), 12 // step


def _rate_columns(table: Table, source: SeriesSource) -> dict[float, str | int]:
    """The column of each maturity."""
    named = {"short_rate": SHORT_MATURITY, "long_rate": source.long_maturity}
    found: list[tuple[float, str | int]] = [(m, role) for role, m in named.items() if role in table]
    for position, heading in enumerate(table.headings):
        match = _RATE_HEADING.fullmatch(heading.strip().casefold())
        if match and (match["word"] or match["unit"]) and position not in table.roles.values():
            size = float(match["size"].replace(",", "."))
            found.append((size / 12 if (match["unit"] or "y")[0] == "m" else size, position))
    columns: dict[float, str | int] = {}
    for maturity, column in found:
        if maturity in columns:
            raise InputError(
                f"{source.file.name}: columns '{table.heading(columns[maturity])}' and "
                f"'{table.heading(column)}' both have maturity {maturity:g}. Remove one, or set "
                "long_maturity."
            )
        columns[maturity] = column
    return columns
