"""A schedule of expected benefit payments."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.readers.headings import core, in_months, is_monthly, mentioned, vocabulary, words
from alm_abm.readers.people import STATUSES
from alm_abm.readers.table import Column, Table, TableSource, read_table

MAX_YEARS = 200

_COLUMNS = vocabulary(
    year="jaar, calendar year, kalenderjaar, projection year, plan year, fiscal year, boekjaar, "
    "years, time, t, period, periode, date, datum, payment date, maturity, looptijd, term, "
    "year ending, year ended, year end, fiscal year ending, month, maand",
    amount="total, totaal, total payments, total benefits, total benefit payments, total cash "
    "flow, payment, payments, benefit payments, benefit payment, cash flow, cash flows, cf, "
    "benefits, benefit, kasstroom, kasstromen, uitkering, uitkeringen, bedrag, pensions, "
    "pension payments, pensioenuitkeringen, liability cash flow, outflow, outgo",
)
_PARTS = ["amount", *STATUSES]
#: Words that show a column to hold something else.
_SUSPECT = vocabulary(
    contribution="contributions, premium, premiums, premie, premies",
    assets="liability, liabilities, rate, return, ratio, payroll, factor, pv, npv, cumulative",
    discounted="present, contante, verdisconteerde",
)
#: The words of a heading that stands for the payments to a part of the members.
_OF_STATUS = {word for status, more in STATUSES.items() for word in [status, *more]}
_OF_STATUS |= {"terminated", "vesteds", "disabled", "disableds", "spouses", "partners"}
_BESIDE_STATUS = {"members", "member", "deelnemers", "current", "benefits", "payments", "to"}
_BESIDE_STATUS |= {"participants", "and"}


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
    table = read_table(source, _COLUMNS | STATUSES, required=["year", "|".join(_PARTS)], guess=True)
    notes, setting = table.assumed.notes, table.assumed.setting
    times = _years(table) + setting("offset")
    table.refuse("year", times < 0, "is before the start. Check `first_year` and `offset`.")
    table.refuse("year", times > MAX_YEARS, f"is more than {MAX_YEARS} years away. Correct it.")
    table.refuse_repeats("year", times)
    parts = _parts(table)
    amounts = np.sum([table.amounts(at, low=-1e18, scale=setting("scale")) for at in parts], axis=0)
    if not amounts.any():
        raise table.fault("every payment is zero. Check `columns.amount`.")
    if (amounts <= 0).all():
        amounts = np.abs(amounts)
        notes.append("All amounts are negative, so they are read as payments by the fund.")
    reason = "is negative, unlike other payments. List benefits only, without premiums."
    table.refuse(parts[0], amounts < 0, reason)
    order = np.argsort(times)
    if (np.diff(times[order]) > 1.5).any():
        notes.append("Some years have no row; nothing is paid in them.")
    if not source.offset and (times % 1 == 0).all():
        notes.append(f"Payments fall at whole years, from time {times.min():g}; see `offset`.")
    facts = table.describe() | {"notes": table.notes(unused=True)}
    return Cashflows(times[order], amounts[order], facts)


def _parts(table: Table) -> list[Column]:
    """The column of amounts, or else those of each status, which add up."""
    if "amount" not in table:
        named = {at: set(words(table.heading(at))) - _BESIDE_STATUS for at in table.spare()}
        more = [at for at, said in named.items() if said and said <= _OF_STATUS]
        for at in more:
            table.use(at, "added")
        return [*(status for status in STATUSES if status in table), *more]
    heading = table.heading("amount")
    said = mentioned(heading, _SUSPECT)
    beside = mentioned(" ".join(map(table.heading, table.spare_numbers())), _SUSPECT)
    is_net = core(heading) in {"total", "totaal", "totalcashflow"} and "contribution" in beside
    if is_net or "discounted" in said or (said and not {"flow", "flows"} & set(words(heading))):
        reason = "does not seem to hold benefit payments, undiscounted and without premiums"
        table.doubt("amount", reason, "Set `columns.amount` to the column that does.")
    return ["amount"]


def _numbered_year(text: str) -> int | None:
    """The number in `Year 3` or `FY2025`, or the first of a year such as `2025/26`."""
    if found := re.fullmatch(r"(?i)(?:year|jaar|fy|y) ?(\d{1,4})", text):
        return int(found[1])
    if found := re.fullmatch(r"(\d{4})[/-](?:\d\d)?(\d\d)", text):
        return int(found[1]) if (int(found[1]) + 1) % 100 == int(found[2]) else None
    return None


def _years(table: Table) -> Array:
    """Each row's time before the offset, from year numbers, calendar years or dates."""
    table.use("year")
    texts = table.texts("year").tolist()
    numbered = [_numbered_year(text) for text in texts]
    if None not in numbered:
        years = np.array(numbered, dtype=float)
    elif table.figures("year").numeric.mean() >= 0.5:
        is_short = np.median([len(text) for text in texts]) < 4 or "0" in {t[:1] for t in texts}
        is_short &= not in_months(table.label("year"))
        years = table.numbers("year", high=999 if is_short else 1e18)
        if np.median(years) > 10_000:
            return _dated(table)
    else:
        return _dated(table)
    is_period = core(table.heading("year")) in {"period", "periode", "t"}
    if np.median(years) < 1800:
        if in_months(table.label("year")) or (is_period and is_monthly(table.title)):
            table.use("year", "months")
            return np.asarray(years / 12)
        return years
    table.refuse("year", years < 1800, "is no calendar year, but others are. Correct it.")
    return np.asarray(years - _first_year(table, int(years.min())) + 1)


def _first_year(table: Table, earliest: int) -> int:
    first: int = table.assumed.setting("first_year") or earliest
    table.assumed.notes.append(f"Time runs from 1 January {first}; `first_year` changes that.")
    return first


def _dated(table: Table) -> Array:
    days = pd.DatetimeIndex(table.dates("year"))
    # The first and the last day of a month stand for its start and its end.
    months = days.month - 1 + (days.day - 1) / (days.days_in_month - 1)
    return np.asarray((12 * (days.year - _first_year(table, days.year.min())) + months) / 12)
