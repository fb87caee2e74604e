"""Dates as people write them."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MONTH_NAMES = "january januari, february februari, march maart mrt, april, may mei, june juni, "
_MONTH_NAMES += "july juli, august augustus, september, october oktober, november, december"
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(", "), start=1)
    for name in names.split()
    for length in (3, 4, None)
}
_YEAR = r"(?P<year>[12]\d{3})"
_TIME = re.compile(r"[t ] ?\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)?(z|[-+]\d\d:?\d\d)?$")
_FORMS = [
    re.compile(form)
    for form in [
        rf"{_YEAR}[-/. ](?P<month>\d\d?|[a-z]+)[-/. ](?P<day>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_YEAR}(?:[-/ :]| ?mm?)(?P<month>\d\d?|[a-z]{{3,}})",
        rf"{_YEAR}\.(?P<month>\d\d)",
        rf"{_YEAR}[- :]?(?:q|kw?)0?(?P<quarter>[1-4])",
        rf"[qk](?P<quarter>[1-4])[-/ ]?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]+)[-/., ]*{_YEAR}",
        rf"(?P<month>[a-z]+)[-. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+{_YEAR}",
        rf"(?P<month>\d\d?|[a-z]+)[-/., ]+{_YEAR}",
        rf"(?:fy ?)?{_YEAR}(?:jj00)?",
    ]
]
_EITHER_ORDER = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2([12]\d{3})")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def _clean(text: str) -> str:
    return _TIME.sub("", text.casefold()).strip()


def with_past_century(text: str) -> str:
    """`31 Jan 98` as `31 Jan 1998`. With hyphens the year could come first, so those stay."""
    if found := re.fullmatch(r"(\d\d? [A-Za-z]{3} )(\d\d)", text):
        this_year = datetime.date.today().year
        return f"{found[1]}{this_year - (this_year - int(found[2])) % 100}"
    return text


def date_order(texts: Sequence[str]) -> tuple[str | None, int | None]:
    """The order of day and month that the dates show, and the first date that depends on it."""
    votes = {"day-first": 0, "month-first": 0}
    depends = None
    for index, text in enumerate(texts):
        if found := _EITHER_ORDER.fullmatch(_clean(text)):
            first, second = int(found[1]), int(found[3])
            votes["day-first"] += first > 12 or (found[2] == "." and second <= 12)
            votes["month-first"] += second > 12
            if depends is None and first != second:
                depends = index
    return (max(votes, key=votes.__getitem__) if any(votes.values()) else None), depends


def parse_dates(texts: Sequence[str], order: str | None, heading: str) -> NDArray[np.datetime64]:
    """The day of each text, or NaT. A month, quarter or year gives its first day."""
    cleaned = [_clean(text) for text in texts]
    if heading.casefold() == "yyyyq":
        cleaned = [f"{text[:4]}q{text[4:]}" for text in cleaned]
    elif any(re.fullmatch(r"\d{4}\.(0[1-9]|1[12])", text) for text in cleaned):
        # In a column of year.month, a spreadsheet drops the zero of October.
        cleaned = [f"{text}0" if re.fullmatch(r"\d{4}\.1", text) else text for text in cleaned]
    serial = sum(bool(re.fullmatch(r"\d{5}(\.\d+)?", text)) for text in cleaned)
    years = sum(bool(re.fullmatch(r"(19|20)\d\d", text)) for text in cleaned)
    days = [_parse(text, order, serial > years) for text in cleaned]
    return np.array(days, dtype="datetime64[D]")


def _parse(text: str, order: str | None, serial: bool) -> datetime.date | None:
    try:
        if serial and re.fullmatch(r"\d{3,5}(\.\d+)?", text):
            return _SPREADSHEET_EPOCH + datetime.timedelta(int(float(text)))
        if re.fullmatch(r"-?\d{11,13}", text):  # milliseconds, at some time zone's midnight
            return datetime.date(1970, 1, 1) + datetime.timedelta(round(int(text) / 86_400_000))
        if found := _EITHER_ORDER.fullmatch(text):
            day, month = (found[3], found[1]) if order == "month-first" else (found[1], found[3])
            return datetime.date(int(found[4]), int(month), int(day))
        for form in _FORMS:
            if found := form.fullmatch(text):
                return _from_parts(found.groupdict())
    except (ValueError, KeyError):
        pass
    return None


def _from_parts(parts: dict[str, str]) -> datetime.date:
    month = parts.get("month") or str(3 * int(parts.get("quarter", 1)) - 2)
    number = int(month) if month.isdigit() else MONTHS[month]
    return datetime.date(int(parts["year"]), number, int(parts.get("day") or 1))
