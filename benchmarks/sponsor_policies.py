"""Time the solvers and policies for contributions, investment and final salary, on one core.

python benchmarks/sponsor_policies.py
"""

import os
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from alm_abm import PensionEconomy
from alm_abm.problems import load_problem
from alm_abm.scenario.loading import load_scenario

PATHS = 2048
CALL_TARGET_MILLISECONDS = 1.0
SOLVES: list[tuple[str, dict[str, Any]]] = [
    ("contributions", {}),
    ("investment", {"method": "dp"}),
    ("investment", {"method": "lsm"}),
    ("investment", {"years": 10, "dates": 10}),
    ("final-salary", {"last_age": 100}),
]


def economy_after(periods: int, scenario: str, overrides: dict[str, Any]) -> PensionEconomy:
    """One block of a bundled scenario, some periods in."""
    economy = PensionEconomy(load_scenario(scenario, overrides | {"paths": PATHS}))
    for _ in range(periods):
        economy.step()
    return economy


def calls() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each policy's decision, in a state that its scenario reaches."""
    economy = economy_after(60, "contributions", {})
    sponsor, memory = economy.sponsors["main"], economy.world.memory("main", "benchmark")
    plan = sponsor.policies.contribution
    yield "optimal contribution", partial(plan.contribute, sponsor.view(), memory)
    fund = economy.funds["main"]
    yield (
        "contributions allocation",
        partial(fund.policies.allocation.propose, fund.sheet(), memory),
    )
    for method in ("dp", "lsm"):
        economy = economy_after(2, "investment", {"funds.main.sponsor.investment.method": method})
        sponsor = economy.sponsors["main"]
        invest = partial(sponsor.policies.investment.invest, sponsor.view(), memory)
        yield f"optimal investment, {method}", invest
    fund = economy_after(60, "final-salary", {}).funds["main"]
    yield "surplus allocation", partial(fund.policies.allocation.propose, fund.sheet(), memory)
    yield "final-salary revaluation", partial(fund.books.accounts["members"].credit, None)


def main() -> None:
    """Print each time, and each call's beside its target."""
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        os.environ["ALM_ABM_CACHE"] = folder
        for name, overrides in SOLVES:
            seconds = timeit.timeit(
                load_problem(name, overrides).solve, timer=time.process_time, number=1
            )
            print(f"solve {name} {overrides}: {seconds:.2f} s")
        for label, call in calls():
            milliseconds = 10 * timeit.timeit(call, timer=time.process_time, number=100)
            print(
                f"{label}: {milliseconds:.2f} ms a call for {PATHS:,} paths "
                f"(target about {CALL_TARGET_MILLISECONDS:g} ms)"
            )


if __name__ == "__main__":
    main()
