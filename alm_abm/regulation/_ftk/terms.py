"""The FTK's settings. PW is the Pensioenwet, Besluit the Besluit FTK, and Regeling the Regeling
Pensioenwet."""

from collections.abc import Mapping
from dataclasses import fields, replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from alm_abm.assets import CurrencyGroup, Rating
from alm_abm.contracts.terms import Share
from alm_abm.measures._ufr import UfrMethod, UfrTerms
from alm_abm.regulation._ftk.statute import (
    STATUTES,
    EquityClass,
    RateFactors,
    RiskPair,
    Statute,
)
from alm_abm.settings import Idle, Scene, Settings

FactorRow = tuple[Annotated[float, Field(ge=0, le=200)], Annotated[float, Field(ge=1, le=5)], Share]
FactorTable = Annotated[tuple[FactorRow, ...], Field(min_length=1, max_length=200)]


class Loadings(Settings):
    """What is added to the losses S3 to S10, for risks that the simulation does not have."""

    currency: Share = 0.0
    """S3, as a share of assets."""
    commodities: Share = 0.0
    """S4, as a share of assets."""
    credit: Share = 0.0
    """S5, as a share of assets."""
    insurance: Share = 0.0
    """S6, as a share of provisions. Simulated longevity risk is added as an independent one."""
    liquidity: Share = 0.0
    """S7, as a share of assets."""
    concentration: Share = 0.0
    """S8, as a share of assets."""
    operational: Share = 0.0
    """S9, as a share of assets."""
    active_management: Share = 0.0
    """S10, as a share of assets."""


class FtkTerms(UfrTerms):
    """Every number of the FTK. Where one is absent, the regime's applies."""

    regime: Literal[2007, 2015] = 2015
    """The year of the statute that gives the defaults."""
    horizon: float = Field(1.0, gt=0, le=30)
    """The years for which own funds must last; shocks scale with its root (PW art. 132)."""
    probability: float = Field(0.025, ge=1e-6, lt=0.5)
    """One less the confidence level; shocks scale with its normal quantile (PW art. 132)."""
    check_every: float = Field(0.25, gt=0, le=1)
    """Years between tests against required own funds; every year-end is one (PW art. 138)."""
    requirement_dates: Literal["tests", "year-ends"] = "tests"
    """When required own funds are calculated. Year-ends, when all measures fall due, is faster."""
    minimum_funding_ratio: float | None = Field(None, gt=0, le=5)
    """One plus minimum own funds. 2007: 1.05; 2015: 1.043; both typical of Besluit art. 11."""
    policy_months: int | None = Field(None, ge=1, le=120)
    """The month-ends in the policy funding ratio. 2007: 1; 2015: 12 (PW art. 133a)."""

    portfolio: Literal["held", "strategic"] | None = None
    """The mix that is shocked. 2007: held; 2015: strategic, as proposed (Regeling art. 24-25)."""
    equity_mix: dict[EquityClass, Share] = Field(default_factory=dict)
    """How the market's index divides over the four classes of equity. Absent: all developed."""
    equity_shocks: dict[EquityClass, Share] = Field(default_factory=dict)
    """S2 by class. 2007: 0.25, 0.35, 0.3, 0.15; 2015: 0.3, 0.4, 0.4, 0.15 (Regeling annex 3)."""
    currency_shocks: dict[CurrencyGroup, Share] = Field(default_factory=dict)
    """S3 for developed and emerging currencies. 2007: 0.2, 0.2; 2015: 0.2, 0.35 (annex 3)."""
    commodity_shock: Share | None = None
    """S4. 2007: 0.3; 2015: 0.35 (Regeling annex 3)."""
    spread_shocks: dict[Rating, Share] = Field(default_factory=dict)
    """S5: the rise by rating. 2007: 0; 2015: 0.006, 0.008, 0.013, 0.018, 0.053 (annex 3)."""
    relative_spread_shock: Share | None = None
    """S5: a further rise, as a share of the mean spread. 2007: 0.4; 2015: 0 (annex 3)."""
    rate_factors: FactorTable | None = None
    """S1: rows of maturity and the factors for a rise and a fall (Regeling annex 3)."""
    real_rate_factors: FactorTable | None = None
    """The same for indexed payments. 2007: half the nominal shock; 2015: Regeling annex 3."""
    least_rate_shock: float = Field(0.0, ge=0, le=0.05)
    """The least that a shocked rate moves. The statute has none, so S1 vanishes at zero rates."""
    correlations: dict[RiskPair, Share] = Field(default_factory=dict)
    """Correlations of the standard model, by pair, that replace those of Regeling annex 3."""
    loadings: Loadings = Loadings()

    recovery_years: float | None = Field(None, ge=0, le=100)
    """The term of a plan to regain required own funds. 2007: 15; 2015: 10 (PW art. 138)."""
    rolling_recovery: bool | None = None
    """Whether that term starts again each year. 2007: false; 2015: true (PW art. 139)."""
    recovery_cuts: bool | None = None
    """Whether a plan that falls short cuts rights. 2007: false; 2015: true (PW art. 134)."""
    short_recovery_years: int | None = Field(None, ge=0, le=100)
    """The term of a plan to regain the minimum; 0 is none. 2007: 3; 2015: 0 (PW art. 140)."""
    deficit_measurements: int | None = Field(None, ge=0, le=100)
    """Year-ends in a row below the minimum to a cut. 2007: 0, never; 2015: 5 (PW art. 140)."""
    sponsor_share: Share = 1.0
    """The part of a shortfall that a sponsor without arrears must pay. No statute sets it."""
    risk_ban: bool | None = None
    """Whether a fund in recovery may not add risk. Absent: true in both (Besluit art. 16)."""
    equity_return: float = Field(0.0675, ge=-0.1, le=0.2)
    """The net geometric return on equity that plans may assume (Besluit art. 23a of 2015)."""
    expected_inflation: float = Field(0.02, ge=0.001, le=0.2)
    """The price inflation that plans must assume (Besluit art. 23a of 2015)."""

    indexation_floor: float | None = Field(None, gt=0, le=5)
    """No indexation below this policy funding ratio. 2007: 1.05; 2015: 1.10 (Besluit art. 15)."""
    future_proof: bool | None = None
    """Whether a grant must be affordable every year. 2007: false; 2015: true (Besluit art. 15)."""
    catch_up: Share | None = None
    """The share of free surplus for missed indexation a year. 2007: 1; 2015: 0.2 (PW art. 137)."""

    smoothing_years: int = Field(10, ge=1, le=30)
    """The longest moving average of rates in a premium (Besluit art. 4 of 2015)."""
    bond_return_years: int = Field(5, ge=1, le=30)
    """How long the bond return in a premium stays fixed (Besluit art. 4 of 2015)."""
    discount_years: int = Field(10, ge=0, le=100)
    """The years of indexation and cuts to make good before a premium discount (PW art. 129)."""

    @field_validator("equity_mix")
    @classmethod
    def _check_mix(cls, mix: dict[EquityClass, float]) -> dict[EquityClass, float]:
        if mix and abs(sum(mix.values()) - 1) > 1e-6:
            raise ValueError(f"the shares add up to {sum(mix.values()):g}. Make them add up to 1.")
        return mix

    @field_validator("rate_factors", "real_rate_factors")
    @classmethod
    def _check_maturities(cls, rows: RateFactors | None) -> RateFactors | None:
        for before, row in pairwise(rows or ()):
            if row[0] <= before[0]:
                raise ValueError(
                    f"maturity {row[0]:g} follows {before[0]:g}. Give rising maturities."
                )
        return rows

    def idle_keys(self, scene: Scene) -> Idle:
        """Those of risks, parties and measures that the run does not have."""
        yield from super().idle_keys(scene)
        statute, held = self.statute, {k for k, v in self.equity_mix.items() if v} or {"developed"}
        held |= {name for name in statute.equity_shocks if f"holds {name}" in scene.traits}
        others = " ".join(
            f"equity_shocks.{name}" for name in statute.equity_shocks if name not in held
        )
        yield True, others, "as equity_mix holds none of it"
        yield "no index" in scene.traits, "equity_mix", "as the asset classes say what is held"
        kinds = {"commodity_shock": "commodities", "relative_spread_shock": "credit"}
        kinds |= {f"currency_shocks.{name}": f"{name} currency" for name in statute.currency_shocks}
        kinds |= {f"spread_shocks.{name}": f"{name} credit" for name in statute.spread_shocks}
        kinds["correlations.between_currencies"] = "emerging currency"
        unheld = (key for key, kind in kinds.items() if f"holds {kind}" not in scene.traits)
        yield True, " ".join(unheld), "as no asset class has that risk"
        yield len(held) == 1, "correlations.within_equity", "with one class of equity"
        pairs = " ".join(
            f"correlations.{pair}" for pair in statute.correlations if "credit" in pair
        )
        yield (
            not (self.loadings.credit or "holds credit" in scene.traits),
            pairs,
            "without credit risk",
        )
        yield not scene.has_sponsor, "sponsor_share", "without a sponsor"
        keys = "smoothing_years bond_return_years discount_years"
        yield not scene.has_actives, keys, "without premiums"
        yearly = self.check_every == 1 or scene.steps_per_year == 1
        yield yearly, "requirement_dates", "while the tests are yearly"
        yield scene.steps_per_year == 1, "check_every", "with yearly steps"
        yield (
            not (statute.future_proof or scene.has_actives),
            "expected_inflation",
            "without premiums or future_proof",
        )

    @property
    def statute(self) -> Statute:
        """The regime's numbers, with these settings laid over them."""
        regime = STATUTES[self.regime]
        given: dict[str, Any] = {}
        for field in fields(regime):
            value = getattr(self, field.name)
            if isinstance(value, Mapping):
                value = {**getattr(regime, field.name), **value}
            if value is not None:
                given[field.name] = value
        return replace(regime, **given)

    @property
    def ufr_method(self) -> UfrMethod:
        """The method in force: "market" in 2007."""
        return self.statute.ufr
