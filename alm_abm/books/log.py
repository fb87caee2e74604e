"""The figures that every fund records."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, everywhere, ratio
from alm_abm.assets import Asset
from alm_abm.contracts.decisions import Directive, Portfolio
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.terms import FundTerms
from alm_abm.contracts.world import World

#: The share of a payment that may go unpaid without the fund being dry.
ROUNDING = 1e-7


class ProtectionLog:
    """The Regulator's measures of a fund, the same on the same dates under any rule."""

    def __init__(self, world: World, fund: str, underfunded_below: float) -> None:
        self._world, self._record, self._floor = world, world.records.scope(fund), underfunded_below
        self._worst_shortfall: Array = np.zeros(world.market.paths)

    def note(self, sheet: BalanceSheet) -> None:
        """The market has moved."""
        world, record, live = self._world, self._record, sheet.live
        if world.records.detailed:
            record.series("funding_ratio", sheet.funding_ratio(), where=live)
            record.series("real_funding_ratio", sheet.funding_ratio("real"), where=live)
            for name in sheet.measures if world.is_turn_of_year else ():
                record.series(f"{name}_funded_ratio", sheet.funding_ratio(name), where=live)
        if not (world.is_turn_of_year and world.year and world.records.summarised):
            return
        if sheet.converted is not None and everywhere(sheet.converted):
            return
        gap = (self._floor - sheet.funding_ratio()) * live
        short = gap > TOLERANCE
        record.series("underfunded", short, where=live)
        record.ever("ever_underfunded", short)
        if anywhere(live):
            record.frequency("time_underfunded", short, live)
            record.frequency("mean_shortfall", gap * short, live)
        self._worst_shortfall = np.maximum(self._worst_shortfall, gap * short)
        record.final("worst_shortfall", self._worst_shortfall)
        if sheet.converted is None or world.is_final:
            record.final("underfunded_at_end", short)


class FundLog:
    """Turns what happens to a fund into series and outcomes."""

    def __init__(
        self,
        world: World,
        fund: str,
        terms: FundTerms,
        owes: Mask,
        classes: Mapping[str, Asset],
    ) -> None:
        self._world, self._record = world, world.records.scope(fund)
        self._objective, self._limits = terms.objective, terms.feasibility
        paths = world.market.paths
        self._year_cut, self._year_top_up, self._top_up_ratio = np.zeros((3, paths))
        self._year_called = np.zeros(paths, dtype=bool)
        self._has_owed = owes
        self._as_equity = [
            name for name, asset in classes.items() if asset.role == "return" and asset.profile
        ]
        self._kept: Array = np.ones(paths)
        self.year_growth: Array = self._kept
        """What indexation and cuts have done to rights since the latest turn of the year."""

    def note_event(
        self, name: str, values: Array | float, people: Array | None, bin_width: float = 1.0
    ) -> None:
        """So many people, if any, took a step in life, counted as if all had lived to take it."""
        if people is None:
            self._record.frequency(f"mean_{name}", 0, 0)
            return
        self._record.frequency(f"mean_{name}", values * people, people)
        self._record.tally(name, values, people, bin_width)

    def note_cut(self, share: Array) -> None:
        """A share of all rights was cancelled."""
        self._year_cut = 1 - (1 - self._year_cut) * (1 - share)
        self._kept, self.year_growth = self._kept * (1 - share), self.year_growth * (1 - share)

    def note_fall(self, share: Array) -> None:
        """Pensions fell by a share, though no right was cancelled."""
        self._year_cut = 1 - (1 - self._year_cut) * (1 - share)

    def note_top_up(self, amount: Array, called: Mask | bool, owed: Valuation, live: Mask) -> None:
        """The sponsor paid beyond the premium; where `called`, on the regulator's demand."""
        if self._world.records.summarised:
            self._year_top_up += amount
            self._year_called |= called
            liability = owed.liability(self._objective.basis)
            self._top_up_ratio += ratio(amount * live * self._kept, liability)

    def note_refund(self, amount: Array, liability: Array) -> None:
        """The board handed money back. In the papers' measure it counts against the top-ups."""
        self._record.total("refunds", amount / self._world.market.prices)
        self._record.ever("refund_probability", amount > 0)
        self._top_up_ratio = self._top_up_ratio - ratio(amount * self._kept, liability)

    def note_indexation(self, rate: Array, inflation: Array, live: Mask) -> None:
        """Rights were indexed."""
        self.year_growth = 1 + rate
        self._record.series("indexation", rate, where=live)
        self._record.series("inflation", inflation)
        if live.any():
            self._record.frequency("mean_indexation", rate * live, live)

    def note_premium(self, premium: Array, payroll: Array) -> None:
        """The year's premium came in."""
        self._record.series("premium_rate", ratio(premium, payroll, otherwise=np.nan))
        deflator = 1 / self._world.market.prices
        self._record.frequency("mean_premium_rate", premium * deflator, payroll * deflator)

    def note_benefits(self, due: Array, share: Array, assets: Array) -> None:
        """Of the benefits due, a share was paid."""
        dry = assets < due * (1 - ROUNDING)
        self._record.ever("ran_dry", dry & (due > 0))
        self._record.total("unpaid_benefits", due * (1 - share) * dry / self._world.market.prices)

    def note_trade(
        self,
        wanted: Portfolio,
        held: Portfolio,
        assets: Array,
        limits: Sequence[Directive],
        live: Mask,
    ) -> None:
        """The fund traded. Equity is the return portfolio. Weights are missing without assets."""
        if not (self._world.records.summarised and anywhere(live)):
            return
        record, invested = self._record, live & (assets > TOLERANCE * np.abs(wanted.invested))
        limited = np.zeros(len(live), dtype=bool)
        for limit in limits:
            limited |= limit.paths
        record.frequency("risk_limited_frequency", limited, live)
        scale = ratio(1, assets if everywhere(invested) else assets * invested)
        record.frequency("mean_equity_weight", self._equity(held) * scale, invested)
        if self._world.records.detailed:
            for prefix, portfolio in (("", held), ("proposed_", wanted)):
                amounts = portfolio.amounts() | {"equity": self._equity(portfolio)}
                for name, amount in amounts.items():
                    record.series(f"{prefix}{name}_weight", amount * scale, where=invested)

    def _equity(self, portfolio: Portfolio) -> Array:
        return sum(
            (x for k, x in portfolio.other.items() if k in self._as_equity), portfolio.equity
        )

    def note_year(self, sheet: BalanceSheet, purchasing_power: Array) -> None:
        """A turn of the year is over. Its figures cover the time since the one before."""
        record = self._record
        self._has_owed = self._has_owed | sheet.live
        record.series("assets", sheet.assets)
        record.series("liability", sheet.liability())
        promised = None if sheet.converted is None else ~sheet.converted
        record.series("purchasing_power", purchasing_power, where=promised)
        record.series("cut", self._year_cut)
        record.series("was_cut", self._year_cut > 0)
        record.series("top_up", ratio(self._year_top_up * sheet.live, sheet.liability()))
        record.series("sponsor_called", self._year_called)
        record.ever("cut_probability", self._year_cut > 0)
        record.ever("sponsor_call_probability", self._year_called)
        record.total("sponsor_top_ups", self._year_top_up / self._world.market.prices)
        self._year_cut, self._year_top_up = np.zeros((2, len(sheet.assets)))
        self._year_called = np.zeros_like(self._year_called)

    def close(
        self, sheet: BalanceSheet, purchasing_power: Array, pension_result: Array | None
    ) -> None:
        """The run is over."""
        record, objective = self._record, self._objective
        if pension_result is not None and not np.isnan(pension_result).all():
            record.distribution("pension_result", pension_result)
            if limits := self._limits:
                name = "pension_result"
                record.gap(f"{name}_deviation", name, 0.05, name, sign=-1)
                record.feasibility("feasibility_passed", name, limits.floor, limits.max_deviation)
        if sheet.converted is not None:
            record.outcome("assets", sheet.assets)
            return  # the paths that still have a funding ratio are no fair sample
        if not (self._has_owed.any()):
            return  # a plan of savings alone has no funding to describe
        ratios = {
            "funding_ratio": sheet.funding_ratio("nominal"),
            "real_funding_ratio": sheet.funding_ratio("real"),
        } | {f"{name}_funded_ratio": sheet.funding_ratio(name) for name in sheet.measures}
        for name, funding_ratio in ratios.items():
            record.distribution(name, np.where(sheet.live, funding_ratio, np.nan))
        record.outcome("assets", sheet.assets)
        record.outcome("liability", sheet.liability())
        record.final("wound_up", self._has_owed & ~sheet.live)
        record.final("total_cut", 1 - self._kept)
        record.distribution("purchasing_power", purchasing_power)
        record.outcome("top_up_ratio", self._top_up_ratio)
        judged = "real_funding_ratio" if objective.basis == "real" else "funding_ratio"
        utility = (objective.risk_aversion, objective.subsistence)
        record.certainty_equivalent("certainty_equivalent", (judged,), *utility)
        record.outcome("uncut_ratio", np.where(sheet.live, ratios[judged] * self._kept, np.nan))
        net = ("uncut_ratio", "top_up_ratio")
        record.certainty_equivalent("net_certainty_equivalent", net, *utility)
