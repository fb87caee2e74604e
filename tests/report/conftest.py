import pytest
from economies import open_fund

from alm_abm import experiment, run

EQUITY = "funds.main.allocation.equity"


@pytest.fixture(scope="session")
def one_run():
    """A fund with members under a VaR rule."""
    return run(open_fund(var={}, paths=64, years=4, steps_per_year=1, stakes=True))


@pytest.fixture(scope="session")
def strategy():
    grid = {EQUITY: [0.15, 0.9], "funds.main.allocation.hedge_ratio": [0.0, 1.0]}
    scenario = open_fund(paths=64, years=3, steps_per_year=1)
    return experiment({"scenario": scenario, "grid": grid, "question": "strategy"})


@pytest.fixture(scope="session")
def stakes():
    scenario = open_fund(paths=32, years=3, steps_per_year=1, stakes=True)
    variants = {"lean": {"funds.main.indexation": "never"}}
    return experiment({"scenario": scenario, "variants": variants, "question": "stakes"})


@pytest.fixture(scope="session")
def horizons():
    """A fund that every rule freezes, and one that the rules tell apart."""
    fund = {"schedule": {"payments": [[20, 100.0]]}, "allocation": {"equity": 0.5}}
    funds = {"frozen": fund | {"funding_ratio": 0.9}, "free": fund | {"funding_ratio": 1.05}}
    rule = "regulator.rules.var"
    variants = {
        "no rule": {rule: "none"},
        "1 year, static": {f"{rule}.assumption": "static"},
        "3 years, static": {f"{rule}.assumption": "static", f"{rule}.horizon": 3},
        "3 years, policy": {f"{rule}.assumption": "policy", f"{rule}.horizon": 3},
    }
    scenario = {
        "years": 3,
        "steps_per_year": 1,
        "paths": 200,
        "funds": funds,
        "regulator": {"rules": {"var": {"kind": "var"}}},
    }
    return experiment({"scenario": scenario, "variants": variants, "baseline": "no rule"})
