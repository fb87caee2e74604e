"""Time the retirement solvers and `cohort` on one core, each with an empty cache.

python benchmarks/retirement.py

Every case is the whole command in a process of its own, with reading and writing.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alm_abm.api.cohort import synthetic_people

RUN_MODEL = Path(__file__).resolve().parents[1] / "run_model.py"
BRITISH = "--set wages=regression --set state_pension=uk-2002"
#: The arguments of each case, and its target in seconds.
CASES = {
    "One worker, dp": ("solve retirement", 10),
    "One worker, lsm": ("solve retirement --set method=lsm", 10),
    "100,000 people": ("cohort people.csv", 120),
    "100,000 people, projected wages and British rules": (f"cohort people.csv {BRITISH}", 120),
}


def measure(arguments: str, folder: str) -> tuple[float, float, float]:
    """The wall time, the processor time and the peak memory in GB."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"ALM_ABM_CACHE": cache, "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, str(RUN_MODEL), *arguments.split()]
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        messages = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, messages
        wall = time.perf_counter() - start
    peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return wall, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    """Print each case's figures beside its targets."""
    with tempfile.TemporaryDirectory() as folder:
        synthetic_people(100_000).to_csv(Path(folder, "people.csv"), index=False)
        for name, (arguments, target) in CASES.items():
            wall, processor, memory = measure(arguments, folder)
            print(
                f"{name}: {wall:.1f} s (target {target} s; processor {processor:.1f} s), "
                f"{memory:.2f} GB (target 2 GB)",
                flush=True,
            )


if __name__ == "__main__":
    main()
