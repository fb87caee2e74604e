"""The terms of a fund, its members and its sponsor, which policies and rules may read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.ladder import Basis
from alm_abm.actuarial.life_table import LifeTable
from alm_abm.arrays import Array
from alm_abm.contracts.collateral import Collateral
from alm_abm.contracts.valuation import Assumption
from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs, Coefficient
from alm_abm.readers.cashflows import CashflowSource
from alm_abm.settings import Idle, Scene, SettingError, Settings

Share = Annotated[float, Field(ge=0, le=1)]
Money = Annotated[float, Field(ge=0, le=1e18)]
Age = Annotated[int, Field(ge=15, le=100)]
FundingRatio = Annotated[float, Field(ge=0, le=10)]


class Limits(Settings):
    """What the fund may hold."""

    short_selling: bool = False
    """Whether equity and bonds may be sold short."""
    leverage: Annotated[float, Field(ge=0, le=1000)] | Literal["unlimited"] = 2.0
    """The most that equity and bonds may add up to, as a multiple of assets; 1 bars borrowing."""
    negative_assets: bool = False
    """Whether the fund goes on paying benefits, and investing if unlimited, from debt."""


class Objective(Settings):
    """The utility of the final funding ratio, by which a rule's cost is measured."""

    risk_aversion: float = Field(5.0, gt=0, le=50)
    """Relative risk aversion; 1 is log utility. Optimising policies use it too."""
    basis: Basis = "nominal"
    """The funding ratio that matters."""
    subsistence: float = Field(0.0, ge=0, le=5)
    """Utility is that of the funding ratio less this level."""


class History(Settings):
    """What happened to the fund before the run."""

    funding_ratios: tuple[FundingRatio, ...] = Field((), max_length=120)
    """Month-end funding ratios, oldest first, for the FTK's policy funding ratio."""
    years_in_deficit: int = Field(0, ge=0, le=100)
    """Consecutive yearly measurements already spent below the FTK's minimum."""
    missed_indexation: float = Field(0.0, ge=0, le=5)
    """The rise in rights that would make good all past inflation and cuts."""


class RiskTerms(Settings):
    """What the risk figures of a fund with an actuary's valuation count."""

    funded_below: tuple[FundingRatio, ...] = Field((0.4, 0.6, 0.8), max_length=10)
    """Levels of market assets over the valuation's liability that a path may ever be below."""
    jump: float = Field(0.1, gt=0, le=1)
    """The rise in the employer's contribution rate that counts as a jump."""
    jump_years: int = Field(5, ge=1, le=30)
    """The years over which that rise is measured."""
    generation_years: int = Field(10, ge=1, le=150)
    """The span of years whose taxpayers or owners count as one generation."""


class FeasibilityLimits(Settings):
    """The limits that a fund sets itself for its pension result (Besluit FTK art. 22)."""

    floor: float = Field(ge=0, le=2)
    """The lowest median that it accepts."""
    max_deviation: Share
    """The largest relative fall from the median to the 5th percentile that it accepts."""


class FundTerms(Settings):
    """A fund's money, and what it aims for."""

    funding_ratio: float | None = Field(None, ge=0, le=10)
    """Opening assets over the liability. Absent: 1, unless `assets` is given."""
    funding_basis: str = "nominal"
    """The liability of that ratio: `nominal`, `real` or a measure's. Assets count at market."""
    assets: Money | None = None
    """Opening assets in money, instead of `funding_ratio`."""
    expenses: Share = 0.0
    """The share of assets spent each year."""
    trading_cost: float = Field(0.0, ge=0, le=0.1)
    """The cost of buying or selling equity or bonds, as a share of the amount."""
    wind_up_below: Share = 1e-6
    """The fund winds up when its liability falls below this share of its highest so far."""
    surplus_owner: Literal["future members", "members", "sponsor"] = "future members"
    """Whose the surplus or deficit is when the run ends. Members share it by their rights."""
    limits: Limits = Limits()
    objective: Objective = Objective()
    history: History = History()
    collateral: Collateral | None = None
    """Absent: the defaults, for a fund that has swaps."""
    attribution: bool = False
    """Whether to record why the funding ratio changes in each year."""
    feasibility: FeasibilityLimits | None = None
    """Asks the report for the verdict of the Dutch feasibility test."""
    risk: RiskTerms = RiskTerms()


class Schedule(Settings):
    """Payments that the fund owes, given as amounts by date."""

    shorthand = "cashflows"

    cashflows: CashflowSource | None = None
    """A file of payments by year."""
    payments: tuple[tuple[Annotated[float, Field(ge=0, le=200)], Money], ...] = Field(
        (), max_length=2400
    )
    """Pairs of years from now and amount, instead of a file."""
    indexed: bool = False
    """Whether the amounts are in today's money and guaranteed to follow prices."""
    use: Literal["add", "compare"] = "add"
    """With members: owe these payments as well, or only compare them with the members' own."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.cashflows is None) == (not self.payments):
            raise InputError("give either `cashflows`, a file, or `payments`, a list of pairs.")
        return self


class Savings(Settings):
    """A defined-contribution pot for each member."""

    contribution_rate: Share = 0.05
    """What the employer adds each year, as a share of the wage."""
    equity_share: Share = 0.7
    """The pot's share in equity, restored every year; the rest is in a bond."""
    bond_duration: float = Field(5.0, ge=0, le=30)
    """The bond's fall in value per unit rise in the short rate."""
    annuity_load: Share = 0.2
    """What the provider adds to the fair price of a level life annuity."""

    def idle_keys(self, scene: Scene) -> Idle:
        """A pot that is all equity holds no bond."""
        yield self.equity_share == 1, "bond_duration", "while equity_share is 1"
        yield not scene.has_actives, "contribution_rate", "without active members"


class StatePension(Settings):
    """A flat pension for retirees, indexed to prices."""

    amount: Money = 0.0
    """A year, in today's money."""
    age: Age = 67
    """The age from which it is paid."""

    def idle_keys(self, scene: Scene) -> Idle:
        """A pension of nothing has no age."""
        yield not self.amount, "age", "while its amount is 0"


class WelfareTerms(Settings):
    """What members' welfare is measured by.

    The first four keys, where absent, are those of an `optimal` retirement policy; without one
    they are 5, 0.02, 1 and 0. A policy's leisure counts only for retiring early or late.
    """

    risk_aversion: float | None = Field(None, ge=0.1, le=15)
    """Relative risk aversion over yearly consumption; 1 is log utility."""
    discount_rate: float | None = Field(None, ge=-0.2, le=0.3)
    """How fast the utility of real consumption is discounted, a year."""
    leisure: float | None = Field(None, ge=0.1, le=10)
    """What a retiree's consumption is worth at age 55, as a multiple of a worker's."""
    leisure_exponent: float | None = Field(None, ge=0, le=10)
    """That multiple grows with the attained age over 55, to this power."""
    consumption_floor: Share = 0.25
    """The state tops consumption up to this share of a cohort's opening income."""


class MemberTerms(Settings):
    """The pension plan as its members know it."""

    entry_age: Age = 25
    """The age at which new members join."""
    retirement_age: Age = 67
    """The planned age, at which rights are valued and paid without an actuarial factor."""
    earliest_retirement_age: Age = 55
    """The first age at which a worker may choose to retire."""
    last_retirement_age: Age = 75
    """The age by which everyone has retired and annuitized."""
    career: tuple[tuple[float, Annotated[float, Field(gt=0)]], ...] = ()
    """Pairs of age and relative wage, joined log-linearly. Absent: wages ignore age."""
    leaving_rate: Share = 0.0
    """The share of active members who leave each year and keep their rights."""
    partner_loading: Share = 0.0
    """Partners' pensions, as a share added to every payment."""
    expenses: Money = 0.0
    """Administration costs a member a year, in today's money."""
    employee_share: Share = 0.0
    """The part of the premium that workers pay. Without a sponsor they pay all of it."""
    savings: Savings | None = None
    """Absent: no pots."""
    state_pension: StatePension = StatePension()
    preferences: WelfareTerms = WelfareTerms()

    @field_validator("career")
    @classmethod
    def _sort_career(
        cls, career: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        return tuple(sorted(career))

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.retirement_age <= self.entry_age:
            raise SettingError(
                "retirement_age", f"got {self.retirement_age}, but it must exceed entry_age."
            )
        if self.earliest_retirement_age > self.last_retirement_age:
            raise SettingError(
                "earliest_retirement_age",
                f"got {self.earliest_retirement_age}, but it must not exceed last_retirement_age.",
            )
        return self

    @property
    def retirement_window(self) -> tuple[int, int]:
        """The first and last age of retirement, widened to hold the planned age."""
        planned = self.retirement_age
        return min(self.earliest_retirement_age, planned), max(self.last_retirement_age, planned)

    def wage_level(self, age: float) -> float:
        """The relative wage at an age."""
        if not self.career:
            return 1.0
        ages, levels = zip(*self.career, strict=True)
        return float(np.exp(np.interp(age, ages, np.log(levels))))


class Cash(Settings):
    """The sponsor's liquid means, which earn the cash rate and its own shocks."""

    initial: Money
    """Opening cash."""
    volatility: Share = 0.2
    """Volatility of a positive balance, a year."""
    income: Money = 0.0
    """Free cash flow a year after regular premiums, in today's money."""


class Project(Settings):
    """An investment that the sponsor may make once."""

    initial: float = Field(gt=0, le=1e18)
    """Today's value of the project."""
    cost: float = Field(gt=0, le=1e18)
    """What it costs to start."""
    volatility: Share = 0.2
    """Volatility of its value, a year."""
    payout: Share = 0.03
    """The share of its value that it pays out a year, and that waiting forgoes."""
    years: float = Field(1.0, gt=0, le=100)
    """When the opportunity expires."""


class SponsorCorrelation(Settings):
    """Correlations between equity and the sponsor's own shocks."""

    project_cash: Coefficient = 0.0
    """Project with cash."""
    project_equity: Coefficient = 0.0
    """Project with equity."""
    cash_equity: Coefficient = 0.0
    """Cash with equity."""

    def matrix(self) -> Array:
        """The correlation matrix of equity, cash and project."""
        a, b, c = self.cash_equity, self.project_equity, self.project_cash
        return np.array([[1, a, b], [a, 1, c], [b, c, 1]])

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        if np.linalg.eigvalsh(self.matrix())[0] < -1e-10:
            raise ValueError(
                f"no random variables have the correlations {self}. Move them to zero."
            )
        return self


class SponsorTerms(Settings):
    """The employer's means."""

    cash: Cash | None = None
    """Absent: the sponsor can pay any amount."""
    project: Project | None = None
    """Absent: it has nothing to invest in."""
    borrowing_limit: Share = 0.25
    """The share of the project's value that it can borrow."""
    correlation: SponsorCorrelation = SponsorCorrelation()
    grace_years: float = Field(2.0, ge=0, le=200)
    """How long it may be in arrears before it defaults."""
    failure_rate: float = Field(0.0, ge=0, le=0.5)
    """Its yearly chance of failing for reasons that have nothing to do with the fund."""
    guarantee: Share = 0.0
    """The share of the deficit that a guarantee scheme pays on default; a cut covers the rest."""
    default_cost: Share = 0.15
    """The share of the firm that a default destroys. Its creditors get the rest."""
    incidence: Share = 0.0
    """The share of its premiums and top-ups that comes out of wages."""
    refund_tax: Share = 0.0
    """The share of a refund that goes to the state."""

    @property
    def can_fail(self) -> bool:
        """Whether it may default."""
        return bool(self.cash or self.failure_rate)

    def idle_keys(self, scene: Scene) -> Idle:
        """Most keys matter only to a sponsor that can run short, or that has a project."""
        unlimited = "without sponsor.cash, as the sponsor can then pay any amount"
        guarantee = "" if self.failure_rate else "guarantee"
        keys = f"default_cost grace_years {guarantee} borrowing_limit correlation.cash_equity"
        keys += " correlation.project_cash"
        yield not self.cash, keys, unlimited
        keys = "investment borrowing_limit correlation.project_equity correlation.project_cash"
        yield not self.project, keys, "without sponsor.project"
        yield (
            "payments" not in scene.rules_use,
            f"grace_years {guarantee}",
            "while no rule demands payments",
        )
        yield "refunds" not in scene.traits, "refund_tax", "without board.refund_above"
        yield self.grace_years > scene.years, guarantee, "while grace_years outlasts the run"
        for name, part in (("cash", self.cash), ("project", self.project)):
            keys = f"correlation.{name}_equity correlation.project_cash"
            yield part and not part.volatility, keys, f"while the {name} has no volatility"


@dataclass(frozen=True)
class FundOutline:
    """What any part of a fund knows about it before the run."""

    beliefs: Beliefs
    years: int
    steps_per_year: int
    start_year: int
    expenses: float
    """The share of its assets that the fund spends each year."""
    history: History
    members: MemberTerms | None
    cohorts: tuple[Cohort, ...]
    """The opening members."""
    entrant: Cohort | None
    """The cohort that joins each year, at today's wage."""
    life_table: LifeTable | None
    sponsor: SponsorTerms | None
    measures: tuple[str, ...]
    """The names of the fund's measures."""
    note: Callable[[str], None]
    """Tells the reader of the results something, such as how a mapping falls short."""
    assumptions: Mapping[str, Assumption] = field(default_factory=dict, kw_only=True)
    """Those of the measures that value at an assumed return, by name."""
    by_service: bool = field(default=False, kw_only=True)
    """Whether the members' scheme projects careers, and so relies on the tables of rates."""

    @property
    def has_sponsor(self) -> bool:
        """Whether an employer stands behind the fund."""
        return self.sponsor is not None
