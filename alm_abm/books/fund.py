"""A fund's books: how they open, what they show, and how they follow the market."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from alm_abm.actuarial.ladder import Basis, Valuation
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.books.attribution import Attribution
from alm_abm.books.charter import Charter
from alm_abm.books.employment import Employment
from alm_abm.books.firm import Firm
from alm_abm.books.funding_log import FundingLog
from alm_abm.books.holdings import Holdings
from alm_abm.books.log import FundLog
from alm_abm.books.pensions import PensionLog
from alm_abm.books.plan_year import YearBook
from alm_abm.books.retirements import Retirements
from alm_abm.books.treasury import Treasury
from alm_abm.books.vetting import appraise
from alm_abm.books.welfare import Welfare
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.observations import BalanceSheet, YearlyFlows
from alm_abm.contracts.world import World
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.schemes import Accrual


class FundBooks(Treasury):
    """The state of one fund on one block of paths."""

    def __init__(self, charter: Charter, world: World, *, begun: bool = True) -> None:
        name, settings, paths = charter.name, charter.settings, world.market.paths
        firm = Firm(name, charter.sponsor, world) if charter.sponsor else None
        super().__init__(name, settings, charter.roll, charter.decrements, world)
        self.charter, self.firm, self.board = charter, firm, world.boards[name]
        self.fund = self.holdings = Holdings(
            name,
            settings,
            charter.asset_classes,
            world,
            charter.given_returns,
            lambda: self._hedged or self.valuation,
        )
        self.employer = firm.purse if firm else self.members
        self.employment = Employment(self, firm) if firm else None
        self.measures_welfare = charter.tastes is not None
        self.accounts = {key: scheme.open(self) for key, scheme in charter.schemes.items()}
        self.admit()
        self._highest_liability = np.zeros(paths)
        self._value(self._current_ladders())
        self._hedged: Valuation | None = None
        """The payments that the matching bonds hold, if they are more than the promised ones."""
        if self.converted is not None:
            self.holdings.with_needs = self._with_needs
        self.plan_year = YearBook(world, self.accounts, partial(_first_accruals, charter, world))
        self._floored = False
        self.flows = YearlyFlows.none(paths)
        self._nowhere, self._inflation = np.zeros(paths, dtype=bool), self._nothing
        self._purchasing_power = np.ones(paths)
        self._keep(1 / (1 + settings.history.missed_indexation))
        self.log = FundLog(world, name, settings, self.live, charter.asset_classes)
        self.retirements = Retirements(self, self.log)
        self.opening_portfolio: Callable[[], Portfolio] | None = None
        self.opening_flows: Callable[..., YearlyFlows] | None = None
        self._indexed_prices = world.market.prices
        self._performance: dict[Basis, Array] = {"nominal": np.ones(paths), "real": np.ones(paths)}
        self._measures = {
            key: (measure, world.memory(name, f"measure/{key}"))
            for key, measure in charter.measures.items()
        }
        self._appraisers = {
            key: partial(appraise, f"funds.{name}.measures.{key}", measure, memory=own)
            for key, (measure, own) in self._measures.items()
        }
        valuations = [key for key, measure in charter.measures.items() if measure.is_valuation]
        self._funding = None
        if valuations and world.records.summarised:
            self._funding = FundingLog(world, name, valuations, settings.risk, self.people.year)
        brought = sum(account.brought() for account in self.accounts.values())
        self.holdings.open(self._opening_liability(settings.funding_basis) + brought)
        self.welfare = Welfare(self, charter.tastes) if charter.tastes else None
        self._pensions = PensionLog(self) if charter.follows_pensions else None
        self._causes = (
            Attribution(self) if settings.attribution and world.records.summarised else None
        )
        if begun:
            self.begin()
        self._update_measures()

    @classmethod
    def on_paper(cls, charter: Charter, market: Market, beliefs: Beliefs) -> "FundBooks":
        """Opening books that nobody else sees, for working out what would happen."""
        return cls(charter, World.on_paper(market, beliefs), begun=False)

    def begin(self) -> None:
        """Let the schemes act on the opening books."""
        for account in self.accounts.values():
            account.begin()
        self._revalue_changes()

    @property
    def covered(self) -> Mask:
        """Where the plan is open: everywhere but where its sponsor has defaulted."""
        return self.firm.standing if self.firm else ~self._nowhere

    def sheet(self) -> BalanceSheet:
        """The fund as it stands."""
        market = self.world.market
        return BalanceSheet(
            market=market,
            assets=self.holdings.balance(),
            valuation=self.valuation,
            holdings=self.holdings.portfolio,
            live=self.live,
            sponsored=self.firm.standing if self.firm else self._nowhere,
            arrears=self.firm.arrears if self.firm else self._nothing,
            flows=self.flows,
            inflation=self._inflation,
            missed_indexation=self._missed,
            performance=self._performance,
            findings=self.board.findings,
            opening_portfolio=None if market.period else self.opening_portfolio,
            opening_flows=None if market.period else self.opening_flows,
            people=self.people,
            asset_classes=self.holdings.others,
            drift=self.holdings.drift,
            terms=self.terms,
            measures=self._appraisers,
            converted=self.converted,
            disclosures=self.disclosures,
            plan_year=self.plan_year,
            sponsor_means=self.firm.means if self.firm else None,
        )

    def follow_market(self) -> None:
        """Take the period's returns and pay its expenses. At a year's end, people move on."""
        before, assets = self.valuation, self.holdings.balance()
        if self._causes:
            self._causes.revalue("members", before.liability())
        self._value(self._ladders)
        self._inflation = self.world.market.prices / self._indexed_prices - 1
        if self._hedged:
            ladders = [part.ladder for part in self._hedged.parts]
            self.holdings.earn(self._hedged, Valuation(ladders, self.world.market))
        else:
            self.holdings.earn(before, self.valuation)
        growth = ratio(self.holdings.balance(), assets, otherwise=1.0)
        if self._funding:
            self._funding.note_return(growth, assets > 0)
        for payment in self.plan_year.corrections(assets, growth):
            self.post(payment)
        if self.world.is_turn_of_year:
            self.plan_year.turn()
        ends_year = self.world.is_turn_of_year and len(self.people) > 0
        if ends_year:
            self.end_year()
            if any(decrement.cause == "death" for decrement, _ in self._decrements):
                self._put_down_to("longevity")
        for account in self.accounts.values():
            for payment in account.credit(growth):
                self.post(payment)
        if ends_year and self.has_surprises:
            self.let_leave()
        self._revalue_changes()
        if self._causes:
            self._causes.end_period()
        self._performance = {
            basis: index
            * growth
            * ratio(before.liability(basis), self.valuation.liability(basis), 1.0)
            for basis, index in self._performance.items()
        }
        self._update_measures()

    def record(self) -> None:
        """Write down the period, and at the end the run."""
        if self.welfare and self.world.is_turn_of_year:
            self.welfare.note_year(self.valuation.liability())
            if self.world.is_final:
                self.welfare.close(by_status=bool(self._pensions))
        if self._pensions and self.world.is_turn_of_year:
            self._pensions.note_year()
            if self.world.is_final:
                self._pensions.close()
        if not self.world.records.summarised:
            return
        if self.world.is_turn_of_year:
            self.log.note_year(self.sheet(), self._purchasing_power)
        if self.world.is_final:
            results = (account.pension_result() for account in self.accounts.values())
            result = next((own for own in results if own is not None), None)
            self.log.close(self.sheet(), self._purchasing_power, result)
        if self._funding and self.world.is_turn_of_year:
            self._funding.note_year(self.sheet())

    def release(self) -> None:
        """Free the arrays at once. The books' parts refer to each other, so Python would wait."""
        self.board.findings.clear()
        for holder in (self.people, *self.accounts.values(), self):
            vars(holder).clear()

    def _opening_liability(self, basis: str) -> Array:
        if basis not in self._measures:
            return self.sheet().liability(basis)
        measure, memory = self._measures[basis]
        measure.update(self.sheet(), scratch := self.world.scratch(memory))
        key = f"funds.{self.name}.measures.{basis}"
        return appraise(key, measure, self.sheet(), scratch).liability

    def _with_needs(self, target: Portfolio) -> Portfolio:
        asked = (account.investments(self.holdings.portfolio) for account in self.accounts.values())
        needs, self._hedged = [need for need in asked if need], None
        if needs:
            ladders = [*self._ladders, *(ladder for _, ladder in needs)]
            self._hedged = Valuation(ladders, self.world.market)
        return sum((portfolio for portfolio, _ in needs), target)

    def _update_measures(self) -> None:
        for measure, memory in self._measures.values():
            measure.update(self.sheet(), memory)
        if self._funding and self.world.is_turn_of_year:
            self._funding.note_valuation(self.sheet(), self.covered)


def _first_accruals(charter: Charter, world: World) -> dict[str, Accrual]:
    """Those that the opening members would make, worked out on paper."""
    settings = charter.settings.model_copy(update={"funding_basis": "nominal"})
    plain = replace(charter, settings=settings, measures={})
    books = FundBooks.on_paper(plain, world.market, world.beliefs)
    books.fix_earnings()
    return {key: made for key, account in books.accounts.items() if (made := account.accrue())}
