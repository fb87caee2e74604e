"""The Sponsor agent."""

from typing import Any

import mesa
import numpy as np

from alm_abm.agents.pension_fund import PensionFund
from alm_abm.agents.world import World
from alm_abm.arrays import TOLERANCE, Array, Mask, ratio
from alm_abm.contracts.observations import SponsorView
from alm_abm.market.beliefs import EQUITY
from alm_abm.market.gaussian import semidefinite_cholesky
from alm_abm.scenario.fund_setup import SponsorSetup


class Sponsor(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Funds the plan, on demand or voluntarily, and times its project.

    Its means are its cash plus what it can borrow against a project that is started or open.
    """

    def __init__(self, model: Any, world: World, fund: PensionFund, setup: SponsorSetup) -> None:
        super().__init__(model)
        self.world, self.fund, self.setup, self.terms = world, fund, setup, setup.settings
        paths, terms = world.market.paths, setup.settings
        cash = terms.cash.initial if terms.cash else 0.0
        self.purse = world.ledger.purse(f"{fund.name}: sponsor", cash, every_period=True)
        self.project: Array = np.full(paths, terms.project.initial if terms.project else 0.0)
        self.invested: Mask = np.zeros(paths, dtype=bool)
        self._demanded: Array = np.zeros(paths)
        self._arrears_since: Array = np.full(paths, np.inf)
        self._project_value: Array = np.zeros(paths)
        self._cash_index = world.market.cash
        self._random = world.streams.named(f"{fund.name}/sponsor")
        self._loadings = semidefinite_cholesky(terms.correlation.matrix())[1:]
        self._record = world.records.scope(fund.name)
        self._memory = {d: world.memory(fund.name, d) for d in ("contribution", "investment")}
        fund.employer, fund.sponsored = self.purse, np.ones(paths, dtype=bool)

    def means(self) -> Array:
        """What it could pay now."""
        if self.terms.cash is None:
            return np.full(self.world.market.paths, np.inf)
        collateral = self.project * (self.invested | self._may_invest)
        return np.maximum(self.purse.money + self.terms.borrowing_limit * collateral, 0)

    @property
    def _may_invest(self) -> bool:
        project = self.terms.project
        return project is not None and self.world.market.time <= project.years + TOLERANCE

    def view(self) -> SponsorView:
        """What it observes."""
        return SponsorView(
            sheet=self.fund.sheet(),
            cash=self.purse.money if self.terms.cash else None,
            project=self.project if self.terms.project else None,
            invested=self.invested,
            demanded=self._demanded,
        )

    def act(self) -> None:
        """Pay what is due, add what the policy wants, then consider the project."""
        self.pay_demands()
        self._default_if_overdue()
        wanted = self.setup.contribution.contribute(self.view(), self._memory["contribution"])
        if np.any(wanted):
            self._top_up(np.maximum(wanted, 0), called=False)
        if self.terms.project and self._may_invest:
            self._consider_investing(self.terms.project.cost)

    def pay_demands(self, where: Mask | bool = True) -> None:
        """Pay as much as it can of the regulator's demands and its arrears."""
        fund = self.fund
        for directive in fund.take("payment"):
            self._demanded = np.maximum(self._demanded, directive.amount(0.0))
            fund.arrears = np.maximum(fund.arrears, directive.amount(0.0)) * fund.sponsored
        if not fund.arrears.any():
            return
        due = fund.arrears * where
        fund.arrears = fund.arrears - self._top_up(due, called=due > 0)
        since = np.minimum(self._arrears_since, self.world.market.time)
        self._arrears_since = np.where(fund.arrears > 0, since, np.inf)

    def follow_market(self) -> None:
        """Let cash and project move, and take the period's income."""
        world, terms, step = self.world, self.terms, self.world.step
        interest, self._cash_index = world.market.cash / self._cash_index, world.market.cash
        self._demanded = np.zeros(world.market.paths)
        if not (terms.cash or terms.project):
            return
        # Its shocks earn the equity premium to the extent that they move with equity.
        premium = 0.0 if world.risk_neutral else world.beliefs.prices_of_risk()[EQUITY]
        equity = world.market.equity_shock + premium * np.sqrt(step)
        own = self._random.standard_normal((2, world.market.paths))
        cash_shock, project_shock = self._loadings @ np.vstack([equity, own]) * np.sqrt(step)

        def growth(volatility: float, shock: Array) -> Array:
            result: Array = interest * np.exp(volatility * shock - volatility**2 * step / 2)
            return result

        income = np.zeros(world.market.paths)
        if project := terms.project:
            total = self.project * growth(project.volatility, project_shock)
            self.project = total * np.exp(-project.payout * step)
            income += (total - self.project) * self.invested
        if cash := terms.cash:
            money = self.purse.money
            factor = np.where(money > 0, growth(cash.volatility, cash_shock), interest)
            world.ledger.post_return(self.purse, money * (factor - 1))
            self.purse.money = money * factor
            income += cash.income * step * world.market.prices
        world.ledger.pay(world.ledger.outside, self.purse, income * self.fund.sponsored, "revenue")

    def record(self) -> None:
        """Write down the period."""
        record, fund, terms = self._record, self.fund, self.terms
        if terms.cash:
            record.series("sponsor_cash", np.where(fund.sponsored, self.purse.money, np.nan))
            record.series("defaulted", ~fund.sponsored)
            record.ever("arrears_probability", (fund.arrears > 0) | ~fund.sponsored)
            record.final("default_probability", ~fund.sponsored)
        if terms.project:
            record.series("project", self.project)
            record.series("invested", self.invested)
            record.final("exercise_probability", self.invested)
            if self.world.risk_neutral:
                record.final("project_value", self._project_value)

    def _top_up(self, wanted: Array, called: Mask | bool) -> Array:
        fund = self.fund
        paid: Array = np.minimum(wanted, self.means()) * fund.sponsored
        self.world.ledger.pay(self.purse, fund.holdings, paid, "contribution")
        fund.log.note_top_up(paid, np.asarray(called), fund.sheet())
        return paid

    def _default_if_overdue(self) -> None:
        """The plan then closes; a guarantee and a cut bring the fund back to full funding."""
        fund, ledger = self.fund, self.world.ledger
        failing = self.world.market.time - self._arrears_since >= self.terms.grace_years - TOLERANCE
        if not failing.any():
            return
        fund.sponsored, fund.arrears = fund.sponsored & ~failing, fund.arrears * ~failing
        self._arrears_since = np.where(failing, np.inf, self._arrears_since)
        liability = fund.valuation.liability()
        gap = np.maximum(liability - fund.holdings.balance(), 0) * failing
        ledger.pay(ledger.guarantee_scheme, fund.holdings, self.terms.guarantee * gap, "guarantee")
        fund.cut(np.minimum(ratio((1 - self.terms.guarantee) * gap, liability), 1))

    def _consider_investing(self, cost: float) -> None:
        able = (self.means() >= cost) & ~self.invested & self.fund.sponsored
        starting = able & self.setup.investment.invest(self.view(), self._memory["investment"])
        if starting.any():
            ledger = self.world.ledger
            ledger.pay(self.purse, ledger.outside, cost * starting, "investment")
            self.invested = self.invested | starting
            gain = (self.project - cost) * starting / self.world.market.cash
            self._project_value = self._project_value + gain
