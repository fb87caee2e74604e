"""A sponsor's own books: its cash, its project and what it owes the fund."""

import math
from collections.abc import Sequence

import numpy as np

from alm_abm import kernels
from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere
from alm_abm.contracts.decisions import Directive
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
        self.arrears = self.demanded = self._nothing = np.zeros(paths)
        """What it owes the fund, and what the regulator has demanded in this period."""
        self.is_behind = False
        """Whether it has arrears on any path."""
        self._behind_since: Array = np.full(paths, np.inf)
        self.standing: Mask = np.ones(paths, dtype=bool)
        """Where it has not defaulted."""
        self.defaulting: Mask | None = None
        """Where it has defaulted in this period, if anywhere."""
        self.project_value, self.lost = np.zeros((2, paths))
        """In money of time 0, its project's gain and the firm that was lost in a default."""
        self._cash_index, self._record = world.market.cash, world.records.scope(fund)
        self._random = world.streams.named(f"{fund}/sponsor")
        if terms.failure_rate:
            self._failures = world.streams.named(f"{fund}/sponsor/failure")
        self._growth, self._shocks = self._log_growth(), np.empty((3, paths))

    @property
    def may_invest(self) -> bool:
        """Whether the project's option is still open."""
        project = self.terms.project
        return project is not None and self._world.market.time <= project.years + TOLERANCE

    def means(self) -> Array:
        """Its cash, plus what it can borrow against a project that is started or open."""
        if self.terms.cash is None:
            return np.full(len(self.project), np.inf)
        collateral = self.project if self.may_invest else self.project * self.invested
        return np.maximum(self.purse.money + self.terms.borrowing_limit * collateral, 0)

    def invest(self, wanted: Mask) -> None:
        """Start the project where that is wanted and within its means."""
        assert self.terms.project
        cost, ledger = self.terms.project.cost, self._world.ledger
        starting = wanted & ~self.invested & self.standing
        if anywhere(starting) and anywhere(starting := starting & (self.means() >= cost)):
            ledger.pay(self.purse, ledger.outside, cost * starting, "investment")
            self.invested = self.invested | starting
            gain = (self.project - cost) * starting / self._world.market.cash
            self.project_value = self.project_value + gain

    def owe(self, demands: Sequence[Directive]) -> None:
        """Take demands into the arrears. They fill the same gap, but for instalments that add."""
        for demand in sorted(demands, key=lambda demand: demand.adds):
            join, amount = np.add if demand.adds else np.maximum, demand.amount(0.0)
            self.demanded = join(self.demanded, amount)
            self.arrears, self.is_behind = join(self.arrears, amount) * self.standing, True

    def pay_off(self, amount: Array) -> None:
        """Lower the arrears by what has been paid."""
        self.arrears = self.arrears - amount
        behind, since = self.arrears > 0, np.minimum(self._behind_since, self._world.market.time)
        self.is_behind, self._behind_since = anywhere(behind), np.where(behind, since, np.inf)

    def fail_if_overdue(self) -> None:
        """Default by chance or on long arrears, which ends them and loses the firm."""
        world, rate = self._world, self.terms.failure_rate
        self.defaulting, latest = None, world.market.time - self.terms.grace_years
        if not (self.is_behind or rate):
            return
        overdue = self._behind_since <= latest + TOLERANCE
        if rate and world.market.period:
            survives = self._failures.random(len(overdue)) < (1 - rate) ** world.step
            overdue |= self.standing & ~survives
        if anywhere(overdue):
            self.lost = self.lost + self._worth() * overdue / self._world.market.cash
            self.defaulting, self.standing = overdue, self.standing & ~overdue
            self.pay_off(self.arrears * overdue)

    def follow_market(self) -> None:
        """Let cash and project move, and take the period's income."""
        world, market, terms = self._world, self._world.market, self.terms
        self.demanded = self._nothing
        if not (terms.cash or terms.project):
            return
        interest, self._cash_index = market.cash / self._cash_index, market.cash
        self._shocks[0] = market.equity_shock
        kernels.fill_normal(self._random, self._shocks[1:])
        growth = kernels.affine(*self._growth, self._shocks)
        of_cash, of_project = np.multiply(np.exp(growth, out=growth), interest, out=growth)
        income: Array | float = 0.0
        if project := terms.project:
            total = self.project * of_project
            self.project = total * math.exp(-project.payout * world.step)
            income = (total - self.project) * self.invested
        if cash := terms.cash:
            money = self.purse.money
            np.putmask(of_cash, money <= 0, interest)
            self.purse.money = money * of_cash
            world.ledger.post_return(self.purse, self.purse.money - money)
            income = income + cash.income * world.step * market.prices
        world.ledger.pay(world.ledger.outside, self.purse, income * self.standing, "revenue")

    def record(self) -> None:
        """Write down the period."""
        record, terms, world = self._record, self.terms, self._world
        if terms.cash and (
            self.is_behind or self.defaulting is not None or not world.market.period
        ):
            failed = ~self.standing & (not terms.failure_rate)  # then it must have been behind
            record.ever("arrears_probability", (self.arrears > 0) | failed)
        if not (world.records.detailed or world.is_final):
            return
        if terms.cash:
            record.series("sponsor_cash", self.purse.money, where=self.standing)
        if terms.can_fail:
            record.series("defaulted", ~self.standing)
            record.final("default_probability", ~self.standing)
        if terms.project:
            record.series("project", self.project)
            record.series("invested", self.invested)
            record.final("exercise_probability", self.invested)
        if terms.project and world.is_final and world.risk_neutral:
            record.market_value("project_value", self.project_value)

    def _worth(self) -> Array:
        """Its cash, a project that it has started, and its income until the end of the run."""
        world, market = self._world, self._world.market
        worth = self.purse.money + self.project * self.invested
        left = world.years - market.time
        if world.risk_neutral and self.terms.cash and self.terms.cash.income and left > 0:
            years = np.ceil(left)
            dates = (np.arange(years) + 0.5) * left / years
            annuity = market.real_discount(dates).sum(axis=0) * left / years
            worth = worth + self.terms.cash.income * market.prices * annuity
        return np.maximum(worth, 0)

    def _log_growth(self) -> tuple[Array, Array]:
        """That of cash and project over interest: drifts, and loadings on equity's and two shocks.

        They earn the equity premium to the extent that they move with equity.
        """
        world, terms = self._world, self.terms
        volatility = np.array(
            [[part.volatility if part else 0] for part in (terms.cash, terms.project)]
        )
        loadings = volatility * semidefinite_cholesky(terms.correlation.matrix())[1:]
        premium = 0.0 if world.risk_neutral else world.beliefs.prices_of_risk()[EQUITY]
        drift = loadings[:, :1] * premium - volatility**2 / 2
        return drift[:, 0] * world.step, loadings * np.sqrt(world.step)
