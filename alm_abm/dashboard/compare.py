"""The Compare tab: the report's answer, both runs over time, and each figure's difference."""

from dataclasses import replace

import pandas as pd

from alm_abm.dashboard import charts
from alm_abm.dashboard.frame import CURRENT, PINNED, Frame, View
from alm_abm.dashboard.layout import figure_of
from alm_abm.experiments.results import Results
from alm_abm.report import capitals
from alm_abm.report.data import FundData
from alm_abm.report.metrics import METRICS, with_error
from alm_abm.report.opening import only
from alm_abm.report.page import contents
from alm_abm.report.sections import Section
from alm_abm.report.wording import is_clear

_PAIRED = "A figure after ± is a standard error; that of a difference is paired, path by path."
_OF_THE_OBJECTIVE = ("certainty_equivalent", "funding_ratio_cost")


def compare_tab(view: View, name: str, path: int) -> list[Section]:
    """The run on show beside the pinned one, or all variants of stored results."""
    results = view.comparison
    if results is None:
        return [_over_time(None, view.fund(name))]
    if not (isinstance(view, Frame) or results.variants == [PINNED, CURRENT]):
        return _report(results, name)
    pinned, current = view.fund(name, PINNED), view.fund(name, CURRENT)
    table = _differences(pinned, current)
    if not view.finished:
        said = "The answer shows at the end of the run."
        return [
            _over_time(pinned, current),
            Section("Differences so far", [said, _PAIRED], table=table),
        ]
    found = _report(results, name)
    found[0].sentences += _limits(pinned, current)
    own = [_over_time(pinned, current), Section("Differences", [_PAIRED], table=table)]
    return sorted([*found, *own], key=lambda section: section.folded)


def _report(results: Results, name: str) -> list[Section]:
    """What the report says of one fund. Of its detail, only that on gains is open."""
    lead, shown, sections = contents(only(results, name))
    answer = [*filter(None, [lead.headline]), *lead.answer]
    grounds = [shown.title] * bool(shown.figure) + lead.sentences[len(answer) :]
    found = [Section("", answer, shown.figure), Section("", grounds)]
    for section in [Section("More findings", lead.detail)] * bool(lead.detail) + sections:
        title = section.title.removeprefix(f"{name}: ")
        is_open = "gain" in title.lower() and not section.folded
        found.append(replace(section, title=title[:1].upper() + title[1:], folded=not is_open))
    return found


def _limits(pinned: FundData, current: FundData) -> list[str]:
    """What this comparison cannot tell, and what to do about it."""
    said, scenario = [], current.scenario
    if not (scenario["stakes"] or scenario.get("welfare") or scenario["measure"] == "risk-neutral"):
        said.append("To see who gains, set “Value who gains”, press Reset and run to the end.")
    opening = (side.figures["opening_assets"].value for side in (pinned, current))
    if abs(next(opening) - (own := next(opening))) > 1e-9 * abs(own):
        said.append(
            "The two open with different assets, so these are two funds and not only two policies."
        )
    return said


def _over_time(pinned: FundData | None, current: FundData) -> Section:
    sides = [side for side in (pinned, current) if side]
    chosen = [p for p in charts.comparison_panels(pinned, current) if any(map(p.applies, sides))]
    if not chosen:
        return Section(
            "", ["The fund owes nothing and nobody has retired, so there is nothing to draw yet."]
        )
    shown = [replace(panel, applies=lambda fund: True) for panel in chosen[:3]]
    return Section("Over time" * bool(pinned), [], figure_of(shown, current, 3))


def _differences(pinned: FundData, current: FundData) -> pd.DataFrame:
    """The figures that either run has: first those that differ by more than chance."""
    objectives = [side.scenario["funds"][side.name]["objective"] for side in (pinned, current)]
    rows = []
    for metric in (metric for metric in METRICS if not metric.startswith("solver_")):
        old, new = (capitals.figure(side, metric) for side in (pinned, current))
        if not any(figure and figure.value and not pd.isna(figure.value) for figure in (old, new)):
            continue
        sides = [with_error(metric, f.value, f.se) if f else "" for f in (old, new)]
        change, verdict = "0" if old and new else "", ""
        if (
            objectives[0] != objectives[1]
            and metric.endswith(_OF_THE_OBJECTIVE)
            and "worker" not in metric
        ):
            sides, change = ["" if "cost" in metric else x for x in sides], "other risk aversion"
        elif new and new.difference and not pd.isna(new.difference):
            change = with_error(metric, new.difference, new.difference_se, "+")
            verdict = "yes" if is_clear(new) else "no"
            if (
                new.difference == new.value
                and not (old and old.value)
                and metric.endswith(("gain", "cost", "gain_rate", "effect"))
            ):
                sides = ["", ""]  # it is a difference already
        rows.append([current.label(metric), *sides, change, verdict])
    rows.sort(key=lambda row: ("yes", "no", "").index(row[-1]))
    return pd.DataFrame(rows, columns=["", PINNED, CURRENT, "Difference", "Beyond chance"])
