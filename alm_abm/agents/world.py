"""What all agents of one block share."""

import copy
from dataclasses import dataclass

from alm_abm.contracts.records import Memory, Records
from alm_abm.ledger import Ledger
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.streams import Streams


@dataclass(frozen=True)
class World:
    """The market, the books and the records."""

    market: Market
    ledger: Ledger
    records: Records
    streams: Streams
    beliefs: Beliefs
    years: int
    risk_neutral: bool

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

    def memory(self, fund: str, decision: str, owner: str = "") -> Memory:
        """A fresh memory for one policy or rule of a fund."""
        return Memory(self.records.scope(fund, owner), self.streams, f"{fund}/{decision}")

    def scratch(self, memory: Memory) -> Memory:
        """A copy of a memory that records nowhere, for asking a policy what it would do."""
        records = Records(self.market.paths, self.records.clock, detailed=False, logged_paths=0)
        scratch = Memory(records.scope(""), self.streams, f"scratch/{self.market.period}")
        scratch.update({key: copy.copy(item) for key, item in memory.items()})
        return scratch
