"""The figures of a fund that has an actuary's valuation, in American analysts' words."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from alm_abm.arrays import TOLERANCE, Array, Mask, anywhere, ratio
from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.terms import RiskTerms
from alm_abm.contracts.world import World

#: So many spans of `generation_years` are told apart at most. The last takes the rest.
_GENERATIONS = 10
_SPREAD = ("p05", "median", "p95")


class FundingLog:
    """Records each valuation before the year's flows, and what the employer then pays.

    Figures without a measure's name are by the first of the valuations.
    """

    def __init__(
        self, world: World, fund: str, valuations: Sequence[str], terms: RiskTerms, start_year: int
    ) -> None:
        self._world, self._valuations, self._terms = world, valuations, terms
        self._record, self._start_year = world.records.scope(fund), start_year
        self.paid: Array = np.zeros(world.market.paths)
        """What the employer has put in since the latest year was written down."""
        self.empty: Mask = self.paid > 0
        """Where the assets did not cover this year's benefits."""
        self._rates: deque[Array] = deque(maxlen=terms.jump_years)
        self._peak_rate, self._peak = np.zeros((2, world.market.paths))
        self._reached = {"full_funding": self.empty, "ruin": self.empty}
        self._latest: dict[str, Appraisal] = {}
        self._earned, self._invested_years = np.zeros((2, world.market.paths))

    def note_return(self, growth: Array, is_invested: Mask) -> None:
        """A period's gross return, which counts where there were assets to earn it."""
        self._earned += np.log(np.maximum(growth, TOLERANCE)) * is_invested
        self._invested_years += self._world.step * is_invested

    def note_valuation(self, sheet: BalanceSheet, is_open: Mask) -> None:
        """The year has turned, and nothing is paid yet. Ratios count where the plan is open."""
        record, live = self._record, sheet.live & is_open
        self._latest = {name: sheet.appraisal(name) for name in self._valuations}
        self._assets, self._market_value, self._live = sheet.assets, sheet.liability(), live
        for name, appraisal in self._latest.items():
            figures = {"liability": appraisal.liability, "assets": appraisal.assets}
            figures["unfunded"] = appraisal.liability - appraisal.assets
            for figure, values in {**figures, **appraisal.figures}.items():
                record.series(f"{name}_{figure}", values)
        main = self._latest[self._valuations[0]]
        funded = ratio(sheet.assets, main.liability, otherwise=1.0)
        record.series("market_assets", sheet.assets)
        record.series("market_liability", self._market_value)
        at_market = ratio(sheet.assets, self._market_value)
        record.series("funded_ratio", main.funded_ratio, where=live)
        record.series("market_assets_funded_ratio", funded, where=live)
        record.series("market_value_funded_ratio", at_market, where=live)
        record.frequency("mean_market_value_funded_ratio", at_market * live, live)
        for level in self._terms.funded_below:
            below = live & (funded < level - TOLERANCE)
            record.ever(f"below_{100 * level:g}_probability", below)
        self._note_reached("full_funding", live & (main.funded_ratio >= 1 - TOLERANCE))

    def note_year(self, sheet: BalanceSheet) -> None:
        """The year's flows are made. Those of the final date belong to a year after the run."""
        record, payroll, deflator = self._record, sheet.flows.payroll, 1 / sheet.market.prices
        paid, self.paid = self.paid, np.zeros_like(self.paid)
        rate = ratio(paid, payroll, otherwise=np.nan)
        for name in self._valuations:
            cost = sheet.appraisal(name).normal_cost
            record.series(f"{name}_normal_cost", cost)
            record.series(f"{name}_normal_cost_rate", ratio(cost, payroll, otherwise=np.nan))
        flows = {"payroll": payroll, "benefits": sheet.flows.benefits, "employer_rate": rate}
        for name, values in (flows | {"employer_contribution": paid}).items():
            record.series(name, values, where=self._live)
        self._note_reached("ruin", self.empty)
        self._peak = np.maximum(self._peak, paid * deflator)
        record.distribution("peak_contribution", self._peak, _SPREAD)
        if not self._world.is_final:
            record.total("employer_contributions", paid * deflator)
        if anywhere(payroll > 0):
            self._note_rate(rate, paid * deflator * (payroll > 0), payroll * deflator)
        if self._world.is_final:
            self._close(payroll)

    def _note_rate(self, rate: Array, paid: Array, payroll: Array) -> None:
        record, terms, world = self._record, self._terms, self._world
        self._peak_rate = np.fmax(self._peak_rate, rate)
        record.distribution("peak_employer_rate", self._peak_rate, _SPREAD)
        earlier = self._rates[0] if len(self._rates) == terms.jump_years else np.nan
        record.ever("contribution_jump_probability", rate - earlier > terms.jump + TOLERANCE)
        self._rates.append(rate)
        if not world.year:
            record.final("opening_employer_rate", rate)
        if not world.is_final:
            number = min(world.year // terms.generation_years, _GENERATIONS - 1)
            first, last = number * terms.generation_years + 1, world.years
            if number < _GENERATIONS - 1:
                last = min(first + terms.generation_years - 1, last)
            record.frequency("mean_employer_rate", paid, payroll)
            record.frequency(f"employer_rate_years_{first}_to_{last}", paid, payroll)

    def _note_reached(self, event: str, happens: Mask) -> None:
        """Its year is a mean over the paths that reach it, and absent if none does."""
        first = happens & ~self._reached[event]
        reached = self._reached[event] = self._reached[event] | happens
        self._record.series(event, reached)
        self._record.final(f"{event}_probability", reached)
        if anywhere(first):
            year = self._start_year + self._world.year
            self._record.frequency(f"{event}_year", year * first, first)

    def _close(self, payroll: Array) -> None:
        """The last valuation, as an actuary would quote it: before that year's flows."""
        record, liability = self._record, self._latest[self._valuations[0]].liability
        ratios = {f"{name}_funded_ratio": x.funded_ratio for name, x in self._latest.items()}
        ratios["market_assets_funded_ratio"] = ratio(self._assets, liability)
        ratios["market_value_funded_ratio"] = ratio(self._assets, self._market_value)
        for name, values in ratios.items():
            record.distribution(name, np.where(self._live, values, np.nan), _SPREAD)
        for name, appraisal in self._latest.items():
            record.final(f"{name}_liability", appraisal.liability)
        compound = np.expm1(ratio(self._earned, self._invested_years))
        record.distribution("compound_return", compound, _SPREAD)
        unfunded = np.where(self._live, liability - self._assets, np.nan)
        record.distribution("unfunded_liability", unfunded / self._world.market.prices, _SPREAD)
        if anywhere(payroll > 0):
            record.distribution("unfunded_over_payroll", ratio(unfunded, payroll, np.nan), _SPREAD)
