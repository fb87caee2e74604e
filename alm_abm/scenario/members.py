"""A fund's `members` table, and the population that it describes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from pydantic import Field

from alm_abm.actuarial.census import Census, Cohort
from alm_abm.actuarial.mortality import LifeTable, Mortality, Sex
from alm_abm.actuarial.rate_table import RateTable
from alm_abm.contracts.terms import MemberTerms, Money
from alm_abm.decrements import Decrement
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.policies.annuitization.at_retirement import AtRetirement
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.policies.benefit.average_pay import AveragePay
from alm_abm.policies.retirement import RetirementPolicy
from alm_abm.policies.retirement.planned_age import PlannedAge
from alm_abm.readers.entrants import EntrantProfile
from alm_abm.readers.rate_tables import RateSource
from alm_abm.scenario.hiring import Hiring
from alm_abm.schemes._plan import Roll
from alm_abm.settings import Idle, Scene, Settings, blame

_OLDEST_GENERATED = 105
_GENERATED_WAGE = 45_000.0


class Group(Settings):
    """Like people, written out in the scenario. Amounts are a head."""

    age: int = Field(ge=15, le=120)
    """Age at the start."""
    count: float = Field(1.0, gt=0, le=1e9)
    """How many they are."""
    status: Literal["active", "deferred", "pensioner"] = "active"
    """Their standing in the plan."""
    sex: Sex | None = None
    """Picks the life table, if there is one for each sex."""
    wage: Money = 0.0
    """Today's yearly wage."""
    rights: Money | None = None
    """The yearly pension accrued or in payment. Absent: accrual rate × service × wage."""
    pot: Money = 0.0
    """Their defined-contribution savings."""
    service: float = Field(0.0, ge=0, le=80)
    """Years worked."""

    def cohort(self, accrual_rate: float) -> Cohort:
        """The group, with its rights estimated if they are not given."""
        estimate = accrual_rate * self.service * self.wage
        cohort = Cohort(**dict(self))
        return replace(cohort, rights=estimate) if self.rights is None else cohort


class Members(MemberTerms):
    """The people in a fund. Without a `census` or `cohorts`, a stable population is generated."""

    census: Census | None = None
    """Files of members."""
    cohorts: tuple[Group, ...] = Field((), max_length=2000)
    """Members written out, beside any census."""
    cohort_size: float = Field(100.0, gt=0, le=1e9)
    """In a generated population, how many joined in each past year."""
    past_growth: float = Field(0.0, ge=-0.2, le=0.2)
    """How fast that number has grown a year: positive gives a young fund, negative a mature one."""
    entrants: float | None = Field(None, ge=0, le=1e9)
    """How many join each year. Absent: `cohort_size` in a generated population, otherwise none."""
    entrant_profile: EntrantProfile | None = None
    """Entrants' ages and pay. Unless `entrants` is given, they keep the number of actives level."""
    salary_scale: RateSource | None = None
    """Yearly rises in pay, with the wage growth that the market expects included."""
    wage: Money | None = None
    """Today's wage at career level 1. Absent: that of the youngest actives given, or 45,000."""
    mortality: Mortality = Mortality()
    decrements: dict[str, Decrement] = Field(default_factory=dict, max_length=10)
    """Changes to the life table's deaths and to the leaving rate, by name."""
    benefit: BenefitFormula = AveragePay()
    retirement: RetirementPolicy = PlannedAge()
    annuitization: AnnuitizationPolicy = AtRetirement()

    def idle_keys(self, scene: Scene) -> Idle:
        """Those of a generated population, of choices that nobody makes, and of absent pots."""
        given, first, last = self.census or self.cohorts, *self.retirement_window
        joins = self.entrants if self.entrants is not None else not given
        yield given, "cohort_size past_growth", "as the members are given"
        profile = self.entrant_profile
        yield given and profile, "entry_age", "beside an entrant_profile"
        yield self.entrants == 0, "entrant_profile", "while entrants is 0"
        reason = "as the members are given and nobody joins"
        yield given and not (joins or profile), "entry_age wage", reason
        reason = f"as the window always holds the retirement_age of {self.retirement_age}"
        yield first != self.earliest_retirement_age, "earliest_retirement_age", reason
        yield last != self.last_retirement_age, "last_retirement_age", reason
        at_work = "retirement benefit career leaving_rate employee_share earliest_retirement_age"
        yield not scene.has_actives, f"{at_work} salary_scale", "without active members"
        yield not scene.has_sexes, "cohorts.*.sex", "as the life table is the same for both"
        replacing = [name for name, each in self.decrements.items() if each.replaces_table]
        keys = " ".join(
            f"mortality.{k}" for k, _ in self.mortality if k not in {"sex", "male_share"}
        )
        yield replacing, keys, f"as decrements.{''.join(replacing[:1])} gives the death rates"
        served = (n for n, c in enumerate(self.cohorts) if c.service and c.status == "active")
        keys = " ".join(f"cohorts.{number}.rights" for number in served)
        yield self.benefit.pays_lump_sum, keys, "as a lump sum follows from wage and service"
        chooses = self.savings or "choice of pension" in scene.traits
        yield not chooses, "annuitization", "without members.savings"
        fixed = self.retirement.fixed_age(self)
        reason = f"while everyone retires at {fixed}"
        yield fixed and fixed != first, "earliest_retirement_age", reason
        yield (
            fixed and not (chooses and self.annuitization.may_delay),
            "last_retirement_age",
            reason,
        )
        yield first == last, "retirement", f"while the plan lets members retire only at {first}"

    def roll(
        self, start_year: int, note: Callable[[str], None], outline: BenefitFormula | None = None
    ) -> Roll:
        """The life table, the opening cohorts, and those that join each year.

        `outline` is that of a scheme with its own formula.
        """
        benefit = outline or self.benefit
        table = self.mortality.load()
        for name, decrement in self.decrements.items():
            with blame(f"decrements.{name}"):
                table = decrement.life_table(table, self.mortality, start_year)
        for text in table.facts.get("notes", ()):
            note(f"mortality: {text}")
        rate = benefit.accrual_rate
        given = tuple(group.cohort(rate) for group in self.cohorts)
        if self.census:
            leaves = any(decrement.cause == "leaving" for decrement in self.decrements.values())
            by_service = bool(outline or self.salary_scale or leaves)
            pay = "× final average pay" if outline else "× wage"
            given += self.census.cohorts(
                accrual_rate=rate,
                start_year=start_year,
                note=lambda text: note(text.replace("× wage", pay)),
                by_service=by_service,
            )
        wage = self._base_wage(given)
        entrants = self.entrants if self.entrants is not None else 0 if given else self.cohort_size
        entrant = Cohort(self.entry_age, entrants, wage=wage * self.wage_level(self.entry_age))
        opening = given or self._generate(table, start_year, wage, rate)
        roll = Roll(self, opening, entrant if entrants else None, table, start_year, benefit)
        if self.salary_scale:
            with blame("salary_scale"):
                roll = replace(roll, rises=RateTable.of(self.salary_scale, "salary", note).at)
        if self.entrant_profile and self.entrants != 0:
            with blame("entrant_profile"):
                hiring = Hiring.of(self.entrant_profile, self, self.entrants, opening, wage, note)
            roll = replace(roll, entrant=hiring.usual, hiring=hiring.cohorts)
        return roll

    def _base_wage(self, given: tuple[Cohort, ...]) -> float:
        if self.wage is not None:
            return self.wage
        actives = sorted((c for c in given if c.status == "active" and c.wage), key=lambda c: c.age)
        young = [c for c in actives if c.age <= max(actives[0].age, self.entry_age) + 2]
        payroll = sum(c.count * c.wage / self.wage_level(c.age) for c in young)
        return payroll / sum(c.count for c in young) if young else _GENERATED_WAGE

    def _generate(
        self, table: LifeTable, start_year: int, wage: float, rate: float
    ) -> tuple[Cohort, ...]:
        """Full careers in this plan, with rights and pots that have kept up with wages."""
        survival = table.survival(self.entry_age, start_year, None)
        saving = self.savings.contribution_rate if self.savings else 0.0
        cohorts, earned = [], 0.0
        for years, alive in enumerate(survival[: _OLDEST_GENERATED - self.entry_age + 1]):
            age, count = self.entry_age + years, alive / (1 + self.past_growth) ** years
            service = min(age, self.retirement_age) - self.entry_age
            cohort = Cohort(age, self.cohort_size * count, "pensioner", service=service)
            cohort = replace(cohort, rights=rate * earned)
            if age < self.retirement_age:
                pay = wage * self.wage_level(age)
                cohort = replace(cohort, status="active", wage=pay, pot=saving * earned)
                earned += pay
            if count > 0:
                cohorts.append(cohort)
        return tuple(cohorts)
