"""De Nederlandsche Bank's scenario set (CP2022), streamed from its workbook or CSV layout."""

import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.path_store import Layout, StoreWriter
from alm_abm.readers.text import MEGABYTE, check_size, read_bytes, wide_encoding
from alm_abm.readers.workbook import open_xlsx, readable

STATES = ("1_Toestandsvariabele_1", "2_Toestandsvariabele_2", "3_Toestandsvariabele_3")
EQUITY = "4_Aandelenrendement"
INFLATION = {"eu": "5_Prijsinflatie_EU", "nl": "6_Prijsinflatie_NL"}
PHI, PSI, REAL_PSI = "7_Renteparameter_phi_N", "8_Renteparameter_Psi_N", "10_Renteparameter_Psi_R"
REAL_PHI = {"eu": "9_Renteparameter_phi_R_EU", "nl": "11_Renteparameter_phi_R_NL"}
RETURNS = (EQUITY, *INFLATION.values())
CURVES = (PHI, PSI, REAL_PHI["eu"], REAL_PSI, REAL_PHI["nl"])
#: The blocks in the order of the CSV layout.
BLOCKS = (*STATES, *RETURNS, *CURVES)
PARAMETERS = "0_Parameters"

MAX_BYTES = 2_000 * MEGABYTE
MAX_SIDE_BYTES = 20 * MEGABYTE
_MAX_LINE = 100_000
_MAX_TITLE_ROWS = 10


def is_dnb_set(path: Path) -> bool:
    """Whether a workbook has one of DNB's sheets, or a text starts with a long row of fractions."""
    check_size(path, MAX_BYTES)
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as part:
                listing = part.read(MEGABYTE).decode(errors="replace").casefold()
            return any(f'"{name.casefold()}"' in listing for name in BLOCKS)
        cells = next(_text_rows(path))[1]
    except (KeyError, StopIteration, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False  # the general reader says what is wrong with it
    return len(cells) > 3 and sum(abs(as_number(cell)) < 1 for cell in cells) > len(cells) / 2


def convert(path: Path, writer: StoreWriter) -> None:
    """Copy every block that the file has to `writer`, one row at a time."""
    (_convert_workbook if zipfile.is_zipfile(path) else _convert_text)(path, writer)
    writer.facts["sizes"] = _sizes(path, writer.layout)


def _numbers(cells: Sequence[Any], place: str, *, returns: bool) -> Array:
    try:
        row = np.array(cells, dtype=float)
    except (TypeError, ValueError):
        row = np.array([as_number(cell) for cell in cells])
    bad = ~np.isfinite(row) | (np.abs(row) > 1000) | (returns & (row <= -1))
    if bad.any():
        column = int(bad.argmax())
        wanted = "a return as a fraction above -1" if returns else "a number from -1000 to 1000"
        shown = "" if cells[column] is None else cells[column]
        raise InputError(
            f"{place}, column {column + 1}: '{shown!s:.40}' is not {wanted}. "
            "Correct it; DNB's layout has no headings and no gaps."
        )
    return row


def as_number(cell: Any) -> float:
    """NaN if the cell holds none."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _text_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each row below any titles, also as a spreadsheet saves them."""
    separator = ""
    wide = wide_encoding(read_bytes(path, MAX_BYTES, 200))
    with path.open(encoding=wide or "utf-8-sig", errors="replace") as stream:
        for number, raw in enumerate(iter(lambda: stream.readline(_MAX_LINE), ""), start=1):
            if len(raw) == _MAX_LINE:
                raise InputError(f"{path.name}, row {number}: is over {_MAX_LINE:,} characters.")
            line = raw.replace('"', "").rstrip(",;|\t \n\x1a")
            if not line or re.fullmatch(r"sep=.?", line):
                continue
            mark = separator or next((mark for mark in ";\t|" if mark in line), ",")
            cells = (line if mark == "," else line.replace(",", ".")).split(mark)
            # A title is text in fewer cells than the headings of a table of scenarios take.
            is_title = (
                number <= _MAX_TITLE_ROWS and len(cells) <= 3 and np.isnan(as_number(cells[0]))
            )
            if separator or not is_title:
                separator = mark
                yield number, cells


def _convert_text(path: Path, writer: StoreWriter) -> None:
    """The blocks have no labels, but the width of a row changes between groups of them."""
    dates = len(next(_text_rows(path))[1])
    groups: list[tuple[tuple[str, ...], int]] = [(STATES, dates), (RETURNS, dates - 1)]
    groups += [((name,), len(STATES) if name in {PSI, REAL_PSI} else dates) for name in CURVES]
    remedy, uneven = "Download the file again.", ""
    for width, rows in itertools.groupby(_text_rows(path), key=lambda row: len(row[1])):
        first, (names, expected) = writer.rows, groups.pop(0) if groups else ((), 0)
        for number, cells in rows:
            place = f"{path.name}, row {number}"
            if uneven or width != expected:
                cause = uneven or "so it or the row before does not fit DNB's layout"
                raise InputError(f"{place}: has {width} values, {cause}. {remedy}")
            writer.add_row(_numbers(cells, place, returns=names == RETURNS))
        count, rest = divmod(writer.rows - first, len(names))
        if rest:
            uneven = f"after {writer.rows - first:,} rows of {width} that are no three equal blocks"
        writer.layout |= {name: (first + i * count, count, width) for i, name in enumerate(names)}
    if uneven:
        raise InputError(f"{path.name} ends {uneven}. {remedy}")


def _convert_workbook(path: Path, writer: StoreWriter) -> None:
    names = {name.casefold(): name for name in (PARAMETERS, *BLOCKS)}
    with path.open("rb") as stream, readable(path):
        for sheet in open_xlsx(stream, path, MAX_BYTES, MAX_SIDE_BYTES).worksheets:
            name, rows = names.get(sheet.title.casefold()), map(list, sheet.values)
            if name == PARAMETERS:
                writer.facts["initial_states"] = _initial_states(rows)
            elif name:
                _convert_sheet(f"{path.name}, sheet '{name}'", name, rows, writer)


def _initial_states(rows: Iterator[list[Any]]) -> list[float] | None:
    values = {
        str(label).strip(): as_number(value)
        for row in itertools.islice(rows, 1000)
        for label, value in itertools.pairwise(row)
    }
    states = [values.get(label, np.nan) for label in ("v0", "r0", "π0")]
    return states if np.isfinite(states).all() else None


def _convert_sheet(place: str, name: str, rows: Iterator[list[Any]], writer: StoreWriter) -> None:
    first, width = writer.rows, 0
    for row in sheet_rows(place, name, rows):
        writer.add_row(row)
        width = len(row)
    if width:
        writer.layout[name] = (first, writer.rows - first, width)


def sheet_rows(place: str, name: str, rows: Iterator[list[Any]]) -> Iterator[Array]:
    """The numbers of one block, in rows of equal length."""
    width = 0
    for number, cells in enumerate(rows, start=1):
        while cells and cells[-1] is None:
            cells.pop()
        if not cells:
            continue
        width = width or len(cells)
        if len(cells) != width:
            raise InputError(
                f"{place}, row {number}: has {len(cells)} values, but the first row has {width}. "
                "Complete the shorter one."
            )
        yield _numbers(cells, f"{place}, row {number}", returns=name in RETURNS)


def _sizes(path: Path, layout: Layout) -> dict[str, int]:
    """The scenarios, years and maturities, on which the blocks that are there must agree."""
    seen: dict[str, tuple[int, str]] = {}
    for name, (_, rows, width) in layout.items():
        sizes = {"maturities" if name in CURVES else "scenarios": rows}
        if name not in {PSI, REAL_PSI}:
            sizes["years"] = width - (name not in RETURNS)
        elif width != len(STATES):
            raise InputError(f"{path.name}: {name} has {width} columns; give it one a state, 3.")
        for noun, size in sizes.items():
            known, other = seen.setdefault(noun, (size, name))
            if size != known:
                raise InputError(
                    f"{path.name}: {name} has {size:,} {noun}, but {other} has {known:,}. "
                    "Make them equal, or download the file again."
                )
    return {noun: size for noun, (size, _) in seen.items()}
