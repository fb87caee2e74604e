"""Time the repeated-VaR solvers on one core, in Shi's base case.

python benchmarks/repeated_var.py
"""

import os
import tempfile
import time

from threadpoolctl import threadpool_limits

from alm_abm.problems import load_problem

CASES = {
    "Continuous, 60 checks": ({"checks": 60}, 1.0),
    "Tradable, 15 checks, 180 trades": ({"checks": 15, "trades_per_year": 12}, 10.0),
    "Tradable, 1 check, 180 trades": ({"checks": 1, "trades_per_year": 12}, 10.0),
}


def seconds(overrides: dict[str, int]) -> float:
    """The processor time of one solve, its error estimate included."""
    problem = load_problem("repeated-var", overrides)
    start = time.process_time()
    problem.solve()
    return time.process_time() - start


def main() -> None:
    """Print each case's time with an empty cache, beside its target and a second run's."""
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        os.environ["ALM_ABM_CACHE"] = folder
        for name, (overrides, target) in CASES.items():
            first, second = seconds(overrides), seconds(overrides)
            print(f"{name}: {first:.2f} s (target {target:g} s); from the cache {second:.3f} s")


if __name__ == "__main__":
    main()
