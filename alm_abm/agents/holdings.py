"""A fund's assets: what it holds, what it may trade, and what that earns."""

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.agents.world import World
from alm_abm.arrays import Array, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.terms import Limits


def within_limits(portfolio: Portfolio, assets: Array, limits: Limits) -> Portfolio:
    """The nearest allowed portfolio. Where leverage binds, the hedge gives way before equity."""
    equity, nominal, real = portfolio.equity, portfolio.nominal, portfolio.real
    if not limits.short_selling:
        equity, nominal, real = (np.maximum(amount, 0) for amount in (equity, nominal, real))
    if limits.leverage == "unlimited":
        return Portfolio(equity, nominal, real) * ((assets > 0) | limits.negative_assets)
    room = limits.leverage * np.maximum(assets, 0)
    equity = np.clip(equity, -room, room)
    kept = np.minimum(ratio(room - np.abs(equity), np.abs(nominal) + np.abs(real)), 1)
    return Portfolio(equity, nominal * kept, real * kept)


class Holdings:
    """Equity, two bond portfolios and cash. This is the fund's party in the ledger."""

    def __init__(self, name: str, money: Array, world: World) -> None:
        self.name, self.world = name, world
        self.cash = money
        self.portfolio = Portfolio(*np.zeros((3, world.market.paths)))
        self.discounted_gain: Array = np.zeros(world.market.paths)
        """Returns over cash so far, in money of time 0."""
        self._equity_index, self._cash_index = world.market.equity, world.market.cash
        world.ledger.open(self, every_period=True)

    def balance(self) -> Array:
        """The assets."""
        return self.portfolio.invested + self.cash

    def settle(self, amount: Array) -> None:
        """Receive or pay cash."""
        self.cash = self.cash + amount

    def trade(self, target: Portfolio, cost: float) -> None:
        """Move to a portfolio, paying `cost` on what is bought and sold."""
        if cost:
            turnover = np.abs(target.stacked() - self.portfolio.stacked()).sum(axis=0)
            self.world.ledger.pay(self, self.world.ledger.outside, cost * turnover, "trading cost")
        self.cash = self.balance() - target.invested
        self.portfolio = target

    def earn(self, before: Valuation, after: Valuation) -> None:
        """Take a period's returns. The bonds are the ladder valued `before` and `after` it."""
        market, held = self.world.market, self.portfolio
        interest = market.cash / self._cash_index
        equity = market.equity / self._equity_index
        nominal = ratio(after.nominal_bonds, before.nominal_bonds, otherwise=1.0)
        real = ratio(after.real_bonds, before.real_bonds, otherwise=1.0)
        excess = (
            held.equity * (equity - interest)
            + held.nominal * (nominal - interest)
            + held.real * (real - interest)
        )
        self.world.ledger.post_return(self, excess + self.balance() * (interest - 1))
        self.discounted_gain = self.discounted_gain + excess / market.cash
        self.portfolio = Portfolio(held.equity * equity, held.nominal * nominal, held.real * real)
        self.cash = self.cash * interest
        self._equity_index, self._cash_index = market.equity, market.cash
