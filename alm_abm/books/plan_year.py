"""A fund's year as an actuary sees it, and flows that are due after its turn."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.valuation import Accrual, Obligation
from alm_abm.contracts.world import World
from alm_abm.schemes import Account


class YearBook:
    """Follows the books from one turn of the year to the next.

    A payment with a `delay` is booked at the turn like any other. Whatever it earns in the fund
    before it is due then goes back to whoever would still have held it.
    """

    def __init__(
        self,
        world: World,
        accounts: Mapping[str, Account],
        first_accruals: Callable[[], Mapping[str, Accrual]],
    ) -> None:
        self._world, self._accounts, self._first_accruals = world, accounts, first_accruals
        self.obligations: Sequence[Obligation] = list(accounts.values())
        self.made: dict[str, Accrual] = {}
        """This year's accruals, by scheme."""
        self._invested: Array = np.zeros(world.market.paths)
        self._early: list[tuple[Array, float]] = []
        """Of the latest period: net inflows not yet due, and the part of it that they waited."""
        self.turn()

    def turn(self) -> None:
        """A year starts."""
        self._last, self.made = self.made, {}
        self._expected: list[Accrual] | None = None
        self._late: list[tuple[Payment, Array]] = []
        self.benefits: Array | None = None
        self.kept: Array | float = 1.0

    def accruals(self) -> Sequence[Accrual]:
        """This year's, or before they are made those that are expected."""
        if self.made:
            return list(self.made.values())
        if self._expected is None:
            own = {key: account.expected_accrual() for key, account in self._accounts.items()}
            usual = {key: accrual.a_year_on() for key, accrual in self._last.items()}
            unknown = (self._accounts[key] for key in own if own[key] is None)
            if not self._world.year and any(type(a).accrue is not Account.accrue for a in unknown):
                usual = dict(self._first_accruals())
            self._expected = [found for key in own if (found := own[key] or usual.get(key))]
        return self._expected

    def expected_assets(self, rate: Array | float) -> Array:
        """What the assets would be, had the latest period returned a yearly `rate`."""
        growth = np.asarray((1 + rate) ** self._world.step)
        unearned = (inflow * _unearned(growth, part) for inflow, part in self._early)
        return np.asarray(self._invested * growth - sum(unearned))

    def hold(self, payment: Payment, inflow: Array) -> None:
        """Remember a payment that is booked before it is due."""
        self._late.append((payment, inflow))

    def make_due(self, where: Mask) -> None:
        """A fund without assets has nothing to earn on, so there its flows are due at once."""
        self._late = [
            (replace(payment, amounts=payment.amounts * ~where), inflow * ~where)
            for payment, inflow in self._late
        ]

    def corrections(self, invested: Array, growth: Array) -> Iterator[Payment]:
        """After a period in which `invested` grew, those for the payments that were not due."""
        market = self._world.market
        elapsed, growth = (market.period - 1) % market.steps_per_year, np.maximum(growth, 0)
        parts = (min(p.delay * market.steps_per_year - elapsed, 1) for p, _ in self._late)
        waiting = [(*late, part) for late, part in zip(self._late, parts, strict=True) if part > 0]
        self._invested, self._early = invested, [(inflow, part) for _, inflow, part in waiting]
        if not waiting:
            return
        owed = np.sum([inflow * _unearned(growth, part) for inflow, part in self._early], axis=0)
        assets = np.maximum(invested * growth, 0)
        affordable = np.where(owed > assets, ratio(assets, owed), 1.0)
        for payment, _, part in waiting:
            amounts = payment.amounts * (-affordable * _unearned(growth, part))
            yield replace(payment, amounts=amounts, delay=0.0)


def _unearned(growth: Array, part: float) -> Array:
    """What 1 has earned in a period, of which it should have waited out the first `part`."""
    return growth - growth ** (1 - part)
