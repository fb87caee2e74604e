"""How the default scenario's time and memory grow with paths, processes, cohorts and runs.

Paths and processes are measured on the whole command, and cohorts on the stepping of one block.
Only the gain from a second process is by the wall clock; the rest is processor time.
"""

import time
import timeit
from functools import partial

import psutil
from _measure import command, is_quick, row

import alm_abm
from alm_abm.experiments.blocks import run_block
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.setup import BLOCK_SIZE, prepare

#: Runs that fill the caches before memory is first read.
WARM_UP_RUNS = 5


def paths_and_processes(paths: int, years: int) -> None:
    """A run, one ten times as long, and that one on two processes."""
    run = ("run", "--set", f"years={years}", "--paths")
    command(*run, 16)  # solves and caches the policies
    short, long = command(*run, paths), command(*run, 10 * paths)
    row(f"{paths:,} paths", short.processor, "s")
    row(f"{10 * paths:,} paths", long.processor, "s")
    row("Ten times the paths: time", long.processor / short.processor, "times", at_most=11)
    row("Ten times the paths: peak memory", long.gigabytes / short.gigabytes, "times", at_most=1.5)
    shared = command(*run, 10 * paths, "--jobs", 2)
    row("Two processes against one", long.seconds / shared.seconds, "times", at_least=1.7)
    row("Path-years a second, one process", 10 * paths * years / long.processor, "")
    row("A million paths at that rate", long.processor * 1e5 / paths / 60, "min")


def more_cohorts(years: int) -> None:
    """The fund closed to entrants, with each cohort as one row and as ten."""
    members = prepare(load_scenario("default")).funds[0].charter.roll
    keys, seconds = ("age", "status", "wage", "rights", "pot", "service"), []
    for parts in (1, 10):
        cohorts = [
            {key: getattr(cohort, key) for key in keys} | {"count": cohort.count / parts}
            for cohort in members.cohorts * parts
        ]
        overrides = {"years": years, "funds.main.members.cohorts": cohorts}
        setup = prepare(load_scenario("default", overrides))
        seconds.append(
            min(
                timeit.repeat(
                    partial(run_block, setup, 1), timer=time.process_time, number=1, repeat=3
                )
            )
        )
        row(f"{len(cohorts)} cohorts, {years} years", seconds[-1], "s")
    row("Ten times the cohorts: time", seconds[1] / seconds[0], "times", at_most=10)


def repeated_runs(runs: int) -> None:
    """The highest resident memory after many runs of a block and a year, over the first few."""
    sizes = []
    for seed in range(WARM_UP_RUNS + runs):
        alm_abm.run("default", {"years": 1}, paths=BLOCK_SIZE, seed=seed)
        sizes.append(psutil.Process().memory_info().rss)
    growth = max(sizes[WARM_UP_RUNS:]) / max(sizes[:WARM_UP_RUNS])
    row(f"Memory after {runs} more runs in one process", growth, "times", at_most=1.1)


def main() -> None:
    """Commands go first, as a child's peak memory starts from its parent's size."""
    quick = is_quick(__doc__)
    paths_and_processes(*((256, 2) if quick else (5 * BLOCK_SIZE, 30)))
    repeated_runs(5 if quick else 100)
    more_cohorts(2 if quick else 10)


if __name__ == "__main__":
    main()
