"""What a final-average plan promises, by tier."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.rate_table import RateTable, within_table
from alm_abm.actuarial.tenure import Tenure, Years
from alm_abm.arrays import Array, Mask
from alm_abm.contracts.terms import Age, MemberTerms, Share
from alm_abm.errors import InputError
from alm_abm.readers.people import LAST_AGE
from alm_abm.readers.rate_tables import RateSource
from alm_abm.settings import Idle, Scene, SettingError, Settings, blame

LONGEST_AVERAGE = 10
#: What a pension loses for each year before the planned age, where the plan says nothing else.
_USUAL_REDUCTION = 0.06
_AGE, _SERVICE = np.indices((LAST_AGE + 1, LAST_AGE + 1))

AccrualRate = Annotated[float, Field(ge=0, le=0.1)]
AverageYears = Annotated[int, Field(ge=1, le=LONGEST_AVERAGE)]
VestingYears = Annotated[int, Field(ge=0, le=40)]
EmployeeRate = Annotated[float, Field(ge=0, le=0.5)]
Cola = Annotated[float, Field(ge=0, le=0.1)]
Year = Annotated[int, Field(ge=1800, le=2400)]


class Condition(Settings):
    """One way in which a vested member may retire. All its keys must be met."""

    age: Age | None = None
    """The least age."""
    service: int = Field(0, ge=0, le=60)
    """The least years of service."""
    points: int = Field(0, ge=0, le=150)
    """The least sum of age and service."""
    reduction: float = Field(0.0, ge=0, le=0.2)
    """The share of the pension that is lost for each year before `until_age`."""
    until_age: Age | None = None
    """Absent: the plan's `retirement_age`."""
    factors: RateSource | None = None
    """Instead, the share of the pension that is kept: by age, service or years to `until_age`."""

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if not (self.age or self.service or self.points):
            raise InputError("a condition needs an `age`, a `service` or `points`.")
        if self.factors and self.reduction:
            raise SettingError("factors", "give either this or `reduction`.")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """An age needs a reduction to end."""
        yield not (self.reduction or self.factors), "until_age", "without a reduction"

    def kept(self, planned: int, note: Callable[[str], None]) -> Array:
        """The share of the pension by age and service; NaN where the condition is not met."""
        years = np.maximum((self.until_age or planned) - _AGE, 0)
        kept = np.maximum(1 - self.reduction * years, 0)
        if self.factors:
            with blame("factors"):
                table = RateTable.of(self.factors, "reduction", note)
            kept = table.grid
            if table.by_wait is not None:
                kept = np.where(np.isnan(kept), table.by_wait[years], kept)
            elif self.until_age:
                note("until_age has no effect beside `factors` that go by age or service.")
        is_met = (self.age or 0) <= _AGE
        is_met &= (self.service <= _SERVICE) & (self.points <= _AGE + _SERVICE)
        return np.where(is_met, kept, np.nan)


class Benefits(Settings):
    """The terms that may differ by tier."""

    accrual_rate: AccrualRate = 0.02
    """The pension for each year of service, as a share of final average pay."""
    average_years: AverageYears = 3
    """The last years of pay that are averaged."""
    vesting_years: VestingYears = 5
    """The service before which a leaver gets only a refund."""
    employee_rate: EmployeeRate = 0.0
    """What members contribute, as a share of pay."""
    cola: Cola = 0.0
    """The guaranteed, compounding yearly rise of a pension after its first payment."""
    eligibility: tuple[Condition, ...] = Field((), max_length=20)
    """The ways to retire beside `retirement_age`, of which the best counts. Absent: from
    `earliest_retirement_age`, at 6% less for each year early."""


class Tier(Settings):
    """Other terms for those hired in some years. An absent key is the scheme's own.

    Pensioners and leavers at the start count as hired at `entry_age`.
    """

    hired_from: Year | None = None
    """The first calendar year of hire."""
    hired_before: Year | None = None
    """The first that no longer counts."""
    accrual_rate: AccrualRate | None = None
    """As in the scheme."""
    average_years: AverageYears | None = None
    """As in the scheme."""
    vesting_years: VestingYears | None = None
    """As in the scheme."""
    employee_rate: EmployeeRate | None = None
    """As in the scheme."""
    cola: Cola | None = None
    """As in the scheme."""
    eligibility: tuple[Condition, ...] | None = Field(None, max_length=20)
    """As in the scheme."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        if (self.hired_from, self.hired_before) == (None, None) or not self.years:
            raise InputError("a tier needs `hired_from`, a later `hired_before`, or both.")
        return self

    @property
    def years(self) -> range:
        """Those of hire."""
        return range(self.hired_from or 0, self.hired_before or 10_000)


@dataclass(frozen=True)
class Provisions:
    """Arrays with an entry a tier. The first is the scheme's own."""

    hire_years: tuple[range, ...]
    entry_age: int
    accrual_rate: Array
    average_years: Years
    vesting_years: Years
    employee_rate: Array
    cola: Array
    refund_share: Array
    kept: Array
    """By tier, age and service: the share of the accrued pension on retiring."""
    eligible: Mask
    wait: Years

    @classmethod
    def of(
        cls,
        own: Benefits,
        tiers: Mapping[str, Tier],
        refund_share: Share,
        terms: MemberTerms,
        note: Callable[[str], None],
    ) -> "Provisions":
        """Read any tables, and work out who may retire on what."""
        names = list(Benefits.model_fields)
        sets, tables = [own], [_retirement_tables(own, terms, note)]
        for name, tier in tiers.items():
            changes = {key: value for key, value in tier if key in names and value is not None}
            sets.append(own.model_copy(update=changes))
            with blame(f"tiers.{name}"):
                tables.append(_retirement_tables(sets[-1], terms, note))
        by_tier = {key: np.array([getattr(s, key) for s in sets]) for key in names[:-1]}
        kept, eligible, wait = map(np.array, zip(*tables, strict=True))
        return cls(
            hire_years=tuple(tier.years for tier in tiers.values()),
            entry_age=terms.entry_age,
            refund_share=refund_share * (by_tier["employee_rate"] > 0),
            kept=kept,
            eligible=eligible,
            wait=wait,
            **by_tier,
        )

    def tier_of(self, cohort: Cohort, year: int) -> int:
        """That of a cohort that enters the run in a calendar year."""
        served = cohort.service if cohort.status == "active" else cohort.age - self.entry_age
        hired = year - int(np.floor(served + 0.5))
        return next((n for n, years in enumerate(self.hire_years, 1) if hired in years), 0)

    def eligibility(self, age: Years, service: Years, tier: Years) -> tuple[Mask, Years]:
        """Who may retire, and the years of work until the pension is unreduced."""
        place = _place(age, service, tier)
        return self.eligible[place], self.wait[place]

    def is_vested(self, tenure: Tenure) -> Mask:
        """Who would keep a pension on leaving."""
        return np.asarray(tenure.service >= self.vesting_years[tenure.tier])

    def on_retiring(self, tenure: Tenure) -> Array:
        """The share of the accrued pension that is paid to those who retire now."""
        kept = self.kept[_place(tenure.age, tenure.service, tenure.tier)]
        return np.asarray(kept * self.is_vested(tenure))

    def on_leaving(self, tenure: Tenure) -> Array:
        """The share of those who leave now that keeps its pension. The rest take a refund."""
        return np.asarray(self.is_vested(tenure) * (1 - self.refund_share[tenure.tier]))


def _place(age: Years, service: Years, tier: Years) -> tuple[Years, Years, Years]:
    return tier, within_table(age), within_table(service)


def _retirement_tables(
    benefits: Benefits, terms: MemberTerms, note: Callable[[str], None]
) -> tuple[Array, Mask, Years]:
    planned, first = terms.retirement_age, terms.retirement_window[0]
    usual = (1 - _USUAL_REDUCTION) ** np.maximum(planned - _AGE, 0)
    kept = np.where((planned if benefits.eligibility else first) <= _AGE, usual, np.nan)
    for number, condition in enumerate(benefits.eligibility):
        with blame(f"eligibility.{number}"):
            kept = np.fmax(kept, condition.kept(planned, note))
    eligible = ~np.isnan(kept) & (max(benefits.vesting_years, 1) <= _SERVICE)
    if (youngest := _AGE[eligible & (_AGE - _SERVICE >= 20)].min()) < first:
        note(
            f"the plan lets some retire at {youngest}, but nobody does before "
            f"members.earliest_retirement_age, which is {first}."
        )
    eligible &= first <= _AGE
    unreduced, wait = eligible & (kept >= 1), np.zeros_like(_AGE)
    for age in range(LAST_AGE - 1, -1, -1):
        wait[age, :-1] = (wait[age + 1, 1:] + 1) * ~unreduced[age, :-1]
    return np.where(eligible, kept, usual), eligible, wait
