"""Time `wtp-transition` on two processes, and the value-based conversion with an empty cache."""

import os
import tempfile
import time

from _measure import command, is_quick, row

import alm_abm

CONVERSION = "funds.main.schemes.wtp.conversion."


def seconds(overrides: dict[str, object]) -> float:
    """The processor time of `wtp` up to its conversion."""
    start = time.process_time()
    alm_abm.run("wtp", overrides | {"years": 2}, paths=64)
    return time.process_time() - start


def main() -> None:
    """Processor time is given too, since other work on the machine stretches the clock's."""
    quick = is_quick(__doc__)
    smaller = ("--paths", 16, "--set", "years=5") if quick else ()
    value_based: dict[str, object] = {CONVERSION + "method": "value-based"}
    if quick:
        value_based[CONVERSION + "value_based"] = {"paths": 16, "years": 5}
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ALM_ABM_CACHE"] = cache
        usage = command("experiment", "wtp-transition", "--jobs", 2, *smaller)
        row("alm-abm experiment wtp-transition --jobs 2", usage.seconds, "s", at_most=180)
        row("Processor time", usage.processor, "s")
        row("Peak memory", usage.gigabytes, "GB", at_most=2)
        standard = min(seconds({}), seconds({}))
        row("What the value-based method adds, once", seconds(value_based) - standard, "s")


if __name__ == "__main__":
    main()
