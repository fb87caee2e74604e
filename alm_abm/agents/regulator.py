"""The Regulator agent."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import mesa

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.books.log import ProtectionLog
from alm_abm.books.supervision import Supervision
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.world import World
from alm_abm.scenario.settings import Regulation


class Regulator(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Asks its rules about every fund each period, and posts their directives and findings."""

    def __init__(self, model: Any, world: World, settings: Regulation) -> None:
        super().__init__(model)
        self.world, self.settings, funds = world, settings, model.setup.funds
        self._rules = {
            f.name: [Supervision(f.name, rule, world) for rule in f.rules] for f in funds
        }
        self._logs = {
            f.name: ProtectionLog(world, f.name, settings.underfunded_below) for f in funds
        }
        self._risk_limits: dict[str, list[Directive]] = {}
        """Those from `measure`, which stand through the period's checks."""

    def measure(self, funds: Iterable[PensionFund]) -> None:
        """Take the first look after a market move, while no remedy has been applied yet."""
        for fund in funds:
            sheet, board = fund.sheet(), self.world.boards[fund.name]
            self._logs[fund.name].note(sheet)
            rules = sorted(self._rules[fund.name], key=lambda rule: not rule.enforced)
            board.directives = [directive for rule in rules for directive in rule.measure(sheet)]
            board.findings.clear()
            for rule in reversed(rules):
                board.findings.update(rule.findings)
            self._risk_limits[fund.name] = board.take("risk_limit")

    def check(self, funds: Iterable[PensionFund], *, again: bool = False) -> None:
        """Check proposals. Each rule sees them within the limits of the rules before it."""
        for fund in funds:
            sheet, proposal, board = fund.sheet(), fund.proposal, self.world.boards[fund.name]
            board.directives = list(self._risk_limits[fund.name])
            issued: list[Directive] = []
            for rule in self._rules[fund.name]:
                for directive in issued:
                    proposal = replace(proposal, portfolio=directive.limit(proposal.portfolio))
                issued = rule.check(sheet, proposal, again=again)
                board.directives += issued
