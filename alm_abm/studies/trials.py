"""Running the scenarios of a search, and keeping their figures for one that is killed."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from alm_abm.archive import content_hash
from alm_abm.errors import AlmError, ConvergenceError, InputError
from alm_abm.experiments import memory
from alm_abm.experiments.blocks import run_block
from alm_abm.experiments.executors import Pool
from alm_abm.experiments.provenance import provenance
from alm_abm.experiments.runner import Progress, step_blocks, summary_of
from alm_abm.experiments.variant import Variant
from alm_abm.experiments.workspace import Workspace
from alm_abm.files import atomic_path
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import read_inputs
from alm_abm.studies.goal import Figures
from alm_abm.studies.space import Point, Space


@dataclass(frozen=True)
class Trial:
    """The figures of one point, or why it has none."""

    figures: Figures = field(default_factory=dict)
    error: str = ""


def solved(name: str, scenario: Scenario) -> Variant:
    """A variant that is ready to step, or that holds the reason why it cannot be."""
    variant = Variant(
        name, scenario, lambda *given, **named: read_inputs(scenario)(*given, **named)
    )
    try:
        variant.prepare(name_in_errors=False)
    except (InputError, ConvergenceError) as error:
        variant.error = error
    return variant


def figures_of(variant: Variant, baseline: Variant | None) -> Figures:
    """A collected variant's summary."""
    rows = summary_of(variant, baseline)[["scope", "metric", "value", "se"]]
    return {
        f"{scope}/{metric}": [float(x) if math.isfinite(x) else None for x in numbers]
        for scope, metric, *numbers in rows.itertuples(index=False)
    }


class Trials:
    """Runs points on one pool. If `compared`, each is set against the unchanged scenario."""

    def __init__(self, space: Space, workspace: Workspace, pool: Pool, *, compared: bool) -> None:
        self._space, self._workspace, self._pool = space, workspace, pool
        self._baseline_key = provenance(space.base)["key"] if compared else ""

    def run(self, points: Sequence[Point], progress: Progress) -> list[Trial]:
        """The trials at these points. Those that an earlier search finished are read back."""
        done, waiting = dict[Point, Trial](), dict[Point, Variant]()
        for point in points:
            try:
                scenario = self._space.scenario(point)
            except InputError as error:
                done[point] = Trial(error=str(error))
                continue
            if kept := self._recall(scenario):
                done[point] = kept
            else:
                waiting[point] = solved("trial", scenario)
        baseline = self._baseline if waiting and self._baseline_key else None
        step_blocks(list(waiting.values()), self._workspace, self._pool, progress)
        done |= {point: self._finish(variant, baseline) for point, variant in waiting.items()}
        for variant in waiting.values():
            self._discard(variant)
        return [done[point] for point in points]

    @cached_property
    def _baseline(self) -> Variant:
        baseline = solved("unchanged", self._space.base)
        step_blocks([baseline], self._workspace, self._pool, lambda done, total: None)
        if baseline.error:
            baseline.error.add_note("That is in the unchanged scenario, the baseline of all gains.")
            raise baseline.error
        baseline.collect(self._workspace, "unchanged.parquet")
        return baseline

    def _finish(self, variant: Variant, baseline: Variant | None) -> Trial:
        if error := variant.error:
            if memory.is_exhaustion(error):
                raise error
            return Trial(error=str(error) if isinstance(error, AlmError) else repr(error))
        variant.collect(self._workspace, "trial.parquet")
        figures = figures_of(variant, baseline)
        if file := self._file(variant.scenario):
            with atomic_path(file) as scratch:
                scratch.write_text(json.dumps(figures), encoding="utf-8")
        return Trial(figures)

    def _discard(self, variant: Variant) -> None:
        for name, _, _ in () if variant.error else variant.tasks():
            self._workspace.discard(name)

    def _recall(self, scenario: Scenario) -> Trial | None:
        if file := self._file(scenario):
            with suppress(OSError, ValueError, TypeError):
                return Trial(dict(json.loads(file.read_bytes())))
        return None

    def _file(self, scenario: Scenario) -> Path | None:
        name = content_hash([provenance(scenario)["key"], self._baseline_key])
        return self._workspace.scratch and self._workspace.scratch / "trials" / f"{name}.json"


def samples(space: Space, paths: int = 64) -> Iterator[Variant]:
    """Short runs of the unchanged scenario and of points that may record other figures."""
    options = [
        space.landmarks(index, position)[0]
        for index, axis in enumerate(space.axes)
        for position in range(axis.size * (not axis.is_ordered))
    ]
    for point in dict.fromkeys([None, *space.landmarks(), *options]):
        try:
            scenario = space.scenario(point) if point else space.base
        except InputError:
            continue
        variant, workspace = solved("sample", scenario), Workspace()
        if not variant.error:
            fewer = scenario.model_copy(update={"paths": min(paths, scenario.paths)})
            variant.setup = replace(variant.setup, scenario=fewer)
            for name, block, valuation_pass in variant.tasks():
                workspace.save(name, run_block(variant.setup, block, valuation_pass))
            variant.collect(workspace, "")
        yield variant
