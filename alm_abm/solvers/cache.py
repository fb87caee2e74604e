"""Solutions on disk, keyed by every input and by the solver's own source."""

import contextlib
import dataclasses
import functools
import hashlib
import inspect
import json
import pkgutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from pydantic import BaseModel

from alm_abm.components import source_hash, to_data
from alm_abm.files import atomic_path, cache_folder

P = ParamSpec("P")
T = TypeVar("T")


def cached(solver: Callable[P, T]) -> Callable[P, T]:
    """Keep a solver's solutions between runs. `solver.__wrapped__` solves afresh.

    Arguments and solutions are built from numbers, strings, arrays, tuples, lists, dicts with
    string keys, settings and this package's dataclasses. They are stored as JSON and arrays,
    never pickled. A file that cannot be read is rebuilt; one that cannot be written is skipped.
    """
    signature = inspect.signature(solver)

    @functools.wraps(solver)
    def solve(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        key = _key(dict(bound.arguments), _code_hash(solver.__module__))
        file = cache_folder() / "solutions" / f"{solver.__name__}-{key}.npz"
        with contextlib.suppress(Exception):  # damage shows up as almost any error
            stored: T = _load(file, key)
            return stored
        solution = solver(*args, **kwargs)
        with contextlib.suppress(OSError):
            _store(file, key, solution)
        return solution

    return solve


def _key(arguments: Mapping[str, Any], code: str) -> str:
    arrays: dict[str, Any] = {}
    digest = hashlib.sha256((code + json.dumps(_encode(arguments, arrays))).encode())
    for array in arrays.values():
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()[:32]


@functools.cache
def _code_hash(root: str) -> str:
    """A hash of a module and of the modules of this package that it draws names from."""
    found, pending = set(), [root]
    while pending:
        name = pending.pop()
        found.add(name)
        for member in list(vars(sys.modules[name]).values()):
            home = (
                member.__name__ if inspect.ismodule(member) else getattr(member, "__module__", "")
            )
            if str(home).startswith("alm_abm.") and home not in found:
                pending.append(home)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
    return digest.hexdigest()


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        cls = type(value)
        head = {"class": f"{cls.__module__}:{cls.__qualname__}", "source": source_hash(cls)}
        if isinstance(value, BaseModel):
            return head | {"settings": to_data(value)}
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        return head | _encode(fields, arrays)
    if isinstance(value, Mapping):
        return {"dict": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        items = [_encode(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def _decode(node: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(node, list):
        return [_decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return arrays[node["array"]]
    if "tuple" in node:
        return tuple(_decode(node["tuple"], arrays))
    fields = {key: _decode(item, arrays) for key, item in node.get("dict", {}).items()}
    if "class" not in node:
        return fields
    cls = pkgutil.resolve_name(node["class"]) if node["class"].startswith("alm_abm.") else None
    if isinstance(cls, type) and issubclass(cls, BaseModel):
        return cls.model_validate(node["settings"])
    if isinstance(cls, type) and dataclasses.is_dataclass(cls):
        return cls(**fields)
    raise ValueError(f"{node['class']} is no solution class")


def _store(file: Path, key: str, solution: Any) -> None:
    arrays: dict[str, Any] = {}
    layout = json.dumps({"key": key, "solution": _encode(solution, arrays)})
    with atomic_path(file) as scratch, scratch.open("wb") as stream:
        np.savez(stream, layout=np.frombuffer(layout.encode(), dtype=np.uint8), **arrays)


def _load(file: Path, key: str) -> Any:
    # The archive's checksums catch damaged bytes.
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        layout = json.loads(arrays["layout"].tobytes())
        if layout["key"] != key:
            raise ValueError("the file holds another solution")
        return _decode(layout["solution"], arrays)
