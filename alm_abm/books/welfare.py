"""Each cohort's lifetime consumption: its utility on real-world paths, or its market value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm_abm.actuarial.population import TERMS, Rows, span
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.books.closing import Closing
from alm_abm.books.membership import Membership
from alm_abm.contracts.records import Recorder
from alm_abm.contracts.terms import MemberTerms
from alm_abm.schemes._groups import groups
from alm_abm.solvers.retirement.worker import LEISURE_AGE
from alm_abm.solvers.utility import inverse_utility, utility

#: Years in which a pot is taken to be spent, in a pensioner's opening income.
_POT_YEARS = 15
_TOTAL, _YEARS, _FLOORED, _PENSION_YEARS = range(4)
_ELSEWHERE = 1


@dataclass(frozen=True)
class Tastes:
    """A fund's `members.preferences`, with every gap filled."""

    risk_aversion: float = 5.0
    discount_rate: float = 0.02
    leisure: float = 1.0
    leisure_exponent: float = 0.0
    consumption_floor: float = 0.0
    planned_age: int | None = None
    """If given, leisure counts only in the years by which retirement departs from this age."""
    counts_outlay: bool = True
    """Whether own premiums and savings come off the wage. The retirement solver's do not."""

    @classmethod
    def of(cls, terms: MemberTerms, retirement: object) -> "Tastes":
        """What is given, or else what the retirement policy has under the same name.

        A policy's leisure factor is sized to explain when people stop working. Applied to all
        retired years it would make pensions almost worthless at the margin, and every cut a gain.
        """
        given = terms.preferences
        found = {k: getattr(retirement, k, None) if v is None else v for k, v in given}
        if given.leisure is None and given.leisure_exponent is None:
            found["planned_age"] = terms.retirement_age
        return cls(**{key: value for key, value in found.items() if value is not None})

    def leisure_factor(self, ages: NDArray[Any], retired: Mask) -> Array:
        """What consumption is multiplied by, at these ages and where people have retired."""
        factor = self.leisure * (ages / LEISURE_AGE) ** self.leisure_exponent
        usual = np.where(ages >= (self.planned_age or np.inf), factor, 1.0)
        return np.where(retired, factor / usual, 1 / usual)


class Welfare:
    """Adds up by row, and records by birth year.

    Rows of one birth year can differ widely in income. Each row's consumption is therefore taken
    relative to its own opening income, and weighs in by that income, so that the poorest row does
    not speak for all.
    """

    def __init__(self, books: Membership, tastes: Tastes) -> None:
        self._books, self._tastes, self._people, self._world = (
            books,
            tastes,
            books.people,
            books.world,
        )
        paths = books.world.market.paths
        self._incomes: Array = np.zeros(0)
        self._has_bought = False
        self._sums: Array = np.zeros((4, 0, paths))
        """By row: utility, and the discounted years lived, on the floor and retired. On
        risk-neutral paths: the value of consumption, and of premiums paid elsewhere."""
        self._capital = sum((a.assets() for a in books.accounts.values()), books.fund.balance())
        self._floor_value, self._payroll, self._liability = np.zeros((3, paths))
        books.people.add_column("bought")  # an indexed pension, at the prices of the start

    def note_year(self, liability: Array) -> None:
        """The year's payments are made. Leavers earn their wage elsewhere."""
        self._grow()
        people, market, rows = self._people, self._world.market, span(self._people.alive)
        outlay = people["outlay"][rows] if self._tastes.counts_outlay else 0.0
        spent, retired = people["income"][rows] - outlay, people.has_retired(rows)
        if (elsewhere := ~retired & ~people.active[rows, None]).any():
            spent += self._wages(rows) * elsewhere
        if "lump_sum" in people:  # it is spent as the indexed pension that it buys
            spent -= people["lump_sum"][rows]
            self._buy_pension(rows, people["lump_sum"][rows], TERMS[None] >= 0)
        self._follow_lapsed_premiums()
        spent /= market.prices
        if self._has_bought:
            spent += people["bought"][rows] * retired
        if self._world.risk_neutral:
            self._add_value(rows, spent, market.prices)
            self._payroll += people.total(*self._books.earnings()[::-1]) / market.cash
            self._liability += liability / market.cash
        else:
            leisure = self._tastes.leisure_factor(people.ages[rows, None], retired)
            self._add_utility(rows, spent, leisure, 1.0, retired)

    def close(self, *, by_status: bool = False) -> None:
        """Add the years after the run, and record."""
        people, rows, before = self._people, slice(len(self._people)), self._sums.copy()
        price = people.annuities(rows, TERMS[None] > 0, real=True) * self._world.market.prices
        level = ratio(Closing.of(self._books).members + self._other_wealth(), price)
        if self._world.risk_neutral:
            self._add_value(rows, level, price)
            self._record_fund()
        else:
            self._add_tail_utility(level)
        for born in np.unique(people.birth_year).tolist():
            own, scope = people.birth_year == born, f"{self._books.name}: born {born}"
            record, sums = self._world.records.scope(scope), self._sums[:, rows][:, own].sum(axis=1)
            about = {"fund": self._books.name, "role": "members", "birth_year": born}
            self._world.records.parties[scope] = about
            if self._world.risk_neutral:
                record.market_value("consumption_value", sums[_TOTAL])
                record.market_value("premiums_elsewhere", sums[_ELSEWHERE])
            else:
                self._record_cohort(record, own, sums, before[:, rows][:, own].sum(axis=1))
        for record, group in groups(self._books) if by_status else ():
            if not self._world.risk_neutral:
                self._record_welfare(record, group, self._sums[:, group].sum(axis=1))

    def of_rows(self, rows: list[int]) -> tuple[Array, Array]:
        """Some rows' welfare on each path, and the discounted years that their people live."""
        total, years = self._sums[_TOTAL, rows], self._sums[_YEARS, rows]
        incomes = self._incomes[rows, None]
        return incomes * inverse_utility(total / years, self._tastes.risk_aversion), years / incomes

    def _follow_lapsed_premiums(self) -> None:
        """A failed sponsor's workers earn as much elsewhere, where the premium buys a pension."""
        books, people, employment = self._books, self._people, self._books.employment
        if not (employment and employment.lapsed_rate.any()):
            return
        (rows, wages), failed = books.earnings(), np.flatnonzero(employment.lapsed_rate)
        premiums = wages[:, failed] * employment.lapsed_rate[failed]
        waits = np.maximum(books.terms.retirement_age - people.ages[rows, None], 1)
        self._buy_pension(rows, premiums, waits <= TERMS, failed)
        if self._world.risk_neutral:
            heads = np.broadcast_to(people.count[rows], wages.shape)[:, failed]
            value = premiums * heads / self._world.market.cash[failed]
            self._sums[_ELSEWHERE, rows][:, failed] += value

    def _buy_pension(self, rows: slice, money: Array, timing: Mask, on: Rows = slice(None)) -> None:
        annuities = self._people.annuities(rows, timing, real=True, on=on)
        self._people["bought"][rows, on] += ratio(money, annuities * self._world.market.prices[on])
        self._has_bought = True

    def _record_welfare(self, record: Recorder, own: Mask | list[int], sums: Array) -> None:
        heads = self._people.entered[own].mean(axis=1)
        income = ratio(heads @ self._incomes[own], heads.sum())
        mean = ratio(sums[_TOTAL], sums[_YEARS], otherwise=np.nan)
        lifetime = income * inverse_utility(mean, self._tastes.risk_aversion)
        record.welfare("welfare", lifetime, sums[_YEARS], self._tastes.risk_aversion)

    def _record_cohort(self, record: Recorder, own: Mask, sums: Array, in_run: Array) -> None:
        self._record_welfare(record, own, sums)
        record.final("members", self._people.entered[own].mean(axis=1).sum())
        after = sums - in_run
        record.frequency("tail_weight", after[_YEARS], sums[_YEARS])
        record.frequency("tail_pension_weight", after[_PENSION_YEARS], sums[_PENSION_YEARS])
        fund = self._world.records.scope(self._books.name)
        fund.frequency("floor_frequency", sums[_FLOORED], sums[_YEARS])

    def _record_fund(self) -> None:
        books, ledger = self._books, self._world.ledger
        record = self._world.records.scope(books.name)
        record.market_value("opening_capital", self._capital)
        record.market_value("running_costs_value", ledger.value_paid(books.fund, ledger.outside))
        record.market_value("floor_value", self._floor_value)
        record.market_value("payroll_value", self._payroll)
        record.market_value("liability_years_value", self._liability)

    def _add_value(self, rows: slice, real: Array, price: Array) -> None:
        """`price` is what a real amount of 1 a head is worth today."""
        floored = np.maximum(real, self._tastes.consumption_floor * self._incomes[rows, None])
        worth = self._people.count[rows] * (price / self._world.market.cash)
        self._floor_value += np.einsum("rp,rp->p", floored - real, worth)
        self._sums[_TOTAL, rows] += np.multiply(floored, worth, out=floored)

    def _add_utility(
        self, rows: slice, real: Array, leisure: Array, years: Array | float, retired: Array | Mask
    ) -> None:
        tastes, incomes = self._tastes, self._incomes[rows, None]
        weight = (
            self._people.count[rows] * incomes * np.exp(-tastes.discount_rate * self._world.year)
        )
        relative, lived = real / incomes, weight * years
        least = max(tastes.consumption_floor, 1e-12)
        if (floored := relative < least).any():
            self._sums[_FLOORED, rows] += lived * floored
            relative = np.maximum(relative, least)
        self._sums[_TOTAL, rows] += lived * utility(relative * leisure, tastes.risk_aversion)
        self._sums[_YEARS, rows] += lived
        self._sums[_PENSION_YEARS, rows] += weight * retired

    def _add_tail_utility(self, level: Array) -> None:
        """Those who still work retire at the planned age."""
        people, tastes = self._people, self._tastes
        ages = people.ages[:, None] + TERMS
        weights = people.survival * np.exp(-tastes.discount_rate * TERMS) * (TERMS > 0)
        years, planned = (
            weights.sum(axis=1, keepdims=True),
            ages >= self._books.terms.retirement_age,
        )
        leisure, in_retirement = [], []
        for retired in (np.ones_like(planned), planned):
            felt = utility(tastes.leisure_factor(ages, retired), tastes.risk_aversion)
            mean = ratio((weights * felt).sum(axis=1, keepdims=True), years, otherwise=felt[0, 0])
            leisure.append(inverse_utility(mean, tastes.risk_aversion))
            in_retirement.append((weights * retired).sum(axis=1, keepdims=True))
        either = (np.where(people.retired, *pair) for pair in (leisure, in_retirement))
        self._add_utility(slice(len(people)), level, next(either), years, next(either))

    def _other_wealth(self) -> Array:
        """The value a head of the wages, state pension and bought pension after the run."""
        people, terms, world = self._people, self._books.terms, self._world
        rows, ages = slice(len(people)), people.ages[:, None] + TERMS
        working = (TERMS > 0) & (ages < terms.retirement_age)
        levels = np.array([terms.wage_level(age) for age in range(int(ages.max()) + 1)])
        career = levels[ages.astype(int)] / levels[people.ages, None]
        growth = np.exp((world.beliefs.wage.mean - world.beliefs.inflation.mean) * TERMS)
        wages = self._wages(rows) * people.annuities(rows, working * career * growth, real=True)
        due = (TERMS > 0) & (ages >= terms.state_pension.age)
        now, later = (people.annuities(rows, d, real=True) for d in (due, due & ~working))
        state = terms.state_pension.amount * world.market.prices
        wealth = np.where(people.retired, state * now, wages + state * later)
        if self._has_bought:
            now, later = (
                people.annuities(rows, (TERMS > 0) & d, real=True) for d in (ages > 0, ~working)
            )
            wealth += people["bought"] * world.market.prices * np.where(people.retired, now, later)
        return wealth

    def _wages(self, rows: slice) -> Array:
        wages = self._people.wages(rows)
        assumed = np.outer(
            self._incomes[rows] * ~self._people.active[rows], self._world.market.wages
        )
        return np.where(wages > 0, wages, assumed)

    def _grow(self) -> None:
        """Give new rows their sums and opening incomes. Without a wage, the fund's mean serves."""
        people, roll = self._people, self._books.roll
        paid = np.array([(c.wage, c.count) for c in roll.cohorts if c.wage] or [(1.0, 1.0)])
        usual, incomes = np.average(paid[:, 0], weights=paid[:, 1] + 1e-12), list(self._incomes)
        for row in range(len(incomes), len(people)):
            cohort, same = people.cohorts[row], people.birth_year[:row] == people.birth_year[row]
            income = cohort.wage
            if not cohort.count and same.any():  # a row that others have moved into
                income = float(np.mean(np.array(incomes)[same]))
            elif cohort.status == "pensioner":
                income = cohort.rights + cohort.pot / _POT_YEARS + roll.terms.state_pension.amount
            incomes.append(income or usual)
        self._incomes = np.array(incomes)
        if self._sums.shape[1] < len(people):
            self._sums = np.pad(
                self._sums, ((0, 0), (0, len(people) + 32 - self._sums.shape[1]), (0, 0))
            )
