"""What a scheme knows of its fund."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from alm_abm.actuarial.census import Cohort
from alm_abm.actuarial.life_table import LifeTable
from alm_abm.actuarial.population import Population, span
from alm_abm.actuarial.tenure import Tenure, by_age_alone
from alm_abm.arrays import Array, Mask
from alm_abm.contracts.observations import BalanceSheet, WorkerView
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundTerms, MemberTerms
from alm_abm.contracts.world import World
from alm_abm.ledger import Party
from alm_abm.policies.benefit import BenefitFormula

if TYPE_CHECKING:
    from alm_abm.schemes import Account


@dataclass(frozen=True)
class Roll:
    """A fund's people before the run. A fund without members has no cohorts."""

    terms: MemberTerms
    cohorts: tuple[Cohort, ...]
    entrant: Cohort | None
    life_table: LifeTable
    start_year: int
    benefit: BenefitFormula
    hiring: Callable[[Population, Array | None], Sequence[Cohort]] | None = None
    """Gives a year's entrants in place of `entrant`; at the start, given the shares that retire."""
    rises: Callable[[Tenure], Array] | None = None
    """The salary scale: each year's whole rise in pay, if wages grow as believed."""
    retiring: Callable[[Tenure], Array] | None = None
    """The share that the retirement policy is expected to retire. Absent: all at `retiring_age`."""
    retiring_age: int | None = None
    """Absent: the planned age."""


class Plan(ABC):
    """One fund on one block of paths: its people, and the parties between which money moves."""

    accounts: Mapping[str, "Account"]
    fund: Party
    """The fund's assets."""
    employer: Party
    """The sponsor; without one, the members themselves."""
    measures_welfare: bool
    has_surprises: bool
    """Whether people may go otherwise than the life table expects."""

    def __init__(self, name: str, settings: FundTerms, roll: Roll, world: World) -> None:
        self.name, self.settings, self.roll, self.world = name, settings, roll, world
        self.terms = terms = roll.terms
        level = functools.cache(terms.wage_level)
        self.people = Population(world.market, roll.life_table, roll.start_year, level)
        self.people.eligibility = by_age_alone(terms.retirement_window[0], terms.retirement_age)
        self.accrual_allowed: Array | float = 1.0
        self.lump_sums_allowed: Array | float = 1.0
        """The shares of this year's new rights and lump sums that the rules leave."""
        self.members: Party = world.ledger.purse(f"{name}: members")
        """All rows together. Payments to or from them are a head, by row."""
        self.converted: Mask | None = None
        """Where another contract has replaced the promise. Absent: none ever will."""
        self.disclosures: dict[str, Any] = {}
        """What accounts tell rules and policies, by name."""
        self._earnings: tuple[slice, Array] = slice(0, 0), np.zeros((0, world.market.paths))
        self._memories: dict[tuple[str, int], Memory] = {}

    @property
    def has_sponsor(self) -> bool:
        """Whether an employer stands behind the fund."""
        return self.employer is not self.members

    @property
    @abstractmethod
    def covered(self) -> Mask:
        """Where the plan is open: everywhere but where its sponsor has defaulted."""

    @abstractmethod
    def sheet(self) -> BalanceSheet:
        """The fund as it stands."""

    @abstractmethod
    def worker(self, row: int) -> WorkerView:
        """What someone in a row observes."""

    @abstractmethod
    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""

    @abstractmethod
    def note_fall(self, share: Array) -> None:
        """Count as a cut that pensions which are no promise have fallen by a share."""

    @abstractmethod
    def assumed_leaving(self, tenure: Tenure) -> Array:
        """The share of those who work through a year that is expected to leave at its end."""

    def assumed_retiring(self, tenure: Tenure) -> Array:
        """The share that is expected to retire at the start of a year."""
        roll, (first, last) = self.roll, self.terms.retirement_window
        planned = tenure.age >= (roll.retiring_age or self.terms.retirement_age)
        shares = roll.retiring(tenure) if roll.retiring else planned
        return np.where(tenure.age >= last, 1.0, shares * (tenure.age >= first))

    def merit(self, tenure: Tenure) -> Array:
        """The factor by which the salary scale raises pay after a year, beyond the wage index."""
        if self.roll.rises is None:
            return np.ones(tenure.age.shape)
        return np.asarray((1 + self.roll.rises(tenure)) / np.exp(self.world.beliefs.wage.mean))

    def party(self, name: str, role: str) -> Party:
        """A new claimant, with a stake of its own in the results."""
        return self.world.ledger.purse(f"{self.name}: {name}", role=role, fund=self.name)

    def earnings(self) -> tuple[slice, Array]:
        """The rows that hold this year's workers, and what each earns from the employer."""
        return self._earnings

    def fix_earnings(self) -> None:
        """Settle them for the year, once people have retired and joined."""
        people, rows = self.people, span(self.people.earning)
        wages = people.wages(rows)
        np.putmask(wages, people.has_retired(rows) | ~people.active[rows, None], 0)
        self._earnings = rows, wages

    def memory(self, decision: str, row: int) -> Memory:
        """What a policy remembers of one row. Its random stream depends on no amount of money."""
        if (decision, row) not in self._memories:
            cohort, born = self.people.cohorts[row], self.people.birth_year
            rank = np.count_nonzero(born[:row] == born[row])
            stream = f"{decision}/{born[row]}/{cohort.status}/{cohort.sex}/{rank}"
            self._memories[decision, row] = self.world.memory(self.name, stream)
        return self._memories[decision, row]
