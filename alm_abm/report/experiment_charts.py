"""The charts that compare an experiment's variants."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.comparison import Variants, costs_of, shown_outcomes, var_rule
from alm_abm.report.metrics import METRICS, label
from alm_abm.report.style import GREY, PALETTE, literal, money_axis, new_figure, percent_axis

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
    """Cost against two measures of protection, a point a variant."""
    figure, panels = new_figure(1, 2, (10.4, 3.9), sharey=True)
    costs = costs_of(variants)
    for (variant, fund), style in zip(variants.items(), _point_styles(variants), strict=True):
        cost, error = costs[variant]
        for axes, metric in zip(panels, ("time_underfunded", "worst_shortfall"), strict=True):
            value, se, *_ = fund.figures[metric]
            bars = (2 * error, 2 * se) if se >= 0 and error >= 0 else (None, None)
            axes.errorbar(value, cost, *bars, ls="", label=literal(variant), **style)
            axes.set_xlabel(f"{label(metric)} (left is safer)")
            percent_axis(axes.xaxis)
    panels[0].set_ylabel("Cost: certainty equivalent lost")
    percent_axis(panels[0].yaxis)
    if len(variants) <= 32:
        handles, names = panels[0].get_legend_handles_labels()
        figure.legend(
            handles,
            names,
            loc="outside right center",
            fontsize=8,
            frameon=False,
            ncols=1 + len(names) // 18,
        )
    return figure


def strategy_figure(results: Results, variants: Variants) -> Figure:
    """Outcomes along the first numeric key that varies, a line for each value of the others."""
    overrides = {
        v["name"]: v["overrides"] for v in results.manifest["variants"] if v["name"] in variants
    }
    grid = pd.DataFrame.from_dict({k: v for k, v in overrides.items() if v}, orient="index")
    varying = [key for key in grid if grid[key].astype(str).nunique() > 1]
    along = next((k for k in varying if grid[k].dtype.kind in "if" and grid[k].notna().all()), None)
    if along is None:
        lines = {"": {name: literal(name) for name in variants}}
    else:
        lines = {}
        for name, row in grid.sort_values(along).iterrows():
            rest = ", ".join(
                f"{key.rpartition('.')[2]} = {row[key]}" for key in varying if key != along
            )
            lines.setdefault(rest, {})[name] = row[along]
    metrics = shown_outcomes(variants)
    figure, panels = new_figure(2, 3, (10.4, 6))
    for axes, metric in zip(panels, metrics, strict=False):
        for index, (line, places) in enumerate(lines.items()):
            values, errors = zip(
                *(variants[name].figures[metric][:2] for name in places), strict=True
            )
            style = _MARKERS[index % 8] + "-" * (along is not None)
            axes.errorbar(
                list(places.values()),
                values,
                2 * pd.Series(errors).fillna(0),
                fmt=style,
                ms=4,
                label=literal(line),
            )
        axes.set_title(label(metric), loc="left", fontsize=10, fontweight="bold")
        axes.set_xlabel(literal(along.rpartition(".")[2]) if along else "")
        axes.tick_params(axis="x", rotation=0 if along else 90)
        (money_axis if METRICS[metric][1] == "money" else percent_axis)(axes.yaxis)
    for spare in panels[len(metrics) :]:
        spare.remove()
    if 1 < len(lines) <= 16:
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
    return figure
