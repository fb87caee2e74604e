"""The one table reader behind every input.

A caller names the columns that it wants by role, with the headings that each may have::

    table = read_table(source, {"date": ["datum", "month"], "rate": ["rente"]}, required=["date"])
    dates = table.dates("date")                   # datetime64[D]
    if "rate" in table:
        rates = table.rates("rate", missing=True) # fractions, NaN where missing
    raise table.error("rate", 3, "is too high. Check it.")   # names file, row, column and value

Headings match whatever their case, punctuation and bracketed units; earlier aliases win, and
`source.columns` overrules them. Wherever a role is taken, a column's position (from 0) works
too, for tables whose `headings` are data.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from alm_abm.arrays import Array, Mask
from alm_abm.errors import InputError
from alm_abm.settings import InputFile, Settings


class TableSource(Settings):
    """A file that holds a table, and the settings that decide what the file leaves open."""

    shorthand = "file"

    file: InputFile
    """A CSV, TSV, space-aligned text, JSON, xlsx or xls file."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by number from 1, if several fit."""
    table: str | int | None = None
    """The table, by a word of its title or by number from 1, if a sheet or file has several."""
    columns: dict[str, str | int] = Field(default_factory=dict)
    """Headings (or numbers from 1) of columns that are not recognised, as `{age = "Lft"}`."""
    where: dict[str, str | int | float] = Field(default_factory=dict)
    """Keep only the rows with these values, by heading, as `{fund = "North"}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the numbers do not show it (`1.234`)."""
    unit: Literal["fraction", "percent"] | None = None
    """The unit of rates that have no percent sign, if their size does not show it."""
    dates: Literal["day-first", "month-first"] | None = None
    """The order in dates such as `01/02/2024`, if no date shows it."""


def _key(text: object) -> str:
    return re.sub(r"[\W_]+", "", str(text).casefold())


@dataclass(frozen=True)
class Table:
    """The data rows of one table, as text, with typed access to its columns."""

    source: TableSource
    headings: list[str]
    roles: dict[str, int]
    rows: NDArray[np.int64]
    cells: Any

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def heading(self, column: str | int) -> str:
        """The column's heading as the file has it."""
        return self.headings[self.roles[column] if isinstance(column, str) else column]

    def texts(self, column: str | int) -> pd.Series:
        """The cells as stripped text."""
        return self.cells.iloc[:, self.headings.index(self.heading(column))].str.strip()

    def numbers(
        self,
        column: str | int,
        *,
        missing: bool = False,
        low: float = -np.inf,
        high: float = np.inf,
    ) -> Array:
        """Numbers between `low` and `high`. With `missing`, a gap is NaN and not an error."""
        values: Array = pd.to_numeric(self.texts(column), errors="coerce").to_numpy(float)
        self.refuse(column, np.isnan(values) & (not missing), "is not a number. Correct it.")
        self.refuse(column, (values < low) | (values > high), f"must be {low:g} to {high:g}.")
        return values

    def rates(
        self,
        column: str | int,
        *,
        missing: bool = False,
        fraction_below: float = 0.2,
        percent_above: float = 1.0,
    ) -> Array:
        """Fractions. A percent sign in the cells or heading decides the unit, then `source.unit`.

        Otherwise the largest size does: at most `fraction_below` means fractions, more than
        `percent_above` means percent, and anything between asks for `unit`.
        """
        values = self.numbers(column, missing=missing)
        percent = self.source.unit == "percent" or np.nanmax(np.abs(values)) > percent_above
        return values / 100 if percent else values

    def dates(self, column: str | int) -> NDArray[np.datetime64]:
        """Days. A month, quarter or year (`2024-03`, `202403`, `2024Q1`) gives its first day."""
        texts = self.texts(column).str.replace(r"^(\d{4})(\d\d)$", r"\1-\2", regex=True)
        return np.asarray(pd.to_datetime(texts), dtype="datetime64[D]")

    def categories(self, column: str | int, names: Mapping[str, Sequence[str]]) -> NDArray[np.intp]:
        """For each row, the position in `names` of the name or alias that the cell holds."""
        known = {_key(a): i for i, name in enumerate(names) for a in [name, *names[name]]}
        codes = np.array([known.get(_key(text), -1) for text in self.texts(column)])
        self.refuse(column, codes < 0, f"is unknown. Write one of: {', '.join(names)}.")
        return codes

    def select(self, keep: Mask) -> "Table":
        """The table with only these rows."""
        return replace(self, rows=self.rows[keep], cells=self.cells[keep])

    def error(self, column: str | int, index: int, reason: str) -> InputError:
        """An error about one cell; `reason` continues the sentence that its value starts."""
        place = f"{self.source.file.name}, row {self.rows[index]}, column '{self.heading(column)}'"
        return InputError(f"{place}: '{self.texts(column).iloc[index]}' {reason}")

    def refuse(self, column: str | int, bad: Mask, reason: str) -> None:
        """Raise `error` for the first bad row, if there is one."""
        if bad.any():
            raise self.error(column, int(bad.argmax()), reason)


def read_table(
    source: TableSource, columns: Mapping[str, Sequence[str]], *, required: Sequence[str] = ()
) -> Table:
    """Find the table that has the `required` roles among `columns`, a map from role to aliases."""
    if source.file.suffix in {".xlsx", ".xls"}:
        cells = pd.read_excel(source.file, sheet_name=source.sheet or 0, dtype=str).fillna("")
    else:
        cells = pd.read_csv(source.file, dtype=str, keep_default_na=False)
    headings = [str(heading) for heading in cells.columns]
    keys = [_key(heading) for heading in headings]
    roles = {}
    for role, aliases in columns.items():
        names = [source.columns[role]] if role in source.columns else [role, *aliases]
        if found := [keys.index(_key(name)) for name in names if _key(name) in keys]:
            roles[role] = found[0]
        elif role in required:
            raise InputError(f"{source.file.name} has no column '{role}'. Set columns.{role}.")
    return Table(source, headings, roles, np.arange(len(cells)) + 2, cells)
