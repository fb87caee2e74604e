"""A table's rows as text, with errors that name the cell and notes that name the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from alm_abm.arrays import Mask
from alm_abm.errors import InputError
from alm_abm.readers.assumptions import Assumptions
from alm_abm.readers.grid import STORED_NUMBER, Grid
from alm_abm.readers.headings import key, listed
from alm_abm.readers.layout import Region
from alm_abm.readers.numbers import Figures
from alm_abm.readers.source import TableSource

#: A role, or a position from 0.
Column = str | int


@dataclass(frozen=True)
class Rows:
    """The data rows of one table. `roles` gives the position of each column that was found."""

    source: TableSource
    grid: Grid
    block: Region
    roles: dict[str, int]
    #: Shared by the tables of one file.
    assumed: Assumptions
    #: The table's place among those of its file that fit, from 1.
    number: int = 1
    #: What each column that was read was taken for.
    _uses: dict[int, list[str]] = field(default_factory=dict, repr=False)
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
        return f"{self.grid.sheet} {self.caption}".strip()

    @property
    def caption(self) -> str:
        """The text above the headings."""
        return f"{self.grid.caption} {self.block.title}".strip()

    @property
    def origin(self) -> str:
        """The file and sheet, for messages."""
        sheet = f", sheet '{self.grid.sheet}'" if self.grid.sheet else ""
        return self.source.file.name + (f" ({self.grid.name:.60})" if self.grid.name else sheet)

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

    def spare_numbers(self) -> list[int]:
        """Those of the spare columns that hold numbers."""
        return [at for at in self.spare() if self.grid.valued[self.block.body, at].any()]

    def figures(self, column: Column) -> Figures:
        """The cells, ready to be parsed as numbers."""
        position = self.position(column)
        if position not in self._figures:
            cells = self.grid.cells.column(position).take(self.block.body).combine_chunks()
            self._figures[position] = Figures(cells)
        return self._figures[position]

    def texts(self, column: Column) -> pd.Series:
        """The cells as stripped text, with `1980.0` as `1980`."""
        cells = pc.utf8_ltrim(self.figures(column).cells, STORED_NUMBER)
        return pc.replace_substring_regex(cells, r"^(\d+)[.,]00?$", r"\1").to_pandas()

    def distinct(self, column: Column) -> tuple[list[str], NDArray[np.intp]]:
        """The column's different texts, and which of them each row holds."""
        codes, texts = pd.factorize(self.texts(column))
        return texts.tolist(), codes

    def select(self, keep: Mask) -> Self:
        """The table with only these rows."""
        return replace(self, block=replace(self.block, body=self.block.body[keep]))

    def skip(self, rows: Mask) -> Self:
        """The table without these rows, which the notes then list."""
        skipped = sorted([*self.block.skipped, *self.block.body[rows].tolist()])
        return replace(self, block=replace(self.block, skipped=skipped)).select(~rows)

    def without(self, *roles: str) -> Self:
        """The table with the columns of these roles left spare."""
        return replace(self, roles={r: at for r, at in self.roles.items() if r not in roles})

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

    def fault(self, reason: str) -> InputError:
        """An error about the whole table."""
        return InputError(f"{self.origin}: {reason}")

    def refuse(self, column: Column, bad: Mask, reason: str) -> None:
        """Raise `error` for the first bad row, if there is one."""
        if bad.any():
            raise self.error(column, int(bad.argmax()), reason)

    def refuse_repeats(self, column: Column, *keys: NDArray[Any]) -> None:
        """Refuse two rows with equal `keys`, and name the column that best tells them apart."""
        frame = pd.DataFrame(dict(enumerate(keys)))
        repeated = frame.duplicated().to_numpy()
        if not repeated.any():
            return
        second = int(repeated.argmax())
        first = int((frame == frame.iloc[second]).all(axis=1).argmax())

        def rank(at: int) -> tuple[Any, ...]:
            texts, codes = self.distinct(at)
            left = frame.assign(label=codes).duplicated().sum()
            return len(texts) > len(self) / 2, left, self.figures(at).numeric.any(), len(texts)

        remedy = "Remove one of them"
        if differing := [n for n in self.spare() if self.cell(n, first) != self.cell(n, second)]:
            label = min(differing, key=rank)
            choice = f'{{"{self.heading(label)}" = "{self.cell(label, second)}"}}'
            remedy += f", or choose rows with `where = {choice}`"
        raise self.error(column, second, f"is also in row {self.rows[first]}. {remedy}.")

    def doubt(self, role: str, reason: str, remedy: str) -> None:
        """Refuse a column that seems to hold something else, or warn if the user named it."""
        doubt = f"'{self.label(role)}' {reason}"
        if role not in self.source.columns:
            raise self.fault(f"column {doubt}. {remedy}")
        self.assumed.notes.append(f"Column {doubt}, but is read as `columns.{role}` says.")

    def use(self, column: Column, *how: str) -> None:
        """Record that a column is read, and `how`: in which unit, or as what."""
        at = self.position(column)
        self.assumed.consulted.update(f"columns.{r}" for r in self.roles if self.roles[r] == at)
        self._uses.setdefault(at, []).extend(filter(None, how))

    def notes(self, *, unused: bool = False) -> list[str]:
        """All that was assumed so far; with `unused`, also the columns of numbers left unread."""
        roles = {at: role for role, at in self.roles.items() if key(role) != key(self.label(at))}
        taken: dict[str, list[int]] = {}
        for at, how in sorted(self._uses.items()):
            meaning = f" as {roles[at]}" if at in roles else ""
            meaning += f" ({', '.join(dict.fromkeys(how))})" if how else ""
            taken.setdefault(meaning, []).append(at)
        read = "; ".join(self._named(taken[meaning]) + meaning for meaning in taken if meaning)
        place = f" in '{self.grid.sheet or self.grid.name}'".replace(" in ''", "")
        notes = [f"Columns read{place}: {read}."] if read else []
        valued = np.flatnonzero(self.grid.valued[self.block.body].any(axis=0)).tolist()
        if unused and (unread := [at for at in valued if at not in self._uses]):
            notes.append(f"Columns not used{place}: {self._named(unread, 10)}.")
        if dropped := [row for row in self.block.skipped if self.grid.valued[row].any()]:
            notes.append(f"Left out{place}: {listed(dropped, self._quote, 2)}.")
        return [*dict.fromkeys(self.assumed.notes), *notes, *self.assumed.idle()]

    def _named(self, positions: Sequence[int], most: int = 3) -> str:
        return listed(positions, lambda at: repr(self.label(at)[-50:] or at + 1), most)

    def _quote(self, row: int) -> str:
        return f"row {self.grid.rows[row]}: {self.grid.line(row):.60}"

    def describe(self) -> dict[str, Any]:
        """What was understood of the layout, for `inspect`."""
        others = [at for at in self.spare() if at not in self._uses]
        return {
            "table": self.origin,
            "columns": {role: self.label(role) or at + 1 for role, at in self.roles.items()},
            "other_columns": [self.label(at) or at + 1 for at in others],
            "skipped": [self._quote(row) for row in self.block.skipped[:20]],
        }
