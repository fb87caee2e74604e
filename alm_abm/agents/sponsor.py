"""The Sponsor agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import SponsorView


class Sponsor(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Pays what the rules demand, and asks its policies what to add and when to invest."""

    def __init__(self, model: Any, fund: PensionFund) -> None:
        super().__init__(model)
        assert fund.books.firm
        self.world, self.fund, self.firm = fund.world, fund, fund.books.firm
        self.policies = self.setup = fund.policies  # the manual knows them as `setup`
        self._memory = {d: self.world.memory(fund.name, d) for d in ("contribution", "investment")}

    def view(self) -> SponsorView:
        """What it observes."""
        firm = self.firm
        return SponsorView(
            sheet=self.fund.sheet(),
            cash=firm.purse.money if firm.terms.cash else None,
            project=firm.project if firm.terms.project else None,
            invested=firm.invested,
            demanded=firm.demanded,
        )

    def pay_or_default(self) -> None:
        """Pay what is due, and fail where arrears have lasted too long."""
        self.pay_demands()
        self.firm.fail_if_overdue()

    def pay_demands(self, where: Mask | bool = True) -> None:
        """Pay as much as it can of the regulator's demands and its arrears."""
        firm = self.firm
        firm.owe(self.world.boards[self.fund.name].take("payment"))
        if firm.is_behind:
            due = firm.arrears * where
            firm.pay_off(self._top_up(due, called=due > 0))

    def decide(self) -> None:
        """Add what the contribution policy wants, then ask whether to start the project."""
        wanted = self.policies.contribution.contribute(self.view(), self._memory["contribution"])
        if np.count_nonzero(wanted != 0):
            self._top_up(np.maximum(wanted, 0), called=False)
        if self.firm.may_invest:
            self.firm.invest(
                self.policies.investment.invest(self.view(), self._memory["investment"])
            )

    def record(self) -> None:
        """Write down the period."""
        self.firm.record()

    def follow_market(self) -> None:
        """Let cash and project move, and take the period's income."""
        self.firm.follow_market()

    def _top_up(self, wanted: Array, called: Mask | bool) -> Array:
        paid: Array = np.minimum(wanted, self.firm.means()) * self.firm.standing
        self.fund.books.receive_top_up(paid, called)
        return paid
