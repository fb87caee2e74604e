"""The settings of the chapter's model, which `solve retirement` and `cohort` share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from alm_abm.actuarial.mortality import Mortality, Sex
from alm_abm.market.beliefs import Beliefs, Correlation, Equity, Inflation, Rate
from alm_abm.settings import SettingError
from alm_abm.solvers.retirement.preferences import Preferences
from alm_abm.solvers.retirement.worker import WorkerClass

#: The chapter's quarterly estimates for the United Kingdom, in years. It prints no initial rate.
UK_MARKET = Beliefs(
    rate=Rate(
        initial=0.04, mean=0.0516, reversion=0.0928, volatility=0.0152, price_of_risk=-0.1984
    ),
    equity=Equity(volatility=0.1846, price_of_risk=0.3278),
    inflation=Inflation(mean=0.02, volatility=0),
    correlation=Correlation(rate_equity=-0.1106),
)
#: The default mortality is Gompertz's law with this mode, in place of the chapter's table.
MODAL_AGE = 83.0
#: Incomes and annuities end with the payment at this age.
OLDEST_AGE = 100
#: The gain from annuitization freedom is given for retiring in each of this many years.
GAIN_YEARS = 3


class ChapterModel(Preferences):
    """What the people of the chapter have in common."""

    market: Beliefs = UK_MARKET
    """The rate, equity and their correlation matter, and the mean of inflation."""
    mortality: Mortality = Mortality(modal_age=MODAL_AGE)
    """The life table of both the person and the annuity provider."""
    year: int = Field(2002, ge=1900, le=2200)
    """Today's calendar year, for a life table that changes over time."""
    contribution_rate: float = Field(0.1, ge=0, le=1)
    """What is added to the pot each year, as a share of the wage and on top of it."""
    equity_share: float = Field(0.7, ge=0, le=1)
    """The pot's share in equity, restored every year; the rest is in a bond."""
    bond_duration: float = Field(5.0, ge=0, le=30)
    """The bond's fall in value per unit rise in the short rate."""
    annuity_load: float = Field(0.2, ge=0, le=1)
    """What the provider adds to the fair price of a level life annuity."""
    last_age: int = Field(75, ge=19, le=99)
    """The age by which everyone has retired and annuitized."""

    @field_validator("mortality", mode="before")
    @classmethod
    def _prefer_a_table(cls, given: Any) -> Any:
        """Setting `mortality.file` alone replaces the default law."""
        is_table = isinstance(given, Mapping) and {"file", "soa", "male"} & set(given)
        if is_table and given.get("modal_age") == MODAL_AGE:
            return {key: value for key, value in given.items() if key != "modal_age"}
        return given

    def worker_class(
        self, first_age: int, state_pension_age: int, sex: Sex | None = None
    ) -> WorkerClass:
        """The people who may retire from `first_age` on, whose wages follow prices."""
        survival = self.mortality.load().survival(first_age, self.year + 1, sex)
        if not survival[self.last_age - first_age] > 1e-12:
            raise SettingError(
                "last_age", f"got {self.last_age}, but by this mortality nobody lives that long."
            )
        inflation = self.market.inflation.mean
        return WorkerClass(
            beliefs=self.market,
            first_age=first_age,
            last_age=self.last_age,
            survival=survival[: OLDEST_AGE - first_age + 1],
            risk_aversion=self.risk_aversion,
            discount_rate=self.discount_rate,
            leisure=self.leisure,
            leisure_exponent=self.leisure_exponent,
            wage_growth=np.full(self.last_age - first_age + 1, inflation),
            contribution_rate=self.contribution_rate,
            equity_share=self.equity_share,
            bond_duration=self.bond_duration,
            annuity_load=self.annuity_load,
            state_pension_age=state_pension_age,
            state_pension_growth=inflation,
        )
