"""A fund's people through the years: who joins, dies and leaves, and what they live on."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from alm_abm.actuarial.census import Status as Standing
from alm_abm.actuarial.population import span
from alm_abm.actuarial.tenure import Tenure
from alm_abm.arrays import Array
from alm_abm.books.employment import Employment
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.observations import WorkerView
from alm_abm.contracts.terms import FundTerms
from alm_abm.contracts.world import World
from alm_abm.decrements import Decrement
from alm_abm.errors import InputError
from alm_abm.ledger import ORDINARY_BUSINESS
from alm_abm.schemes import Account, Exit
from alm_abm.schemes._plan import Plan, Roll

#: Payments that count in a cohort's stake, but that others than its living members consume.
_FOR_DEPENDANTS = frozenset({"bequest", "partner's benefit"})
#: What an employer pays out of its revenue, and not out of its cash.
_FROM_REVENUE = frozenset({"premium", "saving"})


class Membership(Plan):
    """The side of a fund's books that concerns its people."""

    accounts: dict[str, Account]
    employment: Employment | None

    def __init__(
        self,
        name: str,
        settings: FundTerms,
        roll: Roll,
        decrements: Mapping[str, Decrement],
        world: World,
    ) -> None:
        super().__init__(name, settings, roll, world)
        self._decrements = [
            (decrement, world.memory(name, f"decrement/{key}"))
            for key, decrement in decrements.items()
        ]
        self.has_surprises = bool(decrements or self.terms.leaving_rate)
        self.people.add_column("income", "outlay", "retirement_age")
        self.stakes: Array = np.zeros((0, world.market.paths))
        """Each row's discounted net receipts, in runs that value stakes."""
        self._nothing = np.zeros(world.market.paths)
        self._announce: Callable[[int], object] = lambda row: None

    def announce_rows(self, listener: Callable[[int], object]) -> None:
        """Tell of every row that there is, and of each new one as it comes."""
        self._announce = listener
        for row in range(len(self.people)):
            listener(row)

    def admit(self) -> None:
        """Let the opening members join, oldest first, or a later year's entrants."""
        roll, people = self.roll, self.people
        people["income"][span(people.alive)] = people["outlay"][span(people.alive)] = 0
        joining = [roll.entrant] if roll.entrant else []
        if roll.hiring and self.world.year:
            joining = list(roll.hiring(people, None))
        rows = people.add(
            joining if self.world.year else sorted(roll.cohorts, key=lambda c: -c.age)
        )
        if roll.hiring and not self.world.year:
            hired = people.add(roll.hiring(people, self.assumed_retiring(people.tenure())))
            rows = slice(rows.start, hired.stop)
        people["retirement_age"][rows] = people.ages[rows, None]
        self._welcome(range(rows.start, rows.stop))
        for account in self.accounts.values():
            account.admit(rows)

    def worker(self, row: int) -> WorkerView:
        """What someone in a row observes."""
        people, market = self.people, self.world.market
        seen: dict[str, Array] = {}
        for account in self.accounts.values():
            for name, amount in account.statement(row).items():
                seen[name] = amount + seen[name] if name in seen else amount.copy()
        cohort, years = people.cohorts[row], people.year - int(people.birth_year[row])
        age = years + market.time - self.world.year
        return WorkerView(
            market=market,
            cohort=cohort,
            age=age,
            survival=people.survival[row, : 122 - years],
            status=people.status[row].copy(),
            wage=people.wage(row, age),
            rights=seen.get("rights", self._nothing),
            pot=seen.get("pot", self._nothing),
            withdrawal=seen.get("withdrawal", self._nothing),
            state_pension=self.terms.state_pension.amount * market.prices,
            fund=self.sheet,
            tenure=partial(people.tenure, slice(row, row + 1)),
        )

    def assumed_leaving(self, tenure: Tenure) -> Array:
        """By the `leaving_rate` and the decrements."""
        shares: Array = np.full(tenure.age.shape, self.terms.leaving_rate)
        for decrement, _ in self._decrements:
            shares = decrement.assumed(tenure, shares)
        return shares

    def offer(self, row: int, how: Exit) -> dict[str, Array]:
        """What a row's amounts would become for someone who retires or leaves now."""
        return {
            k: v for account in self.accounts.values() for k, v in account.exit(row, how).items()
        }

    def move(self, row: int, share: Array, standing: Standing, offer: Mapping[str, Array]) -> int:
        """Move a share of a row among the leavers or pensioners of its birth year."""
        known, target = len(self.people), self.people.move(row, share, standing, offer)
        self._welcome(range(known, len(self.people)))
        return target

    def livelihood(self) -> Iterable[Payment]:
        """The year's wages and state pensions."""
        people, ledger, state = self.people, self.world.ledger, self.terms.state_pension
        rows, wages = self.earnings()
        yield Payment(ledger.outside, self.members, wages, "wage", rows)
        if state.amount:
            rows = span(people.alive & (people.ages >= state.age))
            due = people.has_retired(rows) & (people.ages[rows, None] >= state.age)
            amounts = due * (state.amount * self.world.market.prices)
            yield Payment(ledger.state, self.members, amounts, "state pension", rows)

    def total(self, payment: Payment) -> Array:
        """A payment's amount on each path."""
        rows, shape = payment.rows, np.shape(payment.amounts)
        wanted = self.people.status[rows].shape if rows else self._nothing.shape
        parties = [payment.payer, payment.payee].count(self.members)
        if shape != wanted or parties > bool(rows):
            raise InputError(
                f"funds.{self.name}.schemes: the payment '{payment.purpose}' is shaped {shape}. "
                "Give an amount a path; or, between the members and another party, `rows` and "
                "amounts a head, shaped (rows, paths)."
            )
        return self.people.total(payment.amounts, rows, payment.heads) if rows else payment.amounts

    def post(self, payment: Payment, total: Array | None = None) -> None:
        """Make a payment: one entry in the ledger, and the members' own part by row."""
        ledger, purpose = self.world.ledger, payment.purpose
        total = self.total(payment) if total is None else total
        if purpose in _FROM_REVENUE and self.employment and payment.payer is self.employer:
            ledger.pay(ledger.outside, self.employer, total, "revenue")
            self.employment.premiums += total
        ledger.pay(payment.payer, payment.payee, total, purpose)
        receives = payment.payee is self.members
        if payment.rows is None or not (receives or payment.payer is self.members):
            return
        people, rows = self.people, payment.rows
        if purpose not in _FOR_DEPENDANTS:
            people["income" if receives else "outlay"][rows] += payment.amounts
        if ledger.discount is not None and purpose not in ORDINARY_BUSINESS:
            if len(self.stakes) < len(people):
                self.stakes = np.pad(
                    self.stakes, ((0, len(people) + 32 - len(self.stakes)), (0, 0))
                )
            heads = (people.count if payment.heads is None else payment.heads)[rows]
            value = payment.amounts * (ledger.discount if receives else -ledger.discount)
            self.stakes[: len(people)][rows] += np.multiply(value, heads, out=value)

    def end_year(self) -> None:
        """Members consume what they got. Then some die, and the rest grow older."""
        people, ledger = self.people, self.world.ledger
        ledger.pay(self.members, ledger.outside, self.members.balance(), "consumption")
        if self.roll.rises:
            rows = np.flatnonzero(people.active)
            people.raise_wages(rows, self.merit(people.tenure(rows))[:, 0])
        people.pass_year(self._realised("death", 1 - people.survival[:, 1:2]))
        self._foresee()

    def let_leave(self) -> None:
        """Move those who leave the employer at the year's end into rows of their own."""
        people = self.people
        shares = self._realised("leaving", np.full((len(people), 1), self.terms.leaving_rate))
        for row in np.flatnonzero(people.earning & shares.any(axis=1)).tolist():
            # Those who leave past the planned age join leavers who have retired.
            offer = self.offer(row, "leaving") | {"retirement_age": people.ages[row]}
            self.move(row, shares[row] * (people.status[row] == 0), "deferred", offer)

    def _welcome(self, rows: range) -> None:
        if rows:
            self._foresee()
        for row in rows:
            self._announce(row)

    def _realised(self, cause: str, shares: Array) -> Array:
        for decrement, memory in self._decrements:
            if decrement.cause == cause:
                shares = np.asarray(decrement.realised(self.people, shares, memory), dtype=float)
                if shares.shape not in (self.people.status.shape, (len(self.people), 1)):
                    raise self._fault(decrement, f"shares shaped {shares.shape}, not by row")
                if not 0 <= shares.min() <= shares.max() <= 1:
                    fault = f"shares from {shares.min()} to {shares.max()}, outside 0 to 1"
                    raise self._fault(decrement, fault)
        return shares

    def _foresee(self) -> None:
        people = self.people
        people.outlook = None
        for decrement, memory in self._decrements:
            if (outlook := decrement.expected(people, memory)) is None:
                continue
            parts = outlook if isinstance(outlook, tuple | list) else [outlook]
            shapes = [np.shape(part) for part in parts]
            k = shapes[0][0] if shapes and len(shapes[0]) == 3 else 1
            if shapes != [(k, *people.survival.shape), (k, people.market.paths)]:
                wanted = "k curves like `people.survival` and their weights, shaped (k, paths)"
                raise self._fault(decrement, f"an outlook shaped {shapes}, not {wanted}")
            people.outlook = outlook

    def _fault(self, decrement: Decrement, what: str) -> InputError:
        return InputError(f"funds.{self.name}.members.decrements: '{decrement.kind}' gave {what}.")
