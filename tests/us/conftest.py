from pathlib import Path

import pytest

import alm_abm

SCENARIOS = Path(__file__).parent / "scenarios"


class Run:
    """A scenario file through the economy. Keys are those of its fund, or start with `/`."""

    def __init__(self, name, keys=None):
        overrides = {
            key[1:] if key.startswith("/") else f"funds.plan.{key}": value
            for key, value in (keys or {}).items()
        }
        self.results = alm_abm.run(SCENARIOS / f"{name}.toml", overrides)
        self.years = self.results.series.pivot(index="time", columns="series", values="mean")
        self.notes = "\n".join(self.results.notes)
        assert self.results.value("ledger_imbalance") < 1e-9

    def __getitem__(self, metric):
        return self.results.value(metric)


@pytest.fixture(scope="session")
def run():
    return Run


@pytest.fixture(scope="session")
def printed():
    """Equal to every digit that is printed, given the number of decimals."""
    return lambda figures, decimals: pytest.approx(figures, rel=0, abs=0.5001 * 10**-decimals)
