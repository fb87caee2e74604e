"""The memory that large runs are expected to need, against what they take. It must not be more."""

import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir

import psutil
from _measure import row

import alm_abm
from alm_abm.experiments import memory
from alm_abm.scenario.setup import prepare

OWES = {"schedule": {"payments": [[40, 1.0]]}}
COHORTS = [{"age": 25 + n % 40, "wage": 1000 + n} for n in range(2000)]
SHORT = {"years": 2, "steps_per_year": 1}
CASES = {
    "2,000 cohorts": (SHORT | {"funds": {"a": {"members": {"cohorts": COHORTS}}}}, 1, True),
    "2,048 logged paths": ({"logged_paths": 2048, "funds": {"a": OWES}}, 1, True),
    "The same with no folder": ({"logged_paths": 2048, "funds": {"a": OWES}}, 1, False),
    "512 logged paths in five variants": ({"logged_paths": 512, "funds": {"a": OWES}}, 5, True),
    "A million paths with no folder": (SHORT | {"paths": 10**6, "funds": {"a": OWES}}, 1, False),
}


def share(label: str) -> float:
    """The estimate over the growth of this process's peak."""
    scenario, variants, stored = CASES[label]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        scenario = {"paths": 2048} | scenario
        alm_abm.run(scenario, {"years": 1}, paths=2, out="warm")
        before, out = psutil.Process().memory_info().rss, "out" if stored else None
        setups = [prepare(alm_abm.load_scenario(scenario))] * variants
        if variants > 1:
            alm_abm.experiment(
                {"scenario": scenario, "grid": {"seed": range(1, variants)}}, out=out
            )
        else:
            alm_abm.run(scenario, out=out)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return sum(memory.needs(setups, 1, stored=stored).values()) / (peak - before)


def main() -> None:
    """Each case has a process of its own."""
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for label, figure in zip(CASES, pool.map(share, CASES), strict=True):
            row(label, figure, "of it", at_most=1)


if __name__ == "__main__":
    main()
