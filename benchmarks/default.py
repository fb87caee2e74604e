"""Time and memory of `alm-abm run` with its policies cached, of compiling, and of `--help`."""

import os
import statistics
import tempfile

from _measure import command, is_quick, row


def main() -> None:
    """Times are medians."""
    size, repeats = (("--paths", 256), 1) if is_quick(__doc__) else ((), 3)
    command("run", "--paths", 16)  # solves and caches the policies
    runs = [command("run", *size) for _ in range(repeats)]
    row("alm-abm run", statistics.median(run.seconds for run in runs), "s", at_most=20)
    row("alm-abm run, processor time", statistics.median(run.processor for run in runs), "s")
    row("alm-abm run, peak memory", max(run.gigabytes for run in runs), "GB", at_most=1)
    for name in ("default", "ftk"):
        command("check", name)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"] = folder
            first, later = (command("run", name, "--paths", 256).processor for _ in range(2))
            row(f"Compiling for `run {name}`, processor time", first - later, "s", at_most=15)
    helps = [command("--help").seconds for _ in range(3 * repeats)]
    row("alm-abm --help", statistics.median(helps), "s", at_most=0.5)


if __name__ == "__main__":
    main()
