"""Double-entry books for all parties, and the check that no money appears or vanishes."""

from collections import defaultdict
from typing import Protocol

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import LedgerError

LEDGER_TOLERANCE = 1e-9

#: Entries that would be there without any pension, and so are no part of a party's stake.
ORDINARY_BUSINESS = frozenset({"wage", "consumption", "revenue", "investment"})


class Party(Protocol):
    """Anything that holds money of its own."""

    @property
    def name(self) -> str: ...

    def balance(self) -> Array:
        """What it holds on each path, by its own count."""

    def settle(self, amount: Array) -> None:
        """Receive an amount, or pay a negative one."""


class Purse:
    """A party that holds nothing but money."""

    def __init__(self, name: str, money: Array) -> None:
        self.name, self.money = name, money

    def balance(self) -> Array:
        """What it holds on each path."""
        return self.money

    def settle(self, amount: Array) -> None:
        """Receive an amount, or pay a negative one."""
        self.money = self.money + amount


class Ledger:
    """The books of one block of paths, kept apart from what the parties think they hold."""

    def __init__(self, paths: int) -> None:
        self.paths = paths
        self.imbalance = np.zeros(paths)
        """The largest relative gap that a check has found on each path."""
        self.discount: Array | None = None
        """Today's discount factor, in runs that value stakes."""
        self.flows: dict[Party, Array] = defaultdict(lambda: np.zeros(paths))
        """Each party's discounted net receipts, ordinary business aside."""
        self._books: dict[Party, Array] = {}
        self._scales: dict[Party, Array] = {}
        self._always: dict[Party, None] = {}
        self._posted: dict[Party, None] = {}
        self.outside = self.purse("outside")
        self.state = self.purse("state")
        self.annuity_provider = self.purse("annuity provider")
        self.guarantee_scheme = self.purse("guarantee scheme")

    def open(self, party: Party, *, every_period: bool = False) -> None:
        """Start a party's book. Others than `every_period` ones are checked when posted to."""
        self._books[party] = party.balance().copy()
        self._scales[party] = np.abs(self._books[party]) + np.finfo(float).tiny
        if every_period:
            self._always[party] = None

    def purse(self, name: str, money: float = 0.0, *, every_period: bool = False) -> Purse:
        """A new purse with its book."""
        purse = Purse(name, np.full(self.paths, money))
        self.open(purse, every_period=every_period)
        return purse

    def pay(self, payer: Party, payee: Party, amount: Array, purpose: str) -> None:
        """Move money and enter it in both books."""
        for party, change in ((payer, -amount), (payee, amount)):
            party.settle(change)
            self.post_return(party, change)
            if self.discount is not None and purpose not in ORDINARY_BUSINESS:
                self.flows[party] += change * self.discount

    def post_return(self, party: Party, gain: Array) -> None:
        """Enter what a party's holdings have earned."""
        self._books[party] += gain
        np.maximum(self._scales[party], np.abs(gain), out=self._scales[party])
        self._posted[party] = None

    def check(self, time: float) -> None:
        """Stop the run unless balances equal opening balances plus returns plus entries."""
        for party in self._always | self._posted:
            held, book, scale = party.balance(), self._books[party], self._scales[party]
            np.maximum(scale, np.abs(book), out=scale)
            gap = np.abs(held - book) / scale
            if not gap.max() <= LEDGER_TOLERANCE:  # NaN fails too
                path = int(np.argmax(~(gap <= LEDGER_TOLERANCE)))
                raise LedgerError(
                    f"the ledger does not balance in year {time:.4g}: on path {path} of its block, "
                    f"'{party.name}' holds {held[path]:.10g} but its entries give "
                    f"{book[path]:.10g}."
                )
            np.maximum(self.imbalance, gap, out=self.imbalance)
            book[:] = held
        self._posted.clear()
