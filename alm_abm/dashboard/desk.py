"""What a browser tab is working on. It lives in the server, so it outlasts the page."""

import json
import logging
import secrets
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from alm_abm.confinement import confined_to
from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.frame import Stored, View
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.uploads import open_files, walls
from alm_abm.errors import AlmError, InputError
from alm_abm.experiments.results import Results
from alm_abm.scenario.bundled import bundled_files
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario

#: How many runs stay in memory beside those on show, and how many desks are remembered.
KEPT_RUNS, _KEPT_DESKS = 6, 100


@dataclass(eq=False)
class Work:
    """A scenario with its controls, its pinned run and its model."""

    choices: Choices
    pinned: Choices | None = None
    run: LiveRun | None = None

    @property
    def is_pending(self) -> bool:
        """Whether the controls differ from the run on show."""
        return bool(self.run and self.choices.applied != self.run.choices.applied)

    @property
    def has_changes(self) -> bool:
        """Whether the user would miss it."""
        frame = self.run and self.run.frame
        return bool(self.choices.applied or self.pinned or (frame and frame.time))


class Office:
    """The server's scenarios, and a desk for each browser tab."""

    def __init__(self, opening: Scenario | Results, flags: Mapping[str, Any] | None = None) -> None:
        """`flags` are the paths and seed, which hold for every scenario."""
        self.flags = dict(flags or {})
        files = bundled_files("scenario").items()
        self.offered: dict[str, Choices | Results] = {
            name: Choices.of(load_scenario(file), flags) for name, file in files
        }
        own = opening if isinstance(opening, Results) else Choices.of(opening, flags)
        label = _label(own)
        label += " (yours)" * (label in self.offered and self.offered[label] != own)
        self.offered = {label: own} | self.offered
        self._desks: OrderedDict[str, Desk] = OrderedDict()
        self._used: list[Work] = []
        self._lock = threading.RLock()

    def recall(self, memo: str) -> "Desk":
        """The desk that wrote a memo. If that is gone, a new one with the memo's controls."""
        kept: dict[str, Any] = {}
        with suppress(ValueError, TypeError, RecursionError):
            kept = dict(json.loads(memo))
        with self._lock:
            if not (desk := self._desks.get(str(kept.get("desk")))):
                desk = Desk(self)
                with suppress(LookupError, TypeError, ValueError, AttributeError):
                    desk.restore(kept)
            self._desks[desk.name] = desk
            self._desks.move_to_end(desk.name)
            while len(self._desks) > _KEPT_DESKS:
                self._desks.popitem(last=False)
        return desk

    def use(self, work: Work) -> None:
        """Keep a run, at the cost of the one that has been out of sight for longest."""
        with self._lock:
            self._used = [*(other for other in self._used if other is not work), work]
            shown = [work, *(desk.work for desk in self._desks.values() if desk.listeners)]
            for old in [other for other in self._used if other not in shown][:-KEPT_RUNS]:
                self._used.remove(old)
                if old.run:
                    old.run.close()

    def close(self) -> None:
        """Stop all runs."""
        for work in self._used:
            if work.run:
                work.run.close()


class Desk:
    """The scenarios and results of one browser tab, and which of them is on show."""

    def __init__(self, office: Office) -> None:
        self.office, self.name = office, secrets.token_urlsafe()
        self.items: dict[str, Work | Stored] = {k: _item(x) for k, x in office.offered.items()}
        self.label = next(iter(self.items))
        self.tab, self.path, self.chosen_fund = "Fund", 0, ""
        self.notice = self.refusal = ""
        self.resets = 0
        self.listeners: list[Callable[[], None]] = []
        self._scratch: list[tempfile.TemporaryDirectory[str]] = []

    @property
    def work(self) -> Work | None:
        """The scenario on show; `None` for stored results."""
        return item if isinstance(item := self.items[self.label], Work) else None

    @property
    def view(self) -> View | None:
        """What the tabs draw, once there is anything."""
        item = self.items[self.label]
        return item if isinstance(item, Stored) else item.run.frame if item.run else None

    @property
    def stamp(self) -> str:
        """Changes when another run is on show, and when that one is reset or ends.

        The clock and the buttons bear it as a class, since a browser gets them one after another.
        """
        run = self.work and self.work.run
        return f"run-{id(run)}-{self.resets}-{run.running}" if run else "run-stored"

    @property
    def funds(self) -> list[str]:
        """Those of the scenario on show."""
        if isinstance(item := self.items[self.label], Work):
            return list(item.choices.base.funds)
        return list(item.results.manifest["variants"][0]["scenario"]["funds"])

    @property
    def fund(self) -> str:
        """The one that the tabs show and the controls change."""
        return self.chosen_fund if self.chosen_fund in self.funds else self.funds[0]

    def notify(self) -> None:
        """Have the page drawn again."""
        for listener in list(self.listeners):
            listener()

    def set(self, **state: Any) -> None:
        """Turn to another tab, path or fund. Any message has been read by now."""
        vars(self).update({"notice": "", "refusal": ""} | state)
        self.notify()

    def wake(self) -> None:
        """Start the scenario on show, unless it has a run."""
        if not (work := self.work):
            return
        if work.run and work.run.is_closed and not work.run.is_cancelled:
            self.notice = "This run was dropped to save memory. Its controls and pin were kept."
            work.run = None
        if work.run is None:
            choices = replace(work.choices, edits={}) if work.choices.faults else work.choices
            work.run = LiveRun(choices, work.pinned)
            work.run.open(self.notify)
        self.office.use(work)

    def show(self, label: str) -> None:
        """Turn to another scenario. The work on this one stays."""
        if label not in self.items:
            return
        is_kept = label != self.label and self.work and self.work.has_changes
        self.notice = f"Your work on “{self.label}” is kept. Choose it again to go on." * bool(
            is_kept
        )
        self.label, self.refusal = label, ""
        self.wake()
        self.notify()

    def show_variant(self, variant: str) -> None:
        """Turn to another variant of stored results."""
        if isinstance(item := self.items[self.label], Stored):
            self.items[self.label] = Stored.of(item.whole, variant)
            self.notify()

    def change(self, **parts: Choices | None) -> None:
        """Replace the `choices` or the `pinned` ones."""
        if work := self.work:
            vars(work).update(parts)
            self.set()

    def reset(self, run: LiveRun) -> None:
        """Take the run that Mesa's Reset has made. One that cannot work replaces no other."""
        work = self.work
        if work is None or run is work.run:
            return
        if not run.choices.faults:
            if work.run:
                work.run.close()
            work.run = run
            run.open(self.notify)
        self.set(resets=self.resets + 1)

    def finish(self) -> None:
        """Run to the end."""
        if self.work and self.work.run and self.work.run.can_finish:
            self.work.run.finish()
            self.set()

    def cancel(self) -> None:
        """Give up what takes long."""
        if self.work and self.work.run:
            self.work.run.cancel()
            self.notify()

    def open(self, files: Mapping[str, bytes]) -> None:
        """Add uploaded files to the list and show them, or say why not."""
        self._add(lambda folder: open_files(files, folder), ", ".join(list(files)[:3]))

    def rerun(self) -> None:
        """Add the scenario of the stored results on show. It is as confined as an upload."""

        def scenario_of(folder: Path) -> Choices:
            stored = self.view
            assert stored
            with confined_to(walls(folder)):
                scenario = load_scenario(dict(stored.results.manifest["variants"][0]["scenario"]))
            return Choices.of(scenario, folders=walls(folder))

        self._add(scenario_of, "its scenario")

    def _add(self, read: Callable[[Path], Choices | Results], what: str) -> None:
        scratch = tempfile.TemporaryDirectory(prefix="alm-abm-upload-")
        try:
            found = read(Path(scratch.name).resolve())
            if isinstance(found, Choices):
                found = Choices.of(found.base, self.office.flags, found.folders)
            item = _item(found)
        except Exception as error:
            if not isinstance(error, AlmError | OSError):
                logging.getLogger(__name__).exception("A file could not be opened.")
                error = InputError(repr(error))
            scratch.cleanup()
            self.set(refusal=f"Cannot open {what}: {error}")
            return
        self._scratch.append(scratch)
        names = (f"{_label(found)}{f' ({n})' * (n > 1)}" for n in range(1, len(self.items) + 2))
        label = next(name for name in names if name not in self.items)
        self.items = {label: item, **self.items}
        self.show(label)

    def memo(self) -> str:
        """What the browser keeps: enough to find this desk, or to set up its controls again."""
        works = {k: w for k, w in self.items.items() if isinstance(w, Work)}
        return json.dumps(
            {
                "desk": self.name,
                "opening": next(iter(self.office.offered)),
                "label": self.label,
                "edits": {k: dict(w.choices.edits) for k, w in works.items() if w.choices.edits},
                "pins": {k: dict(w.pinned.edits) for k, w in works.items() if w.pinned},
            }
        )

    def restore(self, memo: Mapping[str, Any]) -> None:
        """Take over the controls and pins of a desk that the server no longer has."""
        for label, work in self.items.items():
            if isinstance(work, Work):
                work.choices = _with_edits(work.choices, memo["edits"].get(label, {}))
                if label in memo["pins"]:
                    work.pinned = _with_edits(work.choices, memo["pins"][label])
        if memo["opening"] == self.label and memo["label"] in self.items:
            self.label = memo["label"]
        self.notice = (
            "The server has started afresh. Controls and pins were kept; runs start again, and "
            "files must be opened again."
        )


def _with_edits(choices: Choices, edits: Mapping[str, Any]) -> Choices:
    return replace(choices, edits={name: str(text) for name, text in edits.items()})


def _item(source: Choices | Results) -> Work | Stored:
    return Work(source) if isinstance(source, Choices) else Stored.of(source)


def _label(source: Choices | Results) -> str:
    if isinstance(source, Choices):
        return source.base.name
    return f"Results of {source.manifest['name']}"
