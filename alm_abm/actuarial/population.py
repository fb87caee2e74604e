"""A fund's people as one table: a row a cohort, a column a path."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.census import Status as Standing
from alm_abm.actuarial.life_table import LifeTable
from alm_abm.actuarial.tenure import Eligibility, Tenure, Years, by_age_alone
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.errors import InputError
from alm_abm.market.interface import Market

#: The yearly terms of every life annuity. One grid lets all members share a day's curve.
TERMS: Array = np.arange(123.0)
#: So many of them are enough for people who may retire.
_OLD_AGE = 76
#: Rows whose annuities are priced together, which costs little more than pricing one.
_NEIGHBOURS = 8
_SPARE_ROWS = 32

Rows = slice | NDArray[np.intp]
_ALL = slice(None)


class Status(IntEnum):
    """Where a worker is in life."""

    WORKING = 0
    DRAWING_DOWN = 1
    RETIRED = 2


def annuity_value(payments: Array, market: Market, *, real: bool = False, on: Rows = _ALL) -> Array:
    """The value `on` some paths of payments due in 0, 1, 2, ... years, along the last axis."""
    years = payments.shape[-1]
    terms = TERMS[:_OLD_AGE] if years <= _OLD_AGE else TERMS
    if real:
        prices = (market.curve(terms) + market.break_even(terms)).first(years).on(on).prices()
    else:
        prices = market.discount(terms)[:years, on]
    value: Array = payments @ prices
    return value


def span(rows: ArrayLike) -> slice:
    """The rows from the first to the last that is marked."""
    marked = np.asarray(rows).nonzero()[0].tolist()
    return slice(marked[0], marked[-1] + 1) if len(marked) else slice(0, 0)


class Population:
    """A fund's people. Rows are added at the end and never removed.

    `people[name]` is a column of amounts a head, shaped (rows, paths). Fetch it anew for each
    use, as it moves when rows are added. `count` has a single column until it differs by path.
    """

    def __init__(
        self, market: Market, table: LifeTable, year: int, wage_level: Callable[[float], float]
    ) -> None:
        self.market, self.table, self.year, self._wage_level = market, table, year, wage_level
        self.cohorts: list[Cohort] = []
        """Each row as it entered the run."""
        self.birth_year: NDArray[np.int64] = np.zeros(0, dtype=np.int64)
        self.active: Mask = np.zeros(0, dtype=bool)
        """The rows that are with the employer until they retire."""
        self.hired: Array = np.zeros(0)
        """When each row's service began, as a calendar year."""
        self.tier: Years = np.zeros(0, dtype=np.int64)
        """Which of a scheme's sets of terms applies. Rows of different tiers are never merged."""
        self.tier_of: Callable[[Cohort, int], int] = lambda cohort, year: 0
        self.eligibility: Eligibility = by_age_alone(0, 0)
        self.count: Array = np.zeros((0, 1))
        """How many live in each row."""
        self.entered: Array = self.count
        """The count if nobody had died during the run."""
        self.died: Array = self.count
        """How many died at the latest year's end."""
        self.status: NDArray[np.int8] = np.zeros((0, market.paths), dtype=np.int8)
        self.survival: Array = np.zeros((0, len(TERMS)))
        """The life table's chance of being alive 0, 1, 2, ... years after the latest birthday."""
        self.outlook: tuple[Array, Array] | None = None
        """The survival to value with instead: terms (k, rows, years) and weights (k, paths)."""
        self._base_wage: Array = np.zeros(0)
        self._columns: dict[str, int] = {}
        self._amounts: Array = np.zeros((0, 0, market.paths))
        """By column, row and path, with rows to spare."""
        self._companions: dict[tuple[Any, ...], int] = {}
        self._annuities: tuple[int, dict[tuple[Any, ...], Array]] = -1, {}

    def __len__(self) -> int:
        return len(self.cohorts)

    def __getitem__(self, column: str) -> Array:
        return self._amounts[self._columns[column], : len(self.cohorts)]

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def add_column(self, *names: str) -> None:
        """Start columns at zero. When people change rows, they take their amounts along."""
        for name in names:
            if name in self._columns:
                raise InputError(f"schemes: two schemes keep members' '{name}'. Remove one.")
            self._columns[name] = len(self._columns)
        self._make_room(self._amounts.shape[1])

    def add(self, cohorts: Sequence[Cohort]) -> slice:
        """Give cohorts that enter now a row each."""
        rows = slice(len(self), len(self) + len(cohorts))
        survival = np.zeros((len(cohorts), len(TERMS)))
        for row, cohort in zip(survival, cohorts, strict=True):
            chances = self.table.survival(cohort.age, self.year, cohort.sex)
            row[: len(chances)] = chances
        counts = np.array([[cohort.count] for cohort in cohorts])
        new: dict[str, Any] = {
            "birth_year": [self.year - cohort.age for cohort in cohorts],
            "active": [cohort.status == "active" for cohort in cohorts],
            "hired": [self.year - cohort.service for cohort in cohorts],
            "tier": [self.tier_of(cohort, self.year) for cohort in cohorts],
            "status": [[Status.RETIRED * (cohort.status == "pensioner")] for cohort in cohorts],
            "_base_wage": [cohort.wage / self._wage_level(cohort.age) for cohort in cohorts],
        } | {"count": counts, "entered": counts, "died": 0, "survival": survival}
        for name, values in new.items() if cohorts else ():
            old = getattr(self, name)
            added = np.full((len(cohorts), *old.shape[1:]), values, dtype=old.dtype)
            setattr(self, name, np.concatenate([old, added]))
        if rows.stop > self._amounts.shape[1]:
            self._make_room(rows.stop + _SPARE_ROWS)
        self.cohorts += cohorts
        return rows

    @property
    def ages(self) -> NDArray[np.int64]:
        """At the latest birthday, which is the turn of the year."""
        return self.year - self.birth_year

    @property
    def alive(self) -> Mask:
        """The rows that have not died out."""
        return self.survival[:, 0] > 0

    @property
    def retired(self) -> Mask:
        """Where each row has retired."""
        return self.has_retired(slice(None))

    @property
    def earning(self) -> Mask:
        """The rows in which anyone is at work on any path."""
        result: Mask = self.active & self.count.any(axis=1) & (self.status.min(axis=1) == 0)
        return result

    @property
    def service(self) -> Years:
        """The years that each row has served if it still works, to the nearest whole one."""
        return np.asarray(np.floor(self.year - self.hired + 0.5), dtype=np.int64)

    def tenure(self, rows: Rows = slice(None), ahead: Years | int = 0) -> Tenure:
        """Where rows stand after working `ahead` years more, shaped (rows, years)."""
        age, service = self.ages[rows, None] + ahead, self.service[rows, None] + ahead
        tier = np.broadcast_to(self.tier[rows, None], age.shape)
        return Tenure(age, service, tier, *self.eligibility(age, np.maximum(service, 0), tier))

    def raise_wages(self, rows: Rows, factors: Array | float) -> None:
        """Change some rows' wages for good, beside the index and the career."""
        self._base_wage[rows] *= factors

    def has_retired(self, rows: Rows) -> Mask:
        """Where each of some rows has retired."""
        result: Mask = self.status[rows] != Status.WORKING.value
        return result

    def has(self, row: int, status: Status) -> bool:
        """Whether a row has a status on any path."""
        return status in self.status[row].tobytes()  # far quicker than comparing arrays

    def wage(self, row: int, age: float) -> Array:
        """The yearly wage of someone in a row who works today, at an exact age."""
        wage: Array = self._base_wage[row] * self._wage_level(age) * self.market.wages
        return wage

    def wages(self, rows: Rows) -> Array:
        """The same for several rows, at the turn of the year."""
        levels = [self._wage_level(age) for age in self.ages[rows].tolist()]
        return np.outer(self._base_wage[rows] * levels, self.market.wages)

    def total(self, amounts: Array, rows: Rows = slice(None), heads: Array | None = None) -> Array:
        """Amounts a head, summed on each path over the rows' `heads`: by default all who live."""
        heads = (self.count if heads is None else heads)[rows]
        total: Array = (
            heads[:, 0] @ amounts if heads.shape[1] == 1 else np.einsum("rp,rp->p", heads, amounts)
        )
        return total

    def payments(self, amounts: Array, rows: Rows, timing: Array) -> Array:
        """By year and path, what survivors get of `amounts` a head times `timing` (rows, years)."""
        if self.count.shape[1] == 1:
            timing = timing * self.count[rows]
        else:
            amounts = amounts * self.count[rows]
        terms, weights = self.outlook or (self.survival[None], None)
        payees = terms[:, rows] * timing
        payees = payees[..., : span(payees.any(axis=(0, 1))).stop].transpose(0, 2, 1)
        paid: Array = (
            payees[0] @ amounts
            if weights is None
            else np.einsum("kyp,kp->yp", payees @ amounts, weights)
        )
        return paid

    def annuities(
        self, rows: slice, timing: Array | Mask, *, real: bool = False, on: Rows = _ALL
    ) -> Array:
        """The value a head of `timing` (rows or 1, years), paid for as long as one lives."""
        years = timing.shape[1]
        if self.outlook is None:
            payments = self.survival[rows, :years] * timing
            return annuity_value(payments, self.market, real=real, on=on)
        terms, weights = self.outlook
        values = annuity_value(terms[:, rows, :years] * timing, self.market, real=real, on=on)
        result: Array = np.einsum("krp,kp->rp", values, weights[:, on])
        return result

    def annuity(self, row: int, *, wait: int = 0, age: int = 0, once: bool = False) -> Array:
        """The value of 1 a year for life, or `once`, after `wait` years and not before an `age`."""
        if self._annuities[0] != self.market.period:
            self._annuities = self.market.period, {}
        first, known = row - row % _NEIGHBOURS, self._annuities[1]
        rows = slice(first, min(first + _NEIGHBOURS, len(self)))
        if (key := (rows.stop, wait, age, once)) not in known:
            years = TERMS[: span(self.survival[rows].any(axis=0)).stop]
            waits = np.maximum(age - self.ages[rows, None], wait)
            known[key] = self.annuities(rows, years == waits if once else years >= waits)
        value: Array = known[key][row - first]
        return value

    def pass_year(self, deaths: Array) -> None:
        """Let a share of each row die, shaped like `count`, and the rest grow a year older."""
        survive = self.survival[:, 1:2]
        self.died = self.count * np.where(survive > 0, deaths, 1.0)
        self.count = self.count - self.died
        self.survival = np.hstack([ratio(self.survival[:, 1:], survive), 0 * survive])
        self.year += 1

    def move(self, row: int, share: Array, standing: Standing, amounts: Mapping[str, Array]) -> int:
        """Move a share of a row to the leavers or pensioners of its birth year, sex and tier.

        They take their `amounts` a head, or else the row's, into that row's means. Returns it.
        """
        key = (self.birth_year[row], self.cohorts[row].sex, standing, self.tier[row])
        if key not in self._companions:
            blank = Cohort(int(self.ages[row]), 0.0, standing, self.cohorts[row].sex)
            self._companions[key] = self.add([replace(blank, wage=self.cohorts[row].wage)]).start
            self.tier[-1] = self.tier[row]
        target = self._companions[key]
        share = share[:1] if np.ptp(share) == 0 else share
        for name in ("count", "entered"):
            heads = getattr(self, name) + np.zeros_like(share)
            heads[target] += heads[row] * share
            heads[row] *= 1 - share
            if name == "count":
                new = ratio(heads[target] - self.count[target], heads[target])
            setattr(self, name, heads)
        for name, column in zip(self._columns, self._amounts, strict=True):
            column[target] += new * (amounts.get(name, column[row]) - column[target])
        self._base_wage[target] += new.mean() * (self._base_wage[row] - self._base_wage[target])
        return target

    def _make_room(self, rows: int) -> None:
        old, self._amounts = self._amounts, np.zeros((len(self._columns), rows, self.market.paths))
        self._amounts[: len(old), : old.shape[1]] = old
