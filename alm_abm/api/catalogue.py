"""List what is bundled, copy it, and check a scenario without running it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from alm_abm.components import bundled_module, bundled_names
from alm_abm.errors import InputError
from alm_abm.experiments import memory
from alm_abm.experiments.design import load_experiment
from alm_abm.problems import problem_class
from alm_abm.scenario.bundled import SORTS, Noun, bundled_files, bundled_folder, sort_of
from alm_abm.scenario.loading import ScenarioLike, load_scenario, read_toml
from alm_abm.scenario.setup import read_inputs
from alm_abm.settings import suggest
from alm_abm.studies.conduct import plan


def list_bundled() -> pd.DataFrame:
    """Bundled scenarios, experiments, studies, problems, papers: `kind`, `name`, `description`.

    Examples
    --------
    >>> "ftk" in set(list_bundled().query("kind == 'scenario'")["name"])
    True
    """
    rows: list[tuple[str, str, str]] = [
        (noun, name, read_toml(file).get("description", ""))
        for noun in SORTS
        for name, file in bundled_files(noun).items()
    ]
    for name in bundled_names("alm_abm.problems"):
        rows.append(("problem", name, (problem_class(name).__doc__ or "").splitlines()[0]))
    for name in bundled_names("alm_abm.papers"):
        rows.append(("paper", name, bundled_module("alm_abm.papers", name, "paper").CITATION))
    return pd.DataFrame(rows, columns=["kind", "name", "description"])


def new(name: str | Path, source: str = "default") -> pd.DataFrame:
    """Copy a bundled scenario, experiment or study to `NAME.toml`, with its data files.

    No existing file is overwritten. Returns the files, in the column `file`.

    Examples
    --------
    >>> list(new("mine", source="floor-cap")["file"])[0]
    'mine.toml'
    """
    bundled = {name: file for noun in SORTS for name, file in bundled_files(noun).items()}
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
    """Validate a scenario, an experiment or a study, read its files and build its policies.

    Raises `InputError` at the first fault. Returns what is known before any run, as rows of
    `scope`, `metric` and `value`; for an experiment, those of its baseline. A study's figures are
    looked for in a short run.

    Examples
    --------
    >>> fund = {"assets": 50, "schedule": {"payments": [[10, 100]]}}
    >>> facts = check({"market": {"curve": 0.03}, "funds": {"main": fund}})
    >>> float(facts.set_index("metric")["value"]["opening_liability"].round(2))
    74.41
    """
    noun = _sort(scenario)
    if noun == "study":
        setup = plan(scenario, overrides).setup  # type: ignore[arg-type]
    elif noun == "experiment":
        _, variants = load_experiment(scenario, overrides)  # type: ignore[arg-type]
        for variant in variants:
            variant.prepare(name_in_errors=True)
        setup = variants[0].setup
    else:
        setup = read_inputs(load_scenario(scenario, overrides))()
    memory.require([setup], 1, stored=True)
    rows = []
    for fund in setup.funds:
        facts = dict(fund.facts)
        if cohorts := fund.charter.roll.cohorts:
            facts["members"] = sum(cohort.count for cohort in cohorts)
            facts["payroll"] = sum(c.count * c.wage for c in cohorts if c.status == "active")
        rows += [(fund.name, metric, value) for metric, value in facts.items()]
    rows += [row[:3] for row in setup.planning_rows()]
    table = pd.DataFrame(rows, columns=["scope", "metric", "value"])
    table.attrs["notes"] = list(setup.notes)
    return table


def _sort(source: Any) -> Noun | None:
    if isinstance(source, str | Path):
        files = [file for file in (Path(source), Path(f"{source}.toml")) if file.is_file()]
        bundled = next((noun for noun in SORTS if str(source) in bundled_files(noun)), None)
        if not files or (bundled and files[0] != Path(source)):
            return bundled
        source = read_toml(files[0])
    return sort_of(source if isinstance(source, Mapping) else dir(source))
