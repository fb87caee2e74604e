"""The controls and downloads at the side of the page."""

from collections.abc import Callable
from functools import partial

import solara

from alm_abm.dashboard import choices as controls
from alm_abm.dashboard.choices import Choices, Control
from alm_abm.dashboard.downloads import file_stem, results_archive, scenario_file
from alm_abm.dashboard.frame import Frame

_ROWS = (
    (controls.RULE,),
    (controls.HORIZON, controls.CONFIDENCE),
    (controls.BELOW_FLOOR, controls.RECOVERY),
    (controls.ALLOCATION,),
    (controls.RISK_AVERSION, controls.WORKERS_RISK_AVERSION),
    (controls.FUNDING_RATIO, controls.STAKES),
    (controls.SEED, controls.PATHS),
)


@solara.component
def Controls(choices: Choices, fund: str, on_edit: Callable[[Control, str], None]) -> None:
    """Every control with its value. One that would have no effect is greyed out."""
    with solara.Div():
        for row in _ROWS:
            with solara.Div(classes=["control-row"]):
                for control in row:
                    text, options = choices.text(control, fund), choices.options(control, fund)
                    Field(control, text, options, on_edit)


@solara.component
def Field(
    control: Control, text: str | None, options: list[str], on_edit: Callable[[Control, str], None]
) -> None:
    """A list or a box for a number."""
    edit = partial(on_edit, control)
    if text is None:
        solara.InputText(control.label, "not used", disabled=True)
    elif control.options:
        solara.Select(control.label, options, text, edit)
    else:
        solara.InputText(control.label, text, edit, placeholder=control.absent * (not text))


@solara.component
def Downloads(frame: Frame | None) -> None:
    """The scenario on show, and its results once it has finished."""
    shown = frame.current.setup.scenario if frame else None
    finished = frame if frame and frame.finished else None
    scenario = solara.use_memo(lambda: shown and scenario_file(shown), [shown])
    results = solara.use_memo(
        lambda: finished and partial(results_archive, finished.results), [finished]
    )
    stem = file_stem(shown.name) if shown else ""
    with solara.Div(classes=["control-row", "downloads"]):
        for label, data, name in (
            ("Scenario", scenario, f"{stem}.toml"),
            ("Results", results, f"{stem}-results.zip"),
        ):
            if data:
                solara.FileDownload(data, name, label, "mdi-download").key(label)
            else:
                solara.Button(label, icon_name="mdi-download", disabled=True)
