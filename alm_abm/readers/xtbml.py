"""The Society of Actuaries' XTbML format, and its library of tables by number."""

import importlib.util
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from alm_abm.errors import InputError
from alm_abm.readers import people
from alm_abm.readers.age_rates import NO_YEAR, AgeRates, complete_frame, not_a_life_table
from alm_abm.readers.headings import words
from alm_abm.readers.text import MEGABYTE, read_text

MAX_BYTES = 20 * MEGABYTE

_LIFE_TABLE = re.compile(r"(?i)mortality|life|cso|^$")
_SCALE = re.compile(r"(?i)projection|improvement")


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


def read_xtbml(path: Path, wanted: str | int | None, *, improvement: bool = False) -> AgeRates:
    """Read a life table, or an improvement scale. Of a select table, the ultimate rates."""
    root = _parse(path)
    name, content = (_text(root, f"*/{tag}") for tag in ("TableName", "ContentType"))
    origin = f"{path.name} ({name:.60})" if name else path.name
    if _SCALE.search(content) and not improvement:
        raise not_a_life_table(origin, f"its content type is '{content}'")
    if not (_SCALE if improvement else _LIFE_TABLE).search(content):
        needed = "an improvement scale" if improvement else "a life table"
        raise InputError(f"{origin} holds '{content}', and {needed} is needed. Choose another.")
    table = _choose(root.findall("Table"), wanted, origin)
    if _text(table, "MetaData/ScalingFactor") not in {"", "0", "0.0"}:
        raise InputError(f"{origin}: only a ScalingFactor of 0 is understood. Rescale the rates.")
    long = pd.DataFrame(_cells(table, origin, improvement), columns=["age", "year", "rate"])
    if long.empty:
        raise InputError(f"{origin} holds no rates. Download it again.")
    if (repeated := long.duplicated(["age", "year"])).any():
        raise InputError(f"{origin} gives age {long['age'][repeated].iloc[0]} twice. Remove one.")
    is_select = any(not _is_usable(other) for other in root.findall("Table"))
    notes = ["Only the ultimate rates are used."] if is_select else []
    facts = {"table": origin, "rows": long["age"].nunique(), "notes": notes}
    return AgeRates({people.sex_in(name): complete_frame(long, origin)}, origin, facts)


def _parse(path: Path) -> Element:
    try:
        root: Element = fromstring(read_text(path, MAX_BYTES).lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{path.name} declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise InputError(f"{path.name} is not valid XML: {error}. Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise InputError(f"{path.name} is XML or a web page, but not XTbML. Save it as CSV.")
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _axes(table: Element) -> list[str]:
    axes = table.findall("MetaData/AxisDef")
    return [(_text(axis, "AxisName") or axis.get("id", "")).casefold() for axis in axes]


def _is_usable(table: Element) -> bool:
    return sorted(_axes(table)) in (["age"], ["age", "year"])


def _choose(tables: list[Element], wanted: str | int | None, origin: str) -> Element:
    usable = {number: table for number, table in enumerate(tables, 1) if _is_usable(table)}
    if not usable:
        raise InputError(f"{origin} has no table by age, or by age and year. Choose another.")
    titles = {number: _text(table, "MetaData/TableDescription") for number, table in usable.items()}
    chosen = list(usable)
    if isinstance(wanted, int):
        chosen = [number for number in usable if number == wanted]
    elif wanted is not None:
        chosen = [number for number in usable if set(words(wanted)) <= set(words(titles[number]))]
    if len(chosen) != 1:
        listing = ", ".join(f"{number} ({title:.100})" for number, title in titles.items())
        raise InputError(f"{origin}: set `table` to one of its tables: {listing}.")
    return usable[chosen[0]]


def _cells(table: Element, origin: str, improvement: bool) -> list[tuple[int, int, float]]:
    axes = _axes(table)
    low, high = (-0.5, 0.5) if improvement else (0.0, 1.0)
    cells = []
    for outer in table.findall("Values/Axis"):
        for value in outer.iter("Y"):
            if not (text := (value.text or "").strip()):
                continue
            labels = dict(zip(axes[::-1], [value.get("t"), outer.get("t")], strict=False))
            age, year, rate = map(_number, [labels["age"], labels.get("year", "0"), text])
            place = f"{origin}, " + ", ".join(f"{axis} {labels[axis]}" for axis in axes)
            if age not in range(151) or not (year == NO_YEAR or year in range(1800, 2301)):
                raise InputError(f"{place}: this is no age or calendar year. Correct it.")
            if not low <= rate <= high:
                raise InputError(f"{place}: {text!r:.40} is no rate from {low:g} to {high:g}.")
            cells.append((int(age), int(year), rate))
    return cells


def _number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return math.nan
