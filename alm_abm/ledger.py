"""Double-entry books for all parties, and the check that no money appears or vanishes."""

from collections import defaultdict
from collections.abc import Callable, Container
from typing import Protocol

import numpy as np

from alm_abm import kernels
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

    def __init__(self, paths: int, *, discounts: bool = False) -> None:
        self.paths = paths
        self.imbalance = np.zeros(paths)
        """The largest relative gap that a check has found on each path."""
        self.discount: Array | None = np.ones(paths) if discounts else None
        """Today's discount factor, in runs that value stakes."""
        self._paid: dict[tuple[Party, Party, str], Array] = defaultdict(lambda: np.zeros(paths))
        self.roles: dict[Party, tuple[str, str]] = {}
        """The role and fund of each party whose flows are a stake."""
        self.capital, self.gains = np.zeros((2, paths))
        """What was invested at the start, and its discounted returns over cash since."""
        self._books: dict[Party, tuple[Array, Array]] = {}
        self.watchers: dict[Party, Callable[[str, Array], None]] = {}
        """Told the purpose and the amount of all that a party receives or pays."""
        self._always: dict[Party, None] = {}
        self._posted: dict[Party, None] = {}
        self.outside, self.state, self.annuity_provider, self.guarantee_scheme = (
            self.purse(name, role=name)
            for name in ("outside", "state", "annuity provider", "guarantee scheme")
        )

    def open(self, party: Party, *, invested: bool = False, every_period: bool = False) -> None:
        """Start a party's book. Others than `every_period` ones are checked when posted to."""
        money = party.balance()
        self._books[party] = money.copy(), np.abs(money) + np.finfo(float).tiny
        self.capital += money * invested
        if every_period:
            self._always[party] = None

    def purse(self, name: str, money: float = 0.0, *, role: str = "", fund: str = "") -> Purse:
        """A new purse with its book. With a `role`, it has a stake."""
        purse = Purse(name, np.full(self.paths, float(money)))
        self.open(purse, every_period=role == "sponsor")
        if role:
            self.roles[purse] = role, fund
        return purse

    def pay(self, payer: Party, payee: Party, amount: Array, purpose: str) -> None:
        """Move money and enter it in both books."""
        payer.settle(spent := -amount)
        payee.settle(amount)
        self.post_return(payer, spent)
        self.post_return(payee, amount)
        for party, tell in self.watchers.items():
            if party is payer or party is payee:
                tell(purpose, spent if party is payer else amount)
        if self.discount is not None and purpose not in ORDINARY_BUSINESS:
            self._paid[payer, payee, purpose] += amount * self.discount

    def net_receipts(self) -> dict[Party, Array]:
        """Each party's, discounted, ordinary business aside."""
        net: dict[Party, Array] = defaultdict(lambda: np.zeros(self.paths))
        for (payer, payee, _), value in self._paid.items():
            net[payer] -= value
            net[payee] += value
        return net

    def value_paid(
        self, payer: Party, payee: Party | None = None, purposes: Container[str] | None = None
    ) -> Array:
        """The discounted payments of one party: all, or those to one payee or for some purposes."""
        chosen = (
            value
            for (by, to, purpose), value in self._paid.items()
            if by is payer and payee in (None, to) and (purposes is None or purpose in purposes)
        )
        return sum(chosen, np.zeros(self.paths))

    def post_return(self, party: Party, gain: Array, excess: Array | None = None) -> None:
        """Enter what a party's holdings have earned; for invested ones, also the part over cash."""
        if getattr(gain, "shape", ()) != (self.paths,):
            raise LedgerError(
                f"an entry for '{party.name}' is shaped {np.shape(gain)}, not by path."
            )
        kernels.enter(*self._books[party], gain)
        self._posted[party] = None
        if excess is not None and self.discount is not None:
            self.gains += excess * self.discount

    def check(self, time: float) -> None:
        """Stop the run unless balances equal opening balances plus returns plus entries."""
        for party in self._always | self._posted:
            held, (book, scale) = party.balance(), self._books[party]
            if kernels.reconcile(held, book, scale, self.imbalance, LEDGER_TOLERANCE):
                path = int(np.argmax(~(np.abs(held - book) <= LEDGER_TOLERANCE * scale)))
                raise LedgerError(
                    f"the ledger does not balance in year {time:.4g}: on path {path} of its block, "
                    f"'{party.name}' holds {held[path]:.10g} but its entries give "
                    f"{book[path]:.10g}."
                )
        self._posted.clear()
