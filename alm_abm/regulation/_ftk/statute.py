"""The numbers in which the two regimes differ. `terms.py` gives the source of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from alm_abm.assets import CurrencyGroup, Rating
from alm_abm.measures._ufr import UfrMethod

EquityClass = Literal["developed", "emerging", "private", "property"]
RiskPair = Literal[
    "falling_rate_equity",
    "rising_rate_equity",
    "falling_rate_credit",
    "rising_rate_credit",
    "equity_credit",
    "within_equity",
    "between_currencies",
]
#: Rows of maturity, the factor for a rise and the factor for a fall.
RateFactors = tuple[tuple[float, float, float], ...]

#: The chance of a shortfall, and the years, for which the statute's shocks were sized.
STATUTORY_PROBABILITY, STATUTORY_HORIZON = 0.025, 1.0

# Maturity; then up and down for 2007, for 2015, and for real rates in 2015.
_FACTORS = (
    (1, 1.60, 0.63, 2.05, 0.49, 1.53, 0.75),
    (2, 1.51, 0.66, 1.79, 0.56, 1.40, 0.78),
    (3, 1.45, 0.69, 1.65, 0.61, 1.33, 0.81),
    (4, 1.41, 0.71, 1.55, 0.64, 1.28, 0.82),
    (5, 1.37, 0.73, 1.49, 0.67, 1.25, 0.84),
    (6, 1.35, 0.74, 1.44, 0.70, 1.22, 0.85),
    (7, 1.34, 0.75, 1.40, 0.71, 1.20, 0.86),
    (8, 1.33, 0.75, 1.37, 0.73, 1.19, 0.87),
    (9, 1.33, 0.75, 1.35, 0.74, 1.18, 0.87),
    (10, 1.32, 0.76, 1.34, 0.75, 1.17, 0.88),
    (11, 1.32, 0.76, 1.33, 0.75, 1.17, 0.88),
    (12, 1.31, 0.77, 1.33, 0.75, 1.17, 0.88),
    (14, 1.31, 0.77, 1.33, 0.75, 1.17, 0.88),
    (15, 1.29, 0.77, 1.33, 0.75, 1.17, 0.88),
    (16, 1.29, 0.77, 1.32, 0.76, 1.16, 0.88),
    (18, 1.29, 0.77, 1.32, 0.76, 1.16, 0.88),
    (19, 1.28, 0.78, 1.32, 0.76, 1.16, 0.88),
    (24, 1.28, 0.78, 1.32, 0.76, 1.16, 0.88),
    (25, 1.27, 0.79, 1.32, 0.76, 1.16, 0.88),
)


@dataclass(frozen=True)
class Statute:
    """One regime. Each field is the default of the setting with the same name."""

    minimum_funding_ratio: float
    policy_months: int
    portfolio: Literal["held", "strategic"]
    equity_shocks: Mapping[EquityClass, float]
    currency_shocks: Mapping[CurrencyGroup, float]
    commodity_shock: float
    spread_shocks: Mapping[Rating, float]
    relative_spread_shock: float
    correlations: Mapping[RiskPair, float]
    rate_factors: RateFactors
    real_rate_factors: RateFactors
    recovery_years: float
    rolling_recovery: bool
    recovery_cuts: bool
    short_recovery_years: int
    deficit_measurements: int
    risk_ban: bool
    indexation_floor: float
    future_proof: bool
    catch_up: float
    ufr: UfrMethod


STATUTES = {
    2007: Statute(
        minimum_funding_ratio=1.05,
        policy_months=1,
        portfolio="held",
        equity_shocks={"developed": 0.25, "emerging": 0.35, "private": 0.30, "property": 0.15},
        currency_shocks={"developed": 0.2, "emerging": 0.2},
        commodity_shock=0.3,
        spread_shocks=dict.fromkeys(get_args(Rating), 0.0),
        relative_spread_shock=0.4,
        correlations={
            "falling_rate_equity": 0.5,
            "rising_rate_equity": 0.5,
            "falling_rate_credit": 0.0,
            "rising_rate_credit": 0.0,
            "equity_credit": 0.0,
            "within_equity": 0.75,
            "between_currencies": 1.0,
        },
        rate_factors=tuple((row[0], row[1], row[2]) for row in _FACTORS),
        real_rate_factors=tuple((row[0], (1 + row[1]) / 2, (1 + row[2]) / 2) for row in _FACTORS),
        recovery_years=15,
        rolling_recovery=False,
        recovery_cuts=False,
        short_recovery_years=3,
        deficit_measurements=0,
        risk_ban=True,
        indexation_floor=1.05,
        future_proof=False,
        catch_up=1.0,
        ufr="market",
    ),
    2015: Statute(
        minimum_funding_ratio=1.043,
        policy_months=12,
        portfolio="strategic",
        equity_shocks={"developed": 0.30, "emerging": 0.40, "private": 0.40, "property": 0.15},
        currency_shocks={"developed": 0.2, "emerging": 0.35},
        commodity_shock=0.35,
        spread_shocks={"AAA": 0.006, "AA": 0.008, "A": 0.013, "BBB": 0.018, "high-yield": 0.053},
        relative_spread_shock=0.0,
        correlations={
            "falling_rate_equity": 0.4,
            "rising_rate_equity": 0.0,
            "falling_rate_credit": 0.4,
            "rising_rate_credit": 0.0,
            "equity_credit": 0.5,
            "within_equity": 0.75,
            "between_currencies": 0.25,
        },
        rate_factors=tuple((row[0], row[3], row[4]) for row in _FACTORS),
        real_rate_factors=tuple((row[0], row[5], row[6]) for row in _FACTORS),
        recovery_years=10,
        rolling_recovery=True,
        recovery_cuts=True,
        short_recovery_years=0,
        deficit_measurements=5,
        risk_ban=True,
        indexation_floor=1.10,
        future_proof=True,
        catch_up=0.2,
        ufr=2015,
    ),
}
