"""Scenarios from TOML files, bundled names, plain data or objects."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from alm_abm.components import to_data, walk
from alm_abm.confinement import confined_file
from alm_abm.errors import InputError
from alm_abm.readers.text import read_text
from alm_abm.scenario.bundled import locate, refuse_other_sort
from alm_abm.scenario.overrides import (
    OPTIONAL_PARTS,
    apply_overrides,
    check_removals,
    merge,
    refuse_deep,
    too_deep,
)
from alm_abm.scenario.settings import FORMAT_VERSION, Scenario
from alm_abm.settings import suggest, validate

ScenarioLike: TypeAlias = Scenario | Mapping[str, Any] | str | Path

_MARKS_OF_A_NEW_ENTRY = ("kind", "members", "schedule")


def read_toml(file: Path) -> dict[str, Any]:
    """A user's TOML file, or an error that shows the line at fault."""
    text = read_text(file)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep(file.name) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        raise InputError(
            f"{file.name} is not valid TOML: {error}. {line}\nWrite numbers like 0.025, put text "
            "in straight quotes, and write file paths with / or in 'single quotes'."
        ) from None
    refuse_deep(data, file.name)
    version = data.get("format", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{file.name} has format {version}, which needs a newer alm_abm.")
    return data


def load_scenario(
    scenario: ScenarioLike = "default",
    overrides: Mapping[str, Any] | None = None,
    *,
    folder: Path | None = None,
) -> Scenario:
    """Read and validate a scenario.

    Parameters
    ----------
    scenario
        A bundled name, the path of a TOML file, a dict of the same shape, or a `Scenario`.
    overrides
        Settings by dotted key, such as ``{"regulator.rules.var.horizon": 3}``. `*` stands for
        every fund or rule, and the value `None` removes a key.
    folder
        Where relative paths start in a dict or in the overrides. Absent: the working directory.
        Those in a file start at that file.

    Examples
    --------
    >>> scenario = load_scenario("default", {"regulator.rules.var.horizon": 3})
    >>> scenario.regulator.rules["var"].horizon
    3.0
    """
    typed_in = folder
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        data = to_data(scenario, keep_classes=True)
    elif isinstance(scenario, Mapping):
        refuse_deep(scenario, "the scenario")
        data = scenario
        if "include" in scenario:
            data = _with_includes(dict(scenario), folder or Path(), "the scenario")
    else:
        file = locate(scenario, "scenario")
        folder = file.parent
        data = {"name": file.stem} | _with_includes(read_toml(file), folder, file.name)
        refuse_other_sort(data, "scenario", file.name)
    overrides = overrides or {}
    _refuse_misspelt_names(data, overrides)
    data = apply_overrides(data, overrides)
    settings = validate(Scenario, data, folder=folder, typed=walk(overrides), typed_in=typed_in)
    check_removals(settings, overrides)
    return settings


def _with_includes(data: dict[str, Any], folder: Path, owner: str) -> dict[str, Any]:
    """Settings laid over the files named in `include`, where the fund `*` stands for each."""
    names = data.pop("include", [])
    merged: dict[str, Any] = {}
    for name in names if isinstance(names, list) else [names]:
        included = read_toml(confined_file(Path(str(name))) or folder / str(name))
        if "include" in included:
            raise InputError(f"{name} is included by {owner}, so it cannot include files too.")
        merged = merge(merged, included)
    funds = merged.get("funds")
    shared = funds.pop("*", None) if isinstance(funds, dict) else None
    merged = merge(merged, data)
    if isinstance(shared, dict) and isinstance(funds := merged.get("funds"), dict):
        for name, fund in funds.items():
            if isinstance(fund, dict):
                lacking = OPTIONAL_PARTS - fund.keys()
                funds[name] = merge({k: v for k, v in shared.items() if k not in lacking}, fund)
    return dict(merged)


def _refuse_misspelt_names(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    """Stop a dotted key from quietly adding a fund or rule where it meant to change one."""
    plain = to_data(data)
    regulator = plain.get("regulator")
    tables = {
        "funds.": plain.get("funds"),
        "regulator.rules.": regulator.get("rules") if isinstance(regulator, dict) else None,
    }
    for prefix, known in tables.items():
        for key, value in overrides.items():
            name, _, rest = key.removeprefix(prefix).partition(".")
            if not key.startswith(prefix) or not isinstance(known, dict) or not known:
                continue
            marks = (f"{prefix}{name}.{mark}" for mark in _MARKS_OF_A_NEW_ENTRY)
            declared = prefix + name in overrides or any(mark in overrides for mark in marks)
            if name in {*known, "*"} or (declared and (rest or value is not None)):
                continue
            raise InputError(
                f"{key}: the scenario has no '{name}' there. {suggest(name, known)} "
                "To add a rule, give its kind; to add a fund, its members or schedule."
            )
