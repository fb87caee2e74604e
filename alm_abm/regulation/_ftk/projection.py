"""A recovery plan's deterministic projection."""

from dataclasses import astuple, dataclass

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.contracts.observations import BalanceSheet


@dataclass(frozen=True)
class Projection:
    """A fund without indexation or recovery measures, in present values over today's provisions.

    Each year, assets A and provisions L become::

        A' = (A + premiums − payout L) growth
        L' = L + accrual − payout L
    """

    growth: Array
    """One plus the portfolio's return over the bonds'."""
    premiums: Array
    accrual: Array
    payout: Array
    """The share of provisions that is paid out a year."""

    @classmethod
    def of(
        cls, sheet: BalanceSheet, provisions: Array, portfolio_return: Array, bond_return: Array
    ) -> "Projection":
        """From last year's premiums and accrual, and the coming year's benefits."""
        due = sheet.valuation.due_within(1 - 10 * TOLERANCE)
        return cls(
            growth=np.maximum((1 + portfolio_return) / (1 + bond_return), 0.1),
            premiums=ratio(sheet.flows.premiums, provisions),
            accrual=ratio(sheet.flows.accrual, sheet.liability()),
            payout=np.minimum(ratio(due, provisions), 1),
        )

    def critical_ratio(self, target: Array | float, years: Array | float) -> Array:
        """The lowest funding ratio from which the fund reaches `target` in `years`."""
        outgo, provisions = self._outgo_and_provisions(years)
        return outgo + target * provisions

    def ratio_after(self, funding_ratio: Array, years: Array | float) -> Array:
        """The funding ratio after `years`: 0 if the assets run out, 1 if the provisions do."""
        outgo, provisions = self._outgo_and_provisions(years)
        return ratio(np.maximum(funding_ratio - outgo, 0), provisions, otherwise=1.0)

    def by_year(self, funding_ratio: float, years: int) -> Array:
        """For one path, each year's opening ratio and what premiums, benefits and returns add."""
        growth, premiums, accrual, payout = map(float, astuple(self))
        rows, assets, provisions = [], funding_ratio, 1.0
        for _ in range(years):
            paid = payout * provisions
            left, later = assets + premiums - paid, provisions + accrual - paid
            if later <= TOLERANCE:
                break
            opening, earned = assets / provisions, max(left, 0) * growth - left
            changes = premiums - opening * accrual, (opening - 1) * paid, earned
            rows.append([opening, *(change / later for change in changes)])
            assets, provisions = left + earned, later
        return np.reshape(rows, (-1, 4))

    def _outgo_and_provisions(self, years: Array | float) -> tuple[Array, Array]:
        """Net payments until then, and the provisions left, discounted at the excess return."""
        discount, kept = 1 / self.growth, 1 - self.payout
        of_discount, of_kept = discount**years, kept**years

        def geometric_sum(factor: Array, power: Array) -> Array:
            is_one = np.abs(factor - 1) < TOLERANCE
            return np.where(is_one, years, (1 - power) / (1 - factor + is_one))

        outgo = (self.accrual - self.premiums) * geometric_sum(discount, of_discount)
        outgo += (self.payout - self.accrual) * geometric_sum(
            kept * discount, of_kept * of_discount
        )
        return outgo, (of_kept + self.accrual * geometric_sum(kept, of_kept)) * of_discount
