"""The Society of Actuaries' library: its tables by number, as XTbML or as its spreadsheets."""

import importlib.util
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from alm_abm.errors import InputError
from alm_abm.readers.grid import Grid, Row, build_grid
from alm_abm.readers.headings import key
from alm_abm.readers.numbers import matching
from alm_abm.readers.text import MEGABYTE, read_text

MAX_BYTES = 20 * MEGABYTE


def library_path(number: int) -> Path:
    """The file of a table at mort.soa.org, as the pymort package ships it."""
    package = importlib.util.find_spec("pymort")
    path = Path(package.origin or "" if package else "").parent / "table_xml" / f"t{number}.xml"
    if not path.is_file():
        raise InputError(
            f"soa: the installed library has no table {number}. Look the number up at "
            "mort.soa.org, or download the table there as XML and give it as `file`."
        )
    return path


def xtbml_grids(path: Path) -> Iterator[Grid]:
    """A grid for each table of an XTbML file, with its rows numbered from 1."""
    try:
        root: Element = fromstring(read_text(path, MAX_BYTES).lstrip())
    except DefusedXmlException:
        raise InputError(f"{path.name} declares XML entities. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"{path.name} is a web page or broken XML: {error}. Use CSV.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise InputError(f"{path.name} is XML or a web page, but not XTbML. Save it as CSV.")
    for table in root.findall("Table"):
        parts = [*root.findall("ContentClassification/*"), *table.findall("MetaData/*")]
        about = {key(part.tag): " ".join((part.text or "").split()) for part in parts}
        axes = [key(a.findtext("AxisName") or a.get("id", "")) for a in table.iter("AxisDef")]
        cells: dict[tuple[str, str], str] = {}
        for outer in table.findall("Values/Axis"):
            for value in outer.iter("Y"):
                first, second = [*filter(None, [outer.get("t"), value.get("t")]), "", ""][:2]
                place = (second, first) if second and axes[1:2] == ["age"] else (first, second)
                if place in cells:
                    raise InputError(f"{path.name} gives age {place[0]} twice. Remove one.")
                cells[place] = value.text or ""
        down, across = (list(dict.fromkeys(place[n] for place in cells)) for n in (0, 1))
        rows = ([row, *(cells.get((row, column), "") for column in across)] for row in down)
        axes.sort(key=lambda axis: axis != "age")
        yield _grid(path.name, about, axes, across, enumerate(rows, start=1))


def exported_grids(grid: Grid, origin: str) -> Iterator[Grid]:
    """The tables of a sheet that the library has exported; any other grid as it is."""
    is_wide = grid.cells.num_columns > 1
    starts = np.flatnonzero(is_wide and matching(grid.cells[0], r"^Row\\Column$")).tolist()
    if not starts:
        yield grid
    for start in starts:
        above = [grid.row(row) for row in range(start) if not grid.valued[row, 0]]
        about = {key(cells[0]): cells[1] for cells in above}
        axes = next((cells[1:] for cells in above[::-1] if cells[0].endswith("id:")), ["age"])
        is_text = np.append(grid.filled[start + 1 :, 0] & ~grid.valued[start + 1 :, 0], True)
        body = range(start + 1, start + 1 + int(is_text.argmax()))
        rows = [(int(grid.rows[row]), grid.row(row)) for row in body]
        yield _grid(origin, about, axes, list(filter(None, grid.row(start)[1:])), rows)


def _grid(
    origin: str, about: dict[str, str], axes: list[str], across: list[str], rows: Iterable[Row]
) -> Grid:
    """One column is headed as rates, and several by their year or as `duration 2`."""
    if about.get("scalingfactor", "") not in {"", "0", "0.0"}:
        raise InputError(f"{origin}: only a scaling factor of 0 is understood. Rescale the rates.")
    down, other, *_ = [*map(key, axes), "", ""]
    names = [name if other == "year" else f"{other} {name}" for name in across]
    is_plain = len(across) == 1 and (not across[0] or other != "year")
    is_plain &= (other, across[:1]) != ("duration", ["1"])  # a select period of one year
    grid = build_grid(chain([(0, [down, *(["rate"] if is_plain else names)])], rows), origin)
    name, content = about.get("tablename", ""), about.get("contenttype", "")
    return replace(grid, caption=about.get("tabledescription") or name, name=name, content=content)
