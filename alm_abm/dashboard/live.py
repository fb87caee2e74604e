"""The model behind a page, which Mesa's controller steps and resets."""

import gc
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import count

from threadpoolctl import threadpool_limits

from alm_abm.books.welfare import Tastes
from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.frame import Frame, Option, People, Recorded
from alm_abm.dashboard.kinds import can_value
from alm_abm.errors import AlmError
from alm_abm.experiments import memory
from alm_abm.experiments.blocks import BlockResult, run_block
from alm_abm.experiments.variant import Variant
from alm_abm.model import PensionEconomy
from alm_abm.policies._planned import unplanned
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import Progress, read_inputs

#: Runs of up to this many years step by the period, since a year would skip most of them.
_SHORT_RUN = 2
#: The least seconds between two words on progress.
_PAUSE = 0.25

# As in `run`, sums are made on one thread. That limit is process-wide, so browsers take turns.
_TURN = threading.Lock()


class _CancelledError(Exception):
    """Unwinds the work that the user gave up on."""


class _Track:
    """One economy with what `run` would keep beside it."""

    def __init__(self, scenario: Scenario, fitting: Progress) -> None:
        self.blank = Variant(scenario.name, scenario, read_inputs(scenario))
        self.setup = self.blank.solve(fitting)
        self.advice = memory.require([self.setup], 1, stored=False)
        self.valuation: BlockResult | None = None
        self.options: dict[str, Option] = {}
        self.people: dict[str, People] = {}
        with _TURN, threadpool_limits(1):
            self.economy = PensionEconomy(self.setup)

    def play(self, periods: int) -> None:
        """Step. A step ends by moving the market, so the last date is looked at before it."""
        economy, logged = self.economy, max(self.setup.scenario.logged_paths, 1)
        with _TURN, threadpool_limits(1):
            for _ in range(periods - 1):
                economy.step()
            seen = {name: Option.of(sponsor) for name, sponsor in economy.sponsors.items()}
            self.people = {
                name: People.of(fund.books, logged)
                for name, fund in economy.funds.items()
                if fund.books.people.alive.any()
            }
            economy.step()
        for name, option in seen.items():
            if option:
                self.options[name] = replace(option, invested=economy.sponsors[name].firm.invested)

    def recorded(self) -> Recorded:
        block = BlockResult.of(self.economy.records)
        return Recorded(self.blank, self.setup, block, self.valuation)


class LiveRun:
    """The chosen economy and any pinned one, stepped side by side on a thread of their own.

    Making one is instant and cannot fail, because Mesa's Reset does it in the middle of a click.
    `open` then solves the policies. A failure ends up in `error`, never in an exception.
    """

    def __init__(self, choices: Choices, pinned: Choices | None = None) -> None:
        self.choices, self.pinned = choices, pinned
        self.running = True
        self.frame: Frame | None = None
        self.error = ""
        self._activity = "Solving the policies"
        self.share: float | None = None
        """How much of the activity is done, if it can be told."""
        self.is_cancelled = False
        self._tracks: list[_Track] = []
        self._period, self._told = -1, 0.0
        self._notify: Callable[[], None] = lambda: None
        self.is_closed = False
        self._worker = ThreadPoolExecutor(1, "economy")

    def open(self, notify: Callable[[], None] = lambda: None) -> Future[None]:
        """Solve, and play the opening date. `notify` hears of what happens in the background."""
        self._notify = notify
        return self._submit(self._open, self.activity)

    def step(self) -> None:
        """Play a year, unless there is other work under way."""
        if self.running and not self.activity:
            self.is_cancelled = False
            self._submit(self._advance).result()
            if self.can_finish and not self.running:
                self._submit(self._conclude, "Closing the books")

    def finish(self) -> Future[None]:
        """Play all remaining years in the background."""
        self.is_cancelled = False
        return self._submit(self._finish, "Running to the end")

    def cancel(self) -> None:
        """Give up what takes long. A run that has begun stays at its year, and can go on."""
        self.is_cancelled = bool(self.activity)
        if self.is_cancelled and self.frame is None:
            self.close()  # a solver cannot be interrupted, but nobody need wait for it

    def close(self) -> None:
        """Stop, and free the models as soon as the thread is idle."""
        if not self.is_closed:
            self.is_closed, self.running, self._notify = True, False, lambda: None
            self._worker.submit(self._release)
            self._worker.shutdown(wait=False)

    @property
    def activity(self) -> str:
        """What takes long just now. A closed run has none, even while its thread winds down."""
        return "" if self.is_closed else self._activity

    @property
    def can_finish(self) -> bool:
        """Whether there are years to play or stakes to value, and nothing else is under way."""
        is_stopped = self.activity or self.error or self.is_closed
        return bool(self.frame and not (is_stopped or self.frame.finished))

    @property
    def progress(self) -> float:
        """The share that is done of the activity, or else of the run."""
        if self.activity and (share := self.share) is not None:
            return share
        return max(self._period, 0) / self._periods

    @property
    def _periods(self) -> int:
        return self.choices.base.years * self.choices.base.steps_per_year

    def _submit(self, job: Callable[[], None], activity: str = "") -> Future[None]:
        def guarded() -> None:
            advice = (track.advice for track in self._tracks[:1])
            try:
                with memory.advising(*advice), self.choices.confined():
                    job()
            except _CancelledError:
                pass
            except (AlmError, OSError) as error:
                self.running, self.error = False, self.error or self.choices.explain(error)
            except Exception as error:  # a plug-in can raise anything
                logging.getLogger(__name__).exception("The model failed.")
                self.running, self.error = False, f"The model failed: {error!r}"
            if activity:
                self._activity, self.share = "", None
                self._notify()

        self._activity = activity or self._activity
        return self._worker.submit(guarded)

    def _tell(self, activity: str, share: float | None = None) -> None:
        """Show progress, or stop here if the user has given up."""
        if self.is_cancelled or self.is_closed:
            raise _CancelledError
        is_due = activity != self.activity or time.monotonic() > self._told + _PAUSE
        self._activity, self.share = activity, share
        if is_due:
            self._notify()
            self._told = time.monotonic()

    def _open(self) -> None:
        scenarios = [self.choices.scenario()]
        if self.pinned:
            scenarios = _comparable([*scenarios, self.pinned.on_paths_of(self.choices).scenario()])
        for scenario, whose in zip(scenarios, ("", " of the pinned run"), strict=False):

            def fitting(done: int, total: int, whose: str = whose) -> None:
                self._tell(f"Fitting the best responses{whose}", done / total)

            self._tell(f"Solving the policies{whose}")
            try:
                self._tracks.append(_Track(scenario, fitting))
            except AlmError as error:
                self.error = f"The pinned run cannot be run, so unpin it: {error}" * bool(whose)
                raise
        self._play(1)
        self._tell(self.activity)
        self._capture()

    def _advance(self) -> None:
        if self.running:
            self._play(self._stride())
            self._capture()

    def _finish(self) -> None:
        try:
            while self.running:
                self._tell(self.activity, max(self._period, 0) / self._periods)
                self._play(self._stride())
            self._conclude()
        except _CancelledError:
            self._capture()

    def _stride(self) -> int:
        scenario = self.choices.base
        return scenario.steps_per_year if scenario.years > _SHORT_RUN else 1

    def _play(self, periods: int) -> None:
        for track in self._tracks:
            track.play(periods)
        self._period += periods
        self.running = self._tracks[0].economy.running and not self.is_closed

    def _conclude(self) -> None:
        if self.is_closed or self.error or (self.frame and self.frame.finished):
            return
        valued = [t for t in self._tracks if t.setup.has_valuation_pass and not t.valuation]
        done, total = count(1), len(valued) * (self._periods + 1)

        def after_step() -> None:
            self._tell("Valuing who gains", next(done) / total)

        for track in valued:
            with _TURN:
                track.valuation = run_block(track.setup, 0, True, after_step=after_step)
        self._capture(finished=True)

    def _capture(self, *, finished: bool = False) -> None:
        current, *pinned = (track.recorded() for track in self._tracks)
        own, date = self._tracks[0], self._period / current.setup.scenario.steps_per_year
        before = next(iter(pinned), None)
        self.frame = Frame(date, finished, own.people, dict(own.options), current, before)

    def _release(self) -> None:
        while self._tracks:
            self._tracks.pop().economy.release()
        self.frame = None
        gc.collect()  # solved policies are large, and sit in cycles that Python seldom visits


def _comparable(scenarios: list[Scenario]) -> list[Scenario]:
    """Both follow pensions if one does. Welfare cannot be compared between different tastes."""
    shared = {}
    if len({scenario.follows_pensions for scenario in scenarios}) > 1:
        shared["pensions"] = True
    if scenarios[0].welfare and _tastes(scenarios[0]) != _tastes(scenarios[1]):
        shared |= {"welfare": False, "stakes": can_value(scenarios[0])}
    return [scenario.model_copy(update=shared) for scenario in scenarios]


def _tastes(scenario: Scenario) -> list[Tastes]:
    members = filter(None, (fund.members for fund in scenario.funds.values()))
    return [Tastes.of(own, unplanned(own.retirement)) for own in members]
