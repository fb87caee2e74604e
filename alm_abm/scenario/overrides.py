"""Overrides by dotted key, as given with `--set`."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.settings import validate

S = TypeVar("S", bound=BaseModel)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `key=VALUE` texts. A value is TOML, `none` (which removes the key), or a string."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{assignment}' is not an assignment. Write it as dotted.key=VALUE.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = None if text.strip().lower() in {"none", "null"} else text
        overrides[key.strip()] = value
    return overrides


def apply_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of plain settings data with each dotted key replaced.

    `*` stands for every entry of a table or list, and a number for one item of a list.
    Changing a `kind` starts that table afresh. `None` removes a key, restoring its default.
    """
    result: dict[str, Any] = to_data(data, keep_classes=True)
    # Kinds go first, so that the order of the overrides does not decide which survive.
    for key in sorted(overrides, key=lambda key: (key.count("."), not key.endswith(".kind"))):
        _assign(result, key.split("."), overrides[key], key)
    return result


def with_overrides(settings: S, overrides: Mapping[str, Any], folder: Path | None = None) -> S:
    """New validated settings that differ from `settings` in the given dotted keys."""
    data = apply_overrides(to_data(settings, keep_classes=True), overrides)
    return validate(type(settings), data, folder=folder, typed=overrides.values())


def _assign(node: Any, path: list[str], value: Any, key: str) -> None:
    head, *rest = path
    for slot in _slots(node, head, key):
        if rest:
            child = node[slot] if isinstance(node, list) else node.get(slot)
            if child is None or isinstance(child, str):
                child = node[slot] = {} if child is None else {"": child}
            _assign(child, rest, value, key)
        elif value is None:
            node.pop(slot) if isinstance(node, list) else node.pop(slot, None)
        else:
            if slot == "kind" and node.get("kind", node.get("", value)) != value:
                node.clear()
            node[slot] = to_data(value, keep_classes=True)


def _slots(node: Any, head: str, key: str) -> list[Any]:
    if isinstance(node, dict):
        return list(node) if head == "*" else [head]
    if not isinstance(node, list):
        raise InputError(f"{key}: the value {node!r} has no key '{head}'.")
    if head == "*":
        return list(reversed(range(len(node))))
    if not head.isdigit() or int(head) >= len(node):
        raise InputError(f"{key}: '{head}' is no item of this list of {len(node)}; count from 0.")
    return [int(head)]
