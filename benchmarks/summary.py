"""How the time of a run with stakes grows with its funds and rules, on paths too few to matter."""

import tempfile
import time

from _measure import row

import alm_abm


def seconds(funds: int, rules: int, *, report: bool = False) -> float:
    """The least processor time of three runs."""
    scenario = {
        "years": 2,
        "paths": 16,
        "stakes": True,
        "funds": {f"fund {n}": {"members": {}} for n in range(funds)},
        "regulator": {"rules": {f"rule {n}": {"floor": 0.8 + n / 100} for n in range(rules)}},
    }
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            alm_abm.run(scenario, out=f"{folder}/out" if report else None)
            times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Twice the size should take twice the time."""
    for label, small, large, report in (
        ("20 funds against 10", (10, 0), (20, 0), False),
        ("50 funds against 25", (25, 0), (50, 0), False),
        ("20 rules against 10, on 5 funds", (5, 10), (5, 20), False),
        ("20 funds against 10, with the report", (10, 0), (20, 0), True),
    ):
        before, after = (seconds(*size, report=report) for size in (small, large))
        row(f"{label} ({before:.1f} s)", after / before, "times", at_most=2.5)


if __name__ == "__main__":
    main()
