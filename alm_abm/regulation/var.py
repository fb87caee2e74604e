"""The value-at-risk rule: a small chance of ending each window below the floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, is_multiple, ratio
from alm_abm.contracts.decisions import Directive, Promise, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.regulation import RecoveryTerms, Rule, RuleContext
from alm_abm.regulation._recovery import instalment, require_sponsor, require_whole_steps
from alm_abm.regulation._static_var import WindowRisk
from alm_abm.settings import Idle, Scene, SettingError


class VarRule(Rule):
    """Limits the chance that the funding ratio is below a floor at the end of each window."""

    horizon: float = Field(1.0, gt=0, le=200)
    """How far the rule looks, in years. A window that would pass the end is cut short."""
    check_every: float | None = Field(None, gt=0, le=200)
    """Years between checks. Absent: the horizon. Shorter gives a rolling test."""
    probability: float = Field(0.025, ge=0, lt=0.5)
    """The highest chance of a breach."""
    floor: float = Field(1.0, gt=0, le=5)
    """The funding ratio to stay at or above."""
    basis: Basis = "nominal"
    """The funding ratio that is tested."""
    assumption: Literal["static", "policy"] = "static"
    """Whether today's weights are assumed kept, or the fund's committed policy is credited."""
    below_floor: Literal["hedge", "waive", "contribute"] = "hedge"
    """Below the floor: only matching bonds; no rule; or matching bonds and sponsor payments."""
    recovery_years: float = Field(3.0, ge=0, le=100)
    """Under `contribute`, the number of yearly instalments, the first at once."""
    flows: Literal["projected", "ignored"] = "projected"
    """Whether the test, and the count of breaches, include premiums, benefits and indexation."""

    @property
    def interval(self) -> float:
        """Years between checks."""
        return self.check_every or self.horizon

    @property
    def uses(self) -> set[str]:
        """Beliefs, and payments under `contribute`."""
        return {
            "beliefs",
            *["payments"] * (self.below_floor == "contribute" and not self.monitor_only),
        }

    @property
    def recovery_terms(self) -> RecoveryTerms | None:
        """The payments that the rule can demand."""
        terms = RecoveryTerms(self.floor, self.basis, self.interval, self.recovery_years)
        return terms if self.below_floor == "contribute" else None

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.interval > self.horizon + TOLERANCE:
            raise SettingError(
                "check_every",
                f"got {self.interval:g}, but it must not exceed the horizon of {self.horizon:g}.",
            )
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Those of treatments that are not chosen."""
        yield from super().idle_keys(scene)
        yield (
            self.below_floor != "contribute",
            "recovery_years",
            'unless below_floor = "contribute"',
        )
        yield self.recovery_years % 1, "recovery_years", "between whole numbers of instalments"
        yield self.horizon > scene.years, "horizon", f"above the run's {scene.years} years"
        yield not scene.has_flows, "flows", "as nothing is paid during the run"

    def build(self, context: RuleContext) -> "VarSupervisor":
        """Check that the rule fits the run."""
        require_whole_steps("horizon", self.horizon, context)
        require_whole_steps("check_every", self.interval, context)
        if self.below_floor == "contribute" and not self.monitor_only:
            require_sponsor("below_floor", context)
        return VarSupervisor(self, context)


@dataclass(frozen=True)
class Window:
    """A test as it stood on its first day."""

    start: float
    end: float
    funding_ratio: Array
    performance: Array
    promised: Mask
    """Where the fund started at or above the floor."""
    credited: Mask
    """Where its policy's own promise was accepted."""
    cushion: Array
    risk: WindowRisk | None


@dataclass(frozen=True)
class VarSupervisor:
    """The rule for one fund.

    Between checks, each proposal is tested as if it had been made on the latest window's first
    day. The fund can therefore keep the weights that passed, and cannot add risk afterwards.
    """

    rule: VarRule
    context: RuleContext

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """Count the breaches of windows that end now, and demand any instalment."""
        rule = self.rule
        windows: dict[float, Window] = memory.setdefault("windows", {})
        ended = [window for window in windows.values() if window.end <= sheet.time + TOLERANCE]
        for window in ended:
            self._count(sheet, windows.pop(window.start), memory)
        if sheet.time == self.context.start:
            memory.record.final("promised_probability", rule.probability)
        memory.record.series("floor" if rule.basis == "nominal" else "real_floor", rule.floor)
        if rule.below_floor != "contribute":
            return ()
        return instalment(
            sheet,
            memory,
            floor=rule.floor,
            basis=rule.basis,
            recovery_years=rule.recovery_years,
            is_test_date=bool(ended) or is_multiple(sheet.time - self.context.start, rule.interval),
        )

    def check(self, sheet: BalanceSheet, proposal: Proposal, memory: Memory) -> Sequence[Directive]:
        """Open a window on a check date, and limit the proposal's risk."""
        if sheet.time >= self.context.years - TOLERANCE:
            return ()
        if is_multiple(sheet.time - self.context.start, self.rule.interval):
            memory["latest"] = memory["windows"][sheet.time] = self._open(sheet, proposal.promise)
        window: Window = memory["latest"]
        directives = self._limit_risk(sheet, proposal, window, memory.record.logged_paths)
        below = ~(window.promised | window.credited)
        if self.rule.below_floor != "waive" and anywhere(below):
            directives.append(
                Directive(
                    "risk_limit",
                    below,
                    np.zeros(len(below)),
                    "At the check of year {start:.4g} the funding ratio of {funding_ratio:.1%} was "
                    "below the floor of {floor:.1%}, so the fund may hold only matching bonds.",
                    self._figures(window),
                    toward=sheet.matching(self.rule.basis),
                )
            )
        return directives

    def _open(self, sheet: BalanceSheet, promise: Promise | None) -> Window:
        rule = self.rule
        end = min(sheet.time + rule.horizon, self.context.years)
        years, funding_ratio = end - sheet.time, sheet.funding_ratio(rule.basis)
        floor: Array | float = rule.floor
        if rule.flows == "projected":
            floor = sheet.floor_after_flows(rule.floor, rule.basis, years)
        floor = floor * np.exp(self.context.expenses * years)
        credited = np.zeros(len(funding_ratio), dtype=bool)
        if rule.assumption == "policy" and promise and self._covers(promise, end):
            credited = promise.probability <= rule.probability + 1e-6
        promised = (funding_ratio >= rule.floor - TOLERANCE) & sheet.live
        tested = promised & ~credited
        cushion = np.log(np.maximum(funding_ratio, 1e-12) / np.maximum(floor, 1e-12))
        return Window(
            start=sheet.time,
            end=end,
            funding_ratio=funding_ratio,
            performance=sheet.performance[rule.basis],
            promised=promised,
            credited=credited,
            cushion=np.where(tested, cushion, 1e6),
            risk=WindowRisk.of(sheet, self.context.beliefs, rule.basis, years)
            if tested.any()
            else None,
        )

    def _covers(self, promise: Promise, end: float) -> bool:
        return (
            promise.basis == self.rule.basis
            and promise.floor >= self.rule.floor - TOLERANCE
            and abs(promise.until - end) < 1e-6
        )

    def _limit_risk(
        self, sheet: BalanceSheet, proposal: Proposal, window: Window, logged: int
    ) -> list[Directive]:
        if window.risk is None:
            return []
        safe = sheet.matching(self.rule.basis)
        scale = ratio(1, sheet.assets)
        proposed, hedge = (
            x.stacked(*sheet.asset_classes) * scale for x in (proposal.portfolio, safe)
        )
        share, score = window.risk.allowed_share(
            proposed, hedge, window.cushion, self.rule.probability
        )
        directive = Directive(
            "risk_limit",
            share < 1 - 1e-6,
            share,
            "From the funding ratio of {funding_ratio:.1%} in year {start:.4g}, the proposal would "
            "end below {floor:.1%} in year {end:.4g} with probability {chance:.1%}, above the "
            "{probability:.1%} allowed. The fund may keep {value:.0%} of it, and hedges the rest.",
            self._figures(window)
            | {"chance": ndtr(-score[:logged]), "probability": self.rule.probability},
            toward=safe,
        )
        return [directive]

    def _figures(self, window: Window) -> dict[str, Array | float]:
        return {
            "funding_ratio": window.funding_ratio,
            "floor": self.rule.floor,
            "start": window.start,
            "end": window.end,
        }

    def _count(self, sheet: BalanceSheet, window: Window, memory: Memory) -> None:
        rule, record = self.rule, memory.record
        funding_ratio = sheet.funding_ratio(rule.basis)
        if rule.flows == "ignored":
            growth = ratio(sheet.performance[rule.basis], window.performance, otherwise=1.0)
            funding_ratio = window.funding_ratio * growth
        below = (funding_ratio < rule.floor - TOLERANCE) & sheet.live
        promised = window.promised & sheet.live
        record.frequency("breach_frequency", below & promised, promised)
        record.frequency("below_floor_frequency", below, sheet.live)
        record.series("breach", below, where=promised)
        record.series("below_floor", below, where=sheet.live)
        if rule.assumption == "policy":
            static = promised & ~window.credited
            record.frequency("checked_as_static", static, promised)
            if static.any():
                record.note(
                    "the rule credits a committed policy, but in some windows the allocation "
                    "policy gave no breach probability that passes. Those were checked as static."
                )
