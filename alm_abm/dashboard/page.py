"""The page: Mesa's controller and the controls beside five tabs. Each browser has its own state."""

import logging
import warnings
from collections.abc import Callable
from importlib import resources
from typing import Any, TypeAlias

import solara
from matplotlib.figure import Figure

from alm_abm.dashboard.choices import Choices, Control
from alm_abm.dashboard.frame import Frame
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.sidebar import Controls, Downloads
from alm_abm.dashboard.tabs import TABS
from alm_abm.errors import AlmError
from alm_abm.report.page import image_source
from alm_abm.report.sections import Section
from alm_abm.scenario.bundled import bundled_files
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario

with warnings.catch_warnings():
    warnings.simplefilter("ignore", UserWarning)  # Solara finds fault with one of Mesa's hooks
    from mesa.visualization.solara_viz import ModelController
    from mesa.visualization.utils import force_update, update_counter

_STYLE = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
_TABS_WITH_A_PATH = ("Workers", "Regulator")

#: The scenarios in the list by their labels; the page opens with the first.
_offered: dict[str, Scenario] = {}

#: What Mesa's Reset passes to `LiveRun`: the `choices` and the `pinned` ones.
Parameters: TypeAlias = solara.Reactive[dict[str, Any]]


def offer(opening: Scenario) -> None:
    """List a scenario ahead of the bundled ones."""
    bundled = {name: load_scenario(file) for name, file in bundled_files("scenario").items()}
    is_namesake = bundled.get(opening.name, opening) != opening
    _offered.clear()
    _offered.update({opening.name + " (yours)" * is_namesake: opening} | bundled)


@solara.component
def Layout(children: list[Any]) -> None:
    """Takes the place of Solara's own frame, whose bar would cost a row of the window."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    """The whole page."""
    label, set_label = solara.use_state(next(iter(_offered)))
    solara.Title("alm_abm")
    solara.Style(_STYLE)
    Session(label, set_label).key(label)


@solara.component
def Session(label: str, on_scenario: Callable[[str], None]) -> None:
    """One scenario. Choosing another starts afresh."""
    update_counter.get()
    opening = solara.use_memo(lambda: {"choices": Choices.of(_offered[label]), "pinned": None}, [])
    parameters: Parameters = solara.use_reactive(opening)
    model = solara.use_reactive(solara.use_memo(lambda: LiveRun(**opening), []))
    pace: dict[str, Any] = {  # Mesa's defaults for these fail, as it takes them to be reactive
        "play_interval": solara.use_reactive(100),
        "render_interval": solara.use_reactive(1),
        "use_threads": solara.use_reactive(False),
    }
    funds = list(_offered[label].funds)
    fund, set_fund = solara.use_state(funds[0])
    run: LiveRun = model.value

    def open_run() -> Callable[[], None]:
        run.open(force_update)
        return run.close

    def edit(control: Control, text: str) -> None:
        choices = parameters.value["choices"].edit(control, fund, text)
        parameters.set(parameters.value | {"choices": choices})

    def finish() -> None:
        run.finish()
        force_update()

    solara.use_effect(open_run, [run])
    with solara.Div(classes=["page"]):
        with solara.Div(classes=["side"]):
            solara.Text("alm_abm", classes=["brand"])
            is_held = bool(run.activity) or not run.running
            with solara.Div(classes=["controller", "held" if is_held else "free"]):
                ModelController(model, model_parameters=parameters, **pace)
                solara.Button("Run to the end", finish, disabled=is_held, classes=["finish"])
            with solara.Div(classes=["control-row"]):
                solara.Select("Scenario", list(_offered), label, on_scenario)
                if funds[1:]:
                    solara.Select("Fund", funds, fund, set_fund)
            Controls(parameters.value["choices"], fund, edit)
            Downloads(run.frame)
            solara.Text(_offered[label].description, classes=["description"])
        Main(model, parameters, fund)


@solara.component
def Main(model: solara.Reactive[LiveRun], parameters: Parameters, fund: str) -> None:
    """The tabs, under the clock and any message."""
    update_counter.get()
    index, set_index = solara.use_state(0)
    path, set_path = solara.use_state(0)
    run, choices, tab = model.value, parameters.value["choices"], list(TABS)[index]
    frame = run.frame
    paths = list(range(frame.logged_paths if frame else 0))
    path = path if path in paths else 0
    fault = solara.use_memo(lambda: _fault(choices), [choices])
    with solara.Div(classes=["main"]):
        with solara.Div(classes=["bar"]):
            with solara.v.Tabs(v_model=index, on_v_model=set_index):
                for name in TABS:
                    solara.v.Tab(children=[name])
            if tab in _TABS_WITH_A_PATH and paths:
                solara.Select("Path", paths, path, set_path, classes=["path"])
            solara.Text(_clock(run), classes=["clock"])
        is_open_ended = bool(run.activity) and not (frame and run.running)
        solara.v.ProgressLinear(value=100 * run.progress, indeterminate=is_open_ended)
        if message := fault or (run.error if choices == run.choices else ""):
            solara.Error(message, classes=["message"])
        elif choices != run.choices:
            solara.Info("Press Reset to start again with the changed controls.")
        with solara.Div(classes=["content"]):
            if tab == "Compare" and frame:
                Pin(run, parameters, fund)
            if frame:
                Content(frame, tab, fund, path)


def _fault(choices: Choices) -> str:
    try:
        choices.scenario()
    except AlmError as error:
        return str(error)
    return ""


def _clock(run: LiveRun) -> str:
    if run.activity:
        return f"{run.activity}…"
    if run.frame is None:
        return "Not started"
    state = ", stopped" if run.error else ", finished" * run.frame.finished
    return f"Year {run.frame.time:.3g} of {run.choices.base.years}{state}"


@solara.component
def Pin(run: LiveRun, parameters: Parameters, fund: str) -> None:
    """The buttons that choose the run to compare with, and what sets the two apart."""
    pinned = parameters.value["pinned"]
    if pinned != run.pinned and pinned is None:
        sentence = "Unpinned. Reset drops the comparison."
    elif pinned != run.pinned:
        sentence = "Pinned. Now change a control and press Reset: both runs step on the same paths."
    elif pinned is None:
        sentence = "Pin this run, change a control and press Reset, to see both on the same paths."
    else:
        changes = "; ".join(run.choices.changes_from(pinned, fund)) or "nothing in this fund"
        sentence = f"Changed since the pin: {changes}."

    def pin(choices: Choices | None) -> Callable[[], None]:
        return lambda: parameters.set(parameters.value | {"pinned": choices})

    with solara.Div(classes=["pin"]):
        solara.Button("Pin this run", pin(run.choices), disabled=pinned == run.choices)
        solara.Button("Unpin", pin(None), disabled=pinned is None)
        solara.Text(sentence)


@solara.component
def Content(frame: Frame, tab: str, fund: str, path: int) -> None:
    """The open tab. Solara draws it again only when an argument changes."""
    try:
        sections = TABS[tab](frame, fund, path)
        images = [_image(section.figure) if section.figure else None for section in sections]
    except Exception as error:  # Solara would put a traceback in place of the whole page
        logging.getLogger(__name__).exception("The %s tab failed.", tab)
        sections, images = [Section("", [f"This tab cannot be drawn: {error!r}"])], [None]
    with solara.Div(classes=["sections", f"tab-{tab.lower()}"]):
        for section, image in zip(sections, images, strict=True):
            if section.title:
                solara.Text(section.title, classes=["heading"])
            for sentence in section.sentences:
                solara.Text(sentence, classes=["sentence"])
            if image:
                solara.HTML("img", attributes=image)
            if section.table is not None:
                solara.HTML("div", section.table.to_html(index=False, border=0, escape=True))


def _image(figure: Figure) -> dict[str, str]:
    titles = [axes.get_title("left") or axes.get_xlabel() for axes in figure.axes]
    return {"src": image_source(figure), "alt": "; ".join(titles)}
