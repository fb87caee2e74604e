"""Yue's best fixed mix under a VaR rule."""

import math
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.contracts.decisions import Portfolio, Promise, Proposal
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies.allocation import AllocationPolicy
from alm_abm.policies.allocation._zero_coupon import ZeroCouponFund, interpolate_weights
from alm_abm.settings import SettingError
from alm_abm.solvers.funding_var.fixed_mix import FixedMixProblem, tabulate_mixes
from alm_abm.solvers.funding_var.mix import matching_weights
from alm_abm.solvers.returns import Returns

#: Each needs its own table of mixes, which takes about a tenth of a second.
MAX_DISTINCT_WINDOWS = 400


class BestFixedMix(AllocationPolicy):
    """Hedges the subsistence level, and keeps the rest in the long-only mix that is best over
    the VaR rule's horizon and passes it. It chooses afresh at each check, looking no further.

    The liability stands for one payment with its opening Vasicek duration. A single payment
    shortens; a ladder keeps that duration. The mix follows from the funding ratio over the floor,
    after the window's expenses, and its flows if the rule projects them. The sponsor, cuts and
    trading costs are ignored. Below the floor the fund holds matching bonds, or is free under
    `waive`. Without a rule it keeps one mix for the whole run.
    """

    def build(self, context: Context) -> "ChosenMix":
        """Solve each distinct window once, for every funding ratio."""
        fund, steps = ZeroCouponFund.of(context, context.years), context.steps_per_year
        horizon = fund.rule.horizon if fund.rule else context.years
        windows = [
            (
                min(horizon, context.years - start / steps),
                fund.maturity - fund.ageing * start / steps,
            )
            for start in range(0, context.years * steps, fund.periods)
        ]
        if (count := len(set(windows))) > MAX_DISTINCT_WINDOWS:
            raise SettingError(
                "kind",
                f"best-fixed-mix solves at most {MAX_DISTINCT_WINDOWS} windows of different "
                f"length or duration, but the run has {count:,}. Check less often.",
            )
        menus = {window: Menu.of(context, fund, *window) for window in set(windows)}
        return ChosenMix(fund, tuple(menus[window] for window in windows))


@dataclass(frozen=True)
class Menu:
    """The best mixes for one window, by the cushion on its first day."""

    years: float
    problem: FixedMixProblem
    cushions: Array
    mixes: Array
    passes: Array
    free: Array
    """The best mix without the rule."""

    @classmethod
    def of(cls, context: Context, fund: ZeroCouponFund, years: float, maturity: float) -> "Menu":
        """Solve a window that starts with `maturity` years left on the liability."""
        problem = FixedMixProblem(
            Returns.over(context.beliefs, years, maturity, fund.ageing),
            fund.basis,
            fund.floor,
            fund.probability,
            context.objective.risk_aversion,
            fund.subsistence,
            fund.objective,
        )
        opening = math.log(max(fund.funding_ratio / fund.floor, 1.0))
        return cls(years, problem, *tabulate_mixes(problem, opening), problem.unregulated())


@dataclass(frozen=True)
class ChosenMix:
    """Chooses a mix at each check, and rebalances to it in every period."""

    fund: ZeroCouponFund
    menus: tuple[Menu, ...]

    @property
    def facts(self) -> dict[str, float]:
        """The solver's value, if one mix serves the whole run and can meet the rule."""
        start, h, problem = self.fund.funding_ratio, self.fund.subsistence, self.menus[0].problem
        solvent = start > h and (self.fund.rule is None or start >= self.fund.floor)
        mix = problem.best(start) if self.fund.exact and len(self.menus) == 1 and solvent else None
        if mix is None:
            return {}
        return {"solver_certainty_equivalent": h + (start - h) * math.exp(problem.growth(mix))}

    def propose(self, sheet: BalanceSheet, memory: Memory) -> Proposal:
        """The hedge of the subsistence level, and the latest check's mix of the rest."""
        fund, promise = self.fund, None
        check, elapsed = divmod(sheet.market.period, fund.periods)
        if not elapsed:
            menu = self.menus[check]
            cushion = fund.cushion(sheet, menu.years)
            below = menu.free if fund.waived else matching_weights(fund.basis)
            mix = interpolate_weights(cushion, menu.cushions, menu.mixes)
            memory["mix"] = np.where(cushion < 0, below[:, None], mix)
            if rule := fund.rule:
                passes = (cushion > 0) & (np.interp(cushion, menu.cushions, menu.passes) == 1)
                chance = np.where(passes, rule.probability, 1.0)
                promise = Promise(chance, rule.floor, rule.basis, sheet.time + menu.years)
        assets = np.maximum(sheet.assets, 0.0)
        hedged = np.minimum(fund.subsistence * sheet.liability(fund.objective), assets)
        mixed = Portfolio(*memory["mix"] * (assets - hedged))
        return Proposal(mixed + sheet.matching(fund.objective, hedged), promise)
