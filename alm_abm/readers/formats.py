"""Tell a file's format by its content, since extensions often lie."""

import re
from pathlib import Path

from alm_abm.errors import InputError
from alm_abm.readers import json_tables, workbook
from alm_abm.readers.delimited import text_grid
from alm_abm.readers.grid import Grid
from alm_abm.readers.soa_library import exported_grids, xtbml_grids
from alm_abm.readers.text import MEGABYTE, check_size, read_bytes, read_text

MAX_TEXT_BYTES = 200 * MEGABYTE

_JSON = re.compile(r"\s*(\{\s*[\"'}/]|\[\s*[\[{\]/])")
_COMMENT = re.compile(r"^(```\w*|// .*)$", re.MULTILINE)
_MARKUP = re.compile(r"\s*<[?!a-zA-Z]")


def is_markup(path: Path) -> bool:
    """Whether the file is XML or HTML, in any encoding."""
    letters = read_bytes(path, MAX_TEXT_BYTES, 1024).replace(b"\0", b"")
    return bool(_MARKUP.match(letters.decode("ascii", errors="ignore")))


def read_grids(path: Path, sheet: str | int | None = None) -> list[Grid]:
    """The file's cells: one grid for text, and one for each sheet, JSON or XTbML table."""
    if read_bytes(path, MAX_TEXT_BYTES, 4) in {workbook.XLSX_MARK, workbook.XLS_MARK}:
        grids = workbook.workbook_grids(path, sheet)
        return [part for grid in grids for part in exported_grids(grid, path.name)]
    if sheet is not None:
        raise InputError(f"sheet: {path.name} is not a workbook. Remove the setting.")
    if is_markup(path):
        return list(xtbml_grids(path))
    text = _COMMENT.sub("", read_text(path, MAX_TEXT_BYTES))
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export it again.")
    if _JSON.match(text):
        check_size(path, json_tables.MAX_BYTES)
        return json_tables.json_grids(text, path.name)
    return list(exported_grids(text_grid(text, path.name), path.name))
