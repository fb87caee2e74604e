"""A fund's assets: what it holds, what it may trade, and what that earns."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array, anywhere
from alm_abm.assets import Asset, Period
from alm_abm.assets._menu import return_shares, total_weight
from alm_abm.assets.equity import Equity
from alm_abm.assets.matching import Matching
from alm_abm.books.margin import Margin, Outcome
from alm_abm.books.rebalancing import within_bands, within_limits
from alm_abm.books.vetting import ReturnWatch
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundTerms
from alm_abm.contracts.world import World
from alm_abm.errors import InputError
from alm_abm.settings import suggest

_BASIC = {"equity": Equity(), "nominal": Matching(), "real": Matching(indexed=True)}


class Holdings:
    """The fund's asset classes and its cash. This is the fund's party in the ledger.

    `given` has the returns that a stress path gives to classes, by year. `matched` values the
    payments that the matching bonds hold.
    """

    def __init__(
        self,
        name: str,
        settings: FundTerms,
        others: Mapping[str, Asset],
        world: World,
        given: Mapping[str, Mapping[int, float]],
        matched: Callable[[], Valuation],
    ) -> None:
        self.name, self.others, self._settings, self._world = name, others, settings, world
        self._record, self._given, classes = world.records.scope(name), given, {**_BASIC, **others}
        self._classes = {  # classes of one name draw the same numbers in every fund
            key: (asset, Memory(self._record, world.streams, f"asset/{key}"))
            for key, asset in classes.items()
        }
        self._stream = functools.cache(lambda name: world.streams.named(f"asset class/{name}"))
        self._return_shares = return_shares(others)
        self._has_bands = any(asset.band for asset in others.values())
        self._watch = ReturnWatch(name, others, world)
        self._margin = None
        if settings.collateral or any(asset.role == "swap" for asset in others.values()):
            self._margin = Margin(name, settings.collateral, classes, matched, world)
        self.portfolio = self._nothing = Portfolio(*np.zeros((3, world.market.paths)))
        self.drift: Portfolio | None = None
        """By how much bands and a lost hedge keep the latest proposal from the policy's."""
        self.with_needs: Callable[[Portfolio], Portfolio] | None = None
        """Adds what the schemes need to what the allocation policy wants."""
        self.on_return: Callable[[Array, Array, Array], None] | None = None
        """Is told each period's return on cash, what was earned, and the part due to the hedge."""
        self._assets: Array = np.zeros(world.market.paths)
        self._start_period()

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
        """The nearest portfolio within the limits.

        If it names no classes and the fund has a whole mix, its equity is the return portfolio.
        """
        for unknown in portfolio.other.keys() - self.others.keys():
            raise InputError(
                f"funds.{self.name}.allocation: the policy proposed '{unknown}', which is none of "
                f"the fund's asset_classes. {suggest(unknown, self.others)}"
            )
        if self.others and not portfolio.other:
            portfolio = self._spread(portfolio)
        return within_limits(portfolio, self._assets, self._settings.limits, self.others)

    def reachable(self, wanted: Portfolio) -> Portfolio:
        """What is allowed of a proposal, left to drift within the bands and without lost swaps."""
        target = allowed = self.allowed(wanted)
        if self._has_bands and self._world.market.period:
            target = within_bands(target, self.portfolio, self._assets, self.others)
        if self._margin:
            target = self._margin.within_reach(target, self._assets)
        self.drift = None if target is allowed else target + allowed * -1
        return target

    def trade(self, target: Portfolio) -> None:
        """Move to a portfolio, at a cost on what is bought and sold."""
        if self.with_needs:
            target = target + self._spread(self.with_needs(self._nothing))
        # The classes are held before the run starts, so their own costs spare the first trade.
        usual, is_first = self._settings.trading_cost, not self._world.market.period
        rates = {
            name: usual if asset.trading_cost is None else asset.trading_cost * (not is_first)
            for name, (asset, _) in self._classes.items()
        }
        if any(rates.values()):
            changes = (target + self.portfolio * -1).amounts().items()
            self._spend(sum(rates[name] * np.abs(x) for name, x in changes), "trading cost")
        self.portfolio = target
        if self._margin and (outcome := self._margin.after_trade(target, self._assets)):
            self._bear(outcome, outcome.haircuts + outcome.uncovered)

    def earn(self, before: Valuation, after: Valuation) -> None:
        """Take a period's returns, meet any margin call, and pay the expenses."""
        world, market, ledger = self._world, self._world.market, self._world.ledger
        cash, equity = market.cash / self._indices[0], market.equity / self._indices[1]
        drawn: dict[str, Array] = {}

        def normal(name: str) -> Array:
            if name not in drawn:
                drawn[name] = self._stream(name).standard_normal(market.paths)
            return drawn[name]

        period = Period(market, world.step, cash, equity, before, after, world.risk_neutral, normal)
        start, assets, held = self.portfolio, self._assets, self.portfolio.amounts()
        growth = {name: self._growth(name, period) for name in self._classes}
        self._watch.see(growth, period)
        over_cash = {name: growth[name] - cash for name in held}
        excess = sum((held[name] * over_cash[name] for name in held), np.zeros(market.paths))
        earned = excess + assets * (cash - 1)
        ledger.post_return(self, earned, excess)
        self.portfolio = Portfolio.of({name: held[name] * growth[name] for name in held})
        self._assets = self.portfolio.invested + (assets - start.invested) * cash
        if self.on_return:
            parts = ((held[k], *self._classes[k], growth[k]) for k in held)
            hedge = (x * (asset.rate_growth(g, period, own) - cash) for x, asset, own, g in parts)
            self.on_return(cash, earned, sum(hedge, np.zeros(market.paths)))
        if self._margin:
            outcome = self._margin.after_period(start, assets, over_cash, growth)
            self._bear(outcome, outcome.haircuts)
        if self._settings.expenses:
            share = -np.expm1(-self._settings.expenses * world.step)
            self._spend(share * np.maximum(self._assets, 0), "expenses")
        costs = [
            -np.expm1(-self.others[name].cost * world.step) * np.abs(amount)
            for name, amount in self.portfolio.other.items()
            if self.others[name].cost
        ]
        if costs:
            self._spend(sum(costs), "expenses")
        self._start_period()

    def _start_period(self) -> None:
        market = self._world.market
        self._indices = market.cash, market.equity
        for name in self.others:
            asset, memory = self._classes[name]
            asset.start(market, memory)

    def _growth(self, name: str, period: Period) -> Array:
        (asset, memory), market = self._classes[name], period.market
        growth = asset.growth(period, memory)
        if name not in self.others:
            return growth
        if np.shape(growth) != period.cash.shape or not np.isfinite(growth).all():
            raise InputError(
                f"funds.{self.name}.asset_classes.{name}: in year {market.time:.4g} its growth "
                "is not one finite number a path."
            )
        given = self._given.get(name, {}).get(-(-market.period // market.steps_per_year))
        return growth if given is None else asset.given_growth((1 + given) ** period.years, period)

    def _spread(self, portfolio: Portfolio) -> Portfolio:
        if not self._return_shares:
            if total_weight(self.others):
                self._record.note(
                    "the allocation policy chooses equity and matching bonds, so the weights of "
                    "asset_classes have no effect. If they add up to 1, their return-seeking "
                    "classes stand in for equity."
                )
            return portfolio
        other = {name: share * portfolio.equity for name, share in self._return_shares.items()}
        for name, amount in portfolio.other.items():  # what a scheme holds on to
            other[name] = other.get(name, 0.0) + amount
        return Portfolio(self._nothing.equity, portfolio.nominal, portfolio.real, other)

    def _bear(self, outcome: Outcome, loss: Array) -> None:
        assert self._margin
        self._margin.note_loss(loss, self._assets)
        self.portfolio = outcome.portfolio
        if anywhere(loss > 0):
            self._spend(loss, "margin call")

    def _spend(self, amount: Array | int, purpose: str) -> None:
        self._world.ledger.pay(self, self._world.ledger.outside, np.asarray(amount), purpose)
