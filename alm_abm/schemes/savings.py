"""Members' defined-contribution savings: paying in, drawing down and annuitizing."""

from collections.abc import Iterable, Mapping

import numpy as np

from alm_abm.actuarial.population import TERMS, Status, span
from alm_abm.arrays import Array, ratio
from alm_abm.contracts import terms
from alm_abm.contracts.decisions import Payment
from alm_abm.ledger import Party
from alm_abm.market import vasicek
from alm_abm.schemes import Account, Exit, Scheme
from alm_abm.schemes._plan import Plan

_LONGEST_BOND = 50.0
_DRAWING = np.array(float(Status.DRAWING_DOWN))


class Savings(terms.Savings, Scheme):
    """A pot for each member, outside the fund. Give it as `members.savings` for policies to see."""

    def open(self, plan: Plan) -> "Pots":
        """The pots of one block."""
        return Pots(plan, self)


class Pots(Account):
    """All pots, in one mix that is bought anew each year. They are one party in the ledger."""

    def __init__(self, plan: Plan, settings: terms.Savings) -> None:
        super().__init__(plan)
        self.name, self._terms = f"{plan.name}: savings", settings
        self.people.add_column("pot", "withdrawal", "annuity")
        # The bond has the wanted duration in the middle of the year for which it is held.
        reversion = self.world.beliefs.rate.reversion
        term = float(vasicek.term_of_loading(reversion, settings.bond_duration))
        self._term = min(max(term + 0.5, 1.0), _LONGEST_BOND)
        self._bought = self._prices(self._term)
        self._party = _Total(self)

    def admit(self, rows: slice) -> None:
        """Start from the pots that each cohort brings. Pensioners start drawing on theirs."""
        people = self.people
        for row, cohort in enumerate(people.cohorts[rows], rows.start):
            people["pot"][row] = cohort.pot
            if cohort.pot and cohort.status == "pensioner":
                people["withdrawal"][row] = cohort.pot / self._price(row)
                people.status[row] = Status.DRAWING_DOWN
        if not self.world.year:
            self.world.ledger.open(self._party, invested=True)

    def statement(self, row: int) -> Mapping[str, Array]:
        """The pot, and the withdrawal that was fixed on retiring."""
        return {name: self.people[name][row] for name in ("pot", "withdrawal")}

    def exit(self, row: int, how: Exit) -> Mapping[str, Array]:
        """Retiring fixes the withdrawal at the annuity that the pot would buy today."""
        pot = self.people["pot"][row]
        if how == "leaving" or not (self.people.active[row] or pot.any()):
            return {}
        return {"withdrawal": pot / self._price(row), "status": _DRAWING}

    def settle(self) -> Iterable[Payment]:
        """At the turn of the year: contributions, purchases of annuities, and income."""
        if not self.world.is_turn_of_year:
            return
        plan, people, provider = self.plan, self.people, self.world.ledger.annuity_provider
        pots, annuities, withdrawals = (people[name] for name in ("pot", "annuity", "withdrawal"))
        rows, wages = plan.earnings()
        saved = wages * (self._terms.contribution_rate * plan.covered)
        pots[rows] += saved
        yield Payment(plan.employer, self._party, saved, "saving", rows)
        has_retired = people.alive & people.retired.any(axis=1)
        rows = span(has_retired & (pots.max(axis=1) > 0))
        handed = np.where(people.status[rows] == Status.RETIRED.value, pots[rows], 0.0)
        for row in np.flatnonzero(handed.max(axis=1) > 0):
            annuities[rows.start + row] += ratio(handed[row], self._price(rows.start + row))
        pots[rows] -= handed
        np.copyto(withdrawals[rows], 0, where=handed > 0)
        yield Payment(self._party, provider, handed, "annuity purchase", rows)
        drawn = np.minimum(withdrawals[rows], pots[rows])
        pots[rows] -= drawn
        yield Payment(self._party, plan.members, drawn, "withdrawal", rows)
        rows = span(has_retired)
        yield Payment(provider, plan.members, annuities[rows], "annuity", rows)

    def credit(self, growth: Array) -> Iterable[Payment]:
        """At the year's end, earn its return, and pay out the pots of those who died."""
        if not self.world.is_turn_of_year:
            return
        people, share = self.people, self._terms.equity_share
        equity, bond, cash = self._prices(self._term - 1) / self._bought
        self._bought, earned = self._prices(self._term), share * equity + (1 - share) * bond
        rows = span(people["pot"].max(axis=1) > 0)
        pots = people["pot"][rows]
        money = people.total(pots, rows, people.count + people.died)
        excess = money * (earned - cash)
        self.world.ledger.post_return(self._party, money * (earned - 1), excess)
        pots *= earned
        yield Payment(self._party, self.plan.members, pots, "bequest", rows, people.died)

    def assets(self) -> Array:
        """All pots together."""
        return self.people.total(self.people["pot"])

    def claims(self) -> Mapping[Party, Array]:
        """The pots, and the annuities after today's payment, which the provider owes."""
        people, provider = self.people, self.world.ledger.annuity_provider
        owed = people["annuity"] * people.annuities(slice(None), TERMS[None] > 0)
        return {self.plan.members: people["pot"] + owed, provider: -people.total(owed)}

    def _price(self, row: int) -> Array:
        return (1 + self._terms.annuity_load) * self.people.annuity(row)

    def _prices(self, term: float) -> Array:
        market = self.world.market
        return np.array([market.equity, market.discount(np.array([term]))[0], market.cash])


class _Total:
    """The pots as a party. They count their own money, so the ledger's check reaches the rows."""

    def __init__(self, pots: Pots) -> None:
        self.name, self.balance = pots.name, pots.assets

    def settle(self, amount: Array) -> None:
        """The rows have been changed already."""
