"""The Sponsor agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.arrays import TOLERANCE, Array, Mask
from alm_abm.books.firm import Firm
from alm_abm.contracts.observations import SponsorView


class Sponsor(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Pays what the rules demand, and asks its policies what to add and when to invest."""

    def __init__(self, model: Any, fund: PensionFund, firm: Firm) -> None:
        super().__init__(model)
        self.world, self.fund, self.firm, self.policies = fund.world, fund, firm, fund.policies
        self._demanded: Array = np.zeros(self.world.market.paths)
        self._arrears_since: Array = np.full(self.world.market.paths, np.inf)
        self._memory = {d: self.world.memory(fund.name, d) for d in ("contribution", "investment")}

    def view(self) -> SponsorView:
        """What it observes."""
        firm = self.firm
        return SponsorView(
            sheet=self.fund.sheet(),
            cash=firm.purse.money if firm.terms.cash else None,
            project=firm.project if firm.terms.project else None,
            invested=firm.invested,
            demanded=self._demanded,
        )

    def pay_or_default(self) -> None:
        """Pay what is due, and fail where arrears have lasted too long."""
        self.pay_demands()
        firm, latest = self.firm, self.world.market.time - self.firm.terms.grace_years
        firm.fail(self._arrears_since <= latest + TOLERANCE)
        if firm.defaulting is not None:
            self._arrears_since = np.where(firm.defaulting, np.inf, self._arrears_since)

    def pay_demands(self, where: Mask | bool = True) -> None:
        """Pay as much as it can of the regulator's demands and its arrears."""
        firm = self.firm
        for demand in sorted(self.fund.books.board.take("payment"), key=lambda d: d.adds):
            join, amount = np.add if demand.adds else np.maximum, demand.amount(0.0)
            self._demanded = join(self._demanded, amount)
            firm.arrears = join(firm.arrears, amount) * firm.standing
        if firm.arrears.any():
            due = firm.arrears * where
            firm.arrears = firm.arrears - self._top_up(due, called=due > 0)
            since = np.minimum(self._arrears_since, self.world.market.time)
            self._arrears_since = np.where(firm.arrears > 0, since, np.inf)

    def decide(self) -> None:
        """Add what the contribution policy wants, then ask whether to start the project."""
        wanted = self.policies.contribution.contribute(self.view(), self._memory["contribution"])
        if np.any(wanted):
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
        self._demanded = np.zeros(self.world.market.paths)
        self.firm.follow_market()

    def _top_up(self, wanted: Array, called: Mask | bool) -> Array:
        books = self.fund.books
        paid: Array = np.minimum(wanted, self.firm.means()) * self.firm.standing
        self.world.ledger.pay(self.firm.purse, books.fund, paid, "contribution")
        books.log.note_top_up(paid, np.asarray(called), books.sheet())
        return paid
