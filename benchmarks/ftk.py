"""Time `alm-abm run ftk`: three funds, 60 years, monthly, 2,000 paths, stakes and the report.

    python benchmarks/ftk.py [--jobs N]

The cache starts empty, so the sponsors' investment problems are solved too.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

TARGET_SECONDS, TARGET_MEGABYTES = 30, 1000


def main() -> None:
    """Print the time and the peak memory of all processes; exits with 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", help="the number of processes; absent: the command's default")
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, str(Path(__file__).parents[1] / "run_model.py"), "run", "ftk"]
        command += ["--out", str(Path(folder, "results")), *(["--jobs", jobs] if jobs else [])]
        environment = os.environ | {"ALM_ABM_CACHE": str(Path(folder, "cache"))}
        start, peak = time.perf_counter(), 0.0
        process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family) / 1e6)
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.1)
        seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit("the run failed")
    cpu = sum(os.times()[2:4])
    print(f"run ftk: {seconds:.1f} s, {cpu:.1f} s CPU (target: under {TARGET_SECONDS} s)")
    print(f"peak memory: {peak:,.0f} MB (target: under {TARGET_MEGABYTES:,} MB)")
    sys.exit(not (seconds < TARGET_SECONDS and peak < TARGET_MEGABYTES))


if __name__ == "__main__":
    main()
