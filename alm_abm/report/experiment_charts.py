"""The charts that compare an experiment's variants."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.comparison import (
    Variants,
    alike,
    costs_of,
    group_name,
    shown_outcomes,
    var_rule,
    yearly,
)
from alm_abm.report.metrics import METRICS
from alm_abm.report.names import cell_words, setting_name, setting_unit
from alm_abm.report.style import (
    GREY,
    PALETTE,
    legend_below,
    literal,
    money_axis,
    new_figure,
    percent_axis,
)
from alm_abm.report.wording import BARS, ERRORS

#: Of a strategy study's outcomes, those on the opening screen and the others.
LEADING, TRAILING = slice(3), slice(3, None)
_MARKERS = "os^Dv<>P"


def _point_styles(variants: Variants) -> list[dict[str, Any]]:
    """A star for the baseline. Where it tells variants apart, a horizon keeps its colour."""
    rules = [var_rule(fund) or {} for fund in list(variants.values())[1:]]
    windows = [(rule.get("horizon"), rule.get("check_every")) for rule in rules]
    hollow = [rule.get("assumption") == "static" for rule in rules]
    ranks = [list(dict.fromkeys(windows)).index(window) for window in windows]
    if len(set(zip(ranks, hollow, strict=True))) < len(rules):
        ranks = list(range(len(rules)))
    styles = [
        {"color": PALETTE[rank % 6], "marker": _MARKERS[rank // 6 % 8], "ms": 6}
        | ({"mfc": "none", "ms": 10} if is_hollow else {})
        for rank, is_hollow in zip(ranks, hollow, strict=True)
    ]
    return [{"color": GREY, "marker": "*", "ms": 12}, *styles]


def cost_figure(variants: Variants) -> Figure:
    """Cost against how often and how far the fund falls short, a point a variant."""
    figure, panels = new_figure(1, 2, (10.4, 3.1), sharey=True)
    costs, styles = costs_of(variants), dict(zip(variants, _point_styles(variants), strict=True))
    for group in alike(variants):
        fund, name = variants[group[0]], group_name(group, len(variants))
        cost, error = yearly(*costs[group[0]], fund.scenario["years"])
        for axes, metric in zip(panels, ("time_underfunded", "worst_shortfall"), strict=True):
            value, se, *_ = fund.figures[metric]
            bars = (ERRORS * error, ERRORS * se) if se >= 0 and error >= 0 else (None, None)
            style: dict[str, Any] = styles[group[0]] | {"ls": "", "elinewidth": 0.8}
            axes.errorbar(value, cost, *bars, label=literal(name), **style)
            axes.set_xlabel(f"{fund.label(metric)} (left is safer)")
            percent_axis(axes.xaxis)
    panels[0].set_ylabel("Cost a year")
    percent_axis(panels[0].yaxis)
    handles, names = panels[0].get_legend_handles_labels()
    if len(names) > 28:
        figure.supxlabel(BARS, fontsize=8)
        return figure
    figure.legend(
        handles,
        names,
        loc="outside right center",
        fontsize=8,
        frameon=False,
        ncols=1 + (len(names) > 14),
        title=BARS.replace(" errors", "\nerrors"),
        title_fontsize=8,
    )
    return figure


def strategy_figure(results: Results, variants: Variants, part: slice = slice(None)) -> Figure:
    """Outcomes along the first numeric key that varies, a line for each value of the others."""
    along, lines = _lines(results, variants)
    metrics, (baseline, base) = shown_outcomes(variants)[part], next(iter(variants.items()))
    columns = min(len(metrics), 3)
    rows = -(-len(metrics) // columns)
    figure, panels = new_figure(rows, columns, (10.4, 0.5 + 2.6 * rows))
    for axes, metric in zip(panels, metrics, strict=False):
        for index, (line, places) in enumerate(lines.items()):
            values, errors = zip(
                *(variants[name].figures[metric][:2] for name in places), strict=True
            )
            axes.errorbar(
                list(places.values()),
                values,
                ERRORS * pd.Series(errors).fillna(0),
                fmt=_MARKERS[index % 8] + "-" * (along is not None),
                ms=4,
                elinewidth=0.8,
                label=literal(line),
            )
        if not any(baseline in places for places in lines.values()):
            level = base.figures[metric].value
            axes.axhline(level, color=GREY, ls="--", lw=1, label=literal(baseline))
        axes.set_title(base.label(metric), loc="left", fontsize=10, fontweight="bold")
        if along is None:
            is_crowded = sum(map(len, variants)) > 30
            axes.set_xticks(range(len(variants)), map(literal, variants), rotation=90 * is_crowded)
            axes.margins(x=0.2)
        else:
            axes.set_xlabel(literal(setting_name(along).capitalize()))
            (percent_axis if setting_unit(along) == "share" else money_axis)(axes.xaxis)
        (money_axis if METRICS[metric][1] == "money" else percent_axis)(axes.yaxis)
    for spare in panels[len(metrics) :]:
        spare.remove()
    if along is None and sum(map(len, variants)) > 30:
        figure.set_figheight(figure.get_figheight() + 0.07 * rows * max(map(len, variants)))
    legend_below(figure, BARS, 5)
    return figure


def _lines(results: Results, variants: Variants) -> tuple[str | None, dict[str, dict[str, Any]]]:
    """The key along the axis, and for each line its variants' places."""
    overrides = {
        v["name"]: v["overrides"] for v in results.manifest["variants"] if v["name"] in variants
    }
    grid = pd.DataFrame.from_dict({k: v for k, v in overrides.items() if v}, orient="index")
    varying = [key for key in grid if grid[key].astype(str).nunique() > 1]
    along = next((k for k in varying if grid[k].dtype.kind in "if" and grid[k].notna().all()), None)
    if along is None:
        return None, {"": {name: place for place, name in enumerate(variants)}}
    lines: dict[str, dict[str, Any]] = {}
    for name, place in grid[along].sort_values().items():
        rest = {key: overrides[name][key] for key in varying if key in overrides[name]}
        del rest[along]
        lines.setdefault(cell_words(rest), {})[name] = place
    return along, lines
