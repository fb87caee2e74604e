"""Stepping every block of every variant, and assembling the results."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from alm_abm.components import to_data
from alm_abm.errors import AlmError
from alm_abm.experiments.blocks import BlockResult, run_block
from alm_abm.experiments.executors import Pool, completed, open_pool
from alm_abm.experiments.provenance import package_versions
from alm_abm.experiments.results import TABLES, Results
from alm_abm.experiments.variant import Variant
from alm_abm.experiments.workspace import Workspace
from alm_abm.scenario.settings import FORMAT_VERSION
from alm_abm.settings import SettingError

#: Told the number of blocks done and their total.
Progress = Callable[[int, int], None]


def step_variants(
    variants: Sequence[Variant],
    workspace: Workspace,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> None:
    """Solve here, then step the blocks that the workspace lacks. A failure stops one variant."""
    with open_pool(jobs, scheduler, preload="alm_abm.model") as pool:
        for variant in variants:
            try:
                variant.prepare(name_in_errors=len(variants) > 1)
            except SettingError:  # bad input, and nothing has been stepped yet
                raise
            except Exception as error:
                variant.error = error
        tasks = [(v, *task) for v in variants if not v.error for task in v.tasks()]
        missing = [task for task in tasks if workspace.load(task[1]) is None]
        done, report = len(tasks) - len(missing), progress or (lambda done, total: None)
        report(done, len(tasks))
        for (variant, name), future in completed(_submit(missing, pool), pool.capacity):
            if isinstance(failure := future.exception(), Exception):
                variant.error = variant.error or failure
            else:
                workspace.save(name, future.result())
            done += 1
            report(done, len(tasks))


def _submit(
    tasks: Sequence[tuple[Variant, str, int, bool]], pool: Pool
) -> Iterator[tuple[tuple[Variant, str], Future[BlockResult]]]:
    for variant, own in itertools.groupby(tasks, key=lambda task: task[0]):
        setup = pool.share(variant.setup)
        for _, name, block, valuation_pass in own:
            if not variant.error:
                yield (variant, name), pool.executor.submit(run_block, setup, block, valuation_pass)


def assemble(variants: Sequence[Variant], workspace: Workspace, head: Mapping[str, Any]) -> Results:
    """The results of stepped variants, the first being the baseline. `head` opens the manifest."""
    is_run = head["kind"] == "run"
    files = {
        v.name: "paths.parquet" if is_run else f"paths-{i}.parquet" for i, v in enumerate(variants)
    }
    finished = [variant for variant in variants if not variant.error]
    if not finished:
        raise variants[0].error or AlmError("there is nothing to run.")
    for variant in finished:
        variant.collect(workspace, files[variant.name])
    baseline = None if is_run or variants[0].error else variants[0]
    parts = {v.name: {"summary": _summary(v, baseline, is_run), **v.details} for v in finished}
    tables = {
        table: pd.concat({name: part[table] for name, part in parts.items()}, names=["variant"])
        .reset_index("variant", drop=is_run)
        .reset_index(drop=True)
        for table in TABLES
    }
    manifest = {
        "product": "alm_abm",
        "format": FORMAT_VERSION,
        **head,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": package_versions(),
        "variants": [_entry(variant, files[variant.name]) for variant in variants],
    }
    return Results(
        manifest, **tables, folder=None, _path_tables={v.name: v.table for v in finished}
    )


def _summary(variant: Variant, baseline: Variant | None, is_run: bool) -> pd.DataFrame:
    rows, nan = [], float("nan")
    independent = variant.setup.market.independent_paths
    paired = baseline and baseline.setup.paths == variant.setup.paths
    if not (baseline or is_run):
        variant.notes["The baseline failed, so there are no differences."] = None
    if baseline and not paired:
        variant.notes["Its paths are not the baseline's, so differences have no errors."] = None
    for key, estimate in variant.estimates(baseline):
        other = baseline.estimate(key) if baseline else None
        difference = estimate.value - other.value if other else nan
        difference_se = (estimate - other).se if other and paired and independent else nan
        rows.append(
            (*key, estimate.value, estimate.se if independent else nan, difference, difference_se)
        )
    columns = ["scope", "metric", "value", "se", "difference", "difference_se"]
    return pd.DataFrame(rows, columns=columns)[columns[:4] if is_run else columns]


def _entry(variant: Variant, paths_file: str) -> dict[str, Any]:
    error = variant.error
    return {
        "name": variant.name,
        "error": error and (str(error) if isinstance(error, AlmError) else repr(error)),
        "overrides": to_data(variant.overrides),
        "paths": None if error else variant.setup.paths,
        "paths_file": paths_file,
        "notes": list(variant.notes),
        "parties": variant.parties,
        **variant.provenance,
    }
