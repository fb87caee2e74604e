"""The tables inside a JSON document, as grids."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from alm_abm.errors import InputError
from alm_abm.readers.grid import VALUE, Grid, build_grid, stored_number
from alm_abm.readers.text import MEGABYTE

MAX_BYTES = 50 * MEGABYTE
MAX_TABLES = 200

_HEADING_KEYS = ("columns", "labels", "header", "headers", "fields")

Found = tuple[str, Sequence[Any], Iterable[Sequence[Any]]]


def json_grids(text: str, origin: str) -> list[Grid]:
    """Lists of records or of rows, maps of columns, and maps from a number to a value.

    Each is named by its key, and its rows are numbered from 1.
    """
    grids: list[Grid] = []
    try:
        for name, headings, rows in _tables(_parse(text, origin), ""):
            if len(grids) == MAX_TABLES:
                raise InputError(f"{origin} has more than {MAX_TABLES} tables. Keep only one.")
            texts = ([_text(cell) for cell in row] for part in ([headings], rows) for row in part)
            grids.append(replace(build_grid(enumerate(texts), origin), sheet=name))
    except RecursionError:
        raise InputError(f"{origin} is nested too deeply to be a table. Flatten it.") from None
    return grids


def _parse(text: str, origin: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{origin}: the key '{key}' occurs twice in one object. Remove one.")
        return mapping

    decoder = json.JSONDecoder(object_pairs_hook=unique, parse_int=float)
    documents, position = [], 0
    try:
        while position < len(text):  # JSON Lines holds one document a line
            if text[position].isspace():
                position += 1
            else:
                document, position = decoder.raw_decode(text, position)
                documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin}, row {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). Look for a comment, a last comma or a wrong quotation mark."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _is_flat(items: Iterable[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _tables(node: Any, name: str, headings: Sequence[Any] = ()) -> Iterator[Found]:
    if isinstance(node, dict) and node:
        yield from _tables_in_map(node, name)
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        yield name, headings, node
    elif isinstance(node, list) and any(isinstance(item, dict) for item in node):
        records = [item if isinstance(item, dict) else {"?": item} for item in node]
        keys = list(dict.fromkeys(key for record in records for key in record))
        yield name, keys, ([record.get(key) for key in keys] for record in records)
        for record in records:
            for key, value in record.items():
                if isinstance(value, dict | list):
                    yield from _tables(value, key)


def _tables_in_map(node: dict[str, Any], name: str) -> Iterator[Found]:
    by_number = sum(bool(VALUE.match(key)) for key in node) > len(node) / 2
    values = list(node.values())
    if by_number and _is_flat(values):
        yield name, ["", name or "value"], node.items()
        return
    if all(isinstance(value, dict) and _is_flat(value.values()) for value in values):
        inner = list(dict.fromkeys(key for value in values for key in value))
        if by_number:
            yield name, ["", *inner], ([key, *map(node[key].get, inner)] for key in node)
            return
        if all(len(value) == len(inner) for value in values):
            yield name, ["", *node], ([key, *(value[key] for value in values)] for key in inner)
            return
    lists = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_flat(v)}
    headings = next((lists.pop(key) for key in _HEADING_KEYS if key in lists), ())
    if len(lists) > 1:
        length = max(map(len, lists.values()))
        padded = (column + [None] * (length - len(column)) for column in lists.values())
        yield name, list(lists), zip(*padded, strict=True)
    for key, value in node.items():
        yield from _tables(value, key, headings)


def _text(value: object) -> str:
    if isinstance(value, float):
        return stored_number(value)
    if isinstance(value, dict | list):
        return "(nested)"
    return "" if value is None else str(value).encode(errors="replace").decode()
