"""Write scenario-reference.md from the settings classes: `python docs/generate_reference.py`."""

import inspect
import json
import re
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from alm_abm import Asset, Experiment, Scenario, Study
from alm_abm.actuarial.lee_carter import Window
from alm_abm.components import Component, bundled_names
from alm_abm.experiments.cohort.scoring import CohortSettings
from alm_abm.market.calibration import CalibrationSettings
from alm_abm.problems import problem_class
from alm_abm.readers import cashflows, curve, history, members, series, survey
from alm_abm.readers.source import TableOptions
from alm_abm.settings import Settings

PAGE = Path(__file__).with_name("scenario-reference.md")
INTRODUCTION = """\
# Keys

Every key of a scenario, an experiment and a study, and of `solve`, `cohort` and `calibrate`.
Times are in years, and rates and shares are fractions.
A table with a `kind` takes the keys of that kind; a bare string stands for its `kind`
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
    if isinstance(value, Settings):
        return ", ".join(departures(value))
    return "" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def summary(cls: type) -> str:
    """The first paragraph of a class's docstring."""
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def departures(value: Settings, key: str = "") -> Iterator[str]:
    """The dotted keys in which a table of defaults differs from its class's own."""
    for name, field in type(value).model_fields.items():
        item = getattr(value, name)
        if item == field.get_default(call_default_factory=True):
            continue
        if isinstance(item, Settings):
            yield from departures(item, f"{key}{name}.")
        else:
            yield f"`{key}{name} = {json.dumps(item)}`"


def outputs(problem: type) -> str:
    """The table of what a problem's `solve` lists under "Returns"."""
    listed = inspect.getdoc(problem.solve).split("-------\n")[1]
    rows = [
        f"| `{names.replace(', ', '`, `')}` | {' '.join(meaning.split())} |"
        for names, meaning in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", listed, re.MULTILINE)
    ]
    return "\n".join(["| Output | Meaning |", "|---|---|", *rows, ""])


def commands(seen: dict[type, str]) -> Iterator[str]:
    """The keys that `--set` takes outside scenarios."""
    for name in bundled_names("alm_abm.problems"):
        problem = problem_class(name)
        seen[problem.model_fields["market"].annotation] = "market"
        own, *tables = sections(name, problem, seen, f"## `solve {name}`")
        yield from (own, tables[0], outputs(problem), *tables[1:])
    yield from sections("cohort", CohortSettings, seen, "## `cohort`")
    yield from sections("calibrate", CalibrationSettings, seen, "## `calibrate`, for a market")
    yield from sections("calibrate", Window, seen, "## `calibrate`, for death rates")


def headings() -> Iterator[str]:
    """The headings that each reader knows, by the role of their column."""
    yield "## Headings\n\nA column is found by its role's own name, or by one of these.\n"
    for title, roles in {
        "Cash flows": cashflows._COLUMNS,
        "Zero curves": curve._COLUMNS,
        "Censuses": members._COLUMNS,
        "Histories and tables of scenarios": series.COLUMNS | history._COLUMNS,
        "People to score": survey._COLUMNS,
    }.items():
        rows = [f"| `{role}` | {', '.join(names) or 'None'} |" for role, names in roles.items()]
        yield "\n".join([f"### {title}\n", "| Role | Other headings |", "|---|---|", *rows, ""])


def sections(key: str, cls: type[Settings], seen: dict[type, str], title: str) -> Iterator[str]:
    """The table of one class, then those of its kinds or of the tables inside it."""
    seen[cls] = key
    yield f"{title}\n\n{summary(cls)}\n"
    rows, children = [], []
    fields = cls.model_fields
    if issubclass(cls, TableOptions) and cls is not TableOptions:
        yield "It also takes [the keys of any table](#any-table).\n"
        fields = {name: fields[name] for name in fields if name not in TableOptions.model_fields}
    for name, field in fields.items():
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
    table = sections("", TableOptions, seen, "## Any table")
    parts = [*scenario, *experiment, *study, *commands(seen), *table, *headings()]
    return "\n".join([INTRODUCTION, *parts])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
