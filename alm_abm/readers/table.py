"""The one table reader behind every input.

A caller names the columns that it wants by role, with the headings that each may have::

    table = read_table(source, {"date": ["datum", "month"], "rate": ["rente"]}, required=["date"])
    dates = table.dates("date")                    # datetime64[D]
    if "rate" in table:
        rates = table.rates("rate", missing=True)  # fractions, NaN where missing
    table.refuse("rate", rates > 1, "is too high.")  # names the file, row, column and value
    notes = table.notes()                          # last: all that was assumed, for the user

Headings match whatever their case, punctuation and units; earlier aliases win, and
`source.columns` overrules them. Wherever a role is taken, a column's position (from 0) works
too, for tables whose `headings` are data.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from alm_abm.errors import InputError
from alm_abm.readers.assumptions import Assumptions
from alm_abm.readers.columns import Table
from alm_abm.readers.formats import read_grids
from alm_abm.readers.grid import VALUE, Grid
from alm_abm.readers.headings import best_columns, core, key, listed, words
from alm_abm.readers.layout import Region, find_blocks
from alm_abm.readers.rows import Column
from alm_abm.readers.source import TableOptions, TableSource
from alm_abm.settings import suggest

__all__ = ["Column", "Table", "TableOptions", "TableSource", "only", "read_table", "read_tables"]

Aliases = Mapping[str, Sequence[str]]

_ROWS_TO_TRANSPOSE = 400
#: A heading that is a number, other than a year or the 0 that pandas writes.
_DATUM = re.compile(r"(?!0$|(19|20)\d\d$)-?\d+([.,]\d+)?")
_BAND = re.compile(r"(?i)(<|under) ?\d\d?|\d\d? ?((-|–|to| ) ?\d\d?|\+|(&|and) (over|up))")


def read_table(
    source: TableSource, columns: Aliases, *, required: Sequence[str] = (), guess: bool = False
) -> Table:
    """The one table that has the `required` roles among `columns`, a map from role to aliases.

    A required `"a|b"` is met by either role. A first column without a heading takes the first
    required role. With `guess`, the last one goes to the only column that is left.
    """
    return only(read_tables(source, columns, required=required, guess=guess))


def read_tables(
    source: TableSource,
    columns: Aliases,
    *,
    required: Sequence[str] = (),
    guess: bool = False,
    merit: Callable[[Table], float] = lambda _: 0,
    repeated: Sequence[str] = (),
) -> list[Table]:
    """As `read_table`, but gives every table that fits and has the highest `merit`; at least one.

    The heading of a `repeated` role may occur twice.
    """
    for role in source.columns:
        if role not in columns:
            raise InputError(f"columns.{role}: unknown key. {suggest(role, columns)}")
    assumed = Assumptions(source, consulted={"sheet", "table", "where"})
    finder = _Finder(source, columns, [need.split("|") for need in required], guess, assumed)
    grids = read_grids(source.file, source.sheet)
    found = [table for grid in grids for table in finder.tables(grid)]
    fitting = finder.fitting(found)
    sideways: list[Table] = []
    if not fitting and len(required) > 1:  # the table may run from left to right
        sideways = [table for grid in grids for table in finder.sideways(grid)]
        fitting = finder.fitting(sideways)
    if not fitting:
        raise finder.failure(found, sideways)
    chosen = _chosen([replace(t, number=n) for n, t in enumerate(fitting, 1)], source.table)
    merits = list(map(merit, chosen))
    best = [table for table, each in zip(chosen, merits, strict=True) if each == max(merits)]
    used = {table.grid.sheet for table in best}
    if others := [grid.sheet for grid in grids if grid.sheet not in used and grid.valued.any()]:
        assumed.notes.append(f"Sheets not used: {listed(others, repr)}.")
    return [_filtered(_checked(table, finder, repeated)) for table in best]


def only(tables: Sequence[Table]) -> Table:
    """The table, if there is just one; otherwise ask which."""
    if len(tables) == 1:
        return tables[0]
    sheets = [table.grid.sheet for table in tables]
    name = tables[0].source.file.name
    if len(set(sheets)) == len(sheets) and tables[0].grid.rows[0] == 1:
        raise InputError(f"{name} has several sheets that fit. Set `sheet` to one of: {sheets}.")
    raise InputError(f"{name} has several tables that fit. Set `table` to {_listing(tables)}.")


def _listing(tables: Sequence[Table]) -> str:
    texts = [f"{t.number} ({t.title or 'untitled':.120}, from row {t.rows[0]})" for t in tables]
    return listed(texts, most=20)


def _corner(cells: list[str]) -> int | None:
    """The empty cell before a row of bands, under which a grid has its ages."""
    bands = [at for at, cell in enumerate(cells) if _BAND.fullmatch(cell)]
    is_heading = 1 < len(bands) == sum(bool(VALUE.match(cell)) for cell in cells)
    return bands[0] - 1 if is_heading and bands[0] and not any(cells[: bands[0]]) else None


@dataclass(frozen=True)
class _Finder:
    source: TableSource
    columns: Aliases
    required: list[list[str]]
    guess: bool
    assumed: Assumptions

    def aliases(self, role: str) -> list[str]:
        chosen = self.source.columns.get(role)
        return [role, *self.columns[role]] if chosen is None else [str(chosen)]

    def tables(self, grid: Grid) -> list[Table]:
        leading = self.required[0] if self.required else list(self.columns)
        marks = {
            key(alias) for role in leading for alias in self.aliases(role) if not alias.isdigit()
        }
        known = {key(alias) for role in self.columns for alias in self.aliases(role)} - {""}

        def anchor(cells: list[str]) -> int | None:
            found = (i for i, cell in enumerate(cells) if cell and {key(cell), core(cell)} & marks)
            return next(found, _corner(cells))

        blocks = find_blocks(grid, anchor, lambda cell: core(cell) in known)
        return [Table(self.source, grid, b, self.roles(grid, b), self.assumed) for b in blocks]

    def sideways(self, grid: Grid) -> list[Table]:
        """Of a long grid, only the top and the rows that `columns` names are turned."""
        if len(grid.rows) > _ROWS_TO_TRANSPOSE:
            named = "|".join(re.escape(str(name)) for name in self.source.columns.values())
            keep = grid.matches(f"(?i)^({named})$").any(axis=1) & bool(named)
            grid = grid.take(keep | (np.arange(len(grid.rows)) < 20))
        return [table for table in self.tables(grid.transpose()) if table.block.plausible]

    def candidates(self, grid: Grid, block: Region, role: str) -> list[int]:
        width = grid.cells.num_columns
        names = [block.names(position) for position in range(width)]
        others = (key(a) for other in self.columns if other != role for a in self.aliases(other))
        found = best_columns(names, self.aliases(role), others)
        number = self.source.columns.get(role)
        if isinstance(number, int) and not found and 1 <= number <= width:
            return [number - 1]
        return found

    def roles(self, grid: Grid, block: Region) -> dict[str, int]:
        roles: dict[str, int] = {}
        for role in sorted(self.columns, key=lambda role: role not in self.source.columns):
            free = [p for p in self.candidates(grid, block, role) if p not in roles.values()]
            if free:
                roles[role] = free[0]
        if self.required and block.header and _corner(block.header[block.main]) == block.column:
            roles = {self.required[0][0]: block.column} | roles
        return roles

    def lacking(self, table: Table) -> list[str]:
        unmet = [need[0] for need in self.required if not any(role in table for role in need)]
        return [role for role in self.source.columns if role not in table] + unmet

    def completed(self, table: Table) -> Table:
        """Give required roles to columns by their place, where that leaves no doubt."""
        lacking, spare = self.lacking(table), table.spare()
        roles = dict(table.roles)
        if not lacking or not spare or set(lacking) & set(self.source.columns):
            return table
        is_corner = not table.heading(spare[0]) and spare[0] < min(roles.values(), default=np.inf)
        is_known = bool(table.block.header) or len(spare) + len(roles) == 2
        if lacking[0] == self.required[0][0] and is_corner and is_known:
            roles[lacking.pop(0)] = spare.pop(0)
        if self.guess and lacking == self.required[-1][:1] and len(spare) == len(roles) == 1:
            roles |= {} if _DATUM.fullmatch(table.heading(spare[0])) else {lacking[0]: spare[0]}
        return replace(table, roles=roles)

    def fitting(self, tables: list[Table]) -> list[Table]:
        """Tables that fit by their headings, or else those that fit by their layout."""
        tables = [table for table in tables if len(table)]
        named = [table for table in tables if not self.lacking(table)]
        return named or [t for t in map(self.completed, tables) if not self.lacking(t)]

    def failure(self, tables: list[Table], sideways: list[Table]) -> InputError:
        filled = [self.completed(table) for table in tables if len(table)]
        if not filled:
            return InputError(f"{self.source.file.name} has no rows of data. Export it again.")
        table = max(filled, key=lambda table: (len(table.roles), len(table)))
        role = self.lacking(table)[0]
        if table.grid.content:
            return table.fault(f"it holds '{table.grid.content}', not by {role}. Choose another.")
        present = listed([*filter(None, table.headings)], "{!r:.40}".format, 30)
        if turned := next((t for t in sideways if t.roles and t.spare()), None):
            labels = listed(turned.spare(), lambda at: repr(turned.heading(at)[:40]))
            present += f" (or, if the table runs from left to right, {labels})"
        wanted = " or ".join(f"'{alias}'" for alias in self.aliases(role)[:3])
        others = [f"`columns.{x}`" for need in self.required if need[0] == role for x in need[1:]]
        instead = f" If it holds something else, set {' or '.join(others)}." * bool(others)
        return InputError(
            f"{table.origin}: no column is called {wanted}. The headings above row "
            f"{table.rows[0]} are: {present or 'none'}. Set `columns.{role}` to the right heading, "
            f"or to the column's number.{instead}"
        )


def _chosen(tables: list[Table], wanted: str | int | None) -> list[Table]:
    if wanted is None:
        return tables
    if isinstance(wanted, int) and 1 <= wanted <= len(tables):
        return [tables[wanted - 1]]
    if found := [table for table in tables if set(words(wanted)) <= set(words(table.title))]:
        return found
    name = tables[0].source.file.name
    raise InputError(f"table: {name} has no table '{wanted}'. Choose {_listing(tables)}.")


def _checked(table: Table, finder: _Finder, repeated: Sequence[str]) -> Table:
    """Refuse a heading that occurs twice, and rows whose cells have shifted."""
    for role, position in table.roles.items():
        twins = set(finder.candidates(table.grid, table.block, role)) & set(table.spare())
        if twins and role not in repeated:
            raise table.fault(
                f"columns {position + 1} and {min(twins) + 1} ('{table.heading(position)}') could "
                f"both be the {role}. Set `columns.{role}` to the right one's number."
            )
    if table.grid.separator:
        _check_widths(table)
    return table


def _check_widths(table: Table) -> None:
    filled = table.grid.filled[table.block.body]
    widths = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    named = [position + 1 for position, heading in enumerate(table.headings) if heading]
    width = max(named, default=int(np.median(widths)))
    reason = f"lies beyond the table's {width} columns. Put quotes around a value that holds the "
    reason += f"separator {table.grid.separator!r}, or give the column a heading."
    table.refuse(int(widths[(widths > width).argmax()]) - 1, widths > width, reason)
    if table.grid.separator == " ":
        reason = "shows that the row is short. In aligned text, write NA for a missing value."
        table.refuse(width - 1, widths < width, reason)


def _filtered(table: Table) -> Table:
    names = [table.block.names(position) for position in range(len(table.headings))]
    for heading, wanted in table.source.where.items():
        found = best_columns(names, [heading]) or [table.roles.get(heading, -1)]
        if found[0] < 0:
            hint = suggest(heading, filter(None, table.headings))
            raise InputError(f"where.{heading}: {table.origin} has no such column. {hint}")
        texts, codes = table.distinct(found[0])
        keep = np.array([_same(text, str(wanted)) for text in texts])[codes]
        if not keep.any():
            hint = suggest(str(wanted), texts[-30:])
            raise InputError(f"where.{heading}: no row of {table.origin} holds '{wanted}'. {hint}")
        table = table.select(keep)
    return table


def _same(text: str, wanted: str) -> bool:
    """Equal but for case and spaces; a date also stands for any time on that day."""
    text, wanted = (" ".join(v.casefold().split()).removesuffix(".0") for v in (text, wanted))
    return text == wanted or (len(wanted) == 10 and text.startswith(f"{wanted}t"))
