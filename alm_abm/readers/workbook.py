"""Excel workbooks, as one grid a sheet."""

import datetime
import errno
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from alm_abm.errors import InputError
from alm_abm.readers.grid import STORED_NUMBER, Grid, Row, build_grid, stored_number
from alm_abm.readers.text import MEGABYTE, read_bytes

MAX_BYTES = 50 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
MAX_CELLS = 5_000_000
MAX_CELLS_WITH_EMPTY = 20_000_000

XLSX_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"

Sheet = tuple[str, Iterable[Sequence[str]]]


def workbook_grids(path: Path, sheet: str | int | None) -> list[Grid]:
    """The sheet that is asked for, or else every visible one."""
    data, room, grids = read_bytes(path, MAX_BYTES), MAX_CELLS, list[Grid]()
    with readable(path):
        read = _xlsx_sheets if data.startswith(XLSX_MARK) else _xls_sheets
        for name, rows in read(data, path, sheet):
            grid = build_grid(_numbered(rows), f"{path.name}, sheet '{name}'", room)
            room -= len(grid.rows) * grid.cells.num_columns
            grids.append(replace(grid, sheet=name))
    return grids


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Explain a damaged workbook, for which the libraries have no common error."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl lists the styles that it skips
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in {None, errno.EINVAL}:
            raise  # a full disk is not the file's fault
        raise InputError(
            f"{path.name} is damaged or not a plain workbook: it may have a password, declare XML "
            "entities or be of another kind. Save it again as xlsx or CSV."
        ) from error


def open_xlsx(stream: IO[bytes], path: Path, limit: int, side_limit: int) -> Any:
    """A workbook that streams its sheets, if it unpacks within `limit` bytes.

    `side_limit` bounds the parts that are held in memory: all but the sheets and pictures.
    """
    import openpyxl  # slow to import, and few runs need it

    # A member never yields more than its declared size, so the directory is enough to judge by.
    with zipfile.ZipFile(stream) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    held = sum(n for name, n in sizes.items() if not re.match(r"xl/(worksheets|media)/", name))
    whole = sum(sizes.values())
    for what, size, most in ("it unpacks", whole, limit), ("parts would unpack", held, side_limit):
        if size > most:
            raise InputError(
                f"{path.name}: {what} to {size / MEGABYTE:,.0f} MB, and the limit is "
                f"{most / MEGABYTE:,.0f} MB. Check that it is the right file, or save it as CSV."
            )
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _numbered(rows: Iterable[Sequence[str]]) -> Iterator[Row]:
    """One blank row stands for a run of them, since formatting often reaches far below a table."""
    was_blank = False
    for number, cells in enumerate(rows, start=1):
        if any(cells) or not was_blank:
            yield number, cells
        was_blank = not any(cells)


def _choose(visible: dict[str, bool], wanted: str | int | None, path: Path) -> list[str]:
    names = list(visible)
    if wanted is None:
        return [name for name in names if visible[name]]
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return [name]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return [names[wanted - 1]]
    raise InputError(f"sheet: {path.name} has no sheet '{wanted}'. It has: {', '.join(names)}.")


def _xlsx_sheets(data: bytes, path: Path, wanted: str | int | None) -> Iterator[Sheet]:
    book = open_xlsx(io.BytesIO(data), path, MAX_UNPACKED_BYTES, MAX_UNPACKED_BYTES)
    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    for name in _choose(visible, wanted, path):
        yield name, _xlsx_rows(book[name], path)


def _xlsx_rows(sheet: Any, path: Path) -> Iterator[list[str]]:
    seen = 0
    for cells in sheet.iter_rows():
        end = len(cells)
        seen += max(end, 1)
        if seen > MAX_CELLS_WITH_EMPTY:
            raise InputError(
                f"{path.name}, sheet '{sheet.title}' spans more than {MAX_CELLS_WITH_EMPTY:,} "
                "cells, the limit. Copy the table to a new workbook."
            )
        while end and cells[end - 1].value is None:
            end -= 1
        yield [_cell_text(cell.value, cell.number_format) for cell in cells[:end]]


def _xls_sheets(data: bytes, path: Path, wanted: str | int | None) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell_text(cell.value, style.format_str if style else "")

    visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    for name in _choose(visible, wanted, path):
        yield name, ([text(cell) for cell in row] for row in book.sheet_by_name(name).get_rows())


def _cell_text(value: object, number_format: str | None) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A quoted or escaped percent sign is only printed; a bare one also multiplies by 100.
        shown = (number_format or "").replace("\\%", "").split('"')
        if any("%" in part for part in shown[::2]):
            return f"{STORED_NUMBER}{value * 100:.15g}%"
        return stored_number(value) + ("%" if "%" in (number_format or "") else "")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return "" if value is None else str(value)
