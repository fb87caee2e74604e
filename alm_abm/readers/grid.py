"""A rectangle of text cells: what every file format is turned into."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from alm_abm.arrays import Mask
from alm_abm.errors import InputError

MAX_ROWS = 2_500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
_ROWS_AT_ONCE = 5_000

#: Starts a cell that the file stores as a number, so that its point is never a thousands mark.
STORED_NUMBER = "\0"

#: A cell that starts as numbers, dates, bands and maturities do, and headings and notes do not.
VALUE = re.compile(
    r"(?i)^[^a-z0-9]*((eur|usd|gbp|chf|under|over|below|up to|less than|tot|vanaf|jonger dan|q|"
    r"(jan|feb|ma[ary]|mrt|apr|mei|ju[nl]|aug|sep|o[ck]t|nov|dec)[a-z]*)[^a-z0-9]*)?[0-9]"
)

_SPACE = " \t\n\u00a0\u202f\u2009\u200b"

Row = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Grid:
    """Stripped `cells`, and the number that the file gives each of their `rows`."""

    cells: pa.Table
    rows: NDArray[np.int64]
    sheet: str = ""
    #: What parts the cells of a text file; a space stands for aligned columns.
    separator: str | None = None
    transposed: bool = False
    #: The titles that stood above the grid before it was transposed.
    caption: str = ""
    #: What the Society of Actuaries' library calls the table, and says that it holds.
    name: str = ""
    content: str = ""

    def row(self, index: int) -> list[str]:
        """The cells of one row."""
        return [column[index].as_py().lstrip(STORED_NUMBER) for column in self.cells.columns]

    def line(self, index: int) -> str:
        """The filled cells of one row, joined."""
        return " ".join(filter(None, self.row(index)))

    @cached_property
    def filled(self) -> Mask:
        """By row and column, whether the cell holds more than a ruled line."""
        return ~self.matches(r"^(:?[-=_+]{3,}:?)?$")

    @cached_property
    def valued(self) -> Mask:
        """By row and column, whether the cell looks like a value."""
        return self.matches(VALUE.pattern)

    def matches(self, pattern: str) -> Mask:
        """By row and column, whether the cell matches a regular expression."""
        found = np.zeros((len(self.rows), self.cells.num_columns), dtype=bool)
        for position, column in enumerate(self.cells.columns):
            found[:, position] = pc.match_substring_regex(column, pattern).to_numpy()
        return found

    def take(self, rows: Mask) -> "Grid":
        """The grid with only these rows."""
        return replace(self, cells=self.cells.filter(rows), rows=self.rows[rows])

    def transpose(self) -> "Grid":
        """The grid with its columns as rows."""
        in_table = (self.filled.sum(axis=1) > 1) | self.matches(r"^[^a-zA-Z]+$").any(axis=1)
        titles = int(in_table.argmax()) if in_table.any() else 0
        caption = " ".join(filter(None, map(self.line, range(titles))))
        columns = ([""] * titles + column[titles:].to_pylist() for column in self.cells.columns)
        turned = build_grid(enumerate(columns, start=1), self.sheet)
        return replace(turned, sheet=self.sheet, transposed=True, caption=caption)


def stored_number(value: float) -> str:
    """The cell for a number that a workbook or JSON file stores as such."""
    whole = abs(value) < 1e15 and value == int(value)
    return str(int(value)) if whole else f"{STORED_NUMBER}{value!r}"


def build_grid(rows: Iterable[Row], origin: str, max_cells: int = MAX_CELLS) -> Grid:
    """Gather numbered rows of any width, and stop as soon as they pass a limit."""
    numbers: list[int] = []
    parts = []
    width = 0
    remaining = iter(rows)
    while True:
        batch = []
        for number, cells in itertools.islice(remaining, _ROWS_AT_ONCE):
            numbers.append(number)
            batch.append(cells)
            width = max(width, len(cells))
            if width > MAX_COLUMNS or len(numbers) > MAX_ROWS or len(numbers) * width > max_cells:
                raise InputError(
                    f"{origin}, row {number}: the table passes the limit of {MAX_ROWS:,} rows, "
                    f"{MAX_COLUMNS:,} columns or {max_cells:,} cells. Remove what is not needed."
                )
        if not batch:
            break
        texts = itertools.zip_longest(*batch, fillvalue="")
        parts.append((len(batch), [pc.utf8_trim(pa.array(t, pa.string()), _SPACE) for t in texts]))
    columns = {
        str(position): pa.chunked_array(
            [part[position] if position < len(part) else pa.repeat("", n) for n, part in parts]
        )
        for position in range(width)
    }
    return Grid(pa.table(columns), np.array(numbers if width else [], dtype=np.int64))
