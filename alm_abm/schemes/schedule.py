"""A given schedule of payments, and the people behind it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import PrivateAttr

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts import terms
from alm_abm.contracts.decisions import Payment
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.errors import InputError
from alm_abm.ledger import Party
from alm_abm.readers.cashflows import read_cashflows
from alm_abm.schemes import Account, Scheme
from alm_abm.schemes._plan import Plan


class Schedule(terms.Schedule, Scheme):
    """Payments by date, as in a fund's `schedule`. A fund may owe several."""

    _ladder: Ladder = PrivateAttr()

    @property
    def ladder(self) -> Ladder:
        """The built schedule's payments, on one path."""
        return self._ladder

    def build(self, context: terms.FundOutline) -> Self:
        """Read the payments."""
        if self.cashflows:
            cashflows = read_cashflows(self.cashflows)
            dates, amounts = cashflows.times, cashflows.amounts
            for text in cashflows.facts["notes"]:
                context.note(f"{self.cashflows.file.name}: {text}")
        else:
            dates, amounts = np.array(sorted(self.payments), dtype=float).T
        if not amounts.any():
            raise InputError("every payment is zero. Check the amounts.")
        built, due = self.model_copy(), amounts != 0
        built._ladder = Ladder(dates[due], amounts[due, None], np.ones(1), indexed=self.indexed)
        return built

    def open(self, plan: Plan) -> "Payments":
        """The payments of one block."""
        return Payments(plan, self._ladder)


class Payments(Account):
    """A payment that is due within a period is made at its start, at market value."""

    def __init__(self, plan: Plan, ladder: Ladder) -> None:
        super().__init__(plan)
        self._ladder = self._opening = ladder
        self._payee = plan.party("beneficiaries", role="members")
        self._full_index = np.ones(self.world.market.paths)
        self._received = np.zeros((2, self.world.market.paths))

    def ladders(self) -> Sequence[Ladder]:
        """The payments still to come."""
        return (self._ladder,)

    def index(self, rate: Array, sheet: BalanceSheet) -> Array:
        """Grant the rate, unless indexation is guaranteed anyway."""
        ladder = self._ladder
        if ladder.indexed:
            return sheet.inflation
        self._full_index = self._full_index * (1 + sheet.inflation)
        if rate.any():
            self._ladder = replace(
                ladder.scaled(1 + rate), price_level=ladder.price_level * (1 + rate)
            )
        return rate

    def cut(self, share: Array) -> None:
        """Cancel a share of all payments."""
        self._ladder = self._ladder.scaled(1 - share)

    def settle(self) -> Iterable[Payment]:
        """The payments that must be made now."""
        if self._is_due():
            yield Payment(self.plan.fund, self._payee, self._value_due(self._ladder), "benefit")

    def settled(self, share: Array) -> None:
        """What was not paid is lost."""
        if self._is_due():
            paid, full = (self._value_due(ladder) for ladder in (self._ladder, self._opening))
            self._received += (
                np.stack([paid * share, full * self._full_index]) / self.world.market.prices
            )
            self._ladder, self._opening = (
                x.after(self._cutoff()) for x in (self._ladder, self._opening)
            )

    def claims(self) -> Mapping[Party, Array]:
        """The value of the payments still to come."""
        return {self._payee: Valuation([self._ladder], self.world.market).liability()}

    def pension_result(self) -> Array:
        """Real payments received over fully indexed ones."""
        return ratio(self._received[0], self._received[1], otherwise=np.nan)

    def _is_due(self) -> bool:
        dates = self._ladder.dates
        return bool(len(dates)) and dates[0] < self._cutoff() + TOLERANCE

    def _value_due(self, ladder: Ladder) -> Array:
        due = ladder.dates < self._cutoff() + TOLERANCE
        payable = replace(ladder, dates=ladder.dates[due], amounts=ladder.amounts[due])
        return Valuation([payable], self.world.market).liability()

    def _cutoff(self) -> float:
        world = self.world
        return world.market.time + (0 if world.is_final else world.step - 10 * TOLERANCE)
