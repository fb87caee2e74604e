"""Another market's paths, with given values in some years."""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from alm_abm.arrays import Array, ratio
from alm_abm.market.beliefs import Equity
from alm_abm.market.curves import LogPrices, interpolation_weights
from alm_abm.market.given_path import GivenPath
from alm_abm.market.interface import Market

Curve = Callable[[Array], LogPrices]
#: The stressed curve at some terms, given the source's market on that date.
CurveRule = Callable[[Market, Array], LogPrices]

_KNOTS = np.array([0.05, 1, 2, 3, 5, 7, 10, 14, 20, 27, 36, 50, 70, 100, 140, 200])


class PathMarket(Market):
    """Given growth is spread evenly over its year, and a given curve arrives at the year's end.

    What is left random moves as the source does, from wherever the given years left it.
    """

    def __init__(self, path: GivenPath, believed: Equity, base: Market) -> None:
        super().__init__(base.paths, base.steps_per_year)
        self._path, self._believed, self._base = path, believed, base
        self._opening: Curve = copy(base).curve
        self._rule: CurveRule = _own
        self.short_rate = base.short_rate

    def curve(self, terms: Array) -> LogPrices:
        """The nominal zero curve at `terms` years from now."""
        return self._rule(self._base, terms)

    def break_even(self, terms: Array) -> LogPrices:
        """What indexation to prices adds to that."""
        return self._base.break_even(terms)

    def growth(self, name: str) -> float | None:
        """The latest period's gross growth by the series `name`; `None` if it was left random."""
        rate = self._path.value(name, -(-self.period // self.steps_per_year))
        return None if rate is None else float((1 + rate) ** (1 / self.steps_per_year))

    def advance(self) -> None:
        """Move one period on."""
        base, before = self._base, copy(self._base)
        year, month = divmod(self.period, self.steps_per_year)
        closing = self._closing_curve(year + 1)
        if closing and not month:
            self._rule = partial(_rolled, partial(self._rule, before), self.time)
        base.advance()
        self.period += 1
        own_cash: Array = base.cash / before.cash
        cash = own_cash
        if closing:
            cash = self._interest(self._rule, before)
        elif self._rule is not _own:
            cash = own_cash * self._interest(self._rule, before) / self._interest(_own, before)
        self._grow(before, cash, cash / own_cash)
        if self.period % self.steps_per_year == 0:
            if closing:
                self._rule = partial(_moved, closing, copy(base))
            elif (shift := self._path.value("rate_shift", year + 1)) is not None:
                self._rule = partial(_own_shifted, shift) if shift else _own
        self.short_rate = base.short_rate
        if self._rule is not _own:
            self.short_rate = np.log(self._interest(self._rule, base)) * self.steps_per_year

    def _closing_curve(self, year: int) -> Curve | None:
        """The curve at a year's end, if it owes nothing to the source's draws."""
        if (rate := self._path.value("rate", year)) is not None:
            return partial(_flat, rate, self.paths)
        shift = self._path.value("rate_shift", year)
        if shift is not None and self._path.shifts_opening_curve:
            return partial(_shifted, self._opening, shift)
        return None

    def _interest(self, rule: CurveRule, base: Market) -> Array:
        """The gross return on a bond that runs for one period."""
        interest: Array = 1 / rule(base, np.array([1 / self.steps_per_year])).prices()[0]
        return interest

    def _grow(self, before: Market, cash: Array, extra_interest: Array) -> None:
        """Random equity keeps its premium over cash, and random wages their growth over prices."""
        base, step, believed = self._base, 1 / self.steps_per_year, self._believed
        self.cash, self.equity_shock = self.cash * cash, base.equity_shock
        if equity := self.growth("equity"):
            premium = believed.volatility * (believed.price_of_risk - believed.volatility / 2)
            surprise = np.log(equity / cash) - premium * step
            self.equity_shock = ratio(surprise, believed.volatility * np.sqrt(step))
        self.equity = self.equity * (equity or base.equity / before.equity * extra_interest)
        own_prices = base.prices / before.prices
        prices = self.growth("inflation") or own_prices
        wages = self.growth("wage_growth") or base.wages / before.wages * (prices / own_prices)
        self.prices, self.wages = self.prices * prices, self.wages * wages


def _own(base: Market, terms: Array) -> LogPrices:
    return base.curve(terms)


def _own_shifted(shift: float, base: Market, terms: Array) -> LogPrices:
    return _shifted(base.curve, shift, terms)


def _flat(rate: float, paths: int, terms: Array) -> LogPrices:
    return LogPrices.common(-terms * np.log1p(rate), paths)


def _rolled(opening: Curve, since: float, base: Market, terms: Array) -> LogPrices:
    """The forward curve of an earlier date, on which every bond earns what cash does."""
    both = opening(np.append(terms, 0.0) + (base.time - since))
    intercept, loadings = both.intercept - both.intercept[-1], both.loadings - both.loadings[-1]
    return LogPrices(intercept, loadings, both.states).first(len(terms))


def _moved(given: Curve, then: Market, base: Market, terms: Array) -> LogPrices:
    """A given curve, plus the change in the source's since its date."""
    if base.period == then.period:
        return given(terms)
    return given(terms) + base.curve(terms) + then.curve(terms).times(-np.ones_like(terms))


def _shifted(curve: Curve, shift: float, terms: Array) -> LogPrices:
    """A curve with `shift` added to its annually compounded rates.

    In continuous rates that is ln(1 + shift·exp(−y)), which is not affine. It is exact for the
    first path, and the little by which the others differ is interpolated between a few terms.
    """

    def extra(logs: Array, years: Array) -> Array:
        added: Array = np.log1p(np.maximum(shift * np.exp(ratio(logs, years)), -0.99))
        return added

    own, at_knots = curve(terms), extra(curve(_KNOTS).matrix(), _KNOTS[:, None])
    first = -terms * extra(own.intercept + own.loadings @ own.states[:, 0], terms)
    differences = at_knots - at_knots[:, :1]
    if not differences.any():
        return own + LogPrices.common(first, own.states.shape[1])
    weights = interpolation_weights(_KNOTS, np.clip(terms, _KNOTS[0], _KNOTS[-1]))
    return own + LogPrices(first, -terms[:, None] * weights, differences)
