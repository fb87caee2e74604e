"""The parameters of the Gaussian market model, which are also what agents believe."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.arrays import Array
from alm_abm.settings import Idle, Scene, SettingError, Settings

Drift = Annotated[float, Field(ge=-0.5, le=0.5)]
PriceOfRisk = Annotated[float, Field(ge=-3, le=3)]
Coefficient = Annotated[float, Field(ge=-1, le=1)]

#: The model's shocks, in the order of every vector and matrix over them.
FACTORS = ("rate", "equity", "inflation", "wage", "expected_inflation")
RATE, EQUITY, INFLATION, WAGE, EXPECTED_INFLATION = range(len(FACTORS))


class Rate(Settings):
    """The Vasicek short rate, continuously compounded."""

    initial: Drift = 0.025
    """Today's short rate. Without volatility the rate stays here."""
    mean: Drift = 0.025
    """The real-world long-run mean."""
    reversion: float = Field(0.06, ge=0, le=10)
    """Speed of mean reversion, a year."""
    volatility: float = Field(0.008, ge=0, le=0.1)
    """Absolute volatility, a year."""
    price_of_risk: PriceOfRisk = -0.11
    """Premium per unit of the rate's shock. Negative gives long bonds a positive premium."""


class Equity(Settings):
    """A lognormal total-return index."""

    volatility: float = Field(0.16, ge=0, le=1)
    """Volatility, a year."""
    price_of_risk: PriceOfRisk = 0.22
    """Sharpe ratio: the premium over cash is this times the volatility."""


class ExpectedInflation(Settings):
    """Mean reversion of the inflation rate around `inflation.mean`."""

    initial: Drift
    """Today's expected inflation."""
    reversion: float = Field(0.3, ge=0, le=10)
    """Speed of mean reversion, a year."""
    volatility: float = Field(0.007, ge=0, le=0.5)
    """Absolute volatility of expected inflation, a year."""
    price_of_risk: PriceOfRisk = 0.0
    """Premium per unit of its shock."""
    rate_correlation: Coefficient = 0.0
    """Correlation of its shock with the short rate's."""
    price_correlation: Coefficient = 0.0
    """Correlation of its shock with the price index's."""


class Inflation(Settings):
    """A lognormal price index."""

    mean: Drift = 0.02
    """Real-world expected growth, continuously compounded."""
    volatility: float = Field(0.01, ge=0, le=0.5)
    """Volatility, a year."""
    price_of_risk: PriceOfRisk = 0.0
    """Premium per unit of the index's shock."""
    expected: ExpectedInflation | None = None
    """Makes the inflation rate mean-reverting; wages follow its swings. Absent: constant."""


class Wage(Settings):
    """A lognormal wage index."""

    mean: Drift = 0.025
    """Real-world expected growth, continuously compounded."""
    volatility: float = Field(0.01, ge=0, le=0.5)
    """Volatility, a year."""
    price_of_risk: PriceOfRisk = 0.0
    """Premium per unit of the index's shock."""


class Correlation(Settings):
    """Correlations between the shocks. The matrix may be singular."""

    rate_equity: Coefficient = 0.0
    """Short rate with equity."""
    rate_inflation: Coefficient = 0.0
    """Short rate with prices."""
    equity_inflation: Coefficient = 0.0
    """Equity with prices."""
    rate_wage: Coefficient = 0.0
    """Short rate with wages."""
    equity_wage: Coefficient = 0.0
    """Equity with wages."""
    inflation_wage: Coefficient = 0.0
    """Prices with wages."""


class Beliefs(Settings):
    """The Gaussian model. The defaults are a plausible euro market."""

    rate: Rate = Rate()
    equity: Equity = Equity()
    inflation: Inflation = Inflation()
    wage: Wage = Wage()
    correlation: Correlation = Correlation()

    def volatilities(self) -> Array:
        """The volatility of each of `FACTORS`."""
        parts = (self.rate, self.equity, self.inflation, self.wage, self.inflation.expected)
        return np.array([part.volatility if part else 0.0 for part in parts])

    def prices_of_risk(self) -> Array:
        """The premium per unit of each correlated shock; zero for a factor without volatility."""
        parts = (self.rate, self.equity, self.inflation, self.wage, self.inflation.expected)
        return np.array([part.price_of_risk if part and part.volatility else 0.0 for part in parts])

    def correlations(self) -> Array:
        """The correlation matrix of `FACTORS`; a factor without volatility is uncorrelated."""
        upper = np.zeros((len(FACTORS), len(FACTORS)))
        for pair, value in self.correlation:
            first, second = pair.split("_")
            upper[FACTORS.index(first), FACTORS.index(second)] = value
        if expected := self.inflation.expected:
            upper[RATE, EXPECTED_INFLATION] = expected.rate_correlation
            upper[INFLATION, EXPECTED_INFLATION] = expected.price_correlation
        active = self.volatilities() > 0
        matrix: Array = (upper + upper.T) * np.outer(active, active) + np.eye(len(FACTORS))
        return matrix

    def idle_keys(self, scene: Scene) -> Idle:
        """A factor without volatility has no price of risk and no correlations."""
        still = [name for name in FACTORS[:4] if not getattr(self, name).volatility]
        for name in still:
            pairs = [f"correlation.{pair}" for pair, _ in self.correlation if name in pair]
            keys = [f"{name}.price_of_risk", *pairs]
            if name == "rate":
                keys += ["rate.reversion", *["rate.mean"] * (self.rate.mean != self.rate.initial)]
            yield True, " ".join(keys), f"while market.{name}.volatility is 0"
        yield not self.rate.reversion, "rate.mean", "while the rate has no reversion"
        calm = self.inflation.expected and not self.inflation.expected.volatility
        keys = [
            f"inflation.expected.{k}"
            for k in ("price_of_risk", "rate_correlation", "price_correlation")
        ]
        yield calm, " ".join(keys), "while expected inflation has no volatility"

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        values, vectors = np.linalg.eigh(self.correlations())
        pairs = dict(self.correlation)
        if expected := self.inflation.expected:
            pairs["inflation.expected.rate_correlation"] = expected.rate_correlation
            pairs["inflation.expected.price_correlation"] = expected.price_correlation
        given = ", ".join(f"{pair} = {value}" for pair, value in pairs.items() if value)
        if values[0] < -1e-10:
            raise SettingError(
                "correlation",
                f"no random variables have the correlations {given} (the matrix has the negative "
                f"eigenvalue {values[0]:.3g}). Move them towards zero.",
            )
        if np.any(np.abs(self.prices_of_risk() @ vectors[:, values < 1e-10]) > 1e-7):
            raise SettingError(
                "correlation",
                f"with {given} one shock is a combination of the others, but its price_of_risk is "
                "not the same combination of theirs, which is an arbitrage. Give factors that "
                "share a shock the same price_of_risk.",
            )
        return self
