"""The settings that every user of the retirement model shares."""

from typing import Literal

from pydantic import Field

from alm_abm.settings import Settings
from alm_abm.solvers.retirement.dp import solve_on_grids
from alm_abm.solvers.retirement.lsm import solve_by_regression
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import State, WorkerClass

Method = Literal["dp", "lsm"]


class Preferences(Settings):
    """What a worker wants. The defaults are those of Shi (2009), chapter 3."""

    risk_aversion: float = Field(5.0, ge=0.1, le=15)
    """Relative risk aversion over yearly income; 1 is log utility."""
    discount_rate: float = Field(0.03, ge=-0.2, le=0.3)
    """How fast the utility of nominal income is discounted, a year."""
    leisure: float = Field(1.5, ge=0.1, le=10)
    """What a retiree's income is worth at age 55, as a multiple of the same wage."""
    leisure_exponent: float = Field(0.0, ge=0, le=10)
    """That multiple grows with the attained age over 55, to this power."""


def solve(
    workers: WorkerClass, method: Method, person: State | None = None, seed: int = 0
) -> Rules:
    """The rules of a class, or of one person who is a year below its first age."""
    if method == "dp":
        rules: Rules = solve_on_grids(workers, person)
    else:
        rules = solve_by_regression(workers, person, seed)
    rules.diagnostics.require(
        "Lower risk_aversion or the pot's equity_share, or try the other method."
    )
    return rules
