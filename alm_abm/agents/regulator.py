"""The Regulator agent."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.world import World
from alm_abm.arrays import TOLERANCE
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.errors import InputError
from alm_abm.regulation import Supervisor
from alm_abm.scenario.settings import Regulation

#: The values that a directive of each kind may have.
_RANGES = {"cut": (0, 1), "risk_limit": (0, 1), "payment": (0, np.inf)}


@dataclass
class Mandate:
    """One rule over one fund."""

    rule: str
    supervisor: Supervisor
    enforced: bool
    memory: Memory
    last_cut: int = -1


class Regulator(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Measures every fund each period and issues directives. It never edits another agent."""

    def __init__(
        self, model: Any, world: World, settings: Regulation, funds: Sequence[PensionFund]
    ) -> None:
        super().__init__(model)
        self.world, self.settings = world, settings
        self.mandates = {
            fund.name: [
                Mandate(
                    rule,
                    supervisor,
                    enforced=not settings.rules[rule].monitor_only,
                    memory=world.memory(fund.name, f"rule/{rule}", owner=rule),
                )
                for rule, supervisor in fund.setup.supervisors.items()
            ]
            for fund in funds
        }

    def measure(self, fund: PensionFund) -> list[Directive]:
        """Take the first look after a market move, while no remedy has been applied yet."""
        sheet = fund.sheet()
        self._record_protection(fund.name, sheet)
        return [
            issued
            for mandate in sorted(self.mandates[fund.name], key=lambda m: not m.enforced)
            for directive in mandate.supervisor.measure(sheet, mandate.memory)
            for issued in self._issue(fund.name, mandate, directive, sheet)
        ]

    def findings(self, fund: PensionFund) -> dict[str, Any]:
        """What the rules have published about a fund. Where names clash, the first rule wins."""
        mandates = sorted(self.mandates[fund.name][::-1], key=lambda m: m.enforced)
        return {name: item for m in mandates for name, item in m.memory.findings.items()}

    def check(self, fund: PensionFund, *, again: bool = False) -> list[Directive]:
        """Check the proposal. Each rule sees it within the limits of the rules before it."""
        sheet, proposal, directives = fund.sheet(), fund.proposal, []
        for mandate in self.mandates[fund.name]:
            for directive in mandate.supervisor.check(sheet, proposal, mandate.memory):
                if again and directive.kind != "risk_limit":
                    continue
                for issued in self._issue(fund.name, mandate, directive, sheet):
                    directives.append(issued)
                    proposal = replace(proposal, portfolio=issued.limit(proposal.portfolio))
        return directives

    def _issue(
        self, fund: str, mandate: Mandate, directive: Directive, sheet: BalanceSheet
    ) -> list[Directive]:
        """Vet and log a directive; it is returned only if it binds somewhere."""
        paths = directive.paths & sheet.live
        if directive.kind == "payment":
            paths = paths & sheet.sponsored
        if not paths.any():
            return []
        directive = replace(directive, paths=paths)
        values, (low, high) = directive.amount(0.0), _RANGES.get(directive.kind, (-np.inf, np.inf))
        if not (np.isfinite(values).all() and low <= values.min() and values.max() <= high):
            raise InputError(
                f"regulator.rules.{mandate.rule}: in year {sheet.time:.4g} it gave a "
                f"{directive.kind} from {values.min()} to {values.max()}, outside {low} to {high}."
            )
        if directive.kind == "risk_limit" and directive.toward is None:
            directive = replace(directive, toward=sheet.matching())
        if directive.kind == "cut":
            if mandate.last_cut == sheet.market.period:
                raise InputError(
                    f"regulator.rules.{mandate.rule}: it cut twice in year {sheet.time:.4g}. "
                    "A rule gives at most one cut a date."
                )
            mandate.last_cut = sheet.market.period
        self._log(fund, mandate, directive)
        return [directive] if mandate.enforced else []

    def _log(self, fund: str, mandate: Mandate, directive: Directive) -> None:
        records = self.world.records
        for path in np.flatnonzero(directive.paths[: records.logged_paths]):
            figures = {
                name: float(figure[path] if isinstance(figure, np.ndarray) else figure)
                for name, figure in {**directive.figures, "value": directive.value}.items()
            }
            records.directives.append(
                {
                    "time": self.world.market.time,
                    "fund": fund,
                    "path": int(path),
                    "rule": mandate.rule,
                    "kind": directive.kind,
                    "enforced": mandate.enforced,
                    "reason": directive.reason.format(**figures),
                    "value": figures.pop("value"),
                    "figures": json.dumps(figures),
                }
            )

    def _record_protection(self, fund: str, sheet: BalanceSheet) -> None:
        """The same measures on the same yearly dates, whatever the rules."""
        world, live = self.world, sheet.live
        record, funding_ratio = world.records.scope(fund), sheet.funding_ratio()
        if world.records.detailed:
            record.series("funding_ratio", np.where(live, funding_ratio, np.nan))
            record.series("real_funding_ratio", np.where(live, sheet.funding_ratio("real"), np.nan))
        if not (world.is_turn_of_year and world.year):
            return
        gap = (self.settings.underfunded_below - funding_ratio) * live
        short = gap > TOLERANCE
        record.series("underfunded", np.where(live, short, np.nan))
        record.ever("ever_underfunded", short)
        if live.any():
            record.frequency("time_underfunded", short, live)
            record.frequency("mean_shortfall", gap * short, live)
        worst = world.records.outcomes.get((fund, "worst_shortfall"), 0.0)
        record.final("worst_shortfall", np.maximum(worst, gap * short))
        record.final("underfunded_at_end", short)
