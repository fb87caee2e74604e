"""A table's rows, with typed access to its columns and errors that name the cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from alm_abm.arrays import Array, Mask
from alm_abm.errors import InputError
from alm_abm.readers import headings
from alm_abm.readers.dates import date_order, parse_dates, with_past_century
from alm_abm.readers.grid import STORED_NUMBER, Grid
from alm_abm.readers.layout import Block
from alm_abm.readers.numbers import Figures
from alm_abm.readers.source import TableSource

#: A role, or a position from 0.
Column = str | int

#: No amount is larger, and sums of squares of amounts stay finite.
LARGEST = 1e18

_UNITS = {"fraction": 1.0, "percent": 100.0, "per-mille": 1000.0}
_ON_AMOUNTS = re.compile(r"(?i)\b(amounts|figures|values|bedragen)\b")


@dataclass(frozen=True)
class Table:
    """The data rows of one table. `roles` gives the position of each column that was found."""

    source: TableSource
    grid: Grid
    block: Block
    roles: dict[str, int]
    _figures: dict[int, Figures] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.block.body)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    @property
    def headings(self) -> list[str]:
        """The heading of every column; empty where there is none."""
        return [self.block.heading(position) for position in range(self.grid.cells.num_columns)]

    @property
    def rows(self) -> NDArray[np.int64]:
        """The number that the file gives each row."""
        return self.grid.rows[self.block.body]

    @property
    def title(self) -> str:
        """The sheet's name and the text above the headings."""
        return f"{self.grid.sheet} {self._caption}".strip()

    @property
    def _caption(self) -> str:
        return f"{self.grid.caption} {self.block.title}".strip()

    @property
    def origin(self) -> str:
        """The file and sheet, for messages."""
        sheet = f", sheet '{self.grid.sheet}'" if self.grid.sheet else ""
        return f"{self.source.file.name}{sheet}"

    def position(self, column: Column) -> int:
        """The column's position from 0."""
        return self.roles[column] if isinstance(column, str) else column

    def heading(self, column: Column) -> str:
        """The column's heading as the file has it."""
        return self.block.heading(self.position(column))

    def label(self, column: Column) -> str:
        """The column's heading with the groups above it and the unit below."""
        return self.block.label(self.position(column))

    def spare(self) -> list[int]:
        """The positions of the columns that hold something and have no role."""
        filled = np.flatnonzero(self.grid.filled[self.block.body].any(axis=0)).tolist()
        return [position for position in filled if position not in self.roles.values()]

    def unused_numbers(self) -> list[int]:
        """Those of the spare columns that hold numbers."""
        valued = np.asarray(self.grid.valued[self.block.body].any(axis=0))
        return [position for position in self.spare() if valued[position]]

    def unused_notes(self, positions: Sequence[int]) -> list[str]:
        """A sentence for the run's notes, if there are such columns."""
        names = ", ".join(f"{self.label(at) or at + 1!r:.40}" for at in positions[:10])
        return [f"These columns are not used: {names}."] if names else []

    def figures(self, column: Column) -> Figures:
        """The cells, ready to be parsed as numbers."""
        position = self.position(column)
        if position not in self._figures:
            cells = self.grid.cells.column(position).take(self.block.body).combine_chunks()
            self._figures[position] = Figures(cells)
        return self._figures[position]

    def texts(self, column: Column) -> pd.Series:
        """The cells as stripped text."""
        return pc.utf8_ltrim(self.figures(column).cells, STORED_NUMBER).to_pandas()

    def distinct(self, column: Column) -> tuple[list[str], NDArray[np.intp]]:
        """The column's different texts, and which of them each row holds."""
        codes, texts = pd.factorize(self.texts(column))
        return texts.tolist(), codes

    def numbers(
        self, column: Column, *, missing: bool = False, low: float = -LARGEST, high: float = LARGEST
    ) -> Array:
        """Numbers between `low` and `high`. With `missing`, a gap is NaN and not an error."""
        self.refuse(column, self.figures(column).percent, "is a percentage. Write a plain number.")
        values = self._parse(column, missing, small=max(-low, high) < 1000)
        self.refuse(column, values < low, f"is below {low:g}. Correct it.")
        self.refuse(column, values > high, f"is above {high:g}. Correct it.")
        return values

    def amounts(
        self, column: Column, *, missing: bool = False, low: float = 0, scale: float | None = None
    ) -> Array:
        """Money, times `scale`, or else times what the heading or title says (`x 1000`)."""
        figures = self.figures(column)
        if figures.ambiguous.any() and not self._shown_decimal(column):
            # Money seldom has three decimals, so here commas between cells prove nothing.
            pointed = figures.ambiguous & self.texts(column).str.contains(".", regex=False)
            self._ask_decimal(column, np.asarray(pointed))
        return self.numbers(column, missing=missing, low=low) * (scale or self._multiple(column))

    def _multiple(self, column: Column) -> float:
        below = filter(_ON_AMOUNTS.search, map(self.grid.line, self.block.skipped[-20:]))
        around = " ".join([self._caption, *below])
        return headings.multiple(self.label(column)) or headings.title_multiple(around) or 1.0

    def scale_notes(self, column: Column, scale: float | None) -> list[str]:
        """A sentence for `inspect`, if `amounts` multiplies the column without being told to."""
        if scale or self._multiple(column) == 1:
            return []
        return [f"Amounts are multiplied by {self._multiple(column):,.0f}, as the file says."]

    def rates(
        self,
        column: Column,
        *,
        missing: bool = False,
        fraction_below: float = 0.2,
        percent_above: float = 1.0,
    ) -> Array:
        """Fractions. A cell's percent sign decides its unit, then `source.unit`, then the heading.

        Otherwise the largest size does: at most `fraction_below` means fractions, more than
        `percent_above` means percent, and anything between asks for `unit`.
        """
        values = self._parse(column, missing, small=True)
        signed = self.figures(column).percent
        unit = _UNITS.get(self.source.unit or "") or headings.rate_unit(self.label(column))
        if unit is None:
            sizes = np.where(signed, 0, np.abs(np.nan_to_num(values)))
            if signed.any():
                self.refuse(column, sizes > 0, "has no percent sign, but others do. Add it.")
            unit = self._unit_by_size(column, sizes, fraction_below, percent_above)
        return values / np.where(signed, 100, unit)

    def _unit_by_size(self, column: Column, sizes: Array, below: float, above: float) -> float:
        large, titled = sizes > below, headings.title_rate_unit(self._caption)
        if not large.any() and not (sizes.any() and titled):
            return 1.0
        # One slip among fractions must not turn them all into percentages.
        is_slip = large.sum() <= max(1, 0.02 * len(sizes)) < np.count_nonzero(sizes)
        # A title may speak of another column, so the sizes must bear its unit out.
        is_borne_out = sizes.max() > (below * titled / 100 if titled else above)
        if is_borne_out and large.any() and not is_slip:
            return titled or 100.0
        raise self.error(
            column,
            int(sizes.argmax()),
            "leaves the unit of these rates open. Correct it if it is a slip, or set `unit` to "
            '"fraction", "percent" or "per-mille".',
        )

    def _parse(self, column: Column, missing: bool, *, small: bool) -> Array:
        figures = self.figures(column)
        decimal = self._decimal(column, small)
        values = figures.values(decimal)
        bad = np.isnan(values) & ~(figures.missing & missing)
        if bad.any():
            first = int(bad.argmax())
            if figures.missing[first]:
                raise self.error(column, first, "gives no value. Fill it in, or remove the row.")
            if figures.fits[".,".replace(decimal, "")][first] and not figures.fits[decimal][first]:
                reason = f"does not fit the decimal mark '{decimal}'. Correct it, or set `decimal`."
                raise self.error(column, first, reason)
            raise self.error(column, first, "is not a number. Correct it, or remove the row.")
        return values

    def _decimal(self, column: Column, small: bool) -> str:
        figures = self.figures(column)
        if mark := self.source.decimal or figures.evidence():
            return mark
        if not figures.ambiguous.any():
            return "."
        if small:  # these numbers have no thousands
            return "," if "," in self.cell(column, int(figures.ambiguous.argmax())) else "."
        mark = self._shown_decimal(column)
        if mark is None and self.grid.separator != ",":
            self._ask_decimal(column, figures.ambiguous)
        return mark or "."

    def _shown_decimal(self, column: Column) -> str | None:
        """The mark that is set, that the column shows, or that the other columns agree on."""
        if mark := self.source.decimal or self.figures(column).evidence():
            return mark
        numeric = np.flatnonzero(self.grid.valued[self.block.body].all(axis=0)).tolist()
        others = (self.figures(position) for position in numeric)
        marks = {f.evidence() for f in others if (f.fits["."] | f.fits[","]).all()} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _ask_decimal(self, column: Column, ambiguous: Mask) -> None:
        reason = 'has a decimal mark or a thousands mark. Set `decimal` to "." or ",".'
        self.refuse(column, ambiguous, reason)

    def dates(
        self, column: Column, *, missing: bool = False, past: bool = False
    ) -> NDArray[np.datetime64]:
        """Days. A month, quarter or year (`2024-03`, `202403`, `2024Q1`) gives its first day.

        With `past`, the year of `31 Jan 98` is the latest that has begun.
        """
        texts, codes = self.distinct(column)
        texts = [with_past_century(text) for text in texts] if past else texts
        shown, depends = date_order(texts)
        order = self.source.dates or shown
        if order is None and depends is not None:
            reason = 'can be read two ways. Set `dates` to "day-first" or "month-first".'
            self.refuse(column, codes == depends, reason)
        days = parse_dates(texts, order, self.heading(column))[codes]
        bad = np.isnat(days) & ~(self.figures(column).missing & missing)
        self.refuse(column, bad, "is not a date with a full year. Write it as 2024-01-31.")
        return days

    def categories(self, column: Column, names: Mapping[str, Sequence[str]]) -> NDArray[np.intp]:
        """For each row, the position in `names` of the name or alias that the cell holds."""
        known = {
            headings.key(alias): position
            for position, (name, aliases) in enumerate(names.items())
            for alias in [name, *aliases]
        }
        texts, codes = self.distinct(column)
        found = np.array([known.get(headings.key(text), -1) for text in texts], np.intp)[codes]
        reason = f"is not known. Write one of {', '.join(names)}, or choose rows with `where`."
        self.refuse(column, found < 0, reason)
        return found

    def select(self, keep: Mask) -> "Table":
        """The table with only these rows."""
        return replace(self, block=replace(self.block, body=self.block.body[keep]))

    def skip(self, rows: Mask) -> "Table":
        """The table without these rows, which `describe` then lists."""
        skipped = sorted([*self.block.skipped, *self.block.body[rows].tolist()])
        return replace(
            self, block=replace(self.block, body=self.block.body[~rows], skipped=skipped)
        )

    def cell(self, column: Column, index: int) -> str:
        """The text of one cell."""
        return self.grid.row(self.block.body[index])[self.position(column)]

    def error(self, column: Column, index: int, reason: str) -> InputError:
        """An error about one cell; `reason` continues the sentence that its value starts."""
        across, down = ("column", "row") if self.grid.transposed else ("row", "column")
        heading, text = self.heading(column), self.cell(column, index)
        name = f"{heading!r:.60}" if heading else self.position(column) + 1
        value = f"{text!r:.80}" if text else "the empty cell"
        place = f"{self.origin}, {across} {self.rows[index]}, {down} {name}"
        return InputError(f"{place}: {value} {reason}")

    def refuse(self, column: Column, bad: Mask, reason: str) -> None:
        """Raise `error` for the first bad row, if there is one."""
        if bad.any():
            raise self.error(column, int(bad.argmax()), reason)

    def refuse_repeats(self, column: Column, *keys: NDArray[Any]) -> None:
        """Refuse two rows with equal `keys`, and name a column that tells them apart."""
        frame = pd.DataFrame(dict(enumerate(keys)))
        repeated = frame.duplicated().to_numpy()
        if not repeated.any():
            return
        second = int(repeated.argmax())
        first = int((frame == frame.iloc[second]).all(axis=1).argmax())
        differing = [p for p in self.spare() if self.cell(p, first) != self.cell(p, second)]
        remedy = "Remove one of them."
        if differing:
            label = min(differing, key=lambda position: len(self.distinct(position)[0]))
            choice = f'{{"{self.heading(label)}" = "{self.cell(label, second)}"}}'
            remedy = f"Remove one of them, or choose rows with `where = {choice}`."
        raise self.error(column, second, f"is also in row {self.rows[first]}. {remedy}")

    def describe(self) -> dict[str, Any]:
        """What was understood of the layout, for `inspect`."""
        skipped = self.block.skipped[:20]
        return {
            "table": self.origin,
            "columns": {role: self.label(role) or at + 1 for role, at in self.roles.items()},
            "other_columns": [self.label(position) or position + 1 for position in self.spare()],
            "skipped": [f"row {self.grid.rows[row]}: {self.grid.line(row):.60}" for row in skipped],
        }
