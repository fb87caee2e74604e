"""Time the study `best-mix` on two processes, with an empty cache."""

import os
import tempfile

from _measure import command, is_quick, row


def main() -> None:
    """Processor time is given too, since other work on the machine stretches the clock's."""
    smaller = ("--paths", 64, "--trials", 8) if is_quick(__doc__) else ()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ALM_ABM_CACHE"] = cache
        usage = command("optimise", "best-mix", "--jobs", 2, *smaller)
    row("alm-abm optimise best-mix --jobs 2", usage.seconds, "s", at_most=180)
    row("Processor time", usage.processor, "s")
    row("Peak memory", usage.gigabytes, "GB")


if __name__ == "__main__":
    main()
