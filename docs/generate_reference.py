"""Write scenario-reference.md from the settings classes: `python docs/generate_reference.py`."""

import inspect
import json
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from alm_abm import Asset, Experiment, Scenario, Study
from alm_abm.components import Component, bundled_names
from alm_abm.settings import Settings

PAGE = Path(__file__).with_name("scenario-reference.md")
INTRODUCTION = """\
# Scenario keys

Every key of a scenario, an experiment and a study. Times are in years, and rates and shares are
fractions. A table with a `kind` takes the keys of that kind; a bare string stands for its `kind`
or its `file`. This page is written by `docs/generate_reference.py`.
"""
WORDS = {float: "number", int: "whole number", bool: "true or false", str: "text", Path: "file"}
BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}


def nested(annotation: Any) -> Iterator[tuple[str, type[Settings]]]:
    """The settings classes in an annotation, each with what it adds to the key."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield "", annotation
    for argument in get_args(annotation):
        for suffix, cls in nested(argument):
            yield ".NAME" * (get_origin(annotation) is dict) + suffix, cls


def in_words(annotation: Any, metadata: list[Any]) -> str:
    """A type and its range."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        extra = [m for item in arguments[1:] for m in getattr(item, "metadata", [item])]
        return in_words(arguments[0], metadata + extra)
    if origin in (types.UnionType, typing.Union):
        parts = (in_words(part, metadata) for part in arguments if part is not type(None))
        return " or ".join(dict.fromkeys(parts))
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in arguments)
    if origin in (tuple, list):
        return "list"
    if annotation not in WORDS:
        return "any" if annotation is Any else "table"
    bounds = [
        f"{word} {getattr(item, name):.10g}"
        for name, word in BOUNDS.items()
        for item in metadata
        if getattr(item, name, None) is not None and abs(getattr(item, name)) < 1e12
    ]
    return " ".join([WORDS[annotation], *bounds])


def default_of(field: FieldInfo) -> str:
    """A default as it would be written in a file."""
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Component):
        return f'`"{value.kind}"`'
    return (
        "" if isinstance(value, Settings) or value in (None, (), {}) else f"`{json.dumps(value)}`"
    )


def summary(cls: type) -> str:
    """The first paragraph of a class's docstring."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def sections(key: str, cls: type[Settings], seen: dict[type, str], title: str) -> Iterator[str]:
    """The table of one class, then those of its kinds or of the tables inside it."""
    seen[cls] = key
    yield f"{title}\n\n{summary(cls)}\n"
    rows, children = [], []
    for name, field in cls.model_fields.items():
        inherited = [
            c.model_fields[name] for c in cls.__mro__ if name in getattr(c, "model_fields", ())
        ]
        if (
            issubclass(cls, Asset)
            and cls is not Asset
            and name in Asset.model_fields
            and field.default == inherited[-1].default
        ):
            continue  # there are many kinds, and the family's table has this row
        described = next((each.description for each in inherited if each.description), "")
        meaning = " ".join(described.split()).replace("|", "\\|")
        for suffix, child in nested(field.annotation):
            if child not in seen:
                seen[child] = f"{key}.{name}{suffix}".lstrip(".")
                children.append(child)
            if f"`{seen[child]}`" not in meaning:
                meaning = f"{meaning} See `{seen[child]}`.".strip()
        kind = in_words(field.annotation, field.metadata)
        rows.append(f"| `{name}` | {kind} | {default_of(field)} | {meaning} |")
    if rows:
        yield "\n".join(["| Key | Type | Default | Meaning |", "|---|---|---|---|", *rows, ""])
    if Component in cls.__bases__:
        for kind in bundled_names(cls.package):
            default = " (default)" * (kind == cls.default_kind)
            yield from sections(key, cls.of_kind(kind), seen, f"#### kind `{kind}`{default}")
    for child in children:
        level = "###" if "." in seen[child].replace(".NAME", "") else "##"
        yield from sections(seen[child], child, seen, f"{level} `{seen[child]}`")


def page() -> str:
    """The whole page."""
    seen: dict[type, str] = {}
    scenario = sections("", Scenario, seen, "## The top of a scenario")
    experiment = sections("", Experiment, seen, "## An experiment")
    study = sections("", Study, seen, "## A study")
    return "\n".join([INTRODUCTION, *scenario, *experiment, *study])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
