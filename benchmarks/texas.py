"""Time and memory of Texas teachers from their census: 2,000 paths and 30 years, on one core.

It needs the plan's tables in ../shared/data/plans.
"""

import sys
from pathlib import Path

from _measure import command, is_quick, row

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    """The whole command, with its start and its report."""
    paths = 64 if is_quick(__doc__) else 2000
    if not (ROOT.parent / "shared/data/plans").is_dir():
        sys.exit("This needs the Texas teachers' tables in ../shared/data/plans.")
    scenario = ROOT / "tests/us/scenarios/texas-census.toml"
    usage = command("run", str(scenario), "--paths", paths, "--jobs", 1)
    row("Processor time", usage.processor, "s", at_most=30)
    row("On the clock", usage.seconds, "s")
    row("Peak memory", usage.gigabytes, "GB", at_most=1.5)


if __name__ == "__main__":
    main()
