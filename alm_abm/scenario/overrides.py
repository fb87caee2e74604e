"""Overrides by dotted key, as given with `--set`."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.settings import suggest, validate

S = TypeVar("S", bound=BaseModel)

#: Tables whose mere presence changes a fund, so a `*` never adds them.
OPTIONAL_PARTS = {"members", "schedule", "sponsor", "savings", "cash", "project"}

_BEST_RESPONSE = "best-response"

MAX_DEPTH = 32


def too_deep(name: str) -> InputError:
    """The error for input that is nested beyond `MAX_DEPTH`."""
    return InputError(f"{name} is nested more than {MAX_DEPTH} deep. Check its brackets and dots.")


def refuse_deep(data: Any, name: str) -> None:
    """Stop tables, lists or dotted keys so deep that reading them would overflow the stack."""
    pending = [(data, 0)]
    while pending:
        value, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise too_deep(name)
        if isinstance(value, Mapping):
            pending += [(item, depth + 1 + str(key).count(".")) for key, item in value.items()]
        elif isinstance(value, list | tuple):
            pending += [(item, depth + 1) for item in value]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `key=VALUE` texts. A value is TOML, `none` (which removes the key), or a string."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{assignment}' is not an assignment. Write it as dotted.key=VALUE.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except RecursionError:
            raise too_deep(f"the value of {key.strip()}") from None
        except tomllib.TOMLDecodeError:
            value = None if text.strip().lower() in {"none", "null"} else text
        overrides[key.strip()] = value
    refuse_deep(overrides, "an override")
    return overrides


def apply_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of plain settings data with each dotted key replaced.

    `*` stands for every entry of a table or list, and a number for one item of a list.
    Changing a `kind` starts that table afresh, but a best response keeps it as its `start`.
    `None` removes a key, restoring its default.
    """
    refuse_deep(overrides, "an override")
    result: dict[str, Any] = to_data(data, keep_classes=True)
    # Kinds go first, so that the order of the overrides does not decide which survive.
    for key in sorted(overrides, key=lambda key: (key.count("."), not key.endswith(".kind"))):
        if not _assign(result, key.split("."), overrides[key], key) and overrides[key] is not None:
            raise InputError(f"{key}: the `*` matches nothing that has this part.")
    return result


def with_overrides(settings: S, overrides: Mapping[str, Any], folder: Path | None = None) -> S:
    """New validated settings that differ from `settings` in the given dotted keys."""
    data = apply_overrides(to_data(settings, keep_classes=True), overrides)
    return validate(type(settings), data, folder=folder, typed=overrides.values())


def merge(base: Any, top: Any) -> Any:
    """Plain data laid over other data, table by table. Another `kind` replaces a table."""
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    if top.get("kind", base.get("kind")) != base.get("kind", top.get("kind")):
        return top
    return base | {key: merge(base.get(key), value) for key, value in top.items()}


def check_removals(settings: BaseModel, overrides: Mapping[str, Any]) -> None:
    """Refuse the removal of a key that no such table has, which would silently change nothing."""

    def follow(node: Any, path: list[str], key: str) -> None:
        head, *rest = path
        if isinstance(node, BaseModel):
            node, known = dict(node), {*type(node).model_fields, "kind", "*"}
            if head not in known:
                raise InputError(f"{key}: unknown key '{head}'. {suggest(head, node)}")
        if rest and isinstance(node, Mapping):
            for child in node.values() if head == "*" else [node.get(head)]:
                follow(child, rest, key)

    for key, value in overrides.items():
        if value is None:
            follow(settings, key.split("."), key)


def _assign(node: Any, path: list[str], value: Any, key: str) -> int:
    """Set a key below a node, and return the number of places changed."""
    head, *rest = path
    changed = 0
    for slot in _slots(node, head, key):
        child = node[slot] if isinstance(node, list) else node.get(slot)
        if not rest:
            _replace(node, slot, child, value)
            changed += 1
        elif child is not None or not (value is None or ("*" in key and slot in OPTIONAL_PARTS)):
            is_weight = ".asset_classes." in key and isinstance(child, int | float)
            if child is None or isinstance(child, str) or is_weight:
                child = node[slot] = {} if child is None else {"": child}
            changed += _assign(child, rest, value, key)
    return changed


def _replace(node: Any, slot: Any, old: Any, value: Any) -> None:
    if value is None:
        node.pop(slot) if isinstance(node, list) else node.pop(slot, None)
    elif not (isinstance(old, dict) and isinstance(value, str) and old.get("kind") == value):
        if slot == "kind" and node.get("kind", node.get("", value)) != value:
            start = {"start": dict(node)} if value == _BEST_RESPONSE else {}
            node.clear()
            node.update(start)
        node[slot] = _with_start(to_data(value, keep_classes=True), None if slot == "kind" else old)


def _with_start(new: Any, old: Any) -> Any:
    """A bare best response that replaces a policy starts from it."""
    if not old or new not in (_BEST_RESPONSE, {"kind": _BEST_RESPONSE}):
        return new
    kind = old.get("kind") if isinstance(old, dict) else old
    return old if kind == _BEST_RESPONSE else {"kind": _BEST_RESPONSE, "start": old}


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
