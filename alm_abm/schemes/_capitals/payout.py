"""Variable pensions: their yearly adjustment, their start, and the reserve's top-ups."""

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.wtp.disclosure import Disclosure
from alm_abm.schemes._capitals.prices import Prices
from alm_abm.schemes._plan import Plan

#: The variable pension; the last payment, with its top-up; and what would keep that from falling.
COLUMNS = ("pension", "paid", "gap")
#: Pensioners' capital is far from their pensions' price beyond this factor, on this share of paths.
_FAR, _OFTEN = 1.5, 0.25


class Pensioners:
    """All who draw a variable pension. They share their results, so all get the same change."""

    def __init__(self, plan: Plan, books: Disclosure) -> None:
        self._people, self._books, self._terms = plan.people, books, books.terms.payout
        paths, self._record = plan.world.market.paths, plan.world.records.scope(plan.name)
        self.cover: Array = np.ones(paths)
        """Their capital over the price of their pensions. The gap to 1 is still to be spread."""
        self._steps: Array = np.ones((self._terms.spreading_years, paths))
        """In layers: the changes that are planned for this year and the next ones."""

    def adjust(self, prices: Prices, inflation: Array) -> None:
        """Take this year's part of their results into the pensions."""
        people, rows, markup = self._people, prices.rows, 1 + self._terms.markup
        capital, pension, paid, gap = (people[name][rows] for name in ("capital", *COLUMNS))
        pension *= (people.count[rows] > 0) / markup
        drawing, price = pension > 0, pension * prices.annuity
        cover = ratio(people.total(capital * drawing, rows), people.total(price, rows), 1.0)
        change = self._change(cover)
        ruined = cover < TOLERANCE  # so that new pensioners do not inherit their debt
        pension *= change * ~ruined
        np.copyto(capital, price * cover, where=drawing)
        self.cover = np.where(ruined, 1.0, ratio(cover, change, 1.0))
        aim, threshold = 1 / markup, self._books.terms.reserve.inflation_above
        if threshold is not None:
            aim = aim * (1 + np.maximum(inflation - threshold, 0))
        gap[:] = np.maximum(paid * aim - pension, 0)

    def start(self, prices: Prices) -> None:
        """Give a pension for the capital of those who have retired since, less the levy."""
        people, rows, books = self._people, prices.rows, self._books
        capital, pension = people["capital"][rows], people["pension"][rows]
        price = prices.annuity * self.cover
        new = (capital - pension * price) * people.has_retired(rows)
        np.putmask(new, new <= TOLERANCE * capital, 0)
        if self._record.is_detailed:
            self._tell_inherited(new.sum(axis=0) > 0)
        if levy := books.terms.reserve.levy * bool(books.terms.reserve.cap):
            books.reserve = books.reserve + levy * people.total(new, rows)
            capital -= levy * new
        pension += ratio((1 - levy) * new, price)

    def top_up(self, prices: Prices) -> Array:
        """Fill the gaps from the reserve, all by the same share."""
        books, gap = self._books, self._people["gap"][prices.rows]
        needed = prices.outlay * self._people.total(gap, prices.rows)
        spent = np.minimum(needed, books.terms.reserve.use * books.reserve)
        books.reserve = books.reserve - spent
        return gap * ratio(spent, needed)

    def draw(self, prices: Prices) -> Array:
        """Take the pensions out of the capitals. The others help out the very old."""
        people, rows = self._people, prices.rows
        capital, pension = people["capital"][rows], people["pension"][rows]
        capital -= prices.outlay * pension
        if not anywhere(capital < 0):
            return pension.copy()
        short, spare = np.maximum(-capital, 0), np.maximum(capital, 0) * (pension > 0)
        needed, available = people.total(short, rows), people.total(spare, rows)
        given = np.minimum(needed, available)
        capital += short - spare * ratio(given, available)
        return pension - short * (1 - ratio(given, needed, 1.0)) / prices.outlay

    def _tell_inherited(self, starting: Mask) -> None:
        is_far = (self.cover > _FAR) | (self.cover < 1 / _FAR)
        if np.mean(starting & is_far) > _OFTEN:
            self._record.note(
                "new pensioners share in what the others have not yet spread, and on many paths "
                "that moves their first pension by a third or more. That grows with "
                "payout.spreading_years, with risk, and among pensioners who are all old."
            )

    def _change(self, cover: Array) -> Array:
        years = self._terms.spreading_years
        if self._terms.spreading == "memoryless":
            return 1 + (cover - 1) / years
        steps = self._steps * (cover / self._steps.prod(axis=0)) ** (1 / years)
        steps[:, cover < TOLERANCE] = 1
        self._steps = np.vstack([steps[1:], np.ones_like(cover)])
        change: Array = steps[0]
        return change
