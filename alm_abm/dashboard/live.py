"""The model behind one browser's page, as Mesa's controller steps and resets it."""

import gc
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from threadpoolctl import threadpool_limits

from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.frame import Frame, Option, People, Recorded
from alm_abm.errors import AlmError
from alm_abm.experiments import memory
from alm_abm.experiments.blocks import BlockResult, run_block
from alm_abm.experiments.variant import Variant
from alm_abm.model import PensionEconomy
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import read_inputs

#: Runs of up to this many years step by the period, since a year would skip most of them.
_SHORT_RUN = 2

# As in `run`, sums are made on one thread. That limit is process-wide, so browsers take turns.
_TURN = threading.Lock()


class _Track:
    """One economy with what `run` would keep beside it."""

    def __init__(self, scenario: Scenario) -> None:
        self.blank = Variant(scenario.name, scenario, read_inputs(scenario))
        self.setup = self.blank.solve()
        self.advice = memory.require([self.setup], 1, stored=False)
        self.valuation: BlockResult | None = None
        self.options: dict[str, Option] = {}
        with _TURN, threadpool_limits(1):
            self.economy = PensionEconomy(self.setup)

    def play(self, periods: int) -> None:
        """Step, and note what the sponsors saw and did in the last of the periods."""
        economy = self.economy
        with _TURN, threadpool_limits(1):
            for _ in range(periods - 1):
                economy.step()
            seen = {name: Option.of(sponsor) for name, sponsor in economy.sponsors.items()}
            economy.step()
        for name, option in seen.items():
            if option:
                self.options[name] = replace(option, invested=economy.sponsors[name].firm.invested)

    def value_stakes(self) -> None:
        with _TURN:
            self.valuation = run_block(self.setup, 0, valuation_pass=True)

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
        self.activity = "Solving the policies"
        """What takes long just now; empty when a step can be taken."""
        self._tracks: list[_Track] = []
        self._period = -1
        self._notify: Callable[[], None] = lambda: None
        self._closed = False
        self._worker = ThreadPoolExecutor(1, "economy")

    def open(self, notify: Callable[[], None] = lambda: None) -> Future[None]:
        """Solve, and play the opening date. `notify` hears of what happens in the background."""
        self._notify = notify
        return self._submit(self._open, self.activity)

    def step(self) -> None:
        """Play a year, unless there is other work under way."""
        if self.running and not self.activity:
            self._submit(self._advance).result()
            if not (self.running or self.error or self._closed):
                self._submit(self._conclude, "Closing the books")

    def finish(self) -> Future[None]:
        """Play all remaining years in the background."""
        return self._submit(self._finish, "Running to the end")

    def close(self) -> None:
        """Stop, and free the models as soon as the thread is idle."""
        if not self._closed:
            self._closed, self.running, self._notify = True, False, lambda: None
            self._worker.submit(self._release)
            self._worker.shutdown(wait=False)

    @property
    def progress(self) -> float:
        """The share of the periods that have been played."""
        scenario = self.choices.base
        return max(self._period, 0) / (scenario.years * scenario.steps_per_year)

    def _submit(self, job: Callable[[], None], activity: str = "") -> Future[None]:
        def guarded() -> None:
            try:
                with memory.advising(*(track.advice for track in self._tracks[:1])):
                    job()
            except (AlmError, OSError) as error:
                self.running, self.error = False, self.choices.explain(error)
            except Exception as error:  # a plug-in can raise anything
                logging.getLogger(__name__).exception("The model failed.")
                self.running, self.error = False, f"The model failed: {error!r}"
            if activity:
                self.activity = ""
                self._notify()

        self.activity = activity or self.activity
        return self._worker.submit(guarded)

    def _open(self) -> None:
        self._tracks.append(_Track(self.choices.scenario()))
        if self.pinned:
            self._tracks.append(_Track(self.pinned.on_paths_of(self.choices).scenario()))
        self._play(1)
        self._capture()

    def _advance(self) -> None:
        if self.running:
            self._play(self._stride())
            self._capture()

    def _finish(self) -> None:
        while self.running:
            self._play(self._stride())
            self._notify()
        self._conclude()

    def _stride(self) -> int:
        scenario = self.choices.base
        return scenario.steps_per_year if scenario.years > _SHORT_RUN else 1

    def _play(self, periods: int) -> None:
        for track in self._tracks:
            track.play(periods)
        self._period += periods
        self.running = self._tracks[0].economy.running and not self._closed

    def _conclude(self) -> None:
        if self._closed or self.error or (self.frame and self.frame.finished):
            return
        for track in self._tracks:
            if track.setup.has_valuation_pass:
                self.activity = "Valuing the stakes on risk-neutral paths"
                self._notify()
                track.value_stakes()
        self._capture(finished=True)

    def _capture(self, *, finished: bool = False) -> None:
        current, *pinned = (track.recorded() for track in self._tracks)
        economy, scenario = self._tracks[0].economy, current.setup.scenario
        with _TURN, threadpool_limits(1):
            people = {
                name: People.of(fund.books, max(scenario.logged_paths, 1))
                for name, fund in economy.funds.items()
                if fund.books.people.alive.any()
            }
        time, options = self._period / scenario.steps_per_year, dict(self._tracks[0].options)
        self.frame = Frame(time, finished, current, next(iter(pinned), None), people, options)

    def _release(self) -> None:
        while self._tracks:
            self._tracks.pop().economy.release()
        self.frame = None
        gc.collect()  # solved policies are large, and sit in cycles that Python seldom visits
