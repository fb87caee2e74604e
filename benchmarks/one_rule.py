"""Time `one-rule` on one core with an empty cache, and what welfare adds to a run with stakes."""

import os
import tempfile
import time

from _measure import command, is_quick, row

import alm_abm


def seconds(paths: int, **switches: bool) -> float:
    """The least processor time of three runs of `default`."""
    times = []
    for _ in range(3):
        start = time.process_time()
        alm_abm.run("default", switches, paths=paths)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """The command comes first, and so has to solve its policies."""
    paths = 64 if is_quick(__doc__) else 4096
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ALM_ABM_CACHE"] = cache
        usage = command("experiment", "one-rule", "--paths", paths)
        row("alm-abm experiment one-rule", usage.seconds, "s", at_most=60)
        row("Peak memory", usage.gigabytes, "GB", at_most=1)
        added = seconds(paths, welfare=True) / seconds(paths, stakes=True) - 1
    row("What welfare adds to a run with stakes", 100 * added, "%", at_most=25)


if __name__ == "__main__":
    main()
