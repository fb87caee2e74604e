"""Search a scenario's settings for the best value of a figure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from alm_abm.api.simulate import publish, with_flags
from alm_abm.experiments import memory
from alm_abm.experiments.executors import open_pool
from alm_abm.experiments.runner import Progress
from alm_abm.experiments.store import scenario_toml, write_csv
from alm_abm.experiments.workspace import open_workspace
from alm_abm.studies.conduct import conduct, plan
from alm_abm.studies.design import StudyLike
from alm_abm.studies.optimum import BEST_FILE, TRIALS_FILE, Optimum


@memory.advising()
def optimise(
    study: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    trials: int | None = None,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """Find the best settings on common random numbers, and judge them on fresh paths.

    `study` is a bundled name, the path of a TOML file, a dict of the same shape, or a `Study`.
    `overrides` change its scenario, and `trials` replaces its key of that name. `progress` counts
    runs. The other parameters are those of `run`. If no trial meets the limits, `InputError`
    names the nearest miss. `optimize` is the same function.

    Examples
    --------
    >>> scenario = {"years": 1, "funds": {"main": {"schedule": {"payments": [[20, 100]]}}}}
    >>> choose = {"funds.main.allocation.hedge_ratio": [0.0, 1.0]}
    >>> study = {"scenario": scenario, "choose": choose, "maximise": "funding_ratio_p05"}
    >>> best = optimise(study, {"funds.main.allocation.equity": 0}, paths=100, trials=8).best
    >>> best["funds.main.allocation.hedge_ratio"] > 0.8
    True
    """
    checked = plan(study, with_flags(overrides, paths, seed), trials)
    with open_workspace(out) as workspace:
        with open_pool(jobs, scheduler, preload="alm_abm.model") as pool:
            memory.require([checked.setup], 0 if scheduler else jobs, stored=out is not None)
            found = Optimum(conduct(checked, workspace, pool, progress or (lambda *_: None)))

        def add_files(folder: Path) -> None:
            (folder / BEST_FILE).write_text(scenario_toml(found.scenario), encoding="utf-8")
            write_csv(found.trials, folder / TRIALS_FILE)

        return Optimum(publish(found.results, workspace, add_files))


optimize = optimise
