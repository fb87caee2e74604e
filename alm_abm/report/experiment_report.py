"""The findings and sections of an experiment."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report import stakes
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import METRICS, label, percent, with_error
from alm_abm.report.sections import Section
from alm_abm.report.style import GREY, PALETTE, literal, money_axis, new_figure, percent_axis

#: One fund under each variant, the baseline first.
Variants = dict[str, FundData]

_COLUMNS = {
    "cost": ("time_underfunded", "ever_underfunded", "worst_shortfall", "breach_frequency"),
    "stakes": ("cut_probability", "sponsor_top_ups", "default_probability", "project_value"),
    "strategy": (
        "pension_result_median",
        "pension_result_p05",
        "cut_probability",
        "sponsor_top_ups",
    ),
}
_ALSO_COMPARED = ("funding_ratio_median", "mean_premium_rate", "mean_indexation", "cut_probability")
_MARKERS = "os^Dv<>P"


def _by_fund(results: Results) -> dict[str, Variants]:
    funds: dict[str, Variants] = {}
    for variant in results.variants:
        for fund in funds_of(results, variant):
            if {"funding_ratio_median", "time_underfunded"} <= set(fund.figures):
                funds.setdefault(fund.name, {})[variant] = fund
    return funds


def _question(results: Results) -> str:
    """What can be answered: differences need the baseline and one other variant."""
    question: str = results.manifest["question"]
    if results.manifest["variants"][0]["error"] or len(results.variants) < 2:
        return "strategy"
    return question


def _cost(fund: FundData) -> tuple[float, float]:
    """The loss of net certainty equivalent as a share of the baseline's, and its error."""
    figure = fund.figures["net_certainty_equivalent"]
    base = figure.value - figure.difference
    wound_up = fund.figures["wound_up"]
    if wound_up.value or wound_up.difference:  # the survivors' ratio would flatter the rule
        return math.nan, math.nan
    return (
        (-figure.difference / base, figure.difference_se / base)
        if base > 0
        else (math.nan, math.nan)
    )


def _var_rule(fund: FundData) -> Mapping[str, Any] | None:
    return next((r for r in fund.rules if r["kind"] == "var" and not r["monitor_only"]), None)


def _cost_finding(name: str, variants: Variants) -> str:
    (baseline, base), *rest = variants.items()
    others = {variant: fund for variant, fund in rest if not math.isnan(_cost(fund)[0])}
    if not others:
        return (
            f"{name}: there is no cost, which needs a funding ratio on every path of two variants."
        )
    costs = {variant: _cost(fund)[0] for variant, fund in others.items()}
    cheapest, dearest = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    safest = min(others, key=lambda variant: others[variant].figures["time_underfunded"].value)
    before, after = (percent(f.figures["time_underfunded"].value) for f in (base, others[safest]))
    if costs[dearest] - costs[cheapest] < 1e-9:
        subject = "every variant" if len(others) > 1 else f"“{dearest}”"
        return (
            f"{name}: against “{baseline}”, {subject} costs {percent(costs[dearest])} of the "
            f"certainty equivalent. The share of years underfunded goes from {before} to {after}."
            f" {' '.join(_treatments(others))}"
        ).strip()
    low, high = (f"{percent(costs[variant])} (“{variant}”)" for variant in (cheapest, dearest))
    return (
        f"{name}: against “{baseline}”, the cost runs from {low} to {high} of the certainty "
        f"equivalent. The share of years underfunded, {before} in the baseline, is {after} under "
        f"“{safest}”, the safest of the others.{_horizon_finding(others)}"
    )


def _horizon_finding(variants: Variants) -> str:
    """How the cost moves from the shortest to the longest horizon, all else being equal."""
    families: dict[tuple[str, str], dict[float, float]] = {}
    for fund in variants.values():
        if (rule := _var_rule(fund)) and rule.get("check_every", rule["horizon"]) == rule[
            "horizon"
        ]:
            family = families.setdefault((rule["assumption"], rule["below_floor"]), {})
            family.setdefault(rule["horizon"], _cost(fund)[0])
    return "".join(
        f" Under `{assumption}`, with `{below}` below the floor, a {min(costs):g}-year horizon "
        f"costs {percent(costs[min(costs)])} and a {max(costs):g}-year one "
        f"{percent(costs[max(costs)])}."
        for (assumption, below), costs in families.items()
        if len(costs) > 1
    )


def _point_styles(variants: Variants) -> list[dict[str, Any]]:
    """A star for the baseline. Where it tells variants apart, a horizon keeps its colour."""
    rules = [_var_rule(fund) or {} for fund in list(variants.values())[1:]]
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


def _cost_figure(variants: Variants) -> Figure:
    figure, panels = new_figure(1, 2, (10.4, 3.9), sharey=True)
    for (variant, fund), style in zip(variants.items(), _point_styles(variants), strict=True):
        cost, error = _cost(fund)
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


def _shown_outcomes(variants: Variants) -> list[str]:
    known = [
        m for m in _COLUMNS["strategy"] if all(m in fund.figures for fund in variants.values())
    ]
    return [*known, "funding_ratio_median", "time_underfunded"][:6]


def _strategy_finding(name: str, variants: Variants) -> str:
    has_pensions = "pension_result_median" in _shown_outcomes(variants)
    outcome = "pension_result" if has_pensions else "funding_ratio"
    clauses = []
    for metric, pick, words in (
        (f"{outcome}_median", max, f"the median {outcome.replace('_', ' ')} is highest"),
        (f"{outcome}_p05", max, "the outcome in bad weather is best"),
        ("cut_probability", min, "cuts are least likely"),
        ("sponsor_top_ups", min, "the sponsor's top-ups are lowest"),
    ):
        values = pd.Series({v: fund.figures[metric].value for v, fund in variants.items()}).dropna()
        if values.nunique() > 1:
            best = pick(values.index, key=values.get)
            shown = with_error(metric, *variants[best].figures[metric][:2])
            clauses.append(f"{words} under “{best}” ({shown})")
    return f"{name}: {'; '.join(clauses) or 'no two variants differ in the main outcomes'}."


def _cost_caveats(variants: Variants) -> str:
    """Where the variants differ in ways that the cost does not weigh."""
    others = list(variants.values())[1:]
    levers = {"mean_premium_rate": "premiums", "mean_indexation": "indexation"}
    moved = [
        word
        for metric, word in levers.items()
        if any(abs(f.figures[metric].difference) > 1e-6 for f in others if metric in f.figures)
    ]
    caveat = ""
    if moved:
        caveat = (
            f" The variants also differ in {' and '.join(moved)}. That moves the funding ratio at "
            "the sponsor's or the members' expense, which this cost leaves out and the stakes show."
        )
    terms = [
        (f.scenario["years"], f.scenario["funds"][f.name]["objective"]) for f in variants.values()
    ]
    if any(other != terms[0] for other in terms):
        caveat += " Their years or objectives differ, so their costs are not comparable."
    return caveat


def _strategy_figure(results: Results, variants: Variants) -> Figure:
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
    metrics = _shown_outcomes(variants)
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


def _table(
    variants: Variants, metrics: tuple[str, ...], *, with_cost: bool, differences: bool = False
) -> pd.DataFrame:
    table: dict[str, list[str]] = {"Variant": list(variants)}
    if with_cost:
        table["Cost"] = [with_error("certainty_equivalent", *_cost(f)) for f in variants.values()]
    for metric in dict.fromkeys(metrics):
        found = [fund.figures.get(metric) for fund in variants.values()]
        if any(figure and figure.value for figure in found):
            table[label(metric)] = [
                ""
                if not f
                else with_error(metric, *f[2:], "+")
                if differences
                else with_error(metric, *f[:2])
                for f in found
            ]
    return pd.DataFrame(table)


def findings(results: Results) -> list[str]:
    """For each fund, the answer to the experiment's question."""
    question, funds = _question(results), _by_fund(results)
    if question == "stakes":
        return [stakes.change_finding(results, name) for name in funds]
    if question == "cost":
        return [_cost_finding(name, rows) + _cost_caveats(rows) for name, rows in funds.items()]
    return [_strategy_finding(name, variants) for name, variants in funds.items()]


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures, a row for each fund and variant."""
    question = _question(results)
    tables = {
        name: _table(variants, _COLUMNS[question], with_cost=question == "cost")
        for name, variants in _by_fund(results).items()
    }
    if not tables:
        return pd.DataFrame({"Variant": results.variants})
    return pd.concat(tables, names=["Fund"]).reset_index("Fund").fillna("")


def sections(results: Results, path: int | None) -> list[Section]:
    """For each fund a chart of the answer, its figures, and their paired differences."""
    question, found = _question(results), []
    for name, variants in _by_fund(results).items():
        if question == "cost":
            title, figure = "cost against protection", _cost_figure(variants)
        elif question == "stakes":
            title, figure = "who gains and who pays", stakes.change_figure(results, name)
        else:
            title, figure = "outcomes", _strategy_figure(results, variants)
        metrics = _COLUMNS[question] + _ALSO_COMPARED
        table = _table(variants, metrics, with_cost=question == "cost")
        found.append(Section(f"{name}: {title}", _treatments(variants), figure, table))
        changes = _table(
            dict(list(variants.items())[1:]), metrics, with_cost=False, differences=True
        )
        found.append(
            Section(f"{name}: paired differences from the baseline", table=changes, folded=True)
        )
    return [*found, *stakes.change_section(results)]


def _treatments(variants: Variants) -> list[str]:
    words = {
        "hedge": "holds only matching bonds",
        "waive": "is released from the rule",
        "contribute": "holds only matching bonds while its sponsor fills the gap",
    }
    used = dict.fromkeys(rule["below_floor"] for f in variants.values() if (rule := _var_rule(f)))
    if not used:
        return []
    treatments = ", or ".join(f"{words[key]} (`{key}`)" for key in used)
    return [f"Below the floor a fund {treatments}. Another treatment gives another answer."]
