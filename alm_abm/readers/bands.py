"""Ages and years of service that may be written as bands: `5-9`, `65+`, `under 25`."""

import math
import re
import unicodedata

import numpy as np

from alm_abm.arrays import Array
from alm_abm.readers.table import Column, Table

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_FILLER = re.compile(r"\b(years?|yrs?|jaar|jaren|jr|old|aged?|service)\b|(?<=\d)y\b")
_MORE = r"\+|plus|(?:and|or|&|en|of) (?:over|older|up|above|more|ouder|meer|hoger)"
_LESS = r"(?:and|or|&|en|of) (?:under|younger|less|below|jonger|minder)"

#: Each form, and the band that its numbers stand for, in completed years with both ends included.
_FORMS = [
    (rf"{_NUMBER}", lambda a: (a, a)),
    (rf"{_NUMBER} ?(?:[- ]|to|t/m|tot en met|through) ?{_NUMBER}", lambda a, b: (a, b)),
    (rf"{_NUMBER} ?(?:tot|- ?<|to under) ?{_NUMBER}", lambda a, b: (a, b - 1)),
    (rf"{_NUMBER} ?(?:{_MORE})", lambda a: (a, math.inf)),
    (rf"(?:>=|≥|vanaf|from) ?{_NUMBER}", lambda a: (a, math.inf)),
    (rf"(?:>|over|above|ouder dan|more than) ?{_NUMBER}", lambda a: (a + 1, math.inf)),
    (rf"(?:<|under|below|less than|jonger dan|tot) ?{_NUMBER}", lambda a: (-math.inf, a - 1)),
    (rf"(?:<=|≤|up to|t/m) ?{_NUMBER}", lambda a: (-math.inf, a)),
    (rf"{_NUMBER} ?{_LESS}", lambda a: (-math.inf, a)),
]


def parse_band(text: str) -> tuple[float, float] | None:
    """The lowest and highest year of a band, infinite where it is open; None if it is none."""
    plain = re.sub("[–—−]", "-", unicodedata.normalize("NFKC", text[:60]).casefold())
    plain = " ".join(_FILLER.sub(" ", plain.replace("_", " ")).split())
    for form, ends in _FORMS:
        if found := re.fullmatch(form, plain):
            numbers = (float(number.replace(",", ".")) for number in found.groups())
            low, high = ends(*numbers)  # type: ignore[operator]
            return (low, high) if low <= high else None
    return None


def disjoint(bands: Array) -> Array:
    """Bands that share their ends, as `20-25` and `25-30` do, stop below the upper one."""
    closed = np.isfinite(bands).all(axis=1) & (bands[:, 1] > bands[:, 0])
    low, high = np.unique(bands[closed], axis=0).T
    if len(low) < 2 or (high[:-1] != low[1:]).any():
        return bands
    return np.column_stack([bands[:, 0], np.maximum(bands[:, 1] - closed, bands[:, 0])])


def midpoints(bands: Array) -> Array:
    """The middle of each band (low, high). An open band is as wide as the nearest closed one."""
    low, high = bands.T.copy()
    closed = bands[np.isfinite(bands).all(axis=1)]
    widths = np.diff(closed[closed[:, 0].argsort()]).ravel() if len(closed) else np.zeros(1)
    low = np.where(low == -np.inf, np.maximum(high - widths[0], 0), low)
    high = np.where(high == np.inf, low + widths[-1], high)
    return np.asarray((low + high) / 2)


def read_bands(table: Table, column: Column, *, high: float, missing: bool = False) -> Array:
    """A (low, high) pair for each row. A plain number is a band of one year."""
    figures = table.figures(column)
    if (figures.numeric | figures.missing).all():
        return np.repeat(table.numbers(column, low=0, high=high, missing=missing)[:, None], 2, 1)
    table.use(column, "bands")
    texts, codes = table.distinct(column)
    bands = disjoint(np.array([parse_band(text) or (np.nan, np.nan) for text in texts]))[codes]
    table.refuse(
        column,
        np.isnan(bands[:, 0]) & ~(figures.missing & missing),
        "is not a number of years or a band. Write it as 42, 40-44 or 65+.",
    )
    too_high = np.asarray((np.isfinite(bands) & (bands > high)).any(axis=1))
    table.refuse(column, too_high, f"is above {high:g}. Correct it.")
    return bands
