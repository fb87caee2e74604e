"""A plan's projected payroll, normal cost and benefits by year."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.readers.headings import rate_unit, vocabulary, words
from alm_abm.readers.table import Table, TableSource, read_table

_COLUMNS = vocabulary(
    year="fiscal year, plan year, fy, year ending, fiscal year ending, t",
    payroll="covered payroll, projected payroll, total payroll, pay",
    normal_cost="total normal cost, service cost, normal cost rate",
    benefits="benefit payments, total benefits, benefit, payments, benefit rate",
    refunds="refund, refunds of contributions",
    expenses="administrative expenses, admin expenses, administration, expense rate",
)
_FLOWS = list(_COLUMNS)[1:]


class FlowSource(TableSource):
    """A file with a row for each year. A column may hold money, or percent of the payroll."""

    first_year: int | None = Field(None, ge=0, le=2400)
    """The row of the run's first year. Absent: the scenario's `start_year`, or else the first."""
    scale: float | None = Field(None, gt=0, le=1e12)
    """Multiplies the amounts; by default what the heading or title says (`x 1000`), or 1."""


def read_flows(source: FlowSource, start_year: int | None) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Money by year of the run, with refunds among the benefits; and what was understood."""
    table = read_table(source, _COLUMNS, required=["year", "|".join(_FLOWS)])
    years = table.numbers("year", low=0, high=2400)
    table.refuse("year", years % 1 != 0, "is no whole year. Give one row a year.")
    table.refuse_repeats("year", years)
    first = table.assumed.setting("first_year")
    if first is None:
        first = start_year if start_year in years else int(years.min())
        table.assumed.notes.append(f"The run's first year is {first}; `first_year` changes that.")
    if first not in years:
        raise table.fault(f"it has no row for the year {first}. Check `first_year`.")
    table, years = table.select(years >= first), years[years >= first]
    reason = "follows a gap: the year before it has no row. Add one."
    table.refuse("year", (years > first) & ~np.isin(years - 1, years), reason)
    flows: dict[str, Array] = {}
    for name in filter(table.__contains__, _FLOWS):
        flows[name] = _money(table, name, flows.get("payroll"))
    if "refunds" in flows and "benefits" not in flows:
        raise table.fault("it has refunds but no benefits. Set `columns.benefits`.")
    if "refunds" in flows:
        flows["benefits"] = flows["benefits"] + flows.pop("refunds")
    frame = pd.DataFrame(flows, index=(years - first).astype(int)).sort_index()
    return frame, table.describe() | {"first_year": first, "notes": table.notes(unused=True)}


def _money(table: Table, name: str, payroll: Array | None) -> Array:
    label = table.label(name)
    is_rate = table.figures(name).percent.any() or rate_unit(label) or "rate" in words(label)
    if is_rate:
        if payroll is None:
            raise table.fault(f"column '{label}' is a share, but there is no payroll. Add that.")
        rates = table.rates(name, fraction_below=1)
        table.refuse(name, (rates < 0) | (rates > 10), "is no share of payroll. Check `unit`.")
        return np.asarray(rates * payroll)
    amounts = table.amounts(name, low=-1e18, scale=table.assumed.setting("scale"))
    amounts = np.abs(amounts) if (amounts <= 0).all() else amounts
    table.refuse(name, amounts < 0, "is negative, unlike the others. Correct it.")
    if name in ("normal_cost", "benefits") and payroll is not None:
        reason = "is under a thousandth of the payroll. Give money in the payroll's unit, or "
        table.refuse(name, (amounts > 0) & (amounts < payroll / 1000), f"{reason}head it with %.")
    return amounts
