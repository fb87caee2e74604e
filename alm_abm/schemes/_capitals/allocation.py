"""A year's investments, and how their result is booked to the capitals and the reserve."""

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.arrays import Array, Mask, anywhere, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.wtp.by_age import at_each_age
from alm_abm.contracts.wtp.disclosure import Disclosure
from alm_abm.schemes._capitals.prices import Prices
from alm_abm.schemes._plan import Plan


class Year:
    """What the fund buys at one turn of the year and holds until the next. Amounts are a head.

    `sharing` marks the paths whose assets are more than a rounding error of what they once were.
    """

    def __init__(self, plan: Plan, books: Disclosure, prices: Prices, sharing: Mask) -> None:
        people, rows, lifecycle = plan.people, prices.rows, books.terms.lifecycle
        self._plan, self._books, self._prices, self._sharing = plan, books, prices, sharing
        self._cash, self._heads = plan.world.market.cash, people.count
        self._exposure, self._protection, self._longevity_protection = (
            at_each_age(values).take(people.ages[rows, None], mode="clip")
            for values in (lifecycle.exposure, lifecycle.protection, lifecycle.longevity_protection)
        )
        capital = people["capital"][rows]
        capitals = people.total(capital, rows)
        self.assets = capitals + books.reserve + np.maximum(books.own_funds, 0)
        # The reserve and own funds hold the same mix as the capitals together.
        money = capital * people.count[rows] * ratio(self.assets, capitals)
        protected = money * self._protection * (prices.bonds > 0)
        nothing = np.zeros_like(capitals)
        self.portfolio = Portfolio(self._exposure[:, 0] @ money, protected.sum(axis=0), nothing)
        self.ladder: Ladder = prices.ladder(protected)

    def close(self, now: Prices, converted: Mask) -> Array:
        """Book the result once people have died and aged. Returns the fund's gross return."""
        plan, books, prices, rows = self._plan, self._books, self._prices, self._prices.rows
        people, assets = plan.people, plan.fund.balance() * converted
        cash = plan.world.market.cash / self._cash
        growth = np.where(self._sharing, ratio(assets, self.assets, 1.0), cash)
        books.reserve = books.reserve * np.maximum(growth, 0)
        own_funds = np.maximum(books.own_funds, 0) * np.maximum(growth, 0)

        # Costs fall on all capital alike, or the excess return would charge them to the young.
        costs, bonds = np.exp(-plan.settings.expenses), prices.bonds_a_year_on()
        over_cash = (ratio(bonds, prices.bonds) - cash) * (prices.bonds > 0)
        protected = people["capital"][rows] * ((cash + self._protection * over_cash) * costs)
        inherited = ratio(1, prices.survival) * (people.count[rows] > 0)
        if "riskless_capital" in people:
            people["riskless_capital"][rows] *= (cash + over_cash) * costs * inherited
        revised = self._revision(now, bonds)
        to_share = np.where(
            self._sharing, assets - books.reserve - own_funds, self._total(protected * inherited)
        )
        capital = self._share(to_share, protected, inherited, revised)
        people["capital"][rows] = self._cap(self._floor(capital))
        books.own_funds = assets - books.reserve - self._total(people["capital"][rows])
        return growth

    def _total(self, amounts: Array) -> Array:
        return self._plan.people.total(amounts, self._prices.rows)

    def _revision(self, now: Prices, bonds: Array) -> Array | float:
        """The factor that protects capital against the year's change in the life table."""
        if not self._longevity_protection.any():
            return 1.0
        rows, markup = self._prices.rows, self._books.terms.payout.markup
        new = np.zeros(self._plan.people.status.shape)
        new[now.rows] = now.annuity
        old = ratio(bonds * (1 + markup), self._prices.survival)
        return 1 + self._longevity_protection * (ratio(new[rows], old, 1.0) - 1)

    def _share(
        self, money: Array, protected: Array, inherited: Array, revised: Array | float
    ) -> Array:
        """Survivors inherit what the table expects. Other deaths give a result to share."""
        people, books, rows = self._plan.people, self._books, self._prices.rows
        exposed, longevity = self._exposure * people["capital"][rows], books.terms.longevity
        if longevity == "excess-return":
            return self._with_excess(money, protected * inherited * revised, exposed * inherited)
        before = books.reserve
        capital = self._with_excess(money, protected, exposed, self._heads) * inherited * revised
        result = money - (books.reserve - before) - self._total(capital)
        if longevity == "reserve" and books.terms.reserve.cap:
            borne = np.maximum(result, -books.reserve)
            books.reserve, result = books.reserve + borne, result - borne
        weights = np.maximum(capital, 0)
        return capital + weights * ratio(result, self._total(weights))

    def _with_excess(
        self, money: Array, protected: Array, exposed: Array, heads: Array | None = None
    ) -> Array:
        """Share what protection leaves by exposure; where there is none, by capital."""
        people, books, rows = self._plan.people, self._books, self._prices.rows
        promised, exposure = (people.total(x, rows, heads) for x in (protected, exposed))
        excess, reserve = money - promised, books.terms.reserve
        fill = reserve.fill * bool(reserve.cap) * np.maximum(excess, 0)
        books.reserve = books.reserve + fill
        capital = protected + exposed * ratio(excess - fill, exposure)
        if anywhere(unexposed := exposure == 0):
            capital += protected * ratio((excess - fill) * unexposed, promised)
        return capital

    def _floor(self, capital: Array) -> Array:
        """Raise a negative capital to zero, from the reserve and then from the others."""
        if not len(capital) or capital.min() >= 0:
            return capital
        kept, books = np.maximum(capital, 0), self._books
        missing = self._total(kept - capital)
        drawn = np.minimum(missing, books.reserve)
        books.reserve = books.reserve - drawn
        return kept * np.maximum(1 - ratio(missing - drawn, self._total(kept)), 0)

    def _cap(self, capital: Array) -> Array:
        books, total, terms = self._books, self._total(capital), self._books.terms.reserve
        overflow = np.maximum(books.reserve - terms.cap * (books.reserve + total), 0)
        books.reserve = np.where(total > 0, books.reserve - overflow, 0.0)
        if not overflow.any():
            return capital
        weights = capital
        if terms.overflow == "pensioners":
            drawing = capital * (self._plan.people["pension"][self._prices.rows] > 0)
            weights = np.where(self._total(drawing) > 0, drawing, capital)
        return capital + weights * ratio(overflow, self._total(weights))
