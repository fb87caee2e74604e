"""A model as it stood after a step. Tabs draw from this copy while the model moves on."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm_abm.agents.sponsor import Sponsor
from alm_abm.arrays import TOLERANCE, Array, Mask
from alm_abm.books.fund import FundBooks
from alm_abm.contracts.observations import Status
from alm_abm.experiments.blocks import BlockResult
from alm_abm.experiments.results import Results
from alm_abm.experiments.runner import assemble
from alm_abm.experiments.variant import Variant
from alm_abm.experiments.workspace import Workspace
from alm_abm.report.data import FundData, funds_of
from alm_abm.scenario.setup import Setup

#: Beside `Status`: not retired, but no longer with the employer.
DEFERRED = -1
PINNED, CURRENT = "Pinned", "Current"


@dataclass(frozen=True)
class People:
    """A fund's cohorts, a row each, with a column for each of the first paths."""

    ages: Array
    counts: Array
    wealth: Array
    """Rights, pot and annuity, a head, at opening prices."""
    status: NDArray[np.int8]

    @classmethod
    def of(cls, books: FundBooks, paths: int) -> "People":
        """Copy the state of those who are alive."""
        people = books.people
        rows = people.alive & people.count.any(axis=1)
        claims = (account.claims().get(books.members, 0.0) for account in books.accounts.values())
        wealth = sum(claims, np.zeros(people.status.shape)) / books.world.market.prices
        has_left = ~people.active[:, None] & (people.status == Status.WORKING)
        return cls(
            ages=people.ages[rows].astype(float),
            counts=np.broadcast_to(people.count, wealth.shape)[rows, :paths],
            wealth=wealth[rows, :paths],
            status=np.where(has_left, DEFERRED, people.status)[rows, :paths],
        )


@dataclass(frozen=True)
class Option:
    """A sponsor's project on every path, as it came to a decision."""

    time: float
    cash: Array | None
    project: Array
    funding_ratio: Array
    open: Mask
    """Where the sponsor had neither invested nor defaulted before."""
    invested: Mask
    frontier: Callable[[Array, float], Array] | None
    """The least value at which it invests, by cash and funding ratio, if its policy tells."""

    @classmethod
    def of(cls, sponsor: Sponsor) -> "Option | None":
        """Copy the sponsor's state, unless it has no option or that has expired."""
        view, project = sponsor.view(), sponsor.firm.terms.project
        sheet, frontier = view.sheet, getattr(sponsor.policies.investment, "frontier", None)
        if project is None or sheet.time > project.years + TOLERANCE:
            return None
        return cls(
            time=sheet.time,
            cash=None if view.cash is None else view.cash.copy(),
            project=sponsor.firm.project.copy(),
            funding_ratio=np.where(sheet.live, sheet.funding_ratio(), np.nan),
            open=sheet.sponsored & ~view.invested,
            invested=view.invested.copy(),
            frontier=frontier and partial(frontier, sheet.time),
        )


@dataclass(frozen=True)
class Recorded:
    """What one model has recorded so far."""

    blank: Variant
    setup: Setup
    block: BlockResult
    valuation: BlockResult | None
    """The risk-neutral pass that values the stakes, once it is done."""

    def variant(self, name: str, workspace: Workspace) -> Variant:
        """Put the blocks where `assemble` looks for them."""
        variant = copy.deepcopy(self.blank)
        variant.name, variant.setup = name, self.setup
        pending = BlockResult({}, [], {}, [], [], {}, [])
        for task, _, is_valuation in variant.tasks():
            workspace.save(task, (self.valuation or pending) if is_valuation else self.block)
        return variant


@dataclass(frozen=True, eq=False)
class Frame:
    """Everything that the tabs show. Its tables are made as those of `run` are, when asked for."""

    time: float
    finished: bool
    current: Recorded
    pinned: Recorded | None
    people: Mapping[str, People]
    options: Mapping[str, Option]

    @cached_property
    def results(self) -> Results:
        """The current run's tables."""
        return self._assemble({self.current.blank.name: self.current}, kind="run")

    @cached_property
    def comparison(self) -> Results | None:
        """The pinned and the current run as an experiment, if a run is pinned."""
        if self.pinned is None:
            return None
        runs = {PINNED: self.pinned, CURRENT: self.current}
        return self._assemble(runs, kind="experiment", question="stakes")

    @property
    def logged_paths(self) -> int:
        """The number of paths whose history and directives are kept."""
        return min(self.current.setup.scenario.logged_paths, self.current.setup.paths)

    def fund(self, name: str, variant: str | None = None) -> FundData:
        """One fund of the current run, or of a side of the comparison."""
        results = (variant and self.comparison) or self.results
        return next(fund for fund in funds_of(results, variant) if fund.name == name)

    def _assemble(self, runs: Mapping[str, Recorded], **head: Any) -> Results:
        workspace, scenario = Workspace(), self.current.setup.scenario
        variants = [recorded.variant(name, workspace) for name, recorded in runs.items()]
        head |= {"name": scenario.name, "description": scenario.description}
        return assemble(variants, workspace, head)
