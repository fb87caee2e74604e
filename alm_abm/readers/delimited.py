"""Text with separators or aligned columns, as a grid."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from alm_abm.errors import InputError
from alm_abm.readers.grid import MAX_ROWS, VALUE, Grid, Row, build_grid

_SAMPLE_LINES = 300
_FIGURE = re.compile(r"[-+(<€$£\s]*\d([\d.,/:'eE+-]|\s\d{3})*(?<![,])[\s%)+]*")
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")


def text_grid(text: str, origin: str) -> Grid:
    """Split text at the separator that suits it best."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{origin} has more than {MAX_ROWS:,} rows, the limit. Split the file.")
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = stated[1], ""
    sample = [line[:5_000] for line in lines[:_SAMPLE_LINES] if line.strip()]
    if not stated:
        separator = _choose_separator(sample)
    rows = _aligned(lines, sample) if separator == " " else _separated(lines, separator, origin)
    return replace(build_grid(rows, origin), separator=separator)


def _split(sample: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        return [line.split() for line in sample]
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample]


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(VALUE.match(cell) for cell in cells)


def _choose_separator(sample: list[str]) -> str:
    """Commas and spaces also occur inside numbers, so they come last."""
    split = {separator: _split(sample, separator) for separator in "\t;|, "}
    lines = {separator: sum(map(_is_data, rows)) for separator, rows in split.items()}
    strong = max("\t;|", key=lines.__getitem__)
    if lines[strong] and lines[strong] >= max(lines.values()) / 2:
        return strong
    if not lines[","] and not lines[" "]:
        return max(",;\t|", key=lambda separator: sum(map(len, split[separator])))
    if lines[","] and _has_headings(split[","]):
        return ","
    return max(", ", key=lambda separator: sum(map(_share_of_figures, split[separator])))


def _has_headings(rows: list[list[str]]) -> bool:
    first = next(index for index, cells in enumerate(rows) if _is_data(cells))
    return first > 0 and len(rows[first - 1]) == len(rows[first])


def _share_of_figures(cells: list[str]) -> float:
    figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in cells)
    return figures / len(cells) if len(cells) > 1 else 0.0


def _separated(lines: list[str], separator: str, origin: str) -> Iterator[Row]:
    ended = (f"{line}\n" for line in lines)
    number = 1
    try:
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(
            f"{origin}, row {number}: a quotation mark is not closed, or a cell is too long. "
            "Close or remove the mark."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell holds lines that look like rows of the table."""
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    enough = max(1, len(cells) - 1)
    return any(line.count(separator) >= enough and re.search(r"\d", line) for line in inner)


def _aligned(lines: list[str], sample: list[str]) -> Iterator[Row]:
    """Split at wide gaps where that gives the table's width, since a cell may hold a space."""
    wide = [_WIDE_GAP.split(line.strip()) for line in sample]
    width = _usual_width(wide)
    if not any(len(cells) == width and not VALUE.match(cells[0]) for cells in wide):
        width = _usual_width(_split(sample, " "))
    for number, line in enumerate(lines, start=1):
        cells, words = _WIDE_GAP.split(line.strip()), line.split()
        is_prose = not any(map(VALUE.match, words[:1])) and len(cells) == 1 and len(words) > 1
        use_words = len(cells) != width and len(words) == width
        yield number, words if use_words or (len(cells) == 1 and not is_prose) else cells


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if _is_data(cells))
    return widths.most_common(1)[0][0] if widths else 0
