"""Members' defined-benefit rights, and the ladder of payments that they add up to."""

from collections.abc import Sequence

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.market.interface import Market

#: The yearly terms of every life annuity. One grid lets all members share a day's curve.
TERMS: Array = np.arange(123.0)


def annuity_value(payments: Array, market: Market) -> Array:
    """The value of payments due 0, 1, 2, ... years from now."""
    value: Array = payments @ market.discount(TERMS)[: len(payments)]
    return value


class Rights:
    """What one cohort is owed: a yearly pension a head, or a lump sum, on each path."""

    def __init__(
        self, amount: Array, lives: Array, wait: int, *, retired: bool, lump_sum: bool
    ) -> None:
        self.amount = amount
        """Accrued or in payment, a head."""
        self.fully_indexed = amount
        """What `amount` would be with full price indexation and no cuts."""
        self.restored = amount
        """The same with what was missed before the run: the most that catching up can give."""
        self.lives = lives
        """The expected number of payees 0, 1, 2, ... years from now."""
        self.wait = wait
        """Years until the pension starts on paths where the cohort has not retired."""
        self.retired: Mask = np.full(len(amount), retired)
        self.lump_sum = lump_sum
        self.wage_share: Array | None = None
        """The elasticity of `amount` to the wage, before retirement."""

    def payees(self, wait: int) -> Array:
        """The expected number of payments in each coming year, if they start after `wait`."""
        years = TERMS[: len(self.lives)]
        result: Array = self.lives * ((years == wait) if self.lump_sum else (years >= wait))
        return result

    def conversion(self, market: Market, wait: int) -> Array:
        """The actuarial factor that keeps the value if the pension starts after `wait` instead."""
        planned, actual = (annuity_value(self.payees(w), market) for w in (self.wait, wait))
        return ratio(planned, actual, otherwise=1.0)

    def scale(self, factor: Array) -> None:
        """Convert or revalue the rights, which is neither indexation nor a cut."""
        self.amount, self.fully_indexed = self.amount * factor, self.fully_indexed * factor
        self.restored = self.restored * factor

    def index(self, prices: Array, regular: Array, restoring: Array, bonus: Array) -> None:
        """Apply a year's factors: `regular`, up to `restoring` as far as was missed, and `bonus`.

        Rights that follow the wage are left alone until retirement.
        """
        if self.wage_share is not None:
            factors = (prices, regular, restoring, bonus)
            prices, regular, restoring, bonus = (np.where(self.retired, f, 1.0) for f in factors)
        self.fully_indexed, self.restored = self.fully_indexed * prices, self.restored * prices
        caught_up = np.minimum(self.restored, self.amount * restoring)
        self.amount = np.maximum(self.amount * regular, caught_up) * bonus

    def add(self, accrual: Array) -> None:
        """Add a year's accrual."""
        self.amount, self.fully_indexed = self.amount + accrual, self.fully_indexed + accrual
        self.restored = self.restored + accrual

    def closing_value(self, market: Market) -> Array:
        """The value of all payments after today's."""
        in_payment = annuity_value(self.payees(1), market)
        waiting = annuity_value(self.payees(self.wait), market)
        return self.amount * np.where(self.retired, in_payment, waiting)

    def pass_year(self) -> None:
        """Move a year on."""
        self.lives, self.wait = self.lives[1:], max(self.wait - 1, 0)


def member_ladder(rights: Sequence[Rights], year: int, price_level: Array) -> Ladder:
    """The payments due from the start of `year` on."""
    claims = [(r.payees(0), r.amount * r.retired) for r in rights if r.retired.any()]
    waiting = [r for r in rights if not r.retired.all()]
    claims += [(r.payees(r.wait), r.amount * ~r.retired) for r in waiting]
    linked = [
        (r.payees(r.wait), r.amount * r.wage_share * ~r.retired)
        for r in waiting
        if r.wage_share is not None
    ]
    length = max((len(r.lives) for r in rights), default=0)
    amounts = add_up(claims, length, len(price_level))
    due = amounts.any(axis=1)
    return Ladder(
        dates=year + TERMS[:length][due],
        amounts=amounts[due],
        price_level=price_level,
        wage_linked=add_up(linked, length, len(price_level))[due] if linked else None,
    )


def add_up(claims: Sequence[tuple[Array, Array]], length: int, paths: int) -> Array:
    """Payments by year and path from pairs of (payees by year, amount a head by path)."""
    payees = np.zeros((length, len(claims)))
    amounts = np.zeros((len(claims), paths))
    for index, (by_year, by_path) in enumerate(claims):
        payees[: len(by_year), index], amounts[index] = by_year, by_path
    total: Array = payees @ amounts
    return total
