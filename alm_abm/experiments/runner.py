"""Stepping every block of every variant, and assembling the results."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from alm_abm.components import to_data
from alm_abm.errors import AlmError
from alm_abm.experiments import memory
from alm_abm.experiments.blocks import BlockResult, run_block
from alm_abm.experiments.executors import Pool, completed, open_pool
from alm_abm.experiments.gains import gain_rows
from alm_abm.experiments.provenance import package_versions
from alm_abm.experiments.results import TABLES, Results
from alm_abm.experiments.rivals import KEPT, with_rivals
from alm_abm.experiments.statistics import RUINED
from alm_abm.experiments.transition import transition_rows
from alm_abm.experiments.variant import Variant
from alm_abm.experiments.workspace import Workspace
from alm_abm.market.scenarios import portable
from alm_abm.scenario.settings import FORMAT_VERSION
from alm_abm.settings import SettingError

#: Told the number of blocks done and their total.
Progress = Callable[[int, int], None]

_OTHER_FUND = (
    "A fund opens with other assets, another liability or other cash at its sponsor than in the "
    "baseline, so its differences compare two funds and not only two policies."
)
_USE_CELLS = " With `baseline_per_cell = true`, each cell of the grid has a baseline of its own."


def step_variants(
    variants: Sequence[Variant],
    workspace: Workspace,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    planner: Callable[[Sequence[Variant], Pool, Progress], None] | None = None,
) -> str:
    """Solve here, then step the blocks that the workspace lacks. A failure stops one variant.

    A `planner` fits all variants' best responses together.
    Returns what to lower if memory should run out while the results are put together.
    """
    with open_pool(jobs, scheduler, preload="alm_abm.model") as pool:
        for variant in variants:
            try:
                variant.prepare(name_in_errors=len(variants) > 1, plans=planner is None)
            except SettingError:  # bad input, and nothing has been stepped yet
                raise
            except Exception as error:
                variant.error = memory.explained(error)
        setups = [variant.setup for variant in variants if not variant.error]
        advice = memory.require(setups, 0 if scheduler else jobs, stored=bool(workspace.scratch))
        report = progress or (lambda done, total: None)
        if planner and (planning := [v for v in variants if not v.error and v.setup.has_plans]):
            planner(planning, pool, report)
        with memory.advising(advice):
            step_blocks(variants, workspace, pool, report)
    return advice


def step_blocks(
    variants: Sequence[Variant], workspace: Workspace, pool: Pool, report: Progress
) -> None:
    """Step what the workspace lacks of variants that have been solved."""
    tasks = [(v, *task) for v in variants if not v.error for task in v.tasks()]
    missing = [task for task in tasks if workspace.load(task[1]) is None]
    done = len(tasks) - len(missing)
    report(done, len(tasks))
    for (variant, name), future in completed(_submit(missing, pool), pool.capacity):
        if isinstance(failure := future.exception(), Exception):
            variant.error = variant.error or memory.explained(failure)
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
                paths = variant.setup.block(block)
                market = portable(variant.setup.market, paths) if pool.is_remote else None
                task = (setup, block, valuation_pass, market and pool.share(market))
                yield (variant, name), pool.executor.submit(run_block, *task)


@contextmanager
def _on_the_heap() -> Iterator[None]:
    """Let Arrow reuse the memory that stepping has freed, which its own allocator cannot."""
    before = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(before)


@_on_the_heap()
def assemble(variants: Sequence[Variant], workspace: Workspace, head: Mapping[str, Any]) -> Results:
    """The results of stepped variants, the first being a baseline. `head` opens the manifest."""
    is_run = head["kind"] == "run"
    files = {
        v.name: "paths.parquet" if is_run else f"paths-{i}.parquet" for i, v in enumerate(variants)
    }
    finished = [variant for variant in variants if not variant.error]
    if not finished:
        raise variants[0].error or AlmError("there is nothing to run.")
    for variant in finished:
        variant.collect(workspace, files[variant.name])
    by_name = {variant.name: variant for variant in variants}
    baselines = {
        v.name: None if is_run else by_name[v.baseline or variants[0].name] for v in variants
    }
    parts = {v.name: {"summary": summary_of(v, baselines[v.name]), **v.details} for v in finished}
    for name, part in parts.items():
        part["summary"] = with_rivals(part["summary"], by_name[name], finished)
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
        "variants": [_entry(v, baselines[v.name], files[v.name]) for v in variants],
    }
    return Results(
        manifest, **tables, folder=None, _path_tables={v.name: v.table for v in finished}
    )


def summary_of(variant: Variant, baseline: Variant | None) -> pd.DataFrame:
    """The figures of a collected variant, with differences and gains if it has a baseline."""
    columns = ["scope", "metric", "value", "se"]
    columns += ["difference", "difference_se"] if baseline else []
    if baseline and baseline.error:
        variant.notes["The baseline failed, so there are no differences."], baseline = None, None
    paired = baseline and baseline.setup.paths == variant.setup.paths
    if baseline and not paired:
        variant.notes["Its paths are not the baseline's, so differences have no errors."] = None
    if baseline and _opens_otherwise(variant, baseline):
        variant.notes[_OTHER_FUND + _USE_CELLS * (variant.cell != baseline.cell)] = None
    rows, remarks, keys = [], defaultdict(list), variant.rows(baseline)
    others = baseline.estimates(keys) if baseline else [None] * len(keys)
    for (scope, metric), own, other in zip(keys, variant.estimates(keys), others, strict=True):
        if own is None:
            continue
        if own.remark and scope not in variant.parties:
            remarks[scope, own.remark].append(metric)
        row = {"scope": scope, "metric": metric, "value": own.value}
        if other and not any(side.remark.startswith(RUINED) for side in (own, other)):
            row["difference"] = own.value - other.value
        if variant.setup.market.independent_paths:
            row["se"] = own.se
            if other and paired and "difference" in row:
                row["difference_se"] = (own - other).se
        rows.append(row)
    rows += _gains(variant, baseline, remarks) if baseline and paired else []
    rows += [dict(zip(columns, row, strict=False)) for row in variant.setup.planning_rows()]
    for (scope, remark), metrics in remarks.items():
        variant.notes[f"{scope}: {remark}: {', '.join(metrics)}."] = None
    return pd.DataFrame(rows, columns=columns)


def _gains(
    variant: Variant, baseline: Variant, remarks: dict[tuple[str, str], list[str]]
) -> Iterator[dict[str, Any]]:
    """These are differences already, so each stands as both the value and the difference."""
    for (scope, metric), gain in (
        *gain_rows(variant, baseline),
        *transition_rows(variant, baseline),
    ):
        if metric in KEPT:
            variant.gains[scope, metric] = gain
        if gain.remark:
            remarks[scope, gain.remark].append(metric)
        value, se = (
            gain.value + 0.0,
            gain.se if variant.setup.market.independent_paths else math.nan,
        )
        yield {"scope": scope, "metric": metric, "value": value, "se": se} | {
            "difference": value,
            "difference_se": se,
        }


def _opens_otherwise(variant: Variant, baseline: Variant) -> bool:
    ours, theirs = _opening(variant), _opening(baseline)
    return any(not math.isclose(ours[key], theirs[key]) for key in ours.keys() & theirs.keys())


def _opening(variant: Variant) -> dict[tuple[str, str], float]:
    figures: dict[tuple[str, str], float] = {}
    for fund in variant.setup.funds:
        figures |= {(fund.name, k): fund.facts[k] for k in ("opening_assets", "opening_liability")}
        if sponsor := fund.settings.sponsor:
            figures[fund.name, "cash"] = sponsor.cash.initial if sponsor.cash else math.inf
    return figures


def _entry(variant: Variant, baseline: Variant | None, paths_file: str) -> dict[str, Any]:
    error = variant.error
    return {
        "name": variant.name,
        "error": error and (str(error) if isinstance(error, AlmError) else repr(error)),
        "overrides": to_data(variant.overrides),
        "baseline": baseline and baseline.name,
        "cell": to_data(variant.cell),
        "paths": None if error else variant.setup.paths,
        "paths_file": paths_file,
        "notes": list(variant.notes),
        "parties": variant.parties,
        "plans": {
            fund.name: asdict(fund.equilibrium)
            for fund in (() if error else variant.setup.funds)
            if fund.equilibrium
        },
        **variant.provenance,
    }
