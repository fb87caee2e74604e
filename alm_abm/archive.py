"""Arrays and plain data in one checksummed file, without pickle.

Content is built from numbers, strings, arrays, tuples, lists, dicts with string keys, settings
and this package's dataclasses.
"""

import dataclasses
import hashlib
import json
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from alm_abm.components import source_hash, to_data
from alm_abm.files import atomic_path


def content_hash(content: Any) -> str:
    """A hash that changes with any part of the content."""
    arrays: dict[str, Any] = {}
    digest = hashlib.sha256(json.dumps(_encode(content, arrays), default=repr).encode())
    for array in arrays.values():
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()[:32]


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
    raise ValueError(f"{node['class']} cannot be stored")


def save(file: Path, key: str, content: Any) -> None:
    """Write atomically, with a key that `load` must be given again."""
    arrays: dict[str, Any] = {}
    layout = json.dumps({"key": key, "content": _encode(content, arrays)})
    with atomic_path(file) as scratch, scratch.open("wb") as stream:
        np.savez(stream, layout=np.frombuffer(layout.encode(), dtype=np.uint8), **arrays)


def load(file: Path, key: str) -> Any:
    """Read what `save` wrote. The archive's checksums make damage raise an error."""
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        layout = json.loads(arrays["layout"].tobytes())
        if layout["key"] != key:
            raise ValueError("the file has another key")
        return _decode(layout["content"], arrays)
