"""The figures that a fund with personal capitals records."""

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.wtp.disclosure import Disclosure
from alm_abm.schemes._plan import Plan

_MOST_TRACED = 10
#: A reserve below this share of the assets counts as empty.
_EMPTY = 0.001


class CapitalLog:
    """Series and outcomes of the paths that have converted."""

    def __init__(self, plan: Plan, books: Disclosure) -> None:
        self._plan, self._people, self._books, self._world = plan, plan.people, books, plan.world
        self._record = plan.world.records.scope(plan.name)
        born = sorted({plan.roll.start_year - cohort.age for cohort in plan.roll.cohorts})
        given = books.terms.traced
        self._traced = born * (len(born) <= _MOST_TRACED) if given is None else given

    def note_result(self, converted: Mask, growth: Array | None) -> None:
        """The year's result is booked, and no pension has been adjusted yet."""
        if growth is not None:
            self._record.series("fund_return", growth - 1, where=converted)
        if self._traced and anywhere(converted):
            totals = self._people["capital"] * self._people.count
            self._trace("capital", totals, converted, mean=False)

    def note_owners(self, converted: Mask) -> None:
        """The year's conversions are over too."""
        record, people, reserve = self._record, self._people, self._books.reserve
        record.series("converted", converted)
        if not (self._world.records.summarised and anywhere(converted)):
            return
        capitals = people.total(people["capital"])
        share, has_capital = ratio(reserve, reserve + capitals), converted & (capitals > 0)
        record.series("capitals", capitals, where=converted)
        if self._books.terms.reserve.cap:
            record.series("reserve", reserve, where=converted)
            record.series("reserve_share", share, where=has_capital)
            record.frequency("mean_reserve_share", share * has_capital, has_capital)
            record.frequency("time_reserve_empty", has_capital & (share < _EMPTY), has_capital)

    def note_pensions(self, converted: Mask, change: Array, top_ups: Array) -> None:
        """Variable pensions were paid. Their `change` is NaN where nobody had one last year."""
        self._plan.note_fall(np.where(change < -TOLERANCE, -change, 0.0))
        self._record.series("pension_change", change)
        for name, amounts in (("pension", self._people["pension"]), ("top_up", top_ups)):
            self._trace(name, amounts, converted, mean=True)

    def note_premium(self, premium: Array, payroll: Array) -> None:
        """Costs and compensation included."""
        deflator = 1 / self._world.market.prices
        self._record.frequency("mean_premium_rate", premium * deflator, payroll * deflator)

    def note_trade(self, held: Portfolio, assets: Array) -> None:
        """The fund bought the year's portfolio."""
        invested, scale = assets > 0, ratio(1, assets)
        self._record.frequency("mean_equity_weight", held.equity * scale, invested)
        self._record.series("return_weight", held.equity * scale, where=invested)
        self._record.series("protection_weight", held.nominal * scale, where=invested)

    def close(self, converted: Mask, on_time: Mask) -> None:
        """The run is over."""
        self._record.final("converted", converted)
        self._record.final("converted_on_time", on_time)

    def _trace(self, name: str, amounts: Array, where: Mask, *, mean: bool) -> None:
        people, records = self._people, self._world.records
        for born in self._traced if records.detailed else ():
            if (own := (people.birth_year == born) & people.alive).any():
                heads = people.count[own] * people.retired[own]
                values = amounts[own].sum(axis=0)
                if mean:
                    values = ratio((amounts[own] * heads).sum(axis=0), heads.sum(axis=0), np.nan)
                records.scope(f"{self._plan.name}: born {born}").series(name, values, where=where)
