"""De Nederlandsche Bank's scenario set (CP2022), streamed from its workbook or CSV layout."""

import codecs
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers.path_store import Layout, StoreWriter
from alm_abm.readers.text import MEGABYTE, check_size

STATES = ("1_Toestandsvariabele_1", "2_Toestandsvariabele_2", "3_Toestandsvariabele_3")
EQUITY = "4_Aandelenrendement"
INFLATION = {"eu": "5_Prijsinflatie_EU", "nl": "6_Prijsinflatie_NL"}
PHI, PSI, REAL_PSI = "7_Renteparameter_phi_N", "8_Renteparameter_Psi_N", "10_Renteparameter_Psi_R"
REAL_PHI = {"eu": "9_Renteparameter_phi_R_EU", "nl": "11_Renteparameter_phi_R_NL"}
RETURNS = (EQUITY, *INFLATION.values())
CURVES = (PHI, PSI, REAL_PHI["eu"], REAL_PSI, REAL_PHI["nl"])
#: The blocks in the order of the CSV layout.
BLOCKS = (*STATES, *RETURNS, *CURVES)
_PARAMETERS = "0_Parameters"

MAX_BYTES = 2_000 * MEGABYTE
_MAX_SIDE_BYTES = 20 * MEGABYTE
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
    return len(cells) > 3 and sum(abs(_number(cell)) < 1 for cell in cells) > len(cells) / 2


def convert(path: Path, writer: StoreWriter) -> None:
    """Copy every block that the file has to `writer`, one row at a time."""
    if zipfile.is_zipfile(path):
        _convert_workbook(path, writer)
    else:
        _convert_text(path, writer)
    _check_shapes(path, writer.layout)


def _numbers(cells: Sequence[Any], place: str, *, returns: bool) -> Array:
    try:
        row = np.array(cells, dtype=float)
    except (TypeError, ValueError):
        row = np.array([_number(cell) for cell in cells])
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


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _open_text(path: Path) -> IO[str]:
    with path.open("rb") as stream:
        wide = stream.read(2) in {codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE}
    return path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace")


def _text_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each row below any titles, also as a spreadsheet saves them."""
    separator = None
    with _open_text(path) as stream:
        for number, raw in enumerate(iter(lambda: stream.readline(_MAX_LINE), ""), start=1):
            if len(raw) == _MAX_LINE:
                raise InputError(f"{path.name}, row {number}: is over {_MAX_LINE:,} characters.")
            line = raw.replace('"', "").rstrip(",;|\t \n\x1a")
            if not line or re.fullmatch(r"sep=.?", line):
                continue
            if separator is None and number <= _MAX_TITLE_ROWS and _is_title(line):
                continue
            separator = separator or _separator(line)
            yield number, (line if separator == "," else line.replace(",", ".")).split(separator)


def _separator(line: str) -> str:
    return next((mark for mark in ";\t|" if mark in line), ",")


def _is_title(line: str) -> bool:
    """Text in fewer cells than the headings of a table of scenarios take."""
    cells = line.split(_separator(line))
    return len(cells) <= 3 and bool(np.isnan(_number(cells[0].replace(",", "."))))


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


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    # Sheets are streamed and pictures never opened; any other part is held in memory.
    held = sum(n for name, n in sizes.items() if not re.match(r"xl/(worksheets|media)/", name))
    for size, limit, what in [
        (sum(sizes.values()), MAX_BYTES, "it"),
        (held, _MAX_SIDE_BYTES, "its text and styles"),
    ]:
        if size > limit:
            raise InputError(
                f"{path.name}: {what} would unpack to {size / MEGABYTE:,.0f} MB, and the limit is "
                f"{limit / MEGABYTE:,.0f} MB. Check that it is the right file, or use the CSV."
            )


def _convert_workbook(path: Path, writer: StoreWriter) -> None:
    _check_archive(path)
    names = {name.casefold(): name for name in (_PARAMETERS, *BLOCKS)}
    for title, rows in _sheets(path, names):
        if names[title] == _PARAMETERS:
            writer.facts["initial_states"] = _initial_states(rows)
        else:
            _convert_sheet(f"{path.name}, sheet '{names[title]}'", names[title], rows, writer)


def _sheets(path: Path, titles: Iterable[str]) -> Iterator[tuple[str, Iterator[list[Any]]]]:
    import openpyxl  # slow to import, and few runs need it

    def unreadable(error: Exception) -> InputError:
        return InputError(
            f"{path.name} is damaged, or not a plain workbook ({type(error).__name__}). "
            "Download or save it again."
        )

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # the stated size may be wrong
        try:
            yield from map(list, sheet.iter_rows(values_only=True))
        except Exception as error:
            raise unreadable(error) from None

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        except Exception as error:  # damage shows up as almost any error
            raise unreadable(error) from None
        for sheet in book.worksheets:
            if sheet.title.casefold() in titles:
                yield sheet.title.casefold(), rows(sheet)


def _initial_states(rows: Iterator[list[Any]]) -> list[float] | None:
    values = {
        str(label).strip(): _number(value)
        for row in itertools.islice(rows, 1000)
        for label, value in itertools.pairwise(row)
    }
    states = [values.get(label, np.nan) for label in ("v0", "r0", "π0")]
    return states if np.isfinite(states).all() else None


def _convert_sheet(place: str, name: str, rows: Iterator[list[Any]], writer: StoreWriter) -> None:
    first, width = writer.rows, 0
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
        writer.add_row(_numbers(cells, f"{place}, row {number}", returns=name in RETURNS))
    if width:
        writer.layout[name] = (first, writer.rows - first, width)


def _check_shapes(path: Path, layout: Layout) -> None:
    """The blocks that are there must agree on scenarios, years and maturities."""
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
