"""What all agents of one block share."""

import copy
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from alm_abm.contracts.decisions import Directive, DirectiveKind
from alm_abm.contracts.records import Memory, Records
from alm_abm.ledger import Ledger
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.streams import Streams


class Noticeboard:
    """Where the Regulator posts about one fund, and the fund and its sponsor read."""

    def __init__(self) -> None:
        self.directives: list[Directive] = []
        """This period's, until they are carried out."""
        self.findings: dict[str, Any] = {}
        self.resolvers: list[Any] = []
        """The rules over the fund, each of which may `resolve` a default."""

    def take(self, kind: DirectiveKind) -> list[Directive]:
        """Remove and return the directives of one kind."""
        taken = [directive for directive in self.directives if directive.kind == kind]
        if taken:
            self.directives = [directive for directive in self.directives if directive.kind != kind]
        return taken


@dataclass(frozen=True)
class World:
    """The market, the ledger, the records and each fund's noticeboard."""

    market: Market
    ledger: Ledger
    records: Records
    streams: Streams
    beliefs: Beliefs
    years: int
    risk_neutral: bool = False
    boards: dict[str, Noticeboard] = field(default_factory=lambda: defaultdict(Noticeboard))

    @classmethod
    def on_paper(cls, market: Market, beliefs: Beliefs) -> "World":
        """One that nobody else sees, for working out what would happen."""
        return cls(market, Ledger(market.paths), _unread(market), Streams(0), beliefs, years=1)

    @property
    def year(self) -> int:
        """Whole years since the start."""
        return self.market.period // self.market.steps_per_year

    @property
    def step(self) -> float:
        """The length of a period in years."""
        return 1 / self.market.steps_per_year

    @property
    def is_turn_of_year(self) -> bool:
        """Whether a year starts now."""
        return self.market.period % self.market.steps_per_year == 0

    @property
    def is_final(self) -> bool:
        """Whether this is the last date."""
        return self.year == self.years

    def advance(self) -> None:
        """Move the market one period on."""
        self.market.advance()
        if self.risk_neutral:
            self.ledger.discount = 1 / self.market.cash

    def memory(self, fund: str, decision: str, owner: str = "") -> Memory:
        """A fresh memory for one policy or rule of a fund."""
        return Memory(self.records.scope(fund, owner), self.streams, f"{fund}/{decision}")

    def scratch(self, memory: Memory) -> Memory:
        """A copy of a memory that records nowhere, for asking a policy what it would do."""
        record = _unread(self.market).scope("")
        scratch = Memory(record, self.streams, f"scratch/{self.market.period}")
        scratch.update({key: copy.copy(item) for key, item in memory.items()})
        return scratch


def _unread(market: Market) -> Records:
    return Records(market.paths, lambda: market.time)
