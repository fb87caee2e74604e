"""The settings that say where a table is, and decide what its file leaves open."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from alm_abm.settings import InputFile, Settings


def _as_text(value: Any) -> Any:
    """TOML reads 2026-10-31 as a date and 0.5 as a float, where a cell's text is meant."""
    return str(value) if isinstance(value, datetime.date | float) else value


Name = Annotated[str | int, BeforeValidator(_as_text)]


class TableOptions(Settings):
    """How to read a table. Each setting is needed only when a message asks for it."""

    sheet: Name | None = None
    """The sheet of a workbook, by name or by number from 1, if several fit."""
    table: Name | None = None
    """The table, by words of its title or by number from 1, if several fit."""
    columns: dict[str, Name] = Field(default_factory=dict)
    """Headings (or numbers from 1) of columns that are not recognised, as `{age = "Lft"}`."""
    where: dict[str, Name] = Field(default_factory=dict)
    """Keep only the rows with these values, by heading, as `{fund = "North"}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the numbers do not show it (`1.234`)."""
    unit: Literal["fraction", "percent", "per-mille"] | None = None
    """The unit of rates that have no percent sign, if their heading and size do not show it."""
    dates: Literal["day-first", "month-first"] | None = None
    """The order in dates such as `01/02/2024`, if no date shows it."""


class TableSource(TableOptions):
    """A file that holds a table, and how to read it."""

    shorthand = "file"

    file: InputFile
    """A CSV, TSV, space-aligned text, JSON, xlsx or xls file."""
