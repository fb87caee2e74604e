"""A fund's money in and out: premiums, benefits, top-ups, refunds and guarantees."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array, Mask, anywhere, ratio
from alm_abm.books.charter import Charter
from alm_abm.books.firm import Firm
from alm_abm.books.funding_log import FundingLog
from alm_abm.books.holdings import Holdings
from alm_abm.books.liabilities import Liabilities
from alm_abm.books.log import ROUNDING
from alm_abm.books.retirements import Retirements
from alm_abm.contracts.decisions import Directive, DirectiveKind, Payment
from alm_abm.contracts.observations import AccrualView, YearlyFlows
from alm_abm.contracts.valuation import total_payroll


class Treasury(Liabilities):
    """The side of a fund's books that makes payments. `FundBooks` opens it."""

    charter: Charter
    firm: Firm | None
    holdings: Holdings
    retirements: Retirements
    flows: YearlyFlows
    _funding: FundingLog | None
    _floored: Mask | bool
    """Where a rule has set a floor under this year's premium."""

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
            flows.append([premium, accrual.expenses, rights.liability()])
        if flows:
            premium, expenses, value = np.sum(flows, axis=0)
            payroll = total_payroll(self.plan_year.made.values())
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
