"""The Regulator agent."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import mesa

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.books.supervision import Supervision
from alm_abm.contracts.world import World
from alm_abm.scenario.settings import Regulation


class Regulator(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Asks its rules about every fund each period, and posts their directives and findings."""

    def __init__(
        self, model: Any, world: World, settings: Regulation, funds: Sequence[PensionFund]
    ) -> None:
        super().__init__(model)
        self.world, self.settings, self._funds = world, settings, funds
        self._supervisions = {
            fund.name: [Supervision(fund.name, rule, world) for rule in fund.setup.rules]
            for fund in funds
        }
        self._standing: dict[str, list[Any]] = {}

    def measure(self) -> None:
        """Take the first look after a market move, while no remedy has been applied yet."""
        for fund in self._funds:
            sheet, board = fund.sheet(), self.world.boards[fund.name]
            fund.books.log.note_protection(sheet, self.settings.underfunded_below)
            rules = sorted(self._supervisions[fund.name], key=lambda rule: not rule.enforced)
            board.directives = [directive for rule in rules for directive in rule.measure(sheet)]
            self._standing[fund.name] = [d for d in board.directives if d.kind == "risk_limit"]
            board.findings = {k: v for rule in reversed(rules) for k, v in rule.findings.items()}

    def check(self, funds: Iterable[PensionFund], *, again: bool = False) -> None:
        """Check proposals. Each rule sees them within the limits of the rules before it."""
        for fund in funds:
            sheet, proposal, board = fund.sheet(), fund.proposal, self.world.boards[fund.name]
            board.directives = list(self._standing[fund.name])
            for rule in self._supervisions[fund.name]:
                issued = rule.check(sheet, proposal, again=again)
                board.directives += issued
                for directive in issued if rule is not self._supervisions[fund.name][-1] else ():
                    proposal = replace(proposal, portfolio=directive.limit(proposal.portfolio))

    def has_called(self, fund: PensionFund) -> bool:
        """Whether the check has demanded a payment or a cut at once."""
        return any(d.kind in {"payment", "cut"} for d in self.world.boards[fund.name].directives)
