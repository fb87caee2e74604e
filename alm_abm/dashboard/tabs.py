"""What each tab says and draws of one fund."""

from collections.abc import Callable, Sequence

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.dashboard import charts
from alm_abm.dashboard.frame import CURRENT, PINNED, Frame
from alm_abm.report import panels, stakes
from alm_abm.report.data import FundData
from alm_abm.report.metrics import METRICS, label, percent, with_error
from alm_abm.report.run_report import directives_in_words, findings, headline_table, promise_finding
from alm_abm.report.sections import Section

#: In inches. At 100 pixels an inch, two rows fit a window of 1366 by 768.
_WIDTH, _ROW_HEIGHT = 10.2, 2.8
#: Left of, right of, below and above each panel.
_MARGINS = 0.85, 0.15, 0.5, 0.3


def _figure(chosen: Sequence[panels.Panel], fund: FundData, columns: int = 2) -> Figure | None:
    shown = [panel for panel in chosen if panel.applies(fund)]
    height = _ROW_HEIGHT if len(shown) > columns or columns > 2 else 1.5 * _ROW_HEIGHT
    columns = max(min(columns, len(shown)), 1)
    figure = panels.figure_of(shown, fund, (_WIDTH / columns, height), columns)
    if figure:
        _fix_margins(figure, _WIDTH / columns, height)
    return figure


def _fix_margins(figure: Figure, width: float, height: float) -> None:
    """Fitted margins would take a third of the time, and make the axes jump between steps."""
    figure.set_layout_engine("none")
    left, right, bottom, top = _MARGINS
    across, down = figure.get_size_inches()
    columns = round(across / width)
    for index, axes in enumerate(figure.axes):
        row, column = divmod(index, columns)
        x, y = column * width + left, down - (row + 1) * height + bottom
        size = (width - left - right) / across, (height - bottom - top) / down
        axes.set_position((x / across, y / down, *size))
        axes.tick_params(labelsize=9)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(9)


def fund_tab(frame: Frame, name: str, path: int) -> list[Section]:
    """The funding ratio against its floor and requirement, the weights, indexation and cuts."""
    fund, results = frame.fund(name), frame.results
    if frame.finished:
        sentence = findings(results)[list(fund.scenario["funds"]).index(name)]
    else:
        sentence = _standing(fund, frame.time)
    chosen = (panels.FUNDING_RATIO, panels.WEIGHTS, panels.INDEXATION, panels.REAL_FUNDING_RATIO)
    return [
        Section("", [sentence], _figure(chosen, fund)),
        Section(f"Key figures{_so_far(frame)}", results.notes, table=headline_table(results)),
    ]


def _so_far(frame: Frame) -> str:
    return "" if frame.finished else " so far"


def _standing(fund: FundData, time: float) -> str:
    today = fund.series["funding_ratio"].iloc[-1] if "funding_ratio" in fund.series else None
    if today is None or pd.isna(today["median"]):
        return "The fund owes nothing, so it has no funding ratio. See the Workers tab for pots."
    median, low, high = (percent(today[column]) for column in ("median", "p05", "p95"))
    if not time:
        return f"The fund opens with a funding ratio of {median}. Press Step, or ▶ to play."
    return (
        f"In year {today['time']:.3g} the median funding ratio is {median}, with nine paths in "
        f"ten between {low} and {high}."
    )


def workers_tab(frame: Frame, name: str, path: int) -> list[Section]:
    """The agents by age and wealth, and how they have retired."""
    fund, people = frame.fund(name), frame.people.get(name)
    if "members" not in fund.scenario["funds"][name]:
        return [Section("", ["This fund owes a schedule of payments, and has no workers."])]
    chosen = [panels.RETIREMENT_AGES, panels.REPLACEMENT_RATES, panels.ANNUITIZATION_DELAYS]
    if people:
        chosen.insert(0, charts.people_panel(people, path))
        sentence = (
            "A mark is one Worker agent, a cohort, sized by its people. Its wealth is the value "
            "of its rights, pot and annuity."
        )
    else:
        sentence = "No member is alive any more."
    if not fund.tallies:
        sentence += " Nobody has retired during the run yet."
    return [Section("", [sentence], _figure(chosen, fund))]


def sponsor_tab(frame: Frame, name: str, path: int) -> list[Section]:
    """The sponsor's cash and contributions, and its project against the exercise frontier."""
    fund, option = frame.fund(name), frame.options.get(name)
    sponsor = fund.scenario["funds"][name].get("sponsor")
    if sponsor is None:
        sentence = "This fund has no sponsor, so nobody tops it up."
        return [Section("", [sentence], _figure([panels.PREMIUM], fund))]
    chosen = [panels.SPONSOR_CASH, panels.PREMIUM, panels.TOP_UPS, panels.SPONSOR_FATE]
    said = ["The sponsor has paid no top-up so far."] if not fund.has("top_up") else []
    if "cash" not in sponsor:
        said.append("The sponsor's cash is unlimited, so it pays whatever is due.")
    if option is None:
        said.append("It has no project; the scenario “investment” has one.")
    else:
        chosen.insert(0, charts.frontier_panel(option))
        said.append(
            "A dot is a path on which the project had not started. The sponsor invests above the "
            "frontier if it has the means; the chart stays at the option's last date."
            if option.frontier
            else "A dot is a path on which the project had not started. The policy has no frontier."
        )
    columns = 3 if sum(panel.applies(fund) for panel in chosen) > 4 else 2
    return [Section("", [" ".join(said)], _figure(chosen, fund, columns))]


def regulator_tab(frame: Frame, name: str, path: int) -> list[Section]:
    """Breaches against the promise, and one path's directives in words."""
    fund, results = frame.fund(name), frame.results
    directives = results.directives[results.directives["fund"] == name]
    if not fund.rules:
        sentence = "No rule governs this fund. Choose one under Rule, and press Reset."
    elif "promised_probability" not in fund.figures:
        sentence = "The rule promises no limit on the chance of a breach."
    else:
        sentence = promise_finding(fund) or "No check has come to its end yet."
    chosen = [panels.BREACHES, panels.DISTRESS]
    if not frame.logged_paths:
        unlogged = "The scenario's logged_paths is 0, so no directives are kept."
        return [Section("", [sentence, unlogged], _figure(chosen, fund))]
    chosen.append(charts.path_panel(results.traces, directives, path))
    table = directives_in_words(directives, path).drop(columns="Fund").iloc[::-1]
    title = f"Directives on path {path}, the latest first"
    return [
        Section("", [sentence], _figure(chosen, fund, 3)),
        Section(title, table=table) if len(table) else Section(title, [f"None{_so_far(frame)}."]),
    ]


def compare_tab(frame: Frame, name: str, path: int) -> list[Section]:
    """The current run beside the pinned one, with paired differences."""
    results = frame.comparison
    pinned = frame.fund(name, PINNED) if results else None
    current = frame.fund(name, CURRENT if results else None)
    chosen = [panel for panel in charts.comparison_panels(pinned) if panel.applies(current)]
    nothing = "The fund owes nothing and nobody has retired, so there is nothing to draw yet."
    found = [Section("", [] if chosen else [nothing], _figure(chosen[:3], current, 3))]
    if not (results and pinned):
        return found
    said = ["A figure after ± is a standard error; that of a difference is paired, path by path."]
    if not results.stakes.empty:
        figure = stakes.change_figure(results, name)
        figure.set_size_inches(_WIDTH, _ROW_HEIGHT)
        figure.axes[0].set_ylabel(figure.axes[0].get_ylabel().replace(", ", ",\n"), fontsize=9)
        found.append(Section("Who gains", [stakes.change_finding(results, name)], figure))
    elif current.scenario["stakes"]:
        said.append("Who gains shows at the end of the run.")
    else:
        said.append("To see who gains, set “Value who gains” to yes, Reset, and run to the end.")
    return [
        *found,
        Section(f"Differences{_so_far(frame)}", said, table=_differences(pinned, current)),
    ]


def _differences(pinned: FundData, current: FundData) -> pd.DataFrame:
    """The figures that either run has, those that differ first."""
    rows = []
    for metric in METRICS:
        old, new = pinned.figures.get(metric), current.figures.get(metric)
        if any(figure and figure.value and not pd.isna(figure.value) for figure in (old, new)):
            sides = [with_error(metric, f.value, f.se) if f else "" for f in (old, new)]
            change = ""
            if old and new and new.difference:
                change = with_error(metric, new.difference, new.difference_se, "+")
            rows.append([label(metric), *sides, change or ("0" if old and new else "")])
    rows.sort(key=lambda row: row[-1] == "0")
    return pd.DataFrame(rows, columns=["", PINNED, CURRENT, "Difference"])


#: By name: the function that fills a tab from a frame, a fund's name and a path.
TABS: dict[str, Callable[[Frame, str, int], list[Section]]] = {
    "Fund": fund_tab,
    "Workers": workers_tab,
    "Sponsor": sponsor_tab,
    "Regulator": regulator_tab,
    "Compare": compare_tab,
}
