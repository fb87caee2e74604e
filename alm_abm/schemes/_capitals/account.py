"""Personal capitals through the year: conversion, premiums, pensions, investments and results."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.actuarial.population import TERMS, Status
from alm_abm.arrays import Array, Mask, anywhere, everywhere, ratio
from alm_abm.contracts.decisions import Payment, Portfolio
from alm_abm.contracts.wtp.disclosure import CAPITALS, Disclosure
from alm_abm.contracts.wtp.terms import CapitalTerms
from alm_abm.errors import InputError
from alm_abm.ledger import Party
from alm_abm.schemes import Account, Exit
from alm_abm.schemes._capitals import payout
from alm_abm.schemes._capitals.allocation import Year
from alm_abm.schemes._capitals.conversion import Converter, PaymentValues
from alm_abm.schemes._capitals.log import CapitalLog
from alm_abm.schemes._capitals.premiums import Premiums
from alm_abm.schemes._capitals.prices import Prices
from alm_abm.schemes._plan import Plan
from alm_abm.schemes.defined_benefit import Rights

#: Below this share of their highest so far, the assets' return is lost in rounding.
_REMAINS = 1e-9


class Capitals(Account):
    """A capital a head, on the paths that have converted. The fund holds them all."""

    def __init__(
        self, plan: Plan, terms: CapitalTerms, first_year: int | None, values: PaymentValues | None
    ) -> None:
        """`first_year` is that of the conversion; absent, the run ends before it."""
        super().__init__(plan)
        paths, self._terms, self._values = self.world.market.paths, terms, values
        self.people.add_column("capital", "instalment", "fixed", *payout.COLUMNS)
        if self.world.records.summarised:  # the same savings without risk, to compare with
            self.people.add_column("riskless_capital", "risk_result")
        self._books = books = Disclosure(terms, np.zeros(paths), np.zeros(paths))
        self._first_year = np.inf if first_year is None else first_year
        self._on_time = self._converted = np.zeros(paths, dtype=bool)
        if first_year is not None:
            plan.converted, plan.disclosures[CAPITALS] = self._converted, books
        self._pensioners, self._log = payout.Pensioners(plan, books), CapitalLog(plan, books)
        self._premiums = Premiums(plan, books, self._log)
        self._reserve = plan.party("reserve", "reserve")
        self._pension, self._load = terms.fixing
        self._year: Year | None = None
        self._highest, self._price_level = np.zeros(paths), self.world.market.prices

    def brought(self) -> float:
        """Without savings beside the fund, members' pots are their opening capitals."""
        return float(self.people.total(self._pots())[0])

    def begin(self) -> None:
        """Find the rights to convert, and convert them if it is time."""
        plan, rights = self.plan, self.plan.accounts["members"]
        name = next(name for name, account in plan.accounts.items() if account is self)
        key = f"funds.{plan.name}.schemes.{name}"
        if not isinstance(rights, Rights) or plan.roll.benefit.pays_lump_sum:
            raise InputError(f"{key}: only members' yearly pensions can be converted.")
        for other, account in plan.accounts.items():
            if account is not rights and account.ladders():
                raise InputError(
                    f"{key}: the payments of '{other}' belong to no member, so they cannot become "
                    'capitals. Remove them, or set schedule.use = "compare".'
                )
        self._rights = rights
        self._converter = Converter(plan, self._terms, rights, self._values, key)
        rights.paid_instead = lambda rows: self.people["paid"][rows] + self.people["fixed"][rows]
        if plan.converted is not None:
            self._convert()
            self._log.note_owners(self._converted)
            self._log.note_result(self._converted, None)

    def statement(self, row: int) -> Mapping[str, Array]:
        """The capital, the variable pension that it gives, and a fixed pension."""
        people = self.people
        seen = {"pot": people["capital"][row], "rights": people["fixed"][row]}
        if people.status[row].any() and seen["pot"].any():
            seen["withdrawal"] = self._offered(row) * (people.status[row] != 0)
        return seen

    def exit(self, row: int, how: Exit) -> Mapping[str, Array]:
        """A pension that may be fixed later starts as a variable one."""
        if how == "leaving" or not anywhere(self._converted):
            return {}
        offer = {"first_pension": self._offered(row)}
        if self._pension == "chosen":
            drawing = self._converted | bool(self.plan.terms.savings)
            offer["status"] = np.where(drawing, Status.DRAWING_DOWN, Status.RETIRED)
        return offer

    def settle(self) -> Iterable[Payment]:
        """At the turn of the year: fixed pensions, variable ones, and premiums."""
        if not self.world.is_turn_of_year:
            return
        if self.world.is_final and self.plan.converted is not None:
            self._log.close(self._converted, self._on_time)
        if anywhere(self._converted):
            self._prices = Prices(self.plan, self._terms.payout.markup)
            if self._pension != "variable":
                yield from self._fix()
            yield from self._pay()
            yield from self._premiums.collect(self._converted)

    def investments(self, held: Portfolio) -> tuple[Portfolio, Ladder] | None:
        """Bought at the turn of the year and then held, so that more steps change no result."""
        if not anywhere(self._converted):
            return None
        if self._year:
            return held * self._converted, self._year.ladder
        assets = self.plan.fund.balance() * self._converted
        self._highest = np.maximum(self._highest, assets)
        sharing = np.abs(assets) > _REMAINS * self._highest
        self._year = year = Year(self.plan, self._books, self._prices, sharing)
        self._log.note_trade(year.portfolio, year.assets)
        return year.portfolio, year.ladder

    def credit(self, growth: Array) -> Iterable[Payment]:
        """At the year's end, book the result, convert further paths, and adjust the pensions."""
        if not self.world.is_turn_of_year or self.plan.converted is None:
            return ()
        inflation = self.world.market.prices / self._price_level - 1
        year, self._year, self._price_level = self._year, None, self.world.market.prices
        if year:
            prices = Prices(self.plan, self._terms.payout.markup)
            self._log.note_result(self._converted, year.close(prices, self._converted))
            self._pensioners.adjust(prices, inflation)
        self._convert()
        self._log.note_owners(self._converted)
        return ()

    def claims(self) -> Mapping[Party, Array]:
        """The reserve is a party, unless members own the closing surplus and so the reserve too."""
        people, books, outlay = self.people, self._books, 1 + self.plan.terms.partner_loading
        capital, reserve = people["capital"], books.reserve
        if self.plan.settings.surplus_owner == "members":
            total = people.total(capital)
            capital = capital * np.maximum(1 + ratio(reserve + books.own_funds, total), 0)
            reserve = reserve * (total == 0)
        fixed = outlay * people["fixed"] * people.annuities(slice(None), TERMS[None] > 0)
        return {
            self.plan.members: capital + fixed,
            self._reserve: reserve,
            self.world.ledger.annuity_provider: -people.total(fixed),
        }

    def _pots(self) -> Array:
        pots = np.array([[cohort.pot] for cohort in self.people.cohorts])
        return np.zeros_like(pots) if self.plan.terms.savings or self.world.year else pots

    def _convert(self) -> None:
        plan, people, books = self.plan, self.people, self._books
        if self.world.year < self._first_year or everywhere(self._converted):
            return
        books.attempt, division = self._converter.attempt(~self._converted, self._pots())
        if division is None:
            return
        where: Mask = books.attempt.converted
        retired = people.retired & where
        np.copyto(people["paid"], people["rights"], where=retired)
        self._rights.hand_over(where)
        self._converted = self._converted | where
        if self.world.year == self._first_year:
            self._on_time = where
        for name in ("capital", "riskless_capital"):
            if name in people:
                people[name][:] += division.capital
        books.reserve = books.reserve + division.reserve
        books.own_funds = books.own_funds + division.own_funds
        self._premiums.start_compensation(division.instalment, where)
        prices = Prices(plan, self._terms.payout.markup)
        first = ratio(people["capital"][prices.rows], prices.annuity)
        np.copyto(people["pension"][prices.rows], first, where=retired[prices.rows])
        if self._pension == "chosen":
            np.putmask(people.status, retired & (people["capital"] > 0), Status.DRAWING_DOWN)

    def _offered(self, row: int) -> Array:
        """The variable pension that a row's capital buys from today."""
        people, markup = self.people, self._terms.payout.markup
        price = people.annuity(row)
        if markup:
            price = people.annuities(slice(row, row + 1), (1 + markup) ** -TERMS[None])[0]
        price = price * (1 + self.plan.terms.partner_loading) * self._pensioners.cover
        return ratio(people["capital"][row], price)

    def _fix(self) -> Iterator[Payment]:
        """Hand the insurer the capital of those who fix their pension, and let it pay."""
        plan, people, rows, outlay = self.plan, self.people, self._prices.rows, self._prices.outlay
        insurer, keeping = self.world.ledger.annuity_provider, people.status[rows] != Status.RETIRED
        handed = people["capital"][rows] * ~keeping
        if handed.any():
            price = (1 + self._load) * outlay * people.annuities(rows, TERMS[None] >= 0)
            people["fixed"][rows] += ratio(handed, price)
            for name in ("capital", *payout.COLUMNS):
                people[name][rows] *= keeping
            yield Payment(plan.fund, insurer, handed, "annuity purchase", rows)
        yield from self._to_members(insurer, people["fixed"][rows], "annuity")

    def _pay(self) -> Iterator[Payment]:
        people, prices, rows = self.people, self._prices, self._prices.rows
        going_on = people.total(people["pension"][rows], rows)
        before = people.total(people["paid"][rows], rows)
        self._pensioners.start(prices)
        top_ups = np.zeros(people.status.shape)
        top_ups[rows] = self._pensioners.top_up(prices)
        people["paid"][rows] = paid = self._pensioners.draw(prices) + top_ups[rows]
        if self.world.records.summarised:
            change = ratio(going_on + people.total(top_ups), before, np.nan) - 1
            self._log.note_pensions(self._converted, change, top_ups)
            riskless = ratio(people["riskless_capital"][rows], prices.annuity)
            riskless *= people.has_retired(rows)
            people["riskless_capital"][rows] -= prices.outlay * riskless
            people["risk_result"][rows] = paid + people["fixed"][rows] - riskless
        yield from self._to_members(self.plan.fund, paid, "benefit")

    def _to_members(self, payer: Party, pensions: Array, purpose: str) -> Iterator[Payment]:
        members, rows = self.plan.members, self._prices.rows
        yield Payment(payer, members, pensions, purpose, rows)
        if loading := self.plan.terms.partner_loading:
            yield Payment(payer, members, loading * pensions, "partner's benefit", rows)
