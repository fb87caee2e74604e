"""Run a scenario, or an experiment on it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from alm_abm.experiments import memory
from alm_abm.experiments.design import ExperimentLike, load_experiment
from alm_abm.experiments.executors import Pool
from alm_abm.experiments.results import Results
from alm_abm.experiments.runner import Progress, assemble, step_variants
from alm_abm.experiments.store import FIGURES, REPORT, reopen, write_results
from alm_abm.experiments.variant import Variant
from alm_abm.experiments.workspace import FolderWorkspace, Workspace, open_workspace
from alm_abm.files import remove_unedited
from alm_abm.scenario.loading import ScenarioLike, load_scenario
from alm_abm.scenario.setup import read_inputs


@memory.advising()
def run(
    scenario: ScenarioLike = "default",
    overrides: Mapping[str, Any] | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario.

    Parameters
    ----------
    scenario
        A bundled name, the path of a TOML file, a dict of the same shape, or a `Scenario`.
    overrides
        Settings by dotted key, such as ``{"regulator.rules.var.horizon": 3}``.
    paths, seed
        Short for the overrides of these names.
    out
        A folder for the tables and the report. An earlier run's results there are replaced
        whole, and an interrupted run goes on. Absent: nothing is written.
    jobs
        The number of local processes. It does not change the results.
    scheduler
        The address of a Dask scheduler to use instead.
    progress
        Called with the parts done and their total: of the fitting of any best responses, and then
        of the blocks. An error that it raises cancels the run.

    Examples
    --------
    >>> fund = {"funding_ratio": 1.2, "schedule": {"payments": [[20, 100]]}}
    >>> results = run({"years": 2, "funds": {"main": fund}}, paths=200)
    >>> results.value("funding_ratio_p05") < 1.2 < results.value("funding_ratio_p95")
    True
    """
    settings = load_scenario(scenario, with_flags(overrides, paths, seed))
    head = {"kind": "run", "name": settings.name, "description": settings.description}
    variant = Variant(settings.name, settings, read_inputs(settings))
    return _simulate([variant], head, out, jobs=jobs, scheduler=scheduler, progress=progress)


@memory.advising()
def experiment(
    design: ExperimentLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run variants on common random numbers, and compare each with the baseline.

    `design` is a bundled name, the path of a TOML file, a dict of the same shape, or an
    `Experiment`. `overrides` change the scenario before each variant's own. The other
    parameters are those of `run`. A variant that fails is listed in the results' `failures`
    while the others finish; if all fail, the baseline's error is raised.

    Examples
    --------
    >>> scenario = {"years": 2, "funds": {"main": {"schedule": {"payments": [[20, 100]]}}}}
    >>> variants = {"bold": {"funds.main.allocation.equity": 0.7}}
    >>> results = experiment({"scenario": scenario, "variants": variants}, paths=200)
    >>> round(results.value("mean_equity_weight", variant="bold"), 2)
    0.7
    """
    settings, variants = load_experiment(design, with_flags(overrides, paths, seed))
    head = {"kind": "experiment", "name": settings.name, "description": settings.description}
    head |= {"question": settings.question}
    return _simulate(variants, head, out, jobs=jobs, scheduler=scheduler, progress=progress)


def with_flags(
    overrides: Mapping[str, Any] | None, paths: int | None, seed: int | None
) -> dict[str, Any]:
    """The overrides, joined by the paths and the seed where those are given."""
    flags = {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    return {**(overrides or {}), **flags}


def _plan(variants: Sequence[Variant], pool: Pool, progress: Progress) -> None:
    from alm_abm.planning.fitting import plan_variants  # Mesa is slow to import

    plan_variants(variants, pool, progress)


def _simulate(
    variants: Sequence[Variant], head: Mapping[str, Any], out: str | Path | None, **execution: Any
) -> Results:
    with open_workspace(out) as workspace:
        advice = step_variants(variants, workspace, planner=_plan, **execution)
        with memory.advising(advice):
            return publish(assemble(variants, workspace, head), workspace)


def publish(
    results: Results, workspace: Workspace, add_files: Callable[[Path], None] | None = None
) -> Results:
    """Replace the workspace's results folder, if it has one, and return what is then there."""
    if not isinstance(workspace, FolderWorkspace):
        return results
    from alm_abm.report.page import render_report  # matplotlib is slow to import

    with workspace.replacing(keep_blocks=bool(results.failures)) as folder:
        (folder / REPORT).write_text(render_report(results), encoding="utf-8")
        if add_files:
            add_files(folder)
        write_results(results, folder)
    remove_unedited(workspace.folder / FIGURES)  # they show the results that were replaced
    return reopen(workspace.folder, results)
