"""Time Yue's three-asset yearly VaR problem, and one call of each policy, on one core.

python benchmarks/funding_var.py
"""

import os
import statistics
import tempfile
import time
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from alm_abm import PensionEconomy
from alm_abm.problems import load_problem
from alm_abm.scenario.loading import load_scenario

SOLVE_TARGET_SECONDS = 10.0
PATHS = 2048
YEARLY_RULE = {"regulator.rules.nominal.horizon": 1, "regulator.rules.nominal.assumption": "static"}
POLICIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "martingale, floor and cap": ("floor-cap", "main", {}),
    "martingale, real VaR": ("nominal-real", "real", {}),
    "martingale, nominal VaR": ("nominal-real", "nominal", {}),
    "martingale, nominal VaR, the thesis's tail": (
        "nominal-real",
        "nominal",
        {"funds.nominal.allocation.tail": "deflator"},
    ),
    "best-fixed-mix": (
        "nominal-real",
        "nominal",
        {"funds.nominal.allocation.kind": "best-fixed-mix"},
    ),
    "yearly-var": (
        "nominal-real",
        "nominal",
        {"funds.nominal.allocation.kind": "yearly-var"} | YEARLY_RULE,
    ),
}


def solve_seconds() -> float:
    """The processor time of `solve`, with its error estimate and its case without a rule."""
    problem = load_problem("funding-var", {"strategy": "yearly", "basis": "nominal"})
    start = time.process_time()
    problem.solve()
    return time.process_time() - start


class Stopwatch:
    """Stands in for a policy, and times it."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy
        self.seconds: list[float] = []

    def propose(self, sheet: Any, memory: Any) -> Any:
        """The policy's proposal."""
        start = time.process_time()
        proposal = self.policy.propose(sheet, memory)
        self.seconds.append(time.process_time() - start)
        return proposal


def call_milliseconds(name: str, fund: str, overrides: dict[str, Any]) -> float:
    """The mean time of one proposal for a block of paths, after a first block has run."""
    for _ in range(2):
        economy = PensionEconomy(load_scenario(name, overrides | {"paths": PATHS}))
        agent = economy.funds[fund]
        stopwatch = Stopwatch(agent.policies.allocation)
        agent.policies = replace(agent.policies, allocation=stopwatch)
        while economy.running:
            economy.step()
    return 1000 * statistics.mean(stopwatch.seconds)


def main() -> None:
    """Print each time beside its target."""
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        os.environ["ALM_ABM_CACHE"] = folder
        first, second = solve_seconds(), solve_seconds()
        print(
            f"Three-asset yearly VaR: {first:.2f} s (target {SOLVE_TARGET_SECONDS:g} s); "
            f"from the cache {second:.3f} s"
        )
        for label, case in POLICIES.items():
            print(f"{label}: {call_milliseconds(*case):.2f} ms a call for {PATHS:,} paths")


if __name__ == "__main__":
    main()
