"""Tell a file's format by its content, since extensions often lie."""

import re
from pathlib import Path

from alm_abm.errors import InputError
from alm_abm.readers import json_tables, workbook
from alm_abm.readers.delimited import text_grid
from alm_abm.readers.grid import Grid
from alm_abm.readers.text import MEGABYTE, check_size, read_text

MAX_TEXT_BYTES = 200 * MEGABYTE

_JSON = re.compile(r"\s*(\{\s*[\"'}/]|\[\s*[\[{\]/])")
_COMMENT = re.compile(r"^(```\w*|// .*)$", re.MULTILINE)
_MARKUP = re.compile(r"\s*<[?!a-zA-Z]")


def first_bytes(path: Path) -> bytes:
    """The start of a file that is within the size limit."""
    check_size(path, MAX_TEXT_BYTES)
    try:
        with path.open("rb") as stream:
            return stream.read(1024)
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None


def is_markup(path: Path) -> bool:
    """Whether the file is XML or HTML, in any encoding."""
    letters = first_bytes(path).replace(b"\0", b"").decode("ascii", errors="ignore")
    return bool(_MARKUP.match(letters))


def read_grids(path: Path, sheet: str | int | None = None) -> list[Grid]:
    """The file's cells: one grid for text, and one for each sheet or JSON table."""
    if first_bytes(path).startswith((workbook.XLSX_MARK, workbook.XLS_MARK)):
        return workbook.workbook_grids(path, sheet)
    if sheet is not None:
        raise InputError(f"sheet: {path.name} is not a workbook. Remove the setting.")
    if is_markup(path):
        raise InputError(f"{path.name} is XML or a web page, not a table. Save it as CSV or xlsx.")
    text = _COMMENT.sub("", read_text(path, MAX_TEXT_BYTES))
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export it again.")
    if _JSON.match(text):
        check_size(path, json_tables.MAX_BYTES)
        return json_tables.json_grids(text, path.name)
    return [text_grid(text, path.name)]
