"""A fund's assets: what it holds, what it may trade, and what that earns."""

from collections.abc import Callable, Mapping

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array, everywhere, ratio
from alm_abm.assets import Asset, Period
from alm_abm.assets.equity import Equity
from alm_abm.assets.matching import Matching
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundTerms
from alm_abm.contracts.world import World
from alm_abm.errors import InputError
from alm_abm.settings import suggest


class Holdings:
    """The fund's asset classes and its cash. This is the fund's party in the ledger."""

    def __init__(
        self, name: str, settings: FundTerms, others: Mapping[str, Asset], world: World
    ) -> None:
        self.name, self.others, self._settings, self._world = name, others, settings, world
        classes = {"equity": Equity(), "nominal": Matching(), "real": Matching(indexed=True)}
        self._classes = {  # classes of one name draw the same numbers in every fund
            key: (asset, Memory(world.records.scope(name), world.streams, f"asset/{key}"))
            for key, asset in {**classes, **others}.items()
        }
        self.portfolio = Portfolio(*np.zeros((3, world.market.paths)))
        self.with_needs: Callable[[Portfolio], Portfolio] = lambda target: target
        """Adds what the schemes need to what the allocation policy wants."""
        self._assets: Array = np.zeros(world.market.paths)
        self._indices = world.market.cash, world.market.equity

    def open(self, liability: Array) -> None:
        """Start with the opening assets in cash. In a backtest the liability differs by path."""
        assets, funding_ratio = self._settings.assets, self._settings.funding_ratio
        share = 1.0 if funding_ratio is None else funding_ratio
        self._assets = liability * share if assets is None else np.full_like(liability, assets)
        self._world.ledger.open(self, invested=True, every_period=True)

    def balance(self) -> Array:
        """The assets. What the portfolio leaves of them is cash."""
        return self._assets

    def settle(self, amount: Array) -> None:
        """Receive or pay cash."""
        self._assets = self._assets + amount

    def allowed(self, portfolio: Portfolio) -> Portfolio:
        """The nearest portfolio within the limits. If leverage binds, the hedge gives way first."""
        limits, assets = self._settings.limits, self._assets
        for unknown in portfolio.other.keys() - self.others.keys():
            raise InputError(
                f"funds.{self.name}.allocation: the policy proposed '{unknown}', which is none of "
                f"the fund's asset_classes. {suggest(unknown, self.others)}"
            )
        if not limits.short_selling:
            portfolio = portfolio.map(lambda amount: np.maximum(amount, 0))
        if limits.leverage == "unlimited":
            return portfolio * ((assets > 0) | limits.negative_assets)
        room = limits.leverage * np.maximum(assets, 0)
        sizes = portfolio.map(np.abs) if limits.short_selling else portfolio
        risky, hedge = sum(sizes.other.values(), sizes.equity), sizes.nominal + sizes.real
        if everywhere(risky + hedge <= room):
            return portfolio
        first = np.minimum(ratio(room, risky), 1)
        then = np.minimum(ratio(np.maximum(room - risky, 0), hedge), 1)
        other = {name: amount * first for name, amount in portfolio.other.items()}
        return Portfolio(
            portfolio.equity * first, portfolio.nominal * then, portfolio.real * then, other
        )

    def trade(self, target: Portfolio) -> None:
        """Move to a portfolio, at a cost on what is bought and sold."""
        target = self.with_needs(target)
        if cost := self._settings.trading_cost:
            turnover = (target + self.portfolio * -1).map(np.abs).invested
            self._world.ledger.pay(
                self, self._world.ledger.outside, cost * turnover, "trading cost"
            )
        self.portfolio = target

    def earn(self, before: Valuation, after: Valuation) -> None:
        """Take a period's returns, and pay its expenses."""
        world, market, ledger = self._world, self._world.market, self._world.ledger
        cash, equity = market.cash / self._indices[0], market.equity / self._indices[1]
        period = Period(market, world.step, cash, equity, before, after, world.risk_neutral)
        held, grown, excess = self.portfolio.amounts(), {}, np.zeros(market.paths)
        for name, (asset, memory) in self._classes.items():
            amount, growth = held.get(name, 0.0), asset.growth(period, memory)
            if name in self.others and not (
                np.shape(growth) == cash.shape and np.isfinite(growth).all()
            ):
                raise InputError(
                    f"funds.{self.name}.asset_classes.{name}: in year {market.time:.4g} its growth "
                    "is not one finite number a path."
                )
            grown[name] = amount * growth
            excess += amount * (growth - cash)
        ledger.post_return(self, excess + self._assets * (cash - 1), excess)
        in_cash = (self._assets - self.portfolio.invested) * cash
        self.portfolio, self._indices = Portfolio.of(grown), (market.cash, market.equity)
        self._assets = self.portfolio.invested + in_cash
        if self._settings.expenses:
            share = -np.expm1(-self._settings.expenses * world.step)
            ledger.pay(self, ledger.outside, share * np.maximum(self._assets, 0), "expenses")
