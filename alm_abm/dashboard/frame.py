"""A model as it stood after a step. Tabs draw from this copy while the model moves on."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
class View:
    """Everything that the tabs show."""

    time: float
    finished: bool
    people: Mapping[str, People]
    options: Mapping[str, Option]

    @property
    def results(self) -> Results:
        """The tables of the run on show."""
        raise NotImplementedError

    @property
    def comparison(self) -> Results | None:
        """That run among others, as an experiment."""
        raise NotImplementedError

    @property
    def logged_paths(self) -> int:
        """The number of paths whose history and directives are kept."""
        entry = self.results.manifest["variants"][0]
        return int(min(entry["scenario"]["logged_paths"], entry["paths"]))

    def fund(self, name: str, variant: str | None = None) -> FundData:
        """One fund of the run on show, or of a side of the comparison."""
        results = (variant and self.comparison) or self.results
        return next(fund for fund in funds_of(results, variant) if fund.name == name)


@dataclass(frozen=True, eq=False)
class Stored(View):
    """One variant of results that were read from a folder."""

    whole: Results
    variant: str

    @classmethod
    def of(cls, whole: Results, variant: str | None = None) -> "Stored":
        """By default the baseline."""
        variant = variant or whole.variants[0]
        years = whole.select(variant).manifest["variants"][0]["scenario"]["years"]
        return cls(years, True, {}, {}, whole, variant)

    @cached_property
    def results(self) -> Results:
        """As if the variant had been run alone."""
        one = self.whole.select(self.variant)
        return replace(one, manifest={**one.manifest, "kind": "run"})

    @property
    def comparison(self) -> Results | None:
        """All of an experiment or a study."""
        return None if self.whole.manifest["kind"] == "run" else self.whole


@dataclass(frozen=True, eq=False)
class Frame(View):
    """A live run. Its tables are made as those of `run` are, when asked for."""

    current: Recorded
    pinned: Recorded | None

    @cached_property
    def results(self) -> Results:
        """The current run's tables."""
        scenario = self.current.setup.scenario
        head = {"kind": "run", "name": scenario.name, "description": scenario.description}
        return _assemble({scenario.name: self.current}, head)

    @cached_property
    def comparison(self) -> Results | None:
        """The pinned and the current run as an experiment, if a run is pinned."""
        if self.pinned is None:
            return None
        before, now = self.pinned.setup.scenario, self.current.setup.scenario
        head = {
            "kind": "experiment",
            "question": "stakes" if self.current.valuation else "cost",
            "name": f"{now.name} against {before.name}",
            "description": f"{PINNED} is “{before.name}”. {CURRENT} is “{now.name}”.",
        }
        return _assemble({PINNED: self.pinned, CURRENT: self.current}, head)

    @property
    def logged_paths(self) -> int:
        """Told without making the tables."""
        return min(self.current.setup.scenario.logged_paths, self.current.setup.paths)


def _assemble(runs: Mapping[str, Recorded], head: Mapping[str, Any]) -> Results:
    workspace = Workspace()
    return assemble([run.variant(name, workspace) for name, run in runs.items()], workspace, head)
