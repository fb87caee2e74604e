"""The charts of a study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.report.metrics import METRICS
from alm_abm.report.names import setting_unit, setting_value
from alm_abm.report.study_findings import axis_names, title
from alm_abm.report.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    literal,
    money_axis,
    new_figure,
    percent_axis,
)
from alm_abm.report.wording import BARS
from alm_abm.studies.goal import read
from alm_abm.studies.optimum import BEST, UNCHANGED, Record

_ALLOWED: dict[str, Any] = {"marker": "o", "ms": 4, "color": BLUE, "alpha": 0.6}
_OUTSIDE: dict[str, Any] = {"marker": "x", "ms": 4, "color": "#999999"}
_STAR: dict[str, Any] = {"marker": "*", "ms": 14, "color": RED}


def trade_off_figure(record: Record) -> Figure | None:
    """The first objective against each other figure that counts, with any frontier."""
    objective, *others = record.goal.figures
    if not others:
        return None
    figure, panels = _panels(record, len(others))
    where = "fresh paths" if record.search["is_fresh"] else "the same paths"
    for axes, name in zip(panels, others, strict=True):
        across = _column(record, name)
        _scatter(record, axes, across)
        if name in record.goal.objectives:
            rows = record.scores.frontier()
            axes.plot(across[rows], _column(record, objective)[rows], label="Frontier", color=BLUE)
        for bound in (bound for bound in record.goal.bounds if bound.figure == name):
            axes.axvline(bound.level, color=GREY, ls="--", lw=1, label="Limit")
        for variant, figures in record.fresh.items():
            (x, x_se), (y, y_se) = read(figures, name), read(figures, objective)
            words, style = {
                BEST: ("The best", _STAR),
                UNCHANGED: ("Unchanged", {"marker": "s", "color": GREY}),
            }.get(variant, ("Frontier", {"marker": "D", "ms": 5, "color": ORANGE}))
            bars = np.nan_to_num([2 * y_se, 2 * x_se])
            axes.errorbar(x, y, *bars, ls="", elinewidth=1, label=f"{words}, on {where}", **style)
        axes.set_xlabel(literal(title(name)))
        _set_unit(axes.xaxis, name)
    return _with_legend(figure, BARS)


def choices_figure(record: Record) -> Figure:
    """The first objective of every trial against each key."""
    figure, panels = _panels(record, len(record.search["axes"]))
    best, heights = record.search["winners"][BEST], _column(record, record.goal.figures[0])
    titles = axis_names([axis["key"] for axis in record.search["axes"]])
    for axes, axis, words in zip(panels, record.search["axes"], titles, strict=True):
        values = [trial["values"][axis["key"]] for trial in record.trials]
        if options := axis["options"]:
            values = [options.index(value) for value in values]
            names = [literal(setting_value(axis["key"], option)[:24]) for option in options]
            axes.set_xticks(range(len(options)), names, rotation=90 * (len("".join(names)) > 36))
        elif setting_unit(axis["key"]) == "share":
            percent_axis(axes.xaxis)
        _scatter(record, axes, np.array(values))
        axes.plot(values[best], heights[best], ls="", label="The best", **_STAR)
        axes.set_xlabel(literal(words), fontsize=8 if len(words) > 40 else 10)
    return _with_legend(figure)


def _panels(record: Record, count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    size = (10.4, 3.3 * rows)
    figure, panels = new_figure(rows, columns, size, sharey=True)
    for spare in panels[count:]:
        spare.remove()
    for axes in panels[:count:columns]:
        axes.set_ylabel(literal(title(record.goal.figures[0])))
        _set_unit(axes.yaxis, record.goal.figures[0])
    return figure, panels[:count]


def _column(record: Record, name: str) -> np.ndarray:
    return np.array([read(trial["figures"], name)[0] for trial in record.trials])


def _scatter(record: Record, axes: Axes, across: np.ndarray) -> None:
    heights, allowed = _column(record, record.goal.figures[0]), record.scores.allowed
    words = "Trials within the limits" if record.goal.bounds else "Trials"
    axes.plot(across[allowed], heights[allowed], ls="", label=words, **_ALLOWED)
    if (outside := record.scores.known & ~allowed).any():
        words = "Trials outside them or their margin"
        words = words if any(b.margin for b in record.goal.bounds) else "Trials outside them"
        axes.plot(across[outside], heights[outside], ls="", label=words, **_OUTSIDE)


def _set_unit(axis: Any, name: str) -> None:
    unit = METRICS.get(name.rpartition("/")[2], ("", "money"))[1]
    (percent_axis if unit == "share" else money_axis)(axis)


def _with_legend(figure: Figure, note: str | None = None) -> Figure:
    entries = {
        words: handle
        for axes in figure.axes
        for handle, words in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="outside right center",
        frameon=False,
        fontsize=9,
        title=note,
        title_fontsize=8,
    )
    return figure
