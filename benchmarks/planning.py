"""Best responses from an empty cache: the reference case, parties in `default`, `best-horizon`."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from _measure import command, row

from alm_abm import load_scenario
from alm_abm.scenario.setup import prepare

PARTIES = ("allocation", "sponsor.contribution", "sponsor.investment", "members.retirement")


def reference() -> None:
    """The fund at 130% under a one-year rule, valued by the tests' backward induction."""
    sys.path.append(str(Path(__file__).parents[1] / "tests/planning"))
    from induction import Case

    scenario = load_scenario(Case().scenario(), {"funds.main.allocation.kind": "best-response"})
    share = Case().share_of_gain(prepare(scenario).funds[0].policies.allocation)
    row("Share of the gain from myopic to best", 100 * share, "%", at_least=80)


def party(key: str) -> None:
    """The run itself has few paths, so that the time is the fit's."""
    usage = command("run", "--set", f"funds.main.{key}.kind=best-response", "--paths", 16)
    row(f"Best response of {key} in default", usage.seconds, "s", at_most=120)
    row("Processor time", usage.processor, "s")


def best_horizon() -> None:
    """On two processes."""
    usage = command("experiment", "best-horizon", "--jobs", 2)
    row("alm-abm experiment best-horizon --jobs 2", usage.seconds, "s", at_most=1800)
    row("Processor time", usage.processor, "s")
    row("Peak memory", usage.gigabytes, "GB", at_most=2)


def main() -> None:
    """Each part has a cache of its own."""
    parts = {"reference": reference, "best-horizon": best_horizon}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*parts, *PARTIES], help="measure one part")
    only = parser.parse_args().only
    for name in [only] if only else [*PARTIES, *parts]:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["ALM_ABM_CACHE"] = cache
            parts[name]() if name in parts else party(name)


if __name__ == "__main__":
    main()
