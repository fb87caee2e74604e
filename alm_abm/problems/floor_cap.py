"""`solve floor-cap`: a floor and a cap on the funding ratio (Martellini and Milhau 2008)."""

import math
from typing import Self

from pydantic import Field, model_validator

from alm_abm.market.beliefs import Beliefs
from alm_abm.problems import Outputs, Problem
from alm_abm.problems._munk_market import MUNK_MARKET
from alm_abm.readers.cashflows import Cashflows, CashflowSource, read_cashflows
from alm_abm.scenario.bundled import bundled_folder
from alm_abm.settings import SettingError
from alm_abm.solvers.floor_cap import FloorCapSolution, solve_floor_cap

QUANTILES = {"p025": 0.025, "p25": 0.25, "p75": 0.75, "p975": 0.975}
#: The ranges of the funding ratio over which the paper reports its conditional mean.
RANGES = {"mean_above_90": (0.9, None), "mean_90_to_110": (0.9, 1.1), "mean_90_to_130": (0.9, 1.3)}


class FloorCap(Problem):
    """A fund with indexed payments that keeps its final funding ratio within bounds."""

    cashflows: CashflowSource | None = None
    """A file of real payments by year. Absent: the paper's Dutch fund."""
    funding_ratio: float = Field(1.0, gt=0, le=10)
    """Today's assets over the value of all payments."""
    floor: float = Field(0.9, ge=0, le=10)
    """The least final funding ratio; 0 is no floor."""
    cap: float | None = Field(None, gt=0, le=100)
    """The highest final funding ratio. Absent: none."""
    subsistence: float = Field(0.0, ge=0, le=5)
    """Utility is that of the funding ratio less this level."""
    risk_aversion: float = Field(5.0, gt=0, le=50)
    """Relative risk aversion; 1 is log utility."""
    years: float = Field(10.0, ge=0.01, le=100)
    """The horizon, which must come before the last payment."""
    market: Beliefs = MUNK_MARKET
    """The paper's table 2. Wages play no part."""

    @model_validator(mode="after")
    def _check_market(self) -> Self:
        if self.market.inflation.expected:
            raise SettingError(
                "market.inflation.expected",
                "this problem has constant expected inflation. Leave these keys out, or run the "
                "scenario floor-cap with them.",
            )
        return self

    def schedule(self) -> Cashflows:
        """The real payments."""
        dutch = bundled_folder() / "data" / "dutch-fund-payments.csv"
        return read_cashflows(self.cashflows or CashflowSource(file=dutch))

    def solution(self) -> FloorCapSolution:
        """The law of the final funding ratio."""
        schedule = self.schedule()
        return solve_floor_cap(
            self.market,
            schedule.times,
            schedule.amounts,
            funding_ratio=self.funding_ratio,
            years=self.years,
            risk_aversion=self.risk_aversion,
            floor=self.floor,
            cap=self.cap,
            subsistence=self.subsistence,
        )

    def solve(self) -> Outputs:
        """Figures of the final funding ratio F.

        Returns
        -------
        liability, duration
            Today's value of the payments; the term of the indexed zero-coupon bond that is as
            sensitive to the short rate.
        budget
            The funding ratio of the payments after the horizon, once the earlier ones are set
            aside. It must be at least the floor, and under the cap.
        participation
            The share of the unconstrained optimum that the fund still buys (the paper's ξ).
        certainty_equivalent, mean, median, sd
            Of F.
        p025, p25, p75, p975
            Quantiles of F, at 2.5% to 97.5%.
        shortfall_probability, expected_shortfall
            P(F < 1), and the mean of 1 − F where F < 1.
        mean_above_90, mean_90_to_110, mean_90_to_130
            The mean of F within that range of percentages; missing if F never gets there.
        budget_error
            The relative error of the payoff's price when every other node is dropped.
        """
        found = self.solution()
        mean, shortfall = found.moment(1), found.moment(0, below=1.0)
        deficit = shortfall - found.moment(1, below=1.0)
        return {
            "liability": found.liability,
            "duration": found.duration,
            "budget": found.budget,
            "participation": found.participation,
            "certainty_equivalent": found.certainty_equivalent(),
            "mean": mean,
            "median": found.quantile(0.5),
            "sd": math.sqrt(max(found.moment(2) - mean**2, 0.0)),
            **{name: found.quantile(level) for name, level in QUANTILES.items()},
            "shortfall_probability": shortfall,
            "expected_shortfall": deficit / shortfall if shortfall > 1e-12 else 0.0,
            **{name: found.mean_between(*ends) for name, ends in RANGES.items()},
            "budget_error": found.diagnostics.error,
        }
