"""Numbers as people write them, parsed a column at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from alm_abm.arrays import Array, Mask
from alm_abm.readers.grid import STORED_NUMBER

MISSING = (
    r"(?i)^(|#?n/?a|n\.a\.?|<na>|nan|null|none|nil|n\.?v\.?t\.?|n\.b\.|[-–—.:?x*]|\.\.\.?|"
    r"missing|unknown|onbekend)$"
)
_CURRENCY = r"(?:us\$|[€$£¥]|euros?|eur|usd|gbp|chf)"
_DECORATION = rf"(?i){_CURRENCY} *| *(?:{_CURRENCY}|%|years?|yrs?|jaar|jaren|jr|[.,]--?)$|^'"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def _pattern(decimal: str) -> str:
    thousands = "," if decimal == "." else r"\."
    groups = rf"[1-9]\d{{0,2}}(({thousands}\d{{3}})+|([ '’]\d{{3}})+)"
    return rf"^[-+]?(({groups}|\d+)([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


def matching(cells: Any, pattern: str) -> Mask:
    """Whether each cell of an Arrow array matches a regular expression."""
    return np.asarray(pc.match_substring_regex(cells, pattern), dtype=bool)


@dataclass(frozen=True)
class Figures:
    """A column of cells that should hold numbers."""

    cells: Any

    @cached_property
    def missing(self) -> Mask:
        """Whether a cell is empty or holds a mark for a missing value."""
        return matching(self.cells, MISSING)

    @cached_property
    def percent(self) -> Mask:
        """Whether a cell ends in a percent sign."""
        return matching(self.cells, r"%\)?$")

    @cached_property
    def _stored(self) -> Mask:
        return np.asarray(pc.starts_with(self.cells, STORED_NUMBER), dtype=bool)

    @cached_property
    def _bare(self) -> Any:
        """The cells without currencies and units, and with a leading minus sign."""
        cells = pc.utf8_ltrim(self.cells, STORED_NUMBER)
        if not matching(cells, r"[^-0-9.,]|.-").any():
            return cells
        # Only spaces and full-width forms are folded: a raised 1 is a footnote, not a digit.
        if (wide := matching(cells, r"[\x{ff01}-\x{ff5e}]")).any():
            cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
        for pattern, replacement in [
            (r"[\x{a0}\x{202f}\x{2009}]", " "),
            (r"[−–]", "-"),
            (rf"(?i)^{_CURRENCY} *-$", "0"),  # how accountants' formats show zero
            (r"^([^()]*)\(([^-+]*)\)$", r"-\1\2"),
            (_DECORATION, ""),
            (r"^- +", "-"),
        ]:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        return cells

    @cached_property
    def fits(self) -> dict[str, Mask]:
        """For each decimal mark, whether a cell is a number with it."""
        return {mark: matching(self._bare, _pattern(mark)) | self._stored for mark in ".,"}

    @property
    def numeric(self) -> Mask:
        """Whether a cell is a number with either decimal mark."""
        return self.fits["."] | self.fits[","]

    @cached_property
    def ambiguous(self) -> Mask:
        """Whether a cell's value depends on the decimal mark, as that of `1.234` does."""
        return self.fits["."] & self.fits[","] & ~self._stored & matching(self._bare, "[.,]")

    def evidence(self) -> str | None:
        """The decimal mark that most cells call for, if any does."""
        points, commas = (int(self.fits[mark].sum()) for mark in ".,")
        if np.array_equal(self.fits["."], self.fits[","]):
            return None
        return "." if points >= commas else ","

    def values(self, decimal: str) -> Array:
        """The numbers, with NaN for cells that hold none."""
        marks = r"[, '’]" if decimal == "." else r"[. '’]"
        plain = pc.replace_substring(pc.replace_substring_regex(self._bare, marks, ""), ",", ".")
        plain = pc.if_else(self._stored, self._bare, plain)
        valid = self.fits[decimal] & matching(plain, _PLAIN)
        values = np.array(pc.cast(pc.if_else(valid, plain, "nan"), pa.float64()), dtype=float)
        values[np.isinf(values)] = np.nan
        return values
