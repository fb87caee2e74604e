"""The PensionFund agent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import mesa
import numpy as np

from alm_abm.actuarial.ladder import Basis, Valuation
from alm_abm.agents.fund_log import FundLog
from alm_abm.agents.holdings import Holdings, within_limits
from alm_abm.agents.membership import Membership
from alm_abm.agents.schedule import Beneficiaries
from alm_abm.agents.worker import Worker
from alm_abm.agents.world import World
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Directive, DirectiveKind, Portfolio, Proposal
from alm_abm.contracts.observations import AccrualView, BalanceSheet, YearlyFlows
from alm_abm.errors import InputError
from alm_abm.ledger import Party
from alm_abm.scenario.fund_setup import FundSetup


class PensionFund(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Values its ladder on each path's curve, indexes, pays benefits and trades."""

    def __init__(self, model: Any, world: World, setup: FundSetup) -> None:
        super().__init__(model)
        self.world, self.setup, self.settings, self.name = world, setup, setup.settings, setup.name
        paths, name = world.market.paths, setup.name
        missed = self.settings.history.missed_indexation
        self.members = setup.members and Membership(model, world, name, setup.members, missed)
        self.beneficiaries = setup.schedule and Beneficiaries(world, name, setup.schedule)
        self._creditors = [part for part in (self.members, self.beneficiaries) if part]
        self._highest_liability = np.zeros(paths)
        self._revalue()
        opening: Any = self.settings.assets
        if opening is None:  # in a backtest the liability differs by path from the start
            funding_ratio = self.settings.funding_ratio
            opening = self.valuation.liability() * (1 if funding_ratio is None else funding_ratio)
        self.opening_assets: Array = np.full(paths, opening, dtype=float)
        self.holdings = Holdings(name, self.opening_assets, world)
        self.employer: Party | None = None
        self.sponsored: Mask = np.zeros(paths, dtype=bool)
        self.arrears: Array = np.zeros(paths)
        self.flows = YearlyFlows.none(paths)
        self.purchasing_power: Array = np.full(paths, 1 / (1 + missed))
        """Rights over fully indexed rights, as of the last indexation decision."""
        self.directives: list[Directive] = []
        """This period's orders that have not been carried out."""
        self.findings: dict[str, Any] = {}
        self.proposal = Proposal(self.holdings.portfolio)
        self.log = FundLog(world, name, self.settings.objective, self.live)
        self._indexed_prices = world.market.prices
        self._performance: dict[Basis, Array] = {"nominal": np.ones(paths), "real": np.ones(paths)}
        self._memory = {d: world.memory(name, d) for d in ("allocation", "indexation", "premium")}
        self._wanted = self.holdings.portfolio

    def sheet(self) -> BalanceSheet:
        """The fund as it stands."""
        market = self.world.market
        return BalanceSheet(
            market=market,
            assets=self.holdings.balance(),
            valuation=self.valuation,
            holdings=self.holdings.portfolio,
            live=self.live,
            sponsored=self.sponsored,
            arrears=self.arrears,
            flows=self.flows,
            inflation=market.prices / self._indexed_prices - 1,
            missed_indexation=ratio(1, self.purchasing_power, otherwise=1.0) - 1,
            performance=self._performance,
            findings=self.findings,
            opening_portfolio=None if market.period else self._opening_portfolio,
            opening_flows=None if market.period else self._opening_flows,
        )

    def take(self, kind: DirectiveKind) -> list[Directive]:
        """Remove and return the orders of one kind."""
        taken = [directive for directive in self.directives if directive.kind == kind]
        self.directives = [directive for directive in self.directives if directive.kind != kind]
        return taken

    def settle_with_members(self, call_sponsor: Callable[[Mask], None] | None) -> None:
        """Admit, index or cut, accrue, and exchange premiums and benefits, as the date requires.

        A fund that cannot pay its benefits first calls in what the sponsor owes it.
        """
        is_turn = self.world.is_turn_of_year
        if is_turn and self.members:
            self.members.admit()
        if is_turn and self.world.year:
            self._index()
        self.apply_cuts()
        if is_turn and self.members:
            self._accrue(self.members)
        paying: list[Membership | Beneficiaries] = (
            [self.members] if is_turn and self.members else []
        )
        if self.beneficiaries and self.beneficiaries.is_due:
            paying.append(self.beneficiaries)
        if paying:
            self._pay_benefits(paying, call_sponsor)
        if paying or is_turn:
            self._revalue(rebuild=is_turn)
        if is_turn:
            self.flows = replace(self.flows, expected_indexation=self._expected_indexation())

    def apply_cuts(self) -> bool:
        """Carry out the cuts that have been ordered. Returns whether there were any."""
        orders = self.take("cut")
        if orders:  # each is sized to fill the same gap
            self.cut(np.max([order.amount(0.0) for order in orders], axis=0))
        return bool(orders)

    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""
        for creditor in self._creditors:
            creditor.cut(share)
        self.purchasing_power = self.purchasing_power * (1 - share)
        self.log.note_cut(share)
        self._revalue()

    def propose(self) -> None:
        """Ask the allocation policy, and keep its answer within the fund's own limits."""
        if self.world.is_final:
            self.proposal = Proposal(self.holdings.portfolio)
            return
        sheet = self.sheet()
        proposal = self.setup.allocation.propose(sheet, self._memory["allocation"])
        if not np.isfinite(proposal.portfolio.invested).all():
            raise InputError(
                f"funds.{self.name}.allocation: the policy proposed an amount that is not finite "
                f"in year {sheet.time:.4g}."
            )
        self._wanted = proposal.portfolio
        allowed = within_limits(proposal.portfolio, sheet.assets, self.settings.limits)
        self.proposal = replace(proposal, portfolio=allowed * self.live)

    def trade(self) -> None:
        """Buy the proposal, within the directives, and pay the period's expenses."""
        target, limited = self.proposal.portfolio, np.zeros_like(self.live)
        for directive in self.take("risk_limit"):
            target, limited = directive.limit(target), limited | directive.paths
        assets = self.holdings.balance()
        if limited.any():  # matching bonds too must be backed by assets
            target = within_limits(target, assets, self.settings.limits)
        self.holdings.trade(target, self.settings.trading_cost)
        self.log.note_trade(self._wanted, target, assets, limited, self.live)
        self.directives.clear()

    def follow_market(self) -> None:
        """Take the period's returns, revalue, and pay its expenses."""
        before, assets, ledger = self.valuation, self.holdings.balance(), self.world.ledger
        self._revalue()
        self.holdings.earn(before, self.valuation)
        if self.settings.expenses:
            share = -np.expm1(-self.settings.expenses * self.world.step)
            spent = share * np.maximum(self.holdings.balance(), 0)
            ledger.pay(self.holdings, ledger.outside, spent, "expenses")
        growth, after = ratio(self.holdings.balance(), assets, otherwise=1.0), self.valuation
        if self.members and self.members.follow_market():
            self._revalue()
            after = self.valuation
        self._performance = {
            basis: index * growth * ratio(before.liability(basis), after.liability(basis), 1.0)
            for basis, index in self._performance.items()
        }

    def record(self) -> None:
        """Write down the period, and at the end the run."""
        if self.world.is_turn_of_year:
            self.log.note_year(self.sheet(), self.purchasing_power)
        if self.world.is_final:
            self.log.close(self.sheet(), self.purchasing_power, self._creditors[0].pension_result())

    def _revalue(self, *, rebuild: bool = False) -> None:
        if rebuild and self.members:
            self.members.rebuild_ladder()
        self.valuation = Valuation([part.ladder for part in self._creditors], self.world.market)
        liability = self.valuation.liability()
        self._highest_liability = np.maximum(self._highest_liability, liability)
        self.live: Mask = liability > self.settings.wind_up_below * self._highest_liability

    def _index(self) -> None:
        sheet = self.sheet()
        rate = self.setup.indexation.index(sheet, self._memory["indexation"]) * self.live
        for directive in self.take("indexation_limit"):
            rate = np.minimum(rate, directive.amount(np.inf))
        for creditor in self._creditors:
            creditor.index(rate, sheet.inflation, sheet.missed_indexation)
        if self.beneficiaries and self.beneficiaries.ladder.indexed and not self.members:
            rate = sheet.inflation
        real_growth = np.where(self.live, (1 + rate) / (1 + sheet.inflation), 1.0)
        self.purchasing_power = self.purchasing_power * real_growth
        self._indexed_prices = self.world.market.prices
        self.log.note_indexation(rate, sheet.inflation, self.live)

    def _opening_portfolio(self) -> Portfolio:
        sheet = self.sheet()
        proposal = self.setup.allocation.propose(
            sheet, self.world.scratch(self._memory["allocation"])
        )
        return within_limits(proposal.portfolio, sheet.assets, self.settings.limits)

    def _opening_flows(
        self, findings: Mapping[str, Any], orders: Sequence[Directive]
    ) -> YearlyFlows:
        if not self.members:
            return self.flows
        sheet = replace(self.sheet(), findings=findings)
        added, payrolls = self.members.accrue(np.ones_like(self.live), on_paper=True)
        rights = Valuation([added], self.world.market)
        view = AccrualView(
            sheet, sum(payrolls.values(), 0 * sheet.assets), rights, self.members.expenses()
        )
        premium = self._premium(view, self.world.scratch(self._memory["premium"]), orders)
        return replace(
            self.flows,
            payroll=view.payroll,
            premiums=premium - view.expenses,
            accrual=rights.liability(),
        )

    def _premium(self, view: AccrualView, memory: Any, floors: Sequence[Directive]) -> Array:
        premium = self.setup.premium.premium(view, memory)
        for directive in floors:
            worth = directive.price(view.rights) if directive.price else view.rights.liability()
            least = directive.value * worth + view.expenses
            premium = np.where(directive.paths, np.maximum(premium, least), premium)
        return premium

    def _expected_indexation(self) -> Array:
        """Ask the policy about a year of expected inflation, leaving its memory alone."""
        world = self.world
        memory = world.scratch(self._memory["indexation"])
        inflation = np.full(world.market.paths, np.expm1(world.beliefs.inflation.mean))
        return self.setup.indexation.index(replace(self.sheet(), inflation=inflation), memory)

    def _accrue(self, members: Membership) -> None:
        world, sheet = self.world, self.sheet()
        covered = self.sponsored if self.employer else np.ones_like(self.sponsored)
        added, payrolls = members.accrue(covered)
        payroll = sum(payrolls.values(), np.zeros(world.market.paths))
        expenses, rights = members.expenses(), Valuation([added], world.market)
        view = AccrualView(sheet, payroll, rights, expenses * covered)
        premium = self._premium(view, self._memory["premium"], self.take("premium_floor"))
        premium = premium * covered * ((payroll > 0) | (self.employer is not None))
        self._collect_premium(members, premium, payrolls, payroll)
        affordable = np.minimum(expenses, np.maximum(self.holdings.balance(), 0))
        world.ledger.pay(self.holdings, world.ledger.outside, affordable, "expenses")
        self.flows = replace(
            self.flows, payroll=payroll, premiums=premium - expenses, accrual=rights.liability()
        )
        self.log.note_premium(premium, payroll)

    def _collect_premium(
        self, members: Membership, premium: Array, payrolls: dict[Worker, Array], payroll: Array
    ) -> None:
        """Collect the premium and the savings from the workers and the employer's revenue."""
        ledger, terms, employer = self.world.ledger, members.plan.settings, self.employer
        own_rate = ratio(premium, payroll) * (terms.employee_share if employer else 1.0)
        savings_rate = terms.savings.contribution_rate if terms.savings else 0.0
        for worker, wages in payrolls.items():
            if terms.employee_share or not employer:
                ledger.pay(worker.purse, self.holdings, own_rate * wages, "premium")
            if worker.pot:
                ledger.pay(
                    employer or worker.purse, worker.pot.purse, savings_rate * wages, "saving"
                )
        if employer:
            rest = premium - own_rate * payroll
            ledger.pay(ledger.outside, employer, rest + savings_rate * payroll, "revenue")
            ledger.pay(employer, self.holdings, rest, "premium")

    def _pay_benefits(
        self,
        creditors: list[Membership | Beneficiaries],
        call_sponsor: Callable[[Mask], None] | None,
    ) -> None:
        """Pay what is due, or as much of it as the assets allow."""
        assets = self.holdings.balance()
        due = sum((creditor.benefits_due() for creditor in creditors), np.zeros_like(assets))
        if call_sponsor and (assets < due).any():
            call_sponsor(assets < due)
            assets = self.holdings.balance()
        share = np.clip(ratio(assets, due, otherwise=1.0), 0, 1)
        if self.settings.limits.negative_assets:
            share = np.ones_like(share)
        for creditor in creditors:
            creditor.pay_benefits(self.holdings, share)
        self.flows = replace(self.flows, benefits=due)
        self.log.note_benefits(due, share, assets)
