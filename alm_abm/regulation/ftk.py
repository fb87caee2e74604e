"""The Dutch financial assessment framework (FTK), as of 2007 and of 2015."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from alm_abm.arrays import TOLERANCE, Mask, anywhere
from alm_abm.contracts.decisions import Directive, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import History
from alm_abm.regulation import RecoveryTerms, Rule, RuleContext
from alm_abm.regulation._ftk.books import Books
from alm_abm.regulation._ftk.limits import indexation_limits, premium_floor, risk_ban
from alm_abm.regulation._ftk.own_funds import HIGHEST_REQUIREMENT
from alm_abm.regulation._ftk.recovery import Measures, plan_notices
from alm_abm.regulation._ftk.terms import FtkTerms
from alm_abm.regulation._recovery import require_whole_steps
from alm_abm.settings import SettingError

#: The name under which the rule publishes a fund's `Books`.
FINDING = "ftk"


class Ftk(FtkTerms, Rule):
    """Required own funds, recovery plans, cuts, and limits on indexation, premiums and risk."""

    @property
    def uses(self) -> set[str]:
        """The history, and payments if the sponsor has a share."""
        return {"history", *["payments"] * bool(self.sponsor_share and not self.monitor_only)}

    @property
    def recovery_terms(self) -> RecoveryTerms | None:
        """In outline, the sponsor spreads a gap to the minimum over the recovery period.

        Payments really start below the plan's critical ratio, which moves with the market.
        """
        if not self.sponsor_share:
            return None
        statute = self.statute
        years = min(statute.recovery_years, statute.short_recovery_years or np.inf)
        return RecoveryTerms(statute.minimum_funding_ratio, "nominal", 1.0, years)

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        methods = self.extrapolations
        if methods and self.ufr_level is not None and not any(method.speed for method in methods):
            raise SettingError("ufr_level", "is not used while ufr_speed is 0. Set that too.")
        for key in ("ufr_start", "ufr_speed", "ufr_level"):
            if getattr(self, key) is not None and not methods:
                raise SettingError(
                    key, "is not used on the market's curve. Choose a `ufr`, or remove this key."
                )
        return self

    def build(self, context: RuleContext) -> "FtkSupervisor":
        """Check that the rule fits the run."""
        require_whole_steps("horizon", self.horizon, context)
        if context.steps_per_year < 12 and self.statute.policy_months > 1:
            context.note(
                f"with steps_per_year = {context.steps_per_year}, the month-ends in the policy "
                "funding ratio are interpolated between the run's dates."
            )
        if self.ufr == 2019:
            context.note(
                "ufr = 2019 was never in force alone: DNB blended it with the method of 2015, "
                "as ufr = 2021 does."
            )
        return FtkSupervisor(self, context)


@dataclass(frozen=True)
class FtkSupervisor:
    """The rule for one fund."""

    rule: Ftk
    context: RuleContext

    def measure(self, sheet: BalanceSheet, memory: Memory) -> Sequence[Directive]:
        """Update the books. Plans start on test dates; measures follow at the turn of the year."""
        if FINDING not in memory.findings:
            self._open(sheet, memory)
        books: Books = memory.findings[FINDING]
        was_in_recovery = books.in_recovery
        books.observe(sheet)
        self._record(books, sheet, memory)
        logged = memory.record.logged_paths * books.is_test_date
        directives = plan_notices(books, sheet, was_in_recovery, logged) if logged else []
        if sheet.is_turn_of_year:
            directives += memory["measures"].direct(sheet, memory.record)
            if sheet.time:
                directives += indexation_limits(books, sheet)
            directives.append(premium_floor(books, sheet))
        return directives

    def check(self, sheet: BalanceSheet, proposal: Proposal, memory: Memory) -> Sequence[Directive]:
        """Note the year's promise, and bar a fund in recovery from adding risk."""
        books: Books = memory.findings[FINDING]
        if sheet.is_turn_of_year:
            meets = books.settled_ratio(sheet) >= books.required_ratio - TOLERANCE
            end = sheet.market.period + round(self.rule.horizon * self.context.steps_per_year)
            memory["promises"][end] = meets & sheet.live
        if sheet.time >= self.context.years - TOLERANCE:
            return ()
        portfolio = proposal.portfolio + sheet.drift * -1 if sheet.drift else proposal.portfolio
        ban = risk_ban(books, sheet, portfolio) if books.statute.risk_ban else None
        if ban and not self.rule.monitor_only:
            portfolio = ban.limit(portfolio)
        books.note_strategy(portfolio, sheet)
        return [ban] if ban else []

    def _open(self, sheet: BalanceSheet, memory: Memory) -> None:
        history, record = History() if sheet.time else self.context.history, memory.record
        books = memory.findings[FINDING] = Books(self.rule, history, sheet)
        if sheet.opening_flows:  # the premium needs the books, and the plan needs the premium
            flows = sheet.opening_flows(memory.findings, [premium_floor(books, sheet)])
            books.project(replace(sheet, flows=flows))
        memory.update(measures=Measures(books, history.years_in_deficit), promises={})
        record.final("promised_probability", self.rule.probability)
        record.final("opening_required_funding_ratio", books.required_ratio)

    def _record(self, books: Books, sheet: BalanceSheet, memory: Memory) -> None:
        record, live = memory.record, sheet.live
        if books.is_test_date:
            series: dict[str, ArrayLike] = {
                "supervisory_funding_ratio": books.funding_ratio,
                "policy_funding_ratio": books.policy_ratio,
                "required_funding_ratio": books.required_ratio,
                "minimum_funding_ratio": books.statute.minimum_funding_ratio,
                "in_recovery": books.in_recovery,
            }
            for name, values in series.items():
                record.series(name, values, where=live)
            record.frequency("time_in_recovery", books.in_recovery, live)
            if anywhere(live & (books.required_ratio >= HIGHEST_REQUIREMENT)):
                record.note(
                    "on some paths the mix is so levered that no own funds cover its shocks. "
                    f"The required funding ratio there is set to {HIGHEST_REQUIREMENT:.0%}."
                )
        if sheet.is_turn_of_year and record.is_detailed:
            losses = books.model.by_risk(
                books.shocks, books.insurance, books.mix.weights, books.required_ratio
            )
            for risk, loss in losses.items():
                record.series(f"requirement_{risk}", loss, where=live)
        promised: Mask | None = memory["promises"].pop(sheet.market.period, None)
        if promised is not None:
            below, promised = (books.funding_ratio < 1 - TOLERANCE) & live, promised & live
            record.frequency("breach_frequency", below & promised, promised)
            record.frequency("below_floor_frequency", below, live)
            record.series("breach", below, where=promised)
            record.series("below_floor", below, where=live)


def books_for(sheet: BalanceSheet, memory: Memory) -> Books:
    """The books that a policy reads: the enforced FTK rule's or, with none, its own.

    Its own follow the 2015 statute, from the mix that the fund holds at each turn of the year.
    """
    books: Books | None = sheet.findings.get(FINDING)
    if books is None or getattr(books.terms, "monitor_only", False):
        if FINDING not in memory:
            memory[FINDING] = Books(FtkTerms(portfolio="held"), History(), sheet)
        books = memory[FINDING]
        books.observe(sheet)
    return books


def enforced_ftk(rules: Sequence[Rule]) -> Ftk | None:
    """The rule whose books a fund's policies read."""
    return next((rule for rule in rules if isinstance(rule, Ftk) and not rule.monitor_only), None)
