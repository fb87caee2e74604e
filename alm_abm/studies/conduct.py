"""A study from its file to the winner's run on fresh paths."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.experiments.design import base_scenario
from alm_abm.experiments.executors import Pool
from alm_abm.experiments.results import Results
from alm_abm.experiments.runner import Progress, assemble, step_blocks
from alm_abm.experiments.workspace import Workspace
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import Setup
from alm_abm.settings import SettingError, blame, validate
from alm_abm.studies.design import Study, StudyLike, read_study
from alm_abm.studies.goal import Goal, Scores, describe, read
from alm_abm.studies.optimum import BEST, UNCHANGED
from alm_abm.studies.search import Search
from alm_abm.studies.space import Point, Space
from alm_abm.studies.trials import Trial, Trials, figures_of, samples, solved

#: The most points of a frontier that are run again on fresh paths, beside the compromise.
_JUDGED = 7
#: The fresh paths' seed differs from the search's in this bit, so it is unlike any nearby seed.
_FRESH_BIT = 2**20


@dataclass(frozen=True)
class Plan:
    """A study that has been checked, and is ready to run."""

    study: Study
    space: Space
    goal: Goal
    is_compared: bool
    """Whether a figure exists only against a baseline."""
    setup: Setup
    """That of the unchanged scenario, or of a trial if that cannot run."""
    fresh: Mapping[str, Any]
    """The overrides that give other paths; none if the market has no others."""


def plan(
    study: StudyLike, overrides: Mapping[str, Any] | None = None, trials: int | None = None
) -> Plan:
    """Read a study, and check its keys, its ranges and, in a short run, its figures' names."""
    settings, folder = read_study(study)
    if trials is not None:
        settings = validate(Study, dict(settings) | {"trials": trials})
    base = load_scenario(base_scenario(settings.scenario, settings.common, folder), overrides)
    base, fresh = _divide_paths(base, settings.fresh_paths)
    space = Space(base, settings.choose, folder)
    own, every, fault = set[str](), set[str](), None
    for sample in samples(space):
        if sample.error:
            fault = fault or sample.error
            continue
        own |= {"/".join(key) for key in sample.rows(None)}
        every |= set(figures_of(sample, sample))
        try:
            goal = Goal.of(settings, every)
        except SettingError as error:
            fault = error
        else:
            is_compared = not own.issuperset(goal.figures)
            setup = replace(sample.setup, scenario=sample.scenario)
            return Plan(settings, space, goal, is_compared, setup, fresh)
    assert fault
    raise fault


def _divide_paths(base: Scenario, fresh: int | None) -> tuple[Scenario, dict[str, Any]]:
    """The scenario to search, and the overrides that give fresh ones."""
    with blame("market"):
        source = base.market.load(base.years, base.steps_per_year, base.start_year)
    seed, held = base.seed ^ _FRESH_BIT, source.available_paths
    if held is None:
        return base, {"seed": seed, "paths": fresh or base.paths}
    if base.market.source != "scenarios" or held < 2:
        return base, {}
    paths = min(base.paths, max(held - (fresh or held), held // 2))
    rest = {"seed": seed, "paths": min(fresh or paths, held - paths)}
    rest["market.skip_scenarios"] = (base.market.skip_scenarios or 0) + paths
    return load_scenario(base, {"paths": paths}), rest


def conduct(plan: Plan, workspace: Workspace, pool: Pool, progress: Progress) -> Results:
    """Search, then run the unchanged scenario and the winners as an experiment on fresh paths."""
    space, goal = plan.space, plan.goal
    search = Search(space, plan.study.budget, plan.study.batch, space.base.seed)
    runner = Trials(space, workspace, pool, compared=plan.is_compared)
    total = search.budget + 2 + _JUDGED * (len(goal.objectives) - 1)
    points, trials, scores = list[Point](), list[Trial](), goal.scores([])

    def counting(runs: int) -> Progress:
        return lambda done, blocks: progress(len(points) + runs * done // max(blocks, 1), total)

    while batch := search.propose(points, scores):
        trials += runner.run(batch, counting(len(batch)))
        points += batch
        scores = goal.scores([trial.figures for trial in trials])
    if not scores.allowed.any():
        raise _no_winner(plan, points, trials, scores)

    winners = _winners(scores)
    variants = [solved(UNCHANGED, load_scenario(space.base, plan.fresh))]
    for name, row in winners.items():
        variants.append(solved(name, load_scenario(space.scenario(points[row]), plan.fresh)))
        variants[-1].overrides = space.values(points[row])
    step_blocks(variants, workspace, pool, counting(total - len(points)))
    if error := variants[1].error:
        error.add_note(f"That is on fresh paths, with {describe(variants[1].overrides)}.")
        raise error
    head = {"kind": "study", "name": plan.study.name, "description": plan.study.description}
    record = _record(plan, points, trials) | {"winners": winners}
    return assemble(variants, workspace, head | {"question": "cost", "study": record})


def _winners(scores: Scores) -> dict[str, int]:
    """The best trial, and others spread along a frontier, by the names of their variants."""
    rows, best = scores.frontier(), scores.compromise()
    places = np.linspace(0, len(rows) - 1, _JUDGED).round().astype(int)
    others = dict.fromkeys(rows[place] for place in places if rows[place] != best)
    return {BEST: best} | {f"frontier {n}": row for n, row in enumerate(others, start=1)}


def _record(plan: Plan, points: Sequence[Point], trials: Sequence[Trial]) -> dict[str, Any]:
    """The search as plain data, for the manifest."""
    space, names = plan.space, plan.goal.figures
    return {
        "goal": asdict(plan.goal),
        "axes": [to_data(asdict(a)) | {"unchanged": space.unchanged(a.key)} for a in space.axes],
        "paths": plan.setup.paths,
        "seed": space.base.seed,
        "is_fresh": bool(plan.fresh),
        "is_exhaustive": len(points) == space.size,
        "trials": [
            {
                "values": to_data(space.values(point)),
                "figures": {name: trial.figures[name] for name in names if name in trial.figures},
                "error": trial.error,
            }
            for point, trial in zip(points, trials, strict=True)
        ],
    }


def _no_winner(
    plan: Plan, points: Sequence[Point], trials: Sequence[Trial], scores: Scores
) -> InputError:
    if not scores.known.any():
        ran = next((trial for trial in trials if not trial.error), None)
        if ran is None:
            first = describe(plan.space.values(points[0]))
            return InputError(f"every trial failed. With {first}: {trials[0].error}")
        missing = [name for name in plan.goal.figures if np.isnan(read(ran.figures, name)[0])]
        return InputError(
            f"no trial has a value for {' and '.join(missing)}. Choose another figure; the notes "
            "of a run or an experiment on this scenario say why this one is missing."
        )
    row = scores.nearest_miss()
    figures, misses = trials[row].figures, []
    for bound in (bound for bound in plan.goal.bounds if bound.excess(figures) > 0):
        value, se = read(figures, bound.figure)
        margin = f" with a margin of {bound.margin * se:.2g}" * (bound.margin * se > 0)
        side = "at most" if bound.sign > 0 else "at least"
        misses.append(f"{bound.figure} is {value:,.6g}, against {side} {bound.level:,.6g}{margin}")
    return SettingError(
        "subject_to",
        f"none of the {len(trials)} trials meets the limits. The nearest miss is "
        f"{describe(plan.space.values(points[row]))}, where {' and '.join(misses)}. Loosen a "
        "limit, or widen what may be chosen.",
    )
