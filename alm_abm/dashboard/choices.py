"""A scenario with what was typed over it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from alm_abm.components import to_data
from alm_abm.confinement import confined_to
from alm_abm.dashboard.controls import GROUPS, SHARED, form_of
from alm_abm.dashboard.form import Control, Form
from alm_abm.errors import InputError
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import BLOCK_SIZE


@dataclass(frozen=True)
class Choices:
    """A scenario as its file has it, and the texts of the controls that differ from it."""

    base: Scenario
    edits: Mapping[str, str] = field(default_factory=dict)
    """By control. Those of controls that do not apply just now are kept, and do nothing."""
    folders: tuple[Path, ...] = ()
    """Where an uploaded scenario is confined to."""

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        flags: Mapping[str, Any] | None = None,
        folders: tuple[Path, ...] = (),
    ) -> Self:
        """Untouched controls. The page steps one block, so any further paths are left out."""
        scenario = scenario.model_copy(update=flags)
        paths = min(scenario.paths, BLOCK_SIZE)
        return cls(scenario.model_copy(update={"paths": paths}), {}, folders)

    @cached_property
    def _form(self) -> Form:
        return form_of(self.base, self.edits)

    def controls(self, fund: str | None = None) -> list[Control]:
        """Those that apply, in the order of the page: all, or the run's and one fund's."""
        own = (c for c in self._form.controls if fund is None or fund in (c.funds or [fund]))
        return sorted(own, key=lambda control: GROUPS.index(control.group))

    def edit(self, name: str, text: str) -> Self:
        """With one control changed. Its first text, or an empty one, gives back the file's."""
        own = {control.id: control.own for control in self.controls()}.get(name)
        edits = {other: typed for other, typed in self.edits.items() if other != name}
        if (text := text.strip()) and text != own:
            edits[name] = text
        return replace(self, edits=edits)

    @property
    def applied(self) -> dict[str, str]:
        """The edits that count."""
        return {control.id: control.text for control in self.controls() if control.is_edited}

    @property
    def faults(self) -> list[str]:
        """What keeps these choices from being run."""
        try:
            self.scenario()
        except InputError as error:
            return str(error).splitlines()
        return []

    @property
    def warnings(self) -> list[str]:
        """What can be run, but may not be meant."""
        return [control.warning for control in self.controls() if control.warning]

    def on_paths_of(self, other: "Choices") -> Self:
        """These funds and rules, simulated as another's are."""
        shared = {c.id: c.text for c in other.controls() if c.group in SHARED}
        return replace(self, edits={**self.edits, **shared})

    def changes_from(self, other: "Choices") -> list[str]:
        """How the funds and rules differ from another's, in words."""
        old = {control.id: control for control in other.controls()}
        return [
            self._named(new) + (f" from {was.words} to " if was else " set to ") + new.words
            for new in self.controls()
            if new.group not in SHARED and not new.is_fixed
            if (was.text != new.text if (was := old.get(new.id)) else new.is_edited)
        ]

    def confined(self) -> AbstractContextManager[None]:
        """Keep an uploaded scenario to its own files."""
        return confined_to(self.folders)

    def scenario(self) -> Scenario:
        """The scenario, named for what was changed, or an error that names the control."""
        if isinstance(outcome := self._validated, str):
            raise InputError(outcome)
        return outcome

    @cached_property
    def _validated(self) -> Scenario | str:
        if faults := [control.fault for control in self.controls() if control.fault]:
            return "\n".join(faults)
        if not self.applied:
            return self.base
        data = to_data(self._form.draft, keep_classes=True)
        if changes := "; ".join(self._edits_in_words()):
            data["name"] = f"{self.base.name} with {changes}"[:200]
            told = "; ".join(self.changes_from(replace(self, edits={})))
            data["description"] = f"The scenario “{self.base.name}” with changes: {told}."[:2000]
        try:
            with self.confined():
                return load_scenario(data)
        except InputError as error:
            return self.explain(error)

    def explain(self, error: Exception) -> str:
        """The model's refusal, headed by what can be done about it on the page."""
        edited = [control for control in self.controls() if control.is_edited]
        blamed = [control for control in edited if f"{control.key}:" in str(error)] or edited
        if not blamed:
            return str(error)
        said = " and ".join(f"{self._named(c)} at {c.words}" for c in blamed)
        return (
            f"The model cannot run this scenario with {said}. Try other values, or press Undo "
            f"changes.\nIts reason, in the scenario file's terms: {error}"
        )

    def _edits_in_words(self) -> list[str]:
        edited = (c for c in self.controls() if c.is_edited and c.group not in SHARED)
        return [f"{self._named(control)} {control.words}" for control in edited]

    def _named(self, control: Control) -> str:
        is_one_of_several = len(control.funds) == 1 < len(self.base.funds)
        return control.label + (f" of “{control.funds[0]}”" if is_one_of_several else "")
