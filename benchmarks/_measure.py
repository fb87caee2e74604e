"""Time and memory of a command, and figures printed beside their targets."""

import argparse
import contextlib
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLE_SECONDS = 0.2


@dataclass(frozen=True)
class Usage:
    """What a command and its worker processes took."""

    seconds: float
    """On the wall clock."""
    gigabytes: float
    """The peak of their resident memory, added up."""
    processor: float
    """The seconds that they computed."""


def is_quick(description: str | None) -> bool:
    """Read the command line of a benchmark."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="only try the script, at a small size")
    quick: bool = parser.parse_args().quick
    if quick:
        print("A quick run: the targets are for the full size.")
    return quick


def command(*arguments: str | int) -> Usage:
    """Run `alm-abm` in an empty folder, so that it has nothing to resume."""
    line = [str(Path(sysconfig.get_path("scripts"), "alm-abm")), *map(str, arguments)]
    samples, finished = [0], threading.Event()

    def watch(pid: int) -> None:
        while not finished.wait(_SAMPLE_SECONDS):
            with contextlib.suppress(psutil.Error):  # a process may end while it is read
                root = psutil.Process(pid)
                tree = [root, *root.children(recursive=True)]
                samples.append(sum(process.memory_info().rss for process in tree))

    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        with subprocess.Popen(line, cwd=folder, stdout=output, stderr=output) as process:
            threading.Thread(target=watch, args=(process.pid,), daemon=True).start()
            _, status, resources = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            finished.set()
        if status:
            output.seek(0)
            sys.exit(f"{shlex.join(line)} failed:\n{output.read()}")
    # The system knows the largest process's exact peak, which samples can miss.
    largest = resources.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(seconds, max(largest, *samples) / 1e9, resources.ru_utime + resources.ru_stime)


def row(
    label: str,
    value: float,
    unit: str,
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """Print a figure, with its target if it has one."""
    text = f"{label:<52}{value:>10,.{0 if value >= 1000 else 2}f} {unit:<6}"
    if at_most is not None:
        text += f" at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        text += f" at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(text.rstrip(), flush=True)
