"""A sponsor's own books: its cash, its project and what it owes the fund."""

import numpy as np

from alm_abm import kernels
from alm_abm.arrays import TOLERANCE, Array, Mask
from alm_abm.contracts.terms import SponsorTerms
from alm_abm.contracts.world import World
from alm_abm.market.beliefs import EQUITY
from alm_abm.market.gaussian import semidefinite_cholesky


class Firm:
    """The state that the Sponsor keeps. Its fund reads it and never changes it."""

    def __init__(self, fund: str, terms: SponsorTerms, world: World) -> None:
        self.terms, self._world, paths = terms, world, world.market.paths
        cash = terms.cash.initial if terms.cash else 0.0
        self.purse = world.ledger.purse(f"{fund}: sponsor", cash, role="sponsor", fund=fund)
        self.project: Array = np.full(paths, terms.project.initial if terms.project else 0.0)
        self.invested: Mask = np.zeros(paths, dtype=bool)
        self.arrears: Array = np.zeros(paths)
        self.standing: Mask = np.ones(paths, dtype=bool)
        """Where it has not defaulted."""
        self.defaulting: Mask | None = None
        """Where it has defaulted in this period, if anywhere."""
        self._project_value: Array = np.zeros(paths)
        self._cash_index, self._record = world.market.cash, world.records.scope(fund)
        self._random = world.streams.named(f"{fund}/sponsor")
        self._growth = self._log_growth()

    @classmethod
    def of(cls, fund: str, terms: SponsorTerms | None, world: World) -> "Firm | None":
        """A fund's sponsor, if it has one."""
        return cls(fund, terms, world) if terms else None

    @property
    def may_invest(self) -> bool:
        """Whether the project's option is still open."""
        project = self.terms.project
        return project is not None and self._world.market.time <= project.years + TOLERANCE

    def means(self) -> Array:
        """Its cash, plus what it can borrow against a project that is started or open."""
        if self.terms.cash is None:
            return np.full(len(self.project), np.inf)
        collateral = self.project * (self.invested | self.may_invest)
        return np.maximum(self.purse.money + self.terms.borrowing_limit * collateral, 0)

    def invest(self, wanted: Mask) -> None:
        """Start the project where that is wanted and within its means."""
        assert self.terms.project
        cost, ledger = self.terms.project.cost, self._world.ledger
        starting = wanted & ~self.invested & self.standing
        if starting.any() and (starting := starting & (self.means() >= cost)).any():
            ledger.pay(self.purse, ledger.outside, cost * starting, "investment")
            self.invested = self.invested | starting
            gain = (self.project - cost) * starting / self._world.market.cash
            self._project_value = self._project_value + gain

    def fail(self, where: Mask) -> None:
        """Default, which ends its arrears."""
        self.defaulting = where if where.any() else None
        if self.defaulting is not None:
            self.standing, self.arrears = self.standing & ~where, self.arrears * ~where

    def follow_market(self) -> None:
        """Let cash and project move, and take the period's income."""
        world, market, terms = self._world, self._world.market, self.terms
        if not (terms.cash or terms.project):
            return
        interest, self._cash_index = market.cash / self._cash_index, market.cash
        shocks = np.ones((4, market.paths))
        shocks[0] = market.equity_shock
        kernels.fill_normal(self._random, shocks[1:3])
        of_cash, of_project = np.exp(self._growth @ shocks) * interest
        income = np.zeros(market.paths)
        if project := terms.project:
            total = self.project * of_project
            self.project = total * np.exp(-project.payout * world.step)
            income += (total - self.project) * self.invested
        if cash := terms.cash:
            money = self.purse.money
            self.purse.money = money * np.where(money > 0, of_cash, interest)
            world.ledger.post_return(self.purse, self.purse.money - money)
            income += cash.income * world.step * market.prices
        world.ledger.pay(world.ledger.outside, self.purse, income * self.standing, "revenue")

    def record(self) -> None:
        """Write down the period."""
        record, terms, world = self._record, self.terms, self._world
        if terms.cash:
            record.ever("arrears_probability", (self.arrears > 0) | ~self.standing)
        if terms.cash and world.records.detailed:
            record.series("sponsor_cash", np.where(self.standing, self.purse.money, np.nan))
            record.series("defaulted", ~self.standing)
        if terms.project:
            record.series("project", self.project)
            record.series("invested", self.invested)
        if terms.cash and (world.is_final or world.records.detailed):
            record.final("default_probability", ~self.standing)
        if terms.project and (world.is_final or world.records.detailed):
            record.final("exercise_probability", self.invested)
        if terms.project and world.is_final and world.risk_neutral:
            record.market_value("project_value", self._project_value)

    def _log_growth(self) -> Array:
        """That of cash and project over interest, on equity's shock, their own two and a constant.

        They earn the equity premium to the extent that they move with equity.
        """
        world, terms = self._world, self.terms
        volatility = np.array(
            [[part.volatility if part else 0] for part in (terms.cash, terms.project)]
        )
        loadings = volatility * semidefinite_cholesky(terms.correlation.matrix())[1:]
        premium = 0.0 if world.risk_neutral else world.beliefs.prices_of_risk()[EQUITY]
        drift = loadings[:, :1] * premium - volatility**2 / 2
        return np.hstack([loadings * np.sqrt(world.step), drift * world.step])
