"""Pensions by final average pay, as American plans promise them."""

from itertools import combinations
from typing import Self

from pydantic import Field, PrivateAttr, model_validator

from alm_abm.contracts.terms import FundOutline, Share
from alm_abm.contracts.valuation import Assumption
from alm_abm.errors import InputError
from alm_abm.policies.benefit import BenefitFormula
from alm_abm.policies.benefit.average_pay import AveragePay
from alm_abm.schemes import Scheme
from alm_abm.schemes._final_average.account import Pensions
from alm_abm.schemes._final_average.calibration import Calibration, calibrate
from alm_abm.schemes._final_average.provisions import Benefits, Cola, Provisions, Tier
from alm_abm.schemes._plan import Plan
from alm_abm.schemes._valued import Timed, first_assumption, taken_at
from alm_abm.settings import Idle, Scene, SettingError, blame


class FinalAverage(Benefits, Timed, Scheme):
    """Pays a share of final average pay for each year of service. Give it as `schemes.members`.

    Every value of it, the market's too, expects members to leave and retire by the fund's own
    `leaving_rate`, decrements and retirement rates. Leavers draw their pension at `retirement_age`.
    """

    tiers: dict[str, Tier] = Field(default_factory=dict, max_length=10)
    """Other terms by year of hire, each under a name of your choice."""
    assumed_cola: Cola = 0.0
    """The yearly rise that values expect of the fund's `indexation`, on top of `cola`."""
    refund_interest: float = Field(0.0, ge=0, le=0.15)
    """What members' contributions earn a year until they are refunded."""
    refund_share: Share = 0.0
    """The share of vested leavers who give up their pension for their contributions."""
    lump_sum_share: Share = 0.0
    """The share of retirees who take their pension's value at once. Values count the pension."""
    lump_sum_spread: float = Field(0.0, ge=0, le=0.1)
    """What is added to the market's rates in working out that value."""
    calibration: Calibration | None = None
    """Absent: the members are taken as they are."""

    _provisions: Provisions = PrivateAttr()
    _assumption: Assumption = PrivateAttr()

    @model_validator(mode="after")
    def _check_tiers(self) -> Self:
        for (first, one), (second, other) in combinations(self.tiers.items(), 2):
            if max(one.years.start, other.years.start) < min(one.years.stop, other.years.stop):
                reason = f"its years of hire overlap those of '{first}'. Give each year one tier."
                raise SettingError(f"tiers.{second}", reason)
        return self

    @property
    def outline(self) -> BenefitFormula:
        """The accrual rate, for policies that look ahead."""
        return AveragePay(accrual_rate=self.accrual_rate)

    @property
    def provisions(self) -> Provisions:
        """Those of the built scheme."""
        return self._provisions

    def idle_keys(self, scene: Scene) -> Idle:
        """Refunds need contributions."""
        pays = self.employee_rate or any(tier.employee_rate for tier in self.tiers.values())
        yield not pays, "refund_interest refund_share", "as members contribute nothing"
        yield not self.lump_sum_share, "lump_sum_spread", "while lump_sum_share is 0"
        at_work = "average_years vesting_years employee_rate eligibility refund_interest"
        yield not scene.has_actives, f"{at_work} refund_share", "without active members"

    def build(self, context: FundOutline) -> Self:
        """Read any tables of reductions."""
        if context.members is None:
            raise InputError("this scheme needs the fund's `members`. Add that table.")
        built = self.model_copy()
        built._provisions = provisions = Provisions.of(
            self, self.tiers, self.refund_share, context.members, context.note
        )
        used = {provisions.tier_of(cohort, context.start_year) for cohort in context.cohorts}
        years = range(context.start_year, context.start_year + context.years + 1)
        for number, (name, tier) in enumerate(self.tiers.items(), 1):
            if number not in used and not (context.entrant and any(y in tier.years for y in years)):
                context.note(f"tiers.{name} has no effect, as nobody is hired in its years.")
        if self.calibration:
            with blame("calibration"):
                built._assumption = first_assumption(context)
            if self.calibration.rate is None:
                context.note(taken_at(built._assumption.rate, "calibration.rate"))
        return built

    def open(self, plan: Plan) -> Pensions:
        """The pensions of one block."""
        return Pensions(plan, self)

    def calibrate(self, account: Pensions) -> None:
        """Scale the opening members."""
        assert self.calibration
        calibrate(account, self.calibration, self._assumption)
