"""The people behind a given schedule of payments."""

from dataclasses import replace

import numpy as np

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.agents.world import World
from alm_abm.arrays import TOLERANCE, Array, ratio
from alm_abm.ledger import Party


class Beneficiaries:
    """Receives a schedule. A payment due within a period is made at its start, at market value."""

    def __init__(self, world: World, fund: str, ladder: Ladder) -> None:
        self.world, self.ladder = world, ladder
        self.purse = world.ledger.purse(f"{fund}: beneficiaries")
        self._opening, self._full_index = ladder, np.ones(world.market.paths)
        self._received = np.zeros((2, world.market.paths))

    def index(self, rate: Array, inflation: Array, missed: Array) -> None:
        """Grant a year's indexation, unless it is guaranteed anyway."""
        if not self.ladder.indexed:
            self._full_index = self._full_index * (1 + inflation)
            if rate.any():
                amounts, level = self.ladder.amounts, self.ladder.price_level
                self.ladder = replace(
                    self.ladder, amounts=amounts * (1 + rate), price_level=level * (1 + rate)
                )

    def cut(self, share: Array) -> None:
        """Cancel a share of all payments."""
        self.ladder = self.ladder.scaled(1 - share)

    @property
    def is_due(self) -> bool:
        """Whether a payment must be made now."""
        return bool(len(self.ladder.dates)) and self.ladder.dates[0] < self._cutoff() + TOLERANCE

    def benefits_due(self) -> Array:
        """The value of the payments that must be made now."""
        return self._value_due(self.ladder)

    def pay_benefits(self, fund: Party, share: Array) -> None:
        """Pay `share` of them; the rest is lost."""
        ledger, due = self.world.ledger, self.benefits_due()
        ledger.pay(fund, self.purse, due * share, "benefit")
        ledger.pay(self.purse, ledger.outside, self.purse.money, "consumption")
        full = self._value_due(self._opening) * self._full_index
        self._received += np.stack([due * share, full]) / self.world.market.prices
        self.ladder, self._opening = (x.after(self._cutoff()) for x in (self.ladder, self._opening))

    def pension_result(self) -> Array:
        """Real payments received over fully indexed ones; NaN before the first."""
        return ratio(self._received[0], self._received[1], otherwise=np.nan)

    def _value_due(self, ladder: Ladder) -> Array:
        due = ladder.dates < self._cutoff() + TOLERANCE
        payable = replace(ladder, dates=ladder.dates[due], amounts=ladder.amounts[due])
        return Valuation([payable], self.world.market).liability()

    def _cutoff(self) -> float:
        world = self.world
        return world.market.time + (0 if world.is_final else world.step - 10 * TOLERANCE)
