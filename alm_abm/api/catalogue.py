"""List what is bundled, copy it, and check a scenario without running it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from alm_abm.components import bundled_module, bundled_names
from alm_abm.errors import InputError
from alm_abm.experiments.design import load_experiment
from alm_abm.problems import problem_class
from alm_abm.scenario.bundled import bundled_files, bundled_folder
from alm_abm.scenario.loading import ScenarioLike, load_scenario, read_toml
from alm_abm.scenario.setup import read_inputs
from alm_abm.settings import suggest


def list_bundled() -> pd.DataFrame:
    """The bundled scenarios, experiments, problems and papers: `kind`, `name`, `description`."""
    rows = [
        (noun, name, read_toml(file).get("description", ""))
        for noun in ("scenario", "experiment")
        for name, file in bundled_files(noun).items()
    ]
    for name in bundled_names("alm_abm.problems"):
        rows.append(("problem", name, (problem_class(name).__doc__ or "").splitlines()[0]))
    for name in bundled_names("alm_abm.papers"):
        rows.append(("paper", name, bundled_module("alm_abm.papers", name, "paper").CITATION))
    return pd.DataFrame(rows, columns=["kind", "name", "description"])


def new(name: str | Path, source: str = "default") -> pd.DataFrame:
    """Copy a bundled scenario or experiment to `NAME.toml`, with the data files that it reads.

    No existing file is overwritten. Returns the files, in the column `file`.
    """
    bundled = bundled_files("scenario") | bundled_files("experiment")
    if source not in bundled:
        raise InputError(f"nothing bundled is called '{source}'. {suggest(source, bundled)}")
    if not Path(name).name.removesuffix(".toml").strip():
        raise InputError("the copy needs a name, as in `alm-abm new mine`.")
    target = Path(name if str(name).endswith(".toml") else f"{name}.toml")
    text = bundled[source].read_text(encoding="utf-8")
    copies = {target: text.encode()}
    for data in re.findall(r'"(data/[^"]+)"', text):
        copies[target.parent / data] = (bundled_folder() / data).read_bytes()
    for file, content in copies.items():
        if file.exists() and (file == target or file.read_bytes() != content):
            raise InputError(f"'{file}' exists already. Choose another name or folder.")
    for file, content in copies.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    return pd.DataFrame({"file": [str(file) for file in copies]})


def check(
    scenario: ScenarioLike = "default", overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Validate a scenario or an experiment, read its files and build its policies.

    Raises `InputError` at the first fault. Returns what is known before any run, as rows of
    `scope`, `metric` and `value`; for an experiment, those of its baseline.
    """
    if _is_experiment(scenario):
        _, variants = load_experiment(scenario, overrides)  # type: ignore[arg-type]
        for variant in variants:
            variant.prepare(name_in_errors=True)
        setup = variants[0].setup
    else:
        setup = read_inputs(load_scenario(scenario, overrides))()
    rows = []
    for fund in setup.funds:
        facts = dict(fund.facts)
        if cohorts := fund.charter.roll.cohorts:
            facts["members"] = sum(cohort.count for cohort in cohorts)
            facts["payroll"] = sum(c.count * c.wage for c in cohorts if c.status == "active")
        rows += [(fund.name, metric, value) for metric, value in facts.items()]
    table = pd.DataFrame(rows, columns=["scope", "metric", "value"])
    table.attrs["notes"] = list(setup.notes)
    return table


def _is_experiment(source: Any) -> bool:
    if isinstance(source, str | Path):
        files = [file for file in (Path(source), Path(f"{source}.toml")) if file.is_file()]
        if not files or (str(source) in bundled_files("scenario") and files[0] != Path(source)):
            return str(source) in bundled_files("experiment")
        source = read_toml(files[0])
    if isinstance(source, Mapping):
        return bool({"variants", "grid"} & set(source))
    return hasattr(source, "variants")
