"""Race this source against an earlier commit's, on the same scenario files and one core.

Each side has a process of its own, and they take turns. Times are processor time for stepping
alone, the least of several turns. Memory is the peak of a new process that makes the whole run.
"""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import tracemalloc
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: A label, a scenario, and its blocks with whether each is the pass that values stakes.
RACES = (
    ("default, first block", "default", [(0, False)]),
    ("default, later block", "default", [(1, False)]),
    ("ftk, with stakes", "ftk", [(0, False), (0, True)]),
)


def serve() -> None:
    """Answer each line of input with one figure, from whichever alm_abm is on the path."""
    import alm_abm
    from alm_abm.experiments.blocks import run_block
    from alm_abm.scenario.setup import prepare

    for line in sys.stdin:
        figure, file, overrides, passes = json.loads(line)
        if figure == "resident":
            alm_abm.run(file, overrides)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), flush=True)
            continue
        setup = prepare(alm_abm.load_scenario(file, overrides))
        if figure == "arrays":
            tracemalloc.start()
        start = time.process_time()
        for block, values_stakes in passes:
            run_block(setup, block, values_stakes)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(peak / 1e6 if figure == "arrays" else seconds, flush=True)


class Side:
    """A process that runs one source tree."""

    def __init__(self, source: Path, cache: Path) -> None:
        settings = {"PYTHONPATH": str(source), "ALM_ABM_CACHE": str(cache)}
        self.process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            env=os.environ | settings | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ask(self, *question: object) -> float:
        """One figure."""
        print(json.dumps(question), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def race(earlier: Path, turns: int, *, quick: bool) -> None:
    """Print the times, the peak of the arrays and the peak of resident memory."""
    from _measure import row

    def sides() -> list[Side]:
        return [Side(tree, earlier / f"cache-{n}") for n, tree in enumerate((earlier, ROOT))]

    def compare(label: str, unit: str, before: float, now: float) -> None:
        row(f"{label} ({before:.3g} {unit}, now {now:.3g})", before / now, "times")

    overrides, racers = {"years": 2} if quick else {}, sides()
    for label, name, passes in RACES:
        job = (str(earlier / "scenarios" / f"{name}.toml"), overrides, passes)
        repeats = 2 if quick else max(2, turns // 3) if name == "ftk" else turns
        times = [[side.ask("seconds", *job) for side in racers] for _ in range(repeats)]
        compare(label, "s", *map(min, zip(*times, strict=True)))
        if passes[0] == (0, False):
            job = (*job[:2], passes[:1])
            compare("  peak of arrays", "MB", *(side.ask("arrays", *job) for side in racers))
    for name in ("default", "ftk"):
        job, fresh = (str(earlier / "scenarios" / f"{name}.toml"), overrides, None), sides()
        compare(f"{name}, peak resident", "MB", *(side.ask("resident", *job) for side in fresh))
        racers += fresh
    for side in racers:
        side.process.communicate()


def main() -> None:
    """Unpack the earlier commit, and race."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="3614752", help="absent: release 0.1")
    parser.add_argument("--turns", type=int, default=15, help="of default; ftk takes a third")
    parser.add_argument("--quick", action="store_true", help="only try the script, at a small size")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve()
    archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return race(Path(folder), options.turns, quick=options.quick)


if __name__ == "__main__":
    main()
