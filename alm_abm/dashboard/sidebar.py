"""The side of the page: Mesa's controller, the files that come and go, and the controls."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import solara

from alm_abm.dashboard import downloads
from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.desk import Desk, Work
from alm_abm.dashboard.form import Control
from alm_abm.dashboard.frame import Frame, Stored
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.uploads import MAX_BYTES

with warnings.catch_warnings():
    warnings.simplefilter("ignore", UserWarning)  # Solara finds fault with one of Mesa's hooks
    from mesa.visualization.solara_viz import ModelController
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["Sidebar", "force_update", "update_counter"]

#: A control whose label or choices are longer than this takes a whole row.
_HALF_ROW = 22, 11


@solara.component_vue("upload.vue")
def Upload(max_bytes: int, event_files: Callable[..., None]) -> None:
    """Sends the names of the chosen files, and their contents if they are within the limit."""


@solara.component
def Sidebar(desk: Desk) -> None:
    """The buttons stay in sight, and the controls scroll beneath them."""
    update_counter.get()
    work, view = desk.work, desk.view
    run = work.run if work else None

    def receive(names: Sequence[str], contents: Sequence[Any] = ()) -> None:
        if len(contents) == len(names):
            desk.open(dict(zip(names, map(bytes, contents), strict=True)))
        else:
            limit = f"The page opens at most {MAX_BYTES // 10**6} MB"
            desk.set(refusal=f"{limit}. Give the file or folder to `alm-abm serve`.")

    with solara.Div(classes=["side"]):
        with solara.Div(classes=["top"]):
            with solara.Div(classes=["control-row"]):
                solara.Select("Scenario", list(desk.items), desk.label, desk.show)
                with solara.Div(classes=["upload"]):
                    Upload(max_bytes=MAX_BYTES, event_files=receive)
            if work and run:
                # A new controller forgets that it was playing.
                Controller(desk, work).key(desk.stamp)
                Downloads(run.frame, run.choices)
            if desk.funds[1:]:
                solara.Select("Fund", desk.funds, desk.fund, lambda x: desk.set(chosen_fund=x))
        with solara.Div(classes=["controls"]):
            if work:
                Controls(desk, work.choices, desk.fund).key(desk.label)
                shown = (
                    view.current.setup.scenario if isinstance(view, Frame) else work.choices.base
                )
                solara.Text(shown.description, classes=["description"])
            elif isinstance(view, Stored):
                if view.whole.variants[1:]:
                    solara.Select("Variant", view.whole.variants, view.variant, desk.show_variant)
                solara.Text(str(view.whole.manifest["description"]), classes=["description"])
                solara.Button("Open its scenario", desk.rerun, classes=["whole"])


class _Handle:
    """What Mesa's controller takes for the model. Once let go of, it ends the controller's play."""

    def __init__(
        self, choices: Choices, pinned: Choices | None, run: LiveRun | None = None
    ) -> None:
        self.run, self.is_held = run or LiveRun(choices, pinned), True

    @property
    def running(self) -> bool:
        return self.is_held and self.run.running

    def step(self) -> None:
        if self.is_held:
            self.run.step()

    def let_go(self) -> None:
        self.is_held = False


@solara.component
def Controller(desk: Desk, work: Work) -> None:
    """Mesa's Reset, Play and Step, and a button that skips the drawing."""
    update_counter.get()
    run = work.run
    assert run
    handle = solara.use_memo(lambda: _Handle(run.choices, run.pinned, run), [])
    solara.use_effect(lambda: handle.let_go, [])
    model = solara.use_reactive(handle, on_change=lambda new: desk.reset(new.run))
    parameters = solara.use_reactive({"choices": work.choices, "pinned": work.pinned})
    pace: dict[str, Any] = {  # Mesa's defaults for these fail, as it takes them to be reactive
        "play_interval": solara.use_reactive(100),
        "render_interval": solara.use_reactive(1),
        "use_threads": solara.use_reactive(False),
    }
    can_step = run.running and not run.activity
    with solara.Div(classes=["controller", desk.stamp, "free" if can_step else "held"]):
        ModelController(model, model_parameters=parameters, **pace)
        solara.Button("Run to the end", desk.finish, disabled=not run.can_finish, classes=["whole"])


@solara.component
def Controls(desk: Desk, choices: Choices, fund: str) -> None:
    """Those that apply, by group."""

    def edit(name: str, text: str) -> None:
        if desk.work and desk.work.choices.base is choices.base:
            desk.change(choices=desk.work.choices.edit(name, text))

    with solara.Div():
        for group, controls in groupby(choices.controls(fund), lambda control: control.group):
            with solara.Div(classes=["group"]).key(group):
                solara.Text(group, classes=["title"])
                for control in controls:
                    Field(control, partial(edit, control.id)).key(control.id)
        untouched = Choices(choices.base, {}, choices.folders)
        solara.Button(
            "Undo changes",
            lambda: desk.change(choices=untouched),
            disabled=not choices.edits,
            classes=["whole"],
        )


@solara.component
def Field(control: Control, on_edit: Callable[[str], None]) -> None:
    """A list, or a box for a number."""
    longest = len(control.label), max(map(len, control.options.values()), default=0)
    is_wide = any(own > most for own, most in zip(longest, _HALF_ROW, strict=True))
    marks = {"wide": is_wide, "edited": control.is_edited, "faulty": control.fault}
    with solara.Div(classes=["field", *(mark for mark, holds in marks.items() if holds)]):
        if control.options:
            items = [{"text": words, "value": kind} for kind, words in control.options.items()]
            solara.v.Select(
                label=control.label, items=items, v_model=control.text, on_v_model=on_edit
            )
        else:
            hint = control.absent * (not control.text)
            solara.InputText(
                control.label, control.text, on_edit, disabled=control.is_fixed, placeholder=hint
            )


@solara.component
def Downloads(frame: Frame | None, choices: Choices) -> None:
    """The scenario on show and, once it has finished, its results or the whole comparison."""
    shown = frame.current.setup.scenario if frame else None
    finished = frame if frame and frame.finished else None
    scenario = solara.use_memo(
        lambda: (
            shown
            and (
                downloads.scenario_file(shown, choices.folders),
                f"{downloads.file_stem(shown)}.toml",
            )
        ),
        [shown],
    )
    results = solara.use_memo(
        lambda: (
            finished
            and (
                partial(downloads.results_archive, finished, choices.folders),
                downloads.results_name(finished),
            )
        ),
        [finished],
    )
    with solara.Div(classes=["control-row", "downloads"]):
        whole = "Comparison" if frame and frame.pinned else "Results"
        for label, file in (("Scenario", scenario), (whole, results)):
            if file:
                solara.FileDownload(*file, label, "mdi-download").key(label)
            else:
                solara.Button(label, icon_name="mdi-download", disabled=True)
