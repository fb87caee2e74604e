"""A schedule of expected benefit payments."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import Field

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.headings import aliases, core, in_months, is_monthly, mentioned, words
from alm_abm.readers.people import STATUSES
from alm_abm.readers.table import Column, Table, TableSource, read_table

MAX_YEARS = 200

_COLUMNS = {
    "year": aliases(
        "jaar, calendar year, kalenderjaar, projection year, plan year, fiscal year, boekjaar, "
        "years, time, t, period, periode, date, datum, payment date, maturity, looptijd, term, "
        "year ending, year ended, year end, fiscal year ending, month, maand"
    ),
    "amount": aliases(
        "total, totaal, total payments, total benefits, total benefit payments, total cash flow, "
        "payment, payments, benefit payments, benefit payment, cash flow, cash flows, cf, "
        "benefits, benefit, kasstroom, kasstromen, uitkering, uitkeringen, bedrag, pensions, "
        "pension payments, pensioenuitkeringen, liability cash flow, outflow, outgo"
    ),
    **STATUSES,
}
_PARTS = ["amount", *STATUSES]
_NOT_PAYMENTS = {
    "other": aliases(
        "contribution, contributions, premium, premiums, premie, premies, assets, liability, "
        "liabilities, rate, return, ratio, payroll, factor, pv, npv, cumulative"
    )
}
_DISCOUNTED = {"discounted", "present", "contante", "verdisconteerde"}
_INCOME = {"contribution", "contributions", "premium", "premiums", "premie", "premies"}
#: The words of a heading that stands for the payments to a part of the members.
_OF_STATUS = {word for status, more in STATUSES.items() for word in [status, *more]}
_BESIDE_STATUS = set(aliases("members, member, deelnemers, current, benefits, payments, to"))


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
    table = read_table(source, _COLUMNS, required=["year", "|".join(_PARTS)], guess=True)
    notes: list[str] = []
    times = _years(table, source, notes) + source.offset
    table.refuse("year", times < 0, "is before the start. Check `first_year` and `offset`.")
    table.refuse("year", times > MAX_YEARS, f"is more than {MAX_YEARS} years away. Correct it.")
    table.refuse_repeats("year", times)
    parts = _parts(table)
    if "amount" not in table:
        notes += table.unused_notes([at for at in table.unused_numbers() if at not in parts])
    amounts = np.sum([table.amounts(part, low=-1e18, scale=source.scale) for part in parts], axis=0)
    if not amounts.any():
        raise InputError(f"{table.origin}: every payment is zero. Check `columns.amount`.")
    if (amounts <= 0).all():
        amounts = np.abs(amounts)
        notes.append("All amounts are negative, so they are read as payments by the fund.")
    reason = "is negative, unlike other payments. List benefits only, without premiums."
    table.refuse(parts[0], amounts < 0, reason)
    order = np.argsort(times)
    if (np.diff(times[order]) > 1.5).any():
        notes.append("Some years have no row; nothing is paid in them.")
    added = {table.heading(part): part for part in parts if isinstance(part, int)}
    facts = replace(table, roles=table.roles | added).describe()
    facts["notes"] = notes + table.scale_notes(parts[0], source.scale)
    return Cashflows(times[order], amounts[order], facts)


def _parts(table: Table) -> list[Column]:
    """The column of amounts, or else those of each status, which add up."""
    if "amount" not in table:
        named = {at: set(words(table.heading(at))) - _BESIDE_STATUS for at in table.spare()}
        more = [at for at, said in named.items() if said and said <= _OF_STATUS]
        return [*(status for status in STATUSES if status in table), *more]
    heading = table.heading("amount")
    said = set(words(heading))
    is_other = mentioned(heading, _NOT_PAYMENTS) and not said & {"flow", "flows"}
    beside = {word for at in table.unused_numbers() for word in words(table.heading(at))}
    is_net = core(heading) in {"total", "totaal", "totalcashflow"} and beside & _INCOME
    if (is_other or is_net or said & _DISCOUNTED) and "amount" not in table.source.columns:
        raise InputError(
            f"{table.origin}: column '{heading}' does not seem to hold benefit payments, "
            "undiscounted and without premiums. Set `columns.amount` to the column that does."
        )
    return ["amount"]


def _numbered_year(text: str) -> int | None:
    """The number in `Year 3` or `FY2025`, or the first of a year such as `2025/26`."""
    if found := re.fullmatch(r"(?i)(?:year|jaar|fy|y) ?(\d{1,4})", text):
        return int(found[1])
    if found := re.fullmatch(r"(\d{4})[/-](?:\d\d)?(\d\d)", text):
        return int(found[1]) if (int(found[1]) + 1) % 100 == int(found[2]) else None
    return None


def _years(table: Table, source: CashflowSource, notes: list[str]) -> Array:
    """Each row's time before the offset, from year numbers, calendar years or dates."""
    figures = table.figures("year")
    texts = table.texts("year").tolist()
    numbered = [_numbered_year(text) for text in texts]
    if None not in numbered:
        years = np.array(numbered, dtype=float)
    elif (figures.fits["."] | figures.fits[","]).mean() >= 0.5:
        is_short = np.median([len(text) for text in texts]) < 4 or "0" in {t[:1] for t in texts}
        is_short &= not in_months(table.label("year"))
        years = table.numbers("year", high=999 if is_short else 1e18)
        if np.median(years) > 10_000:
            return _dated(table, source, notes)
    else:
        return _dated(table, source, notes)
    is_period = core(table.heading("year")) in {"period", "periode", "t"}
    if np.median(years) < 1800:
        if in_months(table.label("year")) or (is_period and is_monthly(table.title)):
            notes.append(f"Column '{table.heading('year')}' counts months, as the file says.")
            return np.asarray(years / 12)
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
    length = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - months.astype(
        "datetime64[D]"
    )
    # The first and the last day of a month stand for its start and its end.
    part = (days - months.astype("datetime64[D]")).astype(float) / (length.astype(float) - 1)
    return np.asarray(((months - np.datetime64(f"{first}-01")).astype(float) + part) / 12)
