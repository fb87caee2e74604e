"""A fund's books: what it holds, what it owes, and how each event changes them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from alm_abm.actuarial.ladder import Basis, Ladder, Valuation
from alm_abm.arrays import Array, Mask, anywhere, ratio
from alm_abm.assets import Asset
from alm_abm.books.attribution import Attribution
from alm_abm.books.employment import Employment
from alm_abm.books.firm import Firm
from alm_abm.books.funding_log import FundingLog
from alm_abm.books.holdings import Holdings
from alm_abm.books.log import ROUNDING, FundLog
from alm_abm.books.membership import Membership
from alm_abm.books.pensions import PensionLog
from alm_abm.books.plan_year import YearBook
from alm_abm.books.retirements import Retirements
from alm_abm.books.welfare import Tastes, Welfare
from alm_abm.contracts.decisions import Directive, DirectiveKind, Payment, Portfolio
from alm_abm.contracts.observations import AccrualView, BalanceSheet, YearlyFlows
from alm_abm.contracts.terms import FundTerms, SponsorTerms
from alm_abm.contracts.world import World
from alm_abm.decrements import Decrement
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.measures import Measure
from alm_abm.schemes import Accrual, Scheme
from alm_abm.schemes._plan import Roll


@dataclass(frozen=True)
class Charter:
    """What a fund is made of, with every file read."""

    name: str
    settings: FundTerms
    roll: Roll
    sponsor: SponsorTerms | None
    tastes: Tastes | None
    """Given if welfare is measured."""
    schemes: Mapping[str, Scheme]
    asset_classes: Mapping[str, Asset]
    measures: Mapping[str, Measure]
    decrements: Mapping[str, Decrement]
    follows_pensions: bool = False
    covers_benefits: bool = False
    """Whether the sponsor pays the benefits that an empty fund cannot."""
    given_returns: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """Those of a stress path, by asset class and year."""


class FundBooks(Membership):
    """The state of one fund on one block of paths."""

    def __init__(self, charter: Charter, world: World, *, begun: bool = True) -> None:
        name, settings, paths = charter.name, charter.settings, world.market.paths
        firm = charter.sponsor and Firm(name, charter.sponsor, world)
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
        self._floored: Mask | bool = False
        self.flows = YearlyFlows.none(paths)
        self._nowhere, self._inflation = np.zeros(paths, dtype=bool), self._nothing
        self._purchasing_power: Array = np.ones(paths)
        """Rights over fully indexed rights, as of the last indexation decision."""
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
            k: partial(m.value, memory=own) for k, (m, own) in self._measures.items()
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

    def index(self, rate: Array) -> None:
        """Grant a year's indexation, within the directives."""
        sheet, rate = self.sheet(), rate * self.live
        for directive in self.board.take("indexation_limit"):
            rate = np.minimum(rate, directive.amount(np.inf))
        self._put_down_to("members")
        granted = [account.index(rate, sheet) for account in self.accounts.values()]
        self._put_down_to("indexation")
        rate = next((own for own in granted if own is not None), rate)
        self._keep(np.where(self.live, (1 + rate) / (1 + sheet.inflation), 1.0))
        self._indexed_prices, self._inflation = self.world.market.prices, self._nothing
        self.log.note_indexation(rate, sheet.inflation, self.live)

    def apply_cuts(self) -> None:
        """Carry out the cuts that have been ordered. Each is sized to fill the same gap."""
        if orders := self.board.take("cut"):
            self.cut(np.max([order.amount(0.0) for order in orders], axis=0))

    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""
        for account in self.accounts.values():
            account.cut(share)
        if self._causes:
            self._causes.note_cut(share)
        self._keep(1 - share)
        self.plan_year.kept = self.plan_year.kept * (1 - share)
        self.log.note_cut(share)
        self._value(self._current_ladders())

    def note_fall(self, share: Array) -> None:
        """Count as a cut that pensions which are no promise have fallen by a share."""
        self.log.note_fall(share)

    def accrue(self, price: Callable[[AccrualView], Array], floors: Sequence[Directive]) -> None:
        """Add the year's rights, and collect what `price` and the floors make them cost."""
        sheet, covered, flows = self.sheet(), self.covered, []
        self.fix_earnings()
        self._floored = np.any([floor.paths for floor in floors], axis=0)
        self.accrual_allowed = self._least("accrual_limit")
        self.lump_sums_allowed = self._least("lump_sum_limit")
        made = ((key, account.accrue()) for key, account in self.accounts.items())
        self.plan_year.made = {key: accrual for key, accrual in made if accrual}
        for key, accrual in self.plan_year.made.items():
            rights, own = Valuation([accrual.ladder], self.world.market), accrual.contributions
            view = AccrualView(sheet, accrual.payroll, rights, accrual.expenses * covered, own)
            premium = price(view)
            for floor in floors:
                least = floor.value * floor.worth(rights) + view.expenses
                premium = np.where(floor.paths, np.maximum(premium, least), premium)
            premium = premium * covered * ((accrual.payroll > 0) | self.has_sponsor)
            premium = np.maximum(premium, own) if np.ndim(own) else premium
            for payment in self.accounts[key].collect(premium, accrual):
                self.post(payment)
                if payment.payer is self.employer and payment.payee is self.fund and self.firm:
                    self._count_premium(payment.amounts)
            if self._causes:
                self._causes.note_rights("premiums", rights.liability())
            flows.append([accrual.payroll, premium, accrual.expenses, rights.liability()])
        if flows:
            by_scheme = np.array(flows)
            payroll, (premium, expenses, value) = by_scheme[:, 0].max(0), by_scheme[:, 1:].sum(0)
            self.flows = replace(
                self.flows, payroll=payroll, premiums=premium - expenses, accrual=value
            )
            self.log.note_premium(premium, payroll)

    def settle(self, call_sponsor: Callable[[Mask], None] | None) -> None:
        """Make the schemes' payments. Benefits come last, and as far as the assets allow.

        A fund that cannot pay them first calls in what the sponsor owes it.
        """
        benefits, is_turn = [], self.world.is_turn_of_year
        sources = [account.settle() for account in self.accounts.values()]
        if is_turn and self.people:
            sources += [self.livelihood(), self.employment.pass_on() if self.employment else ()]
        for source in sources:
            for payment in source:
                if payment.payer is self.fund and payment.purpose.endswith("benefit"):
                    benefits.append((payment, self.total(payment)))
                else:
                    self.post(payment)
        for levy in self.board.take("levy"):
            amount = np.minimum(levy.amount(0.0), np.maximum(self.holdings.balance(), 0))
            self.post(Payment(self.fund, self.world.ledger.guarantee_scheme, amount, "levy"))
        if is_turn:
            self.plan_year.benefits = self._nothing
        if benefits:
            self._pay_benefits(benefits, call_sponsor)
        self._revalue_changes()
        if is_turn:
            self.retirements.note_pensions()

    def post(self, payment: Payment, total: Array | None = None) -> None:
        """Make a payment, and remember it if it is due only later in the year."""
        if payment.delay:
            total = self.total(payment) if total is None else total
            if payment.rows is not None and payment.heads is None:
                payment = replace(payment, heads=self.people.count)
            self.plan_year.hold(payment, total if payment.payee is self.fund else -total)
        super().post(payment, total)

    def receive_top_up(self, amount: Array, called: Mask | bool) -> None:
        """Take what the sponsor pays beyond the premium; where `called`, on a rule's demand."""
        self.world.ledger.pay(self.employer, self.holdings, amount, "contribution")
        if self.employment:
            self.employment.top_ups += amount
        if self._funding:
            self._funding.paid += amount
        self.log.note_top_up(amount, called, self.valuation, self.live)

    def refund(self, wanted: Array) -> None:
        """Hand money back to a sponsor that owes nothing, where no rule sets a premium floor."""
        if firm := self.firm:
            allowed = (
                firm.standing & (firm.arrears <= 0) & self.live & np.logical_not(self._floored)
            )
            amount = np.clip(wanted, 0, np.maximum(self.holdings.balance(), 0)) * allowed
            ledger, tax = self.world.ledger, firm.terms.refund_tax * amount
            ledger.pay(self.fund, firm.purse, amount - tax, "refund")
            ledger.pay(self.fund, ledger.state, tax, "tax")
            self.log.note_refund(amount, self.valuation.liability(self.settings.objective.basis))

    def bear_default(self, where: Mask) -> None:
        """A guarantee and a cut bring the fund of a failed sponsor back to full funding."""
        assert self.charter.sponsor
        ledger, liability = self.world.ledger, self.valuation.liability()
        answers = (rule.resolve(self.sheet(), where) for rule in self.board.resolvers)
        if orders := next(filter(None, answers), None):
            payers = {"recovery": self.employer, "guarantee": ledger.guarantee_scheme}
            for order in orders:
                if order.kind in payers:
                    ledger.pay(payers[order.kind], self.holdings, order.amount(0.0), order.kind)
                elif order.kind == "cut":
                    self.cut(order.amount(0.0))
            return
        gap = np.maximum(liability - self.holdings.balance(), 0) * where
        covered = self.charter.sponsor.guarantee * gap
        ledger.pay(ledger.guarantee_scheme, self.holdings, covered, "guarantee")
        self.cut(np.minimum(ratio(gap - covered, liability), 1))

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

    def _pay_benefits(
        self, benefits: Sequence[tuple[Payment, Array]], call_sponsor: Callable[[Mask], None] | None
    ) -> None:
        due = np.sum([total for _, total in benefits], axis=0)
        if call_sponsor and anywhere(short := self.holdings.balance() < due):
            call_sponsor(short)
        lacking = np.maximum(due - self.holdings.balance(), 0)
        is_empty = lacking > ROUNDING * due
        if self.charter.covers_benefits and self.firm and anywhere(is_empty):
            self.post(Payment(self.employer, self.fund, lacking * self.covered, "premium"))
            self._count_premium(lacking * self.covered)
        assets = self.holdings.balance()
        share = np.clip(ratio(assets, due, 1.0), self.settings.limits.negative_assets, 1)
        for payment, total in benefits:
            amounts = payment.amounts if share.min() == 1 else payment.amounts * share
            self.post(replace(payment, amounts=amounts), total * share)
        for account in self.accounts.values():
            account.settled(share)
        self.flows = replace(self.flows, benefits=due)
        if self._causes:
            self._causes.note_rights("benefits", -due)
        self.log.note_benefits(due, share, assets)
        if self.plan_year.benefits is not None:
            self.plan_year.benefits = self.plan_year.benefits + due
        if anywhere(is_empty):
            self.plan_year.make_due(is_empty)
        if self._funding:
            self._funding.empty = self._funding.empty | is_empty

    def _count_premium(self, paid: Array) -> None:
        """The sponsor has paid a premium, which counts towards some demands."""
        if self._funding:
            self._funding.paid += paid
        self.board.directives = [
            replace(d, value=np.maximum(d.value - paid, 0)) if d.less_premium else d
            for d in self.board.directives
        ]

    def _least(self, kind: DirectiveKind) -> Array | float:
        limits = [directive.amount(1.0) for directive in self.board.take(kind)]
        return np.min(limits, axis=0) if limits else 1.0

    def _opening_liability(self, basis: str) -> Array:
        if basis not in self._measures:
            return self.sheet().liability(basis)
        measure, memory = self._measures[basis]
        measure.update(self.sheet(), scratch := self.world.scratch(memory))
        return measure.value(self.sheet(), scratch).liability

    def _with_needs(self, target: Portfolio) -> Portfolio:
        asked = (account.investments(self.holdings.portfolio) for account in self.accounts.values())
        needs, self._hedged = [need for need in asked if need], None
        if needs:
            ladders = [*self._ladders, *(ladder for _, ladder in needs)]
            self._hedged = Valuation(ladders, self.world.market)
        return sum((portfolio for portfolio, _ in needs), target)

    def _put_down_to(self, cause: str) -> None:
        if self._causes:
            self._causes.revalue(cause)

    def _keep(self, share: Array | float) -> None:
        self._purchasing_power = self._purchasing_power * share
        self._missed = ratio(1, self._purchasing_power, otherwise=1.0) - 1

    def _current_ladders(self) -> list[Ladder]:
        return [ladder for account in self.accounts.values() for ladder in account.ladders()]

    def _value(self, ladders: list[Ladder]) -> None:
        self._ladders, self.valuation = ladders, Valuation(ladders, self.world.market)
        liability = self.valuation.liability()
        self._highest_liability = np.maximum(self._highest_liability, liability)
        self.live: Mask = liability > self.settings.wind_up_below * self._highest_liability

    def _revalue_changes(self) -> None:
        if [*map(id, ladders := self._current_ladders())] != [*map(id, self._ladders)]:
            self._value(ladders)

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
