"""Time `one-rule` on one core with an empty cache, and what welfare adds to a run with stakes."""

import os
import tempfile
import time

from _measure import command, is_quick, row

import alm_abm


def seconds(paths: int, switch: str) -> float:
    """The processor time of a run of `default`."""
    start = time.process_time()
    alm_abm.run("default", {switch: True}, paths=paths)
    return time.process_time() - start


def main() -> None:
    """The command comes first, and so has to solve its policies."""
    paths = 64 if is_quick(__doc__) else 4096
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ALM_ABM_CACHE"] = cache
        usage = command("experiment", "one-rule", "--paths", paths)
        row("alm-abm experiment one-rule", usage.seconds, "s", at_most=60)
        row("Peak memory", usage.gigabytes, "GB", at_most=1)
        # In turns, since a machine's speed drifts.
        turns = [(seconds(paths, "welfare"), seconds(paths, "stakes")) for _ in range(3)]
    welfare, stakes = map(min, zip(*turns, strict=True))
    added = welfare / stakes - 1
    row("What welfare adds to a run with stakes", 100 * added, "%", at_most=25)


if __name__ == "__main__":
    main()
