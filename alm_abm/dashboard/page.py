"""The page: the side bar beside five tabs. It draws a `Desk`, and keeps no state of its own."""

import logging
from collections.abc import Callable
from importlib import resources
from typing import Any

import solara
from matplotlib.figure import Figure
from solara.server.kernel_context import get_current_context

from alm_abm.dashboard.desk import Desk, Office, Work
from alm_abm.dashboard.frame import View
from alm_abm.dashboard.sidebar import Sidebar, force_update, update_counter
from alm_abm.dashboard.tabs import TABS
from alm_abm.report.page import image_source
from alm_abm.report.sections import Section

_STYLE = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
_TABS_WITH_A_PATH = ("Workers", "Regulator")

#: Set by the server, since Solara finds the page by this module's name.
office: Office | None = None


@solara.component
def Layout(children: list[Any]) -> None:
    """Takes the place of Solara's own frame, whose bar would cost a row of the window."""
    solara.Div(children=children)


@solara.component_vue("memo.vue")
def Memo(memo: str, event_recall: Callable[[str], None]) -> None:
    """Keeps a text in the browser tab, and hands back the last one when the page opens."""


@solara.component
def Page() -> None:
    """The whole page."""
    update_counter.get()
    desk, set_desk = solara.use_state(None)
    solara.Title("alm_abm")
    solara.Style(_STYLE)

    def listen() -> Callable[[], None] | None:
        if desk is None:
            return None
        context = get_current_context()

        def redraw() -> None:
            with context:  # a run's thread may be older than this page
                force_update()

        desk.listeners.append(redraw)
        force_update()
        return lambda: desk.listeners.remove(redraw)

    def recall(memo: str) -> None:
        assert office
        found = desk or office.recall(memo)
        found.wake()
        set_desk(found)

    solara.use_effect(listen, [desk])
    with solara.Div(classes=["page"]):
        Memo(memo=desk.memo() if desk else "", event_recall=recall)
        if desk:
            Sidebar(desk)
            Main(desk)


@solara.component
def Main(desk: Desk) -> None:
    """The tabs, under the clock and any message."""
    update_counter.get()
    work, view, names = desk.work, desk.view, list(TABS)
    run = work.run if work else None
    paths = list(range(view.logged_paths if view else 0))
    path = desk.path if desk.path in paths else 0
    with solara.Div(classes=["main"]):
        with solara.Div(classes=["bar"]):
            with solara.v.Tabs(
                v_model=names.index(desk.tab), on_v_model=lambda index: desk.set(tab=names[index])
            ):
                for name in names:
                    solara.v.Tab(children=[name])
            with solara.Div(classes=["status"]):
                if desk.tab in _TABS_WITH_A_PATH and paths:
                    solara.Select("Path", paths, path, lambda x: desk.set(path=x), classes=["path"])
                solara.Text(_clock(desk), classes=["clock", desk.stamp])
                if run and run.activity:
                    solara.Button("Cancel", desk.cancel, small=True)
        solara.v.ProgressLinear(
            value=100 * run.progress if run else 100,
            indeterminate=bool(run and run.activity and run.share is None),
        )
        Messages(desk)
        with solara.Div(classes=["content"]):
            if desk.tab == "Compare" and work:
                Pin(desk, work)
            if view:
                Content(view, desk.tab, desk.fund, path)


def _clock(desk: Desk) -> str:
    if not (desk.work and (run := desk.work.run)):
        return "Stored results"
    if run.activity:
        done = "" if run.share is None else f" {run.share:.0%}"
        return "Cancelling…" if run.is_cancelled else f"{run.activity}…{done}"
    if run.frame is None:
        return "Cancelled" if run.is_cancelled else "Not started"
    state = ", stopped" if run.error else ", finished" * run.frame.finished
    return f"Year {run.frame.time:.3g} of {run.choices.base.years}{state}"


@solara.component
def Messages(desk: Desk) -> None:
    """What is wrong, what is doubtful, and what to do next."""
    update_counter.get()
    faults, warnings, notices = [desk.refusal], [], [desk.notice]
    if (work := desk.work) and (run := work.run):
        faults += work.choices.faults or ([] if work.is_pending else [run.error])
        warnings = work.choices.warnings
        if work.is_pending and not work.choices.faults:
            notices.append("Press Reset to start again with the changed controls.")
        elif run.is_cancelled and run.frame is None:
            notices.append("Nothing was run. Change the controls if you like, and press Reset.")
    with solara.Div():
        for alert, lines, name in (
            (solara.Error, faults, "message"),
            (solara.Warning, warnings, "doubt"),
            (solara.Info, notices, "notice"),
        ):
            if any(lines):
                alert("\n".join(filter(None, lines)), dense=True, classes=[name]).key(name)


@solara.component
def Pin(desk: Desk, work: Work) -> None:
    """The buttons that choose the run to compare with, and what sets the two apart."""
    update_counter.get()
    run, pinned = work.run, work.pinned
    assert run
    if pinned != run.pinned and pinned is None:
        sentence = "Unpinned. Reset drops the comparison."
    elif pinned != run.pinned:
        sentence = "Pinned. Now change a control and press Reset: both runs step on the same paths."
    elif pinned is None:
        sentence = "Pin this run, change a control and press Reset, to see both on the same paths."
    else:
        sentence = (
            f"Changed since the pin: {'; '.join(run.choices.changes_from(pinned)) or 'nothing'}."
        )
    with solara.Div(classes=["pin"]):
        cannot = pinned == run.choices or run.frame is None
        solara.Button("Pin this run", lambda: desk.change(pinned=run.choices), disabled=cannot)
        solara.Button("Unpin", lambda: desk.change(pinned=None), disabled=pinned is None)
        solara.Text(sentence)


@solara.component
def Content(view: View, tab: str, fund: str, path: int) -> None:
    """The open tab. Solara draws it again only when an argument changes."""
    try:
        sections = TABS[tab](view, fund, path)
        images = [_image(section.figure) if section.figure else None for section in sections]
    except Exception as error:  # Solara would put a traceback in place of the whole page
        logging.getLogger(__name__).exception("The %s tab failed.", tab)
        sections, images = [Section("", [f"This tab cannot be drawn: {error!r}"])], [None]
    with solara.Div(classes=["sections", f"tab-{tab.lower()}"]):
        for place, (section, image) in enumerate(zip(sections, images, strict=True)):
            box = "details" if section.folded else "section"
            with solara.v.Html(tag=box).key(f"{place} {box}"):  # a widget cannot change its tag
                if section.title:
                    tag = "summary" if section.folded else "h2"
                    solara.v.Html(tag=tag, class_="heading", children=[section.title])
                for sentence in section.sentences:
                    solara.Text(sentence, classes=["sentence"])
                if image:
                    solara.HTML("img", attributes=image)
                if section.table is not None:
                    table = section.table.to_html(index=False, border=0, escape=True)
                    solara.HTML("div", table, classes=["table"])


def _image(figure: Figure) -> dict[str, str]:
    titles = [axes.get_title("left") or axes.get_xlabel() for axes in figure.axes]
    return {"src": image_source(figure), "alt": "; ".join(titles)}
