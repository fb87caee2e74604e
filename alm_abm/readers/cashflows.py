"""A schedule of expected benefit payments."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.headings import aliases
from alm_abm.readers.table import Table, TableSource, read_table

MAX_YEARS = 200

_COLUMNS = {
    "year": aliases(
        "jaar, calendar year, kalenderjaar, projection year, plan year, fiscal year, boekjaar, "
        "years, time, t, period, periode, date, datum, payment date, maturity, looptijd, term"
    ),
    "amount": aliases(
        "total, totaal, total payments, total benefits, total benefit payments, total cash flow, "
        "payment, payments, benefit payments, benefit payment, cash flow, cash flows, cf, "
        "benefits, benefit, kasstroom, kasstromen, uitkering, uitkeringen, bedrag, pensions, "
        "pension payments, pensioenuitkeringen, liability cash flow, outflow, outgo"
    ),
}


class CashflowSource(TableSource):
    """A file of payments by year or date."""

    offset: float = Field(0.0, ge=-1, le=1)
    """Year t is paid at time t + offset; -0.5 puts payments in the middle of their year."""
    first_year: int | None = Field(None, ge=1800, le=2300)
    """The calendar year that counts as year 1; by default the file's earliest."""
    scale: float | None = Field(None, gt=0, le=1e12)
    """Multiplies the amounts; by default what the heading or title says (`x 1000`), or 1."""


@dataclass(frozen=True)
class Cashflows:
    """Payments of `amounts` at rising `times`, in years from the start."""

    times: Array
    amounts: Array
    #: What was understood of the file, for `inspect`.
    facts: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)


def read_cashflows(source: CashflowSource) -> Cashflows:
    """Read a schedule. One whose amounts are all negative is taken to list outflows."""
    table = read_table(source, _COLUMNS, required=["year", "amount"], guess=True)
    notes: list[str] = []
    times = _years(table, source, notes) + source.offset
    table.refuse("year", times < 0, "is before the start. Check `first_year` and `offset`.")
    table.refuse("year", times > MAX_YEARS, f"is more than {MAX_YEARS} years away. Correct it.")
    table.refuse_repeats("year", times)
    amounts = table.amounts("amount", low=-1e18, scale=source.scale)
    if not amounts.any():
        raise InputError(f"{table.origin}: every payment is zero. Check `columns.amount`.")
    if (amounts <= 0).all():
        amounts = np.abs(amounts)
        notes.append("All amounts are negative, so they are read as payments by the fund.")
    reason = "is negative, unlike other payments. List benefits only, without premiums."
    table.refuse("amount", amounts < 0, reason)
    order = np.argsort(times)
    if (np.diff(times[order]) > 1.5).any():
        notes.append("Some years have no row; nothing is paid in them.")
    facts = table.describe() | {"notes": notes + table.scale_notes("amount", source.scale)}
    return Cashflows(times[order], amounts[order], facts)


def _years(table: Table, source: CashflowSource, notes: list[str]) -> Array:
    """Each row's time before the offset, from year numbers, calendar years or dates."""
    figures = table.figures("year")
    texts = table.texts("year").tolist()
    named = [re.fullmatch(r"(?i)(?:year|jaar|fy|y) ?(\d+)|(\d{4})[/-]\d{4}", t) for t in texts]
    if all(named):
        years = np.array([float(found[1] or found[2]) for found in named if found])
    elif (figures.fits["."] | figures.fits[","]).mean() >= 0.5:
        is_short = np.median([len(text) for text in texts]) < 4 or "0" in {t[:1] for t in texts}
        years = table.numbers("year", high=999 if is_short else 1e18)
        if np.median(years) > 10_000:
            return _dated(table, source, notes)
    else:
        return _dated(table, source, notes)
    if np.median(years) < 1800:
        return years
    table.refuse("year", years < 1800, "is no calendar year, but others are. Correct it.")
    first = source.first_year or int(years.min())
    notes.append(f"{first} is year 1; set `first_year` to change that.")
    return np.asarray(years - first + 1)


def _dated(table: Table, source: CashflowSource, notes: list[str]) -> Array:
    days = table.dates("year")
    first = source.first_year or days.min().astype(object).year
    notes.append(f"Time runs from 1 January {first}; set `first_year` to change that.")
    months = days.astype("datetime64[M]")
    length = (months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")
    # The first and the last day of a month stand for its start and its end.
    part = (days - months.astype("datetime64[D]")).astype(float) / (length.astype(float) - 1)
    return np.asarray(((months - np.datetime64(f"{first}-01")).astype(float) + part) / 12)
