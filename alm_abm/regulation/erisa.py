"""The minimum funding of American single-employer plans, and their insurance."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere
from alm_abm.contracts.decisions import Directive, Proposal
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundingRatio
from alm_abm.measures import Measure
from alm_abm.measures import _us_law as law
from alm_abm.measures._segments import SegmentTerms, by_segment
from alm_abm.measures.segment_rates import SegmentRates
from alm_abm.regulation import RecoveryTerms, Rule, RuleContext
from alm_abm.regulation._erisa.pbgc import Pbgc
from alm_abm.regulation._erisa.shortfall import LONGEST, AtRisk, Bases, RiskStatus
from alm_abm.regulation._recovery import require_sponsor
from alm_abm.settings import Idle, Scene

#: The finding that holds the part of the year's minimum which is normal cost.
NORMAL_COST = "minimum_normal_cost"

Instalments = Annotated[int, Field(ge=1, le=LONGEST)]


class Erisa(SegmentTerms, Rule):
    """Each year the sponsor owes the target normal cost and instalments on the shortfall, and its
    premium counts towards that. Benefits are limited in a poor plan, and insured by the PBGC.
    """

    basis: str = Field("erisa", min_length=1, max_length=50)
    """The name under which its valuation joins each fund's measures."""
    amortization_years: Instalments | None = None
    """Of each new base. Absent: the law's, 7 before 2022 and 15 from then on."""
    bases: tuple[tuple[float, Instalments], ...] = Field((), max_length=LONGEST)
    """Those from before the rule starts, as pairs of instalment and number left."""
    last_ratio: FundingRatio | None = None
    """The funded ratio of the year before it starts. Absent: high enough not to be at risk."""
    at_risk: AtRisk = AtRisk()
    tests_risk: bool = True
    """Whether a plan can be at risk."""
    restrict_below: FundingRatio = 0.8
    """Under this funded ratio benefits may not be raised, and lump sums are halved."""
    freeze_below: FundingRatio = 0.6
    """Under this one, accrual and lump sums stop. What is lost is not restored."""
    pbgc: Pbgc = Pbgc()

    _start_year: int = PrivateAttr(law.PBGC_YEAR)
    _opening_index: float = PrivateAttr(1.0)

    @property
    def uses(self) -> set[str]:
        """Payments alone."""
        return set() if self.monitor_only else {"payments"}

    @property
    def measures(self) -> Mapping[str, Measure]:
        """The funding target and the averaged assets."""
        return {
            self.basis: SegmentRates(**{k: getattr(self, k) for k in SegmentTerms.model_fields})
        }

    @property
    def recovery_terms(self) -> RecoveryTerms:
        """Yearly instalments towards full funding."""
        return RecoveryTerms(1.0, self.basis, 1.0, self._years(0))

    def idle_keys(self, scene: Scene) -> Idle:
        """Those of the valuation, and of a test that is off."""
        yield from Rule.idle_keys(self, scene)
        yield from SegmentTerms.idle_keys(self, scene)
        yield not self.tests_risk, "at_risk last_ratio", "while tests_risk is false"

    def build(self, context: RuleContext) -> Self:
        """Check for a sponsor, and date the PBGC's figures."""
        if not self.monitor_only:
            require_sponsor("kind", context)
        built, years = self.model_copy(), context.start_year - self.pbgc.year
        built._start_year = context.start_year
        built._opening_index = float(np.exp(context.beliefs.wage.mean * years))
        if years:
            context.note(
                f"the PBGC's figures of {self.pbgc.year} are taken to {context.start_year} by the "
                "expected growth of wages. Set the rule's `pbgc` to use that year's own."
            )
        if context.sponsor and context.sponsor.guarantee and not self.monitor_only:
            context.note("sponsor.guarantee has no effect while the PBGC insures the plan.")
        return built

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """On each valuation date: the PBGC's premium, the minimum and the limits."""
        if not sheet.is_turn_of_year:
            return ()
        if "bases" not in memory:
            paths = len(sheet.assets)
            memory["bases"] = Bases(self.bases, paths)
            memory["risk"] = RiskStatus(self.at_risk, self.last_ratio, paths)
            for name in ("pbgc_loss", "members_loss"):
                memory.record.total(name, 0.0)
        is_open = sheet.live & (
            sheet.sponsored | (self.monitor_only and not anywhere(sheet.sponsored))
        )
        valuation, participants = sheet.appraisal(self.basis), self._participants(sheet, memory)
        levy = self._levy(sheet, is_open, participants, memory)
        minimum = self._minimum(sheet, valuation, is_open, participants, levy.value, memory)
        return [levy, minimum, *self._limits(sheet, valuation.funded_ratio, is_open, memory)]

    def check(self, sheet: BalanceSheet, proposal: Proposal, memory: Memory) -> Sequence[Directive]:
        """A plan that has ended holds the bonds that match what it still owes."""
        if "ended" not in memory:
            return ()
        reason = "The plan has ended, and its benefits are secured by matching bonds."
        return [Directive("risk_limit", memory["ended"], np.zeros_like(sheet.assets), reason)]

    def resolve(self, sheet: BalanceSheet, where: Mask, memory: Memory) -> Sequence[Directive]:
        """The PBGC takes the plan over."""
        memory["ended"] = where | memory.get("ended", False)
        return self.pbgc.take_over(sheet, where & sheet.live, memory["index"], memory.record)

    def _years(self, time: float) -> int:
        year = self._start_year + round(time)
        return self.amortization_years or law.in_force(law.AMORTIZATION_YEARS, year)

    def _participants(self, sheet: BalanceSheet, memory: Memory) -> Array:
        assert sheet.plan_year
        counts = (obligation.participants() for obligation in sheet.plan_year.obligations)
        participants: Array = sum(counts, np.zeros_like(sheet.assets))  # type: ignore[arg-type]
        if not (sheet.time or participants.any()):
            memory.record.note(
                "its participants are not known, so it pays the PBGC nothing and is never at risk. "
                "Give them in an `accruing-schedule`."
            )
        return participants

    def _levy(
        self, sheet: BalanceSheet, is_open: Mask, participants: Array, memory: Memory
    ) -> Directive:
        assert sheet.plan_year
        index = np.maximum(memory.get("index", 0.0), self._opening_index * sheet.market.wages)
        memory["index"], spot = index, by_segment(self.spot_rates(sheet.market))
        unfunded = sum(o.vested(spot) for o in sheet.plan_year.obligations) - sheet.assets
        flat, variable = self.pbgc.premiums(unfunded, participants * is_open, index)
        memory.record.series("pbgc_variable_premium", variable, where=is_open)
        memory.record.series("pbgc_premium", flat + variable, where=is_open)
        memory.record.total("pbgc_premiums", (flat + variable) / sheet.market.prices)
        reason = "The plan pays the PBGC {value:,.0f}, of which {variable:,.0f} for its deficit."
        return Directive(
            "levy", flat + variable > 0, flat + variable, reason, {"variable": variable}
        )

    def _minimum(
        self,
        sheet: BalanceSheet,
        valuation: Appraisal,
        is_open: Mask,
        participants: Array,
        premium: Array,
        memory: Memory,
    ) -> Directive:
        assert sheet.plan_year and valuation.discount
        record, accruals = memory.record, sheet.plan_year.accruals()
        target, cost = valuation.liability, np.asarray(valuation.normal_cost)
        if self.tests_risk:
            target, cost = memory["risk"].targets(
                target, cost, valuation.funded_ratio, participants
            )
            record.frequency("time_at_risk", is_open & (memory["risk"].years > 0), is_open)
        running = premium + sum(accrual.expenses - accrual.contributions for accrual in accruals)
        cost, shortfall = np.maximum(cost + running, 0), target - valuation.assets
        is_short = shortfall > TOLERANCE * target
        base, instalments = memory["bases"].charge(
            shortfall, is_short, self._years(sheet.time), valuation.discount
        )
        charged = np.maximum(cost + np.minimum(shortfall, 0), 0) * is_open
        # The law's test of liquidity, in outline: this year's benefits must be payable.
        lacking = sheet.valuation.due_within(1 - 3 * TOLERANCE) + running - sheet.assets
        minimum = np.maximum(charged + np.maximum(instalments, 0), lacking) * is_open
        memory.findings[NORMAL_COST] = charged
        found = {
            "minimum_contribution": minimum,
            "target_normal_cost": cost,
            "funding_target": target,
        }
        for name, values in (found | {"shortfall_base": base}).items():
            record.series(name, values, where=is_open)
        return Directive(
            "payment",
            minimum > 0,
            minimum,
            "Assets of {assets:,.0f} stand against a funding target of {target:,.0f}. The sponsor "
            "must put in {value:,.0f} this year; the target normal cost is {cost:,.0f}, and the "
            "instalments are {instalments:,.0f}.",
            {
                "assets": valuation.assets,
                "target": target,
                "cost": cost,
                "instalments": instalments,
            },
            adds=True,
            less_premium=True,
        )

    def _limits(
        self, sheet: BalanceSheet, funded: Array, is_open: Mask, memory: Memory
    ) -> Iterator[Directive]:
        assert sheet.plan_year
        frozen = is_open & (funded < self.freeze_below - TOLERANCE)
        restricted = frozen | (is_open & (funded < self.restrict_below - TOLERANCE))
        record, nothing, figures = memory.record, np.zeros_like(funded), {"funded": funded}
        for name, where in (("restricted", restricted), ("frozen", frozen)):
            record.frequency(f"time_{name}", where, is_open)
            record.series(name, where, where=is_open)
        lost = nothing
        if anywhere(frozen):
            ladders = [accrual.ladder for accrual in sheet.plan_year.accruals()]
            lost = Valuation(ladders, sheet.market).liability() * frozen
        record.total("lost_accrual", lost / sheet.market.prices)
        start = "The plan is {funded:.1%} funded, so "
        yield Directive("accrual_limit", frozen, nothing, start + "nothing accrues.", figures)
        reason = start + "{value:.0%} of lump sums may be paid."
        yield Directive("lump_sum_limit", restricted, 0.5 * ~frozen, reason, figures)
        reason = start + "benefits may not be raised beyond what is promised."
        yield Directive("indexation_limit", restricted, nothing, reason, figures)
