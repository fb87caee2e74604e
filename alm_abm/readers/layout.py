"""Find the tables in a grid: titles, headings, data rows, totals and notes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alm_abm.readers.grid import Grid
from alm_abm.readers.headings import is_unit

#: Headings are looked for in this many rows: the first ones, then those after a gap or a title.
_TOP_ROWS = 60
_LATER_ROWS = 1_000

_TOTAL = (
    r"(?i)^((grand|sub|eind)[ -]?)?"
    r"((totals?|totaal|totalen)([ :].*)?|sum|som|average|gemiddeld|all ages|all):?$"
)
_NOTE = re.compile(
    r"(?i)[*#©`]|\(?\d\d?[.)] +[a-z]|end$|"
    r"(sources?|bron|notes?|noot|toelichting|generated|exported|printed|copyright)\b"
)
_SPAN = re.compile(r"\d{4} ?(-|–|to) ?\d{4}")

#: Gives the position of the cell that marks a row as the headings, if it has one.
Anchor = Callable[[list[str]], int | None]


@dataclass(frozen=True)
class Region:
    """One table of a grid. Rows are given by their position in it."""

    title: str
    #: The rows of headings, from the top; none if the table has no headings.
    header: list[list[str]]
    #: The row of `header` that names the columns; the others hold groups and units.
    main: int
    body: NDArray[np.intp]
    skipped: list[int]
    #: The column that marked the headings, and whether it has values under it.
    column: int
    plausible: bool

    def names(self, column: int) -> list[str]:
        """What a column may be called: by any of its heading cells, or by all together."""
        parts = [row[column] for row in self.header[self.main :] if row[column]]
        above = [row[column] for row in self.header[: self.main] if row[column]]
        return [*(parts or above), " ".join(above + parts), self.label(column)]

    def heading(self, column: int) -> str:
        """The column's own heading."""
        return self.names(column)[0]

    def label(self, column: int) -> str:
        """All that stands above a column, with the group headings that span it."""
        if not any(row[column] for row in self.header):
            return ""
        spans = [next(filter(None, row[column::-1]), "") for row in self.header[:-1]]
        return " ".join(filter(None, [*spans, self.header[-1][column]]))


def find_blocks(grid: Grid, anchor: Anchor, is_name: Callable[[str], bool]) -> list[Region]:
    """The tables whose headings `anchor` recognises, or else the one that the layout shows."""
    return _Layout(grid, anchor, is_name).blocks() if grid.filled.any() else []


class _Header(NamedTuple):
    start: int
    main: int
    end: int
    column: int


class _Layout:
    def __init__(self, grid: Grid, anchor: Anchor, is_name: Callable[[str], bool]) -> None:
        self.grid, self.anchor, self.is_name = grid, anchor, is_name
        self.filled = grid.filled.sum(axis=1)
        self.has_values = np.asarray(grid.valued.any(axis=1))
        self.totals = grid.matches(_TOTAL)

    def blocks(self) -> list[Region]:
        headers = self._named_headers() or self._with_repeats(self._unnamed_header())
        blocks: list[Region] = []
        above = list(range(headers[0].start))[-_TOP_ROWS:]
        for header, following in zip(headers, [*headers[1:], None], strict=True):
            stop = following.start if following else len(self.filled)
            end = self._end_of_data(header.end, stop, titled=following is not None)
            end = self._start_of_summary(header, end)
            blocks.append(self._block(header, end, above, stop if following is None else end))
            above = list(range(end, stop))[-_TOP_ROWS:]
        blocks = [block for block in blocks if block.plausible] or blocks
        return _join_pages(blocks)

    def _block(self, header: _Header, end: int, above: list[int], stop: int) -> Region:
        rows = header.end + np.flatnonzero(self.filled[header.end : end])
        is_total = self._is_total(rows, header.column)
        notes = [row for row in range(end, min(stop, end + _TOP_ROWS)) if self.filled[row]]
        unread = [row for row in above if self.grid.valued[row].sum() > 1]
        return Region(
            title=" ".join(self.grid.line(row) for row in above if self.filled[row]),
            header=[self.grid.row(row) for row in range(header.start, header.end)],
            main=header.main - header.start,
            body=rows[~is_total],
            skipped=[*(unread if len(unread) > 2 else []), *rows[is_total].tolist(), *notes],
            column=header.column,
            plausible=bool(self.grid.valued[rows, header.column].any()),
        )

    def _named_headers(self) -> list[_Header]:
        after_text = np.concatenate([[True], ~self.has_values[:-1]])
        candidate = after_text | ~self.has_values
        wide_enough = self.filled >= min(2, self.filled.max())
        top = np.arange(len(candidate)) < _TOP_ROWS
        headers: list[_Header] = []
        for row in np.flatnonzero((candidate | top) & wide_enough)[:_LATER_ROWS].tolist():
            if headers and not self._may_start_another(row, headers[-1], candidate[row]):
                continue
            column = self.anchor(self.grid.row(row))
            if column is not None:
                headers.append(self._extend(row, column, headers[-1].end if headers else 0))
        return headers

    def _may_start_another(self, row: int, current: _Header, after_break: bool) -> bool:
        if row < current.end:
            return False
        if not self.has_values[row]:
            return True
        if not self.grid.valued[current.end : row, current.column].any():
            return row > current.end and not self.grid.valued[row, current.column]
        return after_break and not self.grid.valued[row, current.column]

    def _unnamed_header(self) -> _Header:
        """Headings are the row above the widest run of values, or a first row with a corner."""
        data = np.flatnonzero(self.has_values)
        if not len(data):
            row = int(self.filled.argmax())
            return _Header(row, row, row + 1, 0)
        width = np.median(self.filled[data])
        row = int(data[self.filled[data] >= min(width, max(2, width / 2))][0])
        later = data[data > row][:1]
        column = int(self.grid.filled[later[0] if len(later) else row].argmax())
        cornered = not self.grid.valued[row, column] and self.grid.valued[later, column].any()
        before = [above for above in range(row)[-3:] if self.filled[above]]
        if before and self.filled[before[-1]] >= max(2, self.filled[row]):
            return self._extend(before[-1], column, 0)
        if cornered:
            return self._extend(row, column, 0)
        if row and self.filled[row - 1] >= width - 1 > 0 and not self.grid.filled[row - 1, column]:
            return self._extend(row - 1, column, 0)
        while row and self.grid.valued[row - 1, column] and self.grid.line(row - 1)[-1].isdigit():
            row -= 1  # a short row of data, not a title
        return _Header(row, row, row, column)

    def _with_repeats(self, first: _Header) -> list[_Header]:
        """The same headings further down start another table."""
        later = first.end + np.flatnonzero(~self.grid.valued[first.end :, first.column])
        headings = self.grid.row(first.main)
        same = [row for row in later[:_LATER_ROWS].tolist() if self.grid.row(row) == headings]
        return [first, *(self._extend(row, first.column, row) for row in same)]

    def _extend(self, row: int, column: int, floor: int) -> _Header:
        """Add the rows of group names above the headings, and of units or names below them."""
        start, end = row, row + 1
        while start > max(floor, row - 3) and self._is_group_row(start - 1, row):
            start -= 1
        while end < min(row + 3, len(self.filled)) and self._continues_header(end, column):
            end += 1
        return _Header(start, row, end, column)

    def _is_group_row(self, row: int, main: int) -> bool:
        first = self.grid.filled[main].argmax()
        is_detail = self.grid.row(row)[first].endswith(":")
        spans = self.grid.filled[row, first + 1 :].any()
        return bool(spans and not self.has_values[row] and not is_detail)

    def _continues_header(self, row: int, column: int) -> bool:
        cells = [cell for cell in self.grid.row(row) if cell]
        if not self.filled[row]:
            return False
        if not self.grid.filled[row, column] and self.filled[row] >= self.filled[row - 1]:
            spanned = self.grid.filled[row] & ~self.grid.filled[row - 1]
            return bool(self.grid.filled[row + 1 : row + _TOP_ROWS, spanned].any())
        if self.has_values[row]:
            return all(is_unit(cell) and not cell[0].isdigit() for cell in cells)
        under_anchor = self.grid.row(row)[column]
        return is_unit(under_anchor) or any(map(self.is_name, cells))

    def _end_of_data(self, start: int, stop: int, *, titled: bool) -> int:
        """Where the notes below a table start. A doubtful row stays, and is refused by name."""
        end = stop
        while end > max(start, stop - _LATER_ROWS) and self._may_be_note(end - 1):
            end -= 1
        while not titled and end < stop and self.filled[end] and not self._is_prose(end):
            end += 1
        return end

    def _start_of_summary(self, header: _Header, end: int) -> int:
        """Averages below the data, under a line of text and keyed by words or spans of years."""
        start, valued = end, self.grid.valued[:, header.column]
        for row in range(end - 1, max(header.end, end - _TOP_ROWS) - 1, -1):
            if valued[row] and not _SPAN.fullmatch(self.grid.row(row)[header.column]):
                return start
            is_apart = not self.filled[row - 1] or not self.grid.filled[row, header.column]
            if self.filled[row] and not self.has_values[row] and is_apart:
                start = row if self.has_values[row:end].any() else start
        return end

    def _may_be_note(self, row: int) -> bool:
        if not self.has_values[row]:
            return True
        line = self.grid.line(row)
        if _NOTE.match(line) and self.grid.valued[row].sum() == 1 and not line[1:2].isdigit():
            return True
        return bool(self.filled[row] == 1 and not self.filled[row - 1] and line[-1].isalpha())

    def _is_prose(self, row: int) -> bool:
        first = next(filter(None, self.grid.row(row)))
        is_sentence = len(first.split()) > 2 or ":" in first
        return bool(_NOTE.match(first) or self.totals[row].any() or is_sentence)

    def _is_total(self, rows: NDArray[np.intp], column: int) -> NDArray[np.bool_]:
        labelled = np.asarray(self.totals[rows].any(axis=1))
        is_total: NDArray[np.bool_] = labelled & ~self.grid.valued[rows, column]
        if len(rows) > 1 and labelled[-1] and not labelled[-2]:
            first = self.grid.filled[rows[-1]].argmax()
            is_total[-1] |= self.grid.row(rows[-1])[first].casefold().startswith(("tot", "grand"))
        return is_total


def _join_pages(blocks: Sequence[Region]) -> list[Region]:
    """Headings that are repeated in the middle of a table do not start another."""
    joined = [blocks[0]]
    for block in blocks[1:]:
        last = joined[-1]
        gap = block.body[0] - last.body[-1] if len(last.body) and len(block.body) else 0
        if gap == len(block.header) + 1 and block.header == last.header:
            body, skipped = np.concatenate([last.body, block.body]), last.skipped + block.skipped
            joined[-1] = replace(last, body=body, skipped=skipped)
        else:
            joined.append(block)
    return joined
