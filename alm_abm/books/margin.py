"""Margin calls on a fund's swaps: what meets them, what is sold, and what hedge is lost."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array, anywhere, ratio
from alm_abm.assets import Asset
from alm_abm.contracts.collateral import Collateral
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.world import World
from alm_abm.solvers.roots import increasing_root

#: The rise in rates at which the search for the largest one that can be met stops.
HIGHEST_RISE = 0.1
#: A share of the assets that is too small to count as a sale or a shortfall.
_ROUNDING = 1e-9

#: Amounts by class.
Amounts = Mapping[str, Array]


@dataclass(frozen=True)
class Tiers:
    """A portfolio in the order of the waterfall."""

    swaps: Amounts
    cash: Array
    """Less the initial margin."""
    buffer: Amounts
    listed: Amounts


@dataclass(frozen=True)
class Outcome:
    """What a call has left."""

    portfolio: Portfolio
    haircuts: Array
    uncovered: Array


class Revaluation:
    """What payments gain when all annually compounded zero rates rise alike."""

    def __init__(self, values: Mapping[float, Array], world: World) -> None:
        terms, paths = np.array([term for term in values if term > 0]), world.market.paths
        self._terms, self._values = (
            terms[:, None],
            np.reshape([values[t] for t in terms], (-1, paths)),
        )
        logs = world.market.curve(terms).matrix() if len(terms) else self._values
        self._yearly_prices = np.exp(logs / self._terms)

    def gain(
        self, rise: Array | float, on: np.ndarray | slice = slice(None)
    ) -> tuple[Array, Array]:
        """The gain on some paths, and its slope."""
        yearly, values = self._yearly_prices[:, on], self._values[:, on]
        moved = 1 + rise * yearly
        after = values * np.exp(-self._terms * np.log(moved))
        return (after - values).sum(axis=0), -(after * self._terms * yearly / moved).sum(axis=0)


class Margin:
    """One fund's calls. `classes` are all that it can hold, and `owed` gives its payments today."""

    def __init__(
        self,
        name: str,
        terms: Collateral | None,
        classes: Mapping[str, Asset],
        owed: Callable[[], Valuation],
        world: World,
    ) -> None:
        self.terms, self._classes, self._owed, self._world = (
            terms or Collateral(),
            classes,
            owed,
            world,
        )
        self._record, self._counts_credit = world.records.scope(name), terms is not None
        self._kept: Array = np.ones(world.market.paths)
        """The share of the wanted swaps that the fund can hold."""
        self._worst: dict[str, Array] = defaultdict(lambda: np.zeros(world.market.paths))

    def within_reach(self, target: Portfolio, assets: Array) -> Portfolio:
        """A portfolio without the swaps that were closed and have not been rebuilt."""
        if not anywhere(self._kept < 1):
            return target
        return _less(target, self._tiers(target, assets).swaps, 1 - self._kept)

    def after_period(
        self,
        held: Portfolio,
        assets: Array,
        excess: Mapping[str, Array],
        growth: Mapping[str, Array],
    ) -> Outcome:
        """Pay what the swaps in `held` have lost over cash. Amounts are those at the start."""
        years, tiers = self.terms.rebuild_years, self._tiers(held, assets)
        self._kept = np.minimum(self._kept + (self._world.step / years if years else 1), 1)
        call = -sum(
            (amount * excess[k] for k, amount in tiers.swaps.items()), np.zeros_like(assets)
        )
        swaps, buffer, listed, grown = (
            {name: amount * growth[name] for name, amount in amounts.items()}
            for amounts in (tiers.swaps, tiers.buffer, tiers.listed, held.amounts())
        )
        means = sum(buffer.values(), tiers.cash), sum(listed.values(), np.zeros_like(assets))
        return self._meet(
            call, *means, Portfolio.of(grown), Tiers(swaps, tiers.cash, buffer, listed), assets
        )

    def after_trade(self, held: Portfolio, assets: Array) -> Outcome | None:
        """At the start of a year, measure the largest rise that can be met, and meet any shock."""
        world, terms = self._world, self.terms
        is_struck = terms.shock and (
            terms.shock_years == "all" or world.year + 1 in terms.shock_years
        )
        is_measured = world.records.summarised and (world.records.detailed or not world.year)
        if not (world.is_turn_of_year and (is_struck or is_measured)):
            return None
        tiers, nothing = self._tiers(held, assets), np.zeros_like(assets)
        buffer, listed = sum(tiers.buffer.values(), tiers.cash), sum(tiers.listed.values(), nothing)
        sold = terms.sale_limit * (1 - terms.haircut)
        for name, share in (
            {"rate_headroom": 0.0, "rate_capacity": sold}.items() if is_measured else ()
        ):
            means = self._revaluation((tiers.swaps, 1), (tiers.buffer, 1), (tiers.listed, share))
            largest = _largest_rise(means, np.maximum(buffer, 0) + share * listed, assets)
            self._record.series(name, largest, where=assets > 0)
            if not world.year:
                self._record.final(f"opening_{name}", largest)
        if is_measured and not world.year:
            self._record.final("opening_buffer", ratio(np.maximum(buffer, 0), assets))
        if not is_struck:
            return None
        on_swaps, on_buffer, on_listed = (
            self._revaluation((amounts, 1)).gain(terms.shock)[0]
            for amounts in (tiers.swaps, tiers.buffer, tiers.listed)
        )
        return self._meet(-on_swaps, buffer + on_buffer, listed + on_listed, held, tiers, assets)

    def note_loss(self, loss: Array, assets: Array) -> None:
        """A call has cost the fund this much."""
        if self._world.records.summarised:
            self._record.total("liquidity_loss", ratio(loss, np.maximum(assets, 0)))

    def _tiers(self, held: Portfolio, assets: Array) -> Tiers:
        amounts, classes = held.amounts(), self._classes
        swaps = {name: x for name, x in amounts.items() if classes[name].role == "swap"}
        funded = {name: x for name, x in amounts.items() if classes[name].is_funded}
        cash = assets - sum(funded.values())
        if self._counts_credit and anywhere(bonds := held.nominal + held.real > 0):
            borrowed = np.clip(ratio(-cash, held.nominal + held.real), 0, 1) * bonds
            for name in ("nominal", "real"):
                swaps[name], funded[name] = borrowed * funded[name], (1 - borrowed) * funded[name]
        cash = np.maximum(cash, 0)
        if self.terms.initial_margin:
            cash = cash - self.terms.initial_margin * sum(np.abs(x) for x in swaps.values())
        buffer, listed = (
            {k: np.maximum(x, 0) for k, x in funded.items() if classes[k].liquidity == liquidity}
            for liquidity in ("buffer", "listed")
        )
        return Tiers(swaps, cash, buffer, listed)

    def _meet(
        self,
        call: Array,
        buffer: Array,
        listed: Array,
        held: Portfolio,
        tiers: Tiers,
        assets: Array,
    ) -> Outcome:
        """The waterfall, given what the buffer and the listed assets are worth at the time."""
        terms, call = self.terms, np.maximum(call, 0)
        lacking = np.maximum(call - np.maximum(buffer, 0), 0)
        lacking *= lacking > _ROUNDING * np.abs(assets)
        sold = np.minimum(lacking / (1 - terms.haircut), terms.sale_limit * listed)
        uncovered = np.maximum(lacking - terms.sale_limit * (1 - terms.haircut) * listed, 0)
        closed = ratio(uncovered, call)
        if anywhere(lacking > 0):
            held = _less(_less(held, tiers.listed, ratio(sold, listed)), tiers.swaps, closed)
            self._kept = self._kept * (1 - closed)
        if self._world.records.summarised:
            scale = ratio(1, np.maximum(assets, 0))
            for name, size in (("margin_call", call * scale), ("hedge_lost", closed)):
                self._worst[name] = np.maximum(self._worst[name], size)
                self._record.final(name, self._worst[name])
            self._record.total("forced_sales", sold * scale)
            self._record.ever("forced_sale_probability", sold > 0)
            self._record.ever("hedge_loss_probability", closed > 0)
        return Outcome(held, terms.haircut * sold, uncovered)

    def _revaluation(self, *parts: tuple[Amounts, float]) -> Revaluation:
        """Of the payments in a share of each of some holdings."""
        values: dict[float, Array] = defaultdict(lambda: np.zeros(self._world.market.paths))
        for amounts, share in parts:
            for name, amount in amounts.items() if share else ():
                for terms, each in self._payments(name) if amount.any() else ():
                    for term, row in zip(terms.tolist(), each * (share * amount), strict=True):
                        values[term] += row
        return Revaluation(values, self._world)

    def _payments(self, name: str) -> list[tuple[Array, Array]]:
        """The terms and the present values in 1 of a class."""
        asset = self._classes[name]
        if asset.kind != "matching":
            return [(leg.terms, leg.values()) for leg in asset.legs(self._world.market)]
        owed, indexed = self._owed(), getattr(asset, "indexed", False)
        scale = ratio(1, owed.real_bonds if indexed else owed.nominal_bonds)
        return [
            (
                p.terms,
                p.ladder.amounts
                * scale
                * (p.real_discount * p.price_growth if indexed else p.discount),
            )
            for p in owed.parts
        ]


def _less(portfolio: Portfolio, amounts: Amounts, share: Array) -> Portfolio:
    whole = portfolio.amounts()
    return Portfolio.of(whole | {name: whole[name] - share * x for name, x in amounts.items()})


def _largest_rise(means: Revaluation, today: Array, assets: Array) -> Array:
    """Where what can be paid, less the call, has fallen from `today` to nothing."""
    scale = ratio(1, np.abs(assets))
    lasts = (today + means.gain(HIGHEST_RISE)[0]) * scale >= -_ROUNDING
    largest, on = np.where(lasts, HIGHEST_RISE, 0.0), np.flatnonzero(~lasts & (today > 0))

    def shortfall(rise: Array, rows: np.ndarray) -> tuple[Array, Array]:
        paths = on[rows]
        gain, slope = means.gain(rise, paths)
        return -(today[paths] + gain) * scale[paths], -slope * scale[paths]

    largest[on] = increasing_root(shortfall, np.zeros(len(on)), 0, HIGHEST_RISE, 1e-7)
    return largest
