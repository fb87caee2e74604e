"""An experiment's results, arranged by fund and variant."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from alm_abm.experiments.design import cell_label
from alm_abm.experiments.results import TABLES, Results
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import percent
from alm_abm.report.names import cell_words

#: One fund under each variant, the baseline first.
Variants = dict[str, FundData]

COLUMNS = {
    "cost": ("time_underfunded", "ever_underfunded", "worst_shortfall", "breach_frequency"),
    "stakes": ("cut_probability", "sponsor_top_ups", "default_probability", "project_value"),
    "strategy": (
        "pension_result_median",
        "pension_result_p05",
        "cut_probability",
        "sponsor_top_ups",
    ),
}
_OUTCOMES = (
    *(metric for metrics in COLUMNS.values() for metric in metrics),
    *("funding_ratio_median", "net_certainty_equivalent", "net_gain"),
)


def by_baseline(results: Results) -> dict[str, Results]:
    """The experiment, or each cell that has its own baseline as if it were one, by its label."""
    groups: dict[str | None, list[dict[str, Any]]] = {}
    for variant in results.manifest["variants"]:
        groups.setdefault(variant.get("baseline"), []).append(variant)
    if len(groups) == 1:
        return {"": results}
    cells = {}
    for variants in groups.values():
        if all(variant["error"] for variant in variants):
            continue
        label, code = cell_words(variants[0]["cell"]), cell_label(variants[0]["cell"])
        if label in cells:
            label = code
        short = {
            v["name"]: v["name"].removesuffix(f", {label}").removesuffix(f", {code}")
            for v in variants
        }
        tables = {}
        for name in TABLES:
            rows = (table := getattr(results, name))[table["variant"].isin(short)]
            tables[name] = rows.assign(variant=rows["variant"].map(short))
        entries = [variant | {"name": short[variant["name"]]} for variant in variants]
        cells[label] = replace(
            results, manifest={**results.manifest, "variants": entries}, **tables
        )
    return cells


def by_fund(results: Results) -> dict[str, Variants]:
    """Each fund that has a funding ratio or a net gain and never converts, under each variant."""
    funds: dict[str, Variants] = {}
    for variant in results.variants:
        for fund in funds_of(results, variant):
            if {"funding_ratio_median", "time_underfunded"} <= set(
                fund.figures
            ) or "net_gain" in fund.figures:
                funds.setdefault(fund.name, {})[variant] = fund
    converting = set(results.summary.query("metric == 'converted'")["scope"])
    # A fund for which all variants come to the same says least, so it goes last.
    order = sorted(funds, key=lambda name: len(funds[name]) > 2 and len(alike(funds[name])) <= 2)
    return {name: funds[name] for name in order if name not in converting}


def unfunded(results: Results) -> dict[str, Variants]:
    """The other funds that can be compared: plans of savings alone, and runs not yet at an end."""
    taken = {*by_fund(results), *results.summary.query("metric == 'converted'")["scope"]}
    funds: dict[str, Variants] = {}
    for variant in results.manifest["variants"]:
        if not variant["error"] and variant["scenario"]["funds"].keys() - taken:
            for fund in funds_of(results, variant["name"]):
                funds.setdefault(fund.name, {})[variant["name"]] = fund
    return {name: own for name, own in funds.items() if name not in taken and len(own) > 1}


def alike(variants: Variants) -> list[list[str]]:
    """The variants in groups that have the very same outcomes. The baseline stands alone."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, fund in list(variants.items())[1:]:
        outcomes = (fund.figures.get(metric) for metric in _OUTCOMES)
        groups.setdefault(tuple(f"{f.value:.9g}" if f else "" for f in outcomes), []).append(name)
    return [list(variants)[:1], *groups.values()]


def group_name(group: list[str], variants: int) -> str:
    """What to call variants that are alike, of so many in all."""
    if len(group) == variants - 1 > 2:
        return f"all {len(group)} other variants"
    return "; ".join(group) if len(group) <= 2 else f"{group[0]}, and {len(group) - 1} like it"


def has_members(variants: Variants) -> bool:
    """Whether the fund has people, whose welfare and not whose funding ratio gives the cost."""
    return any("members" in fund.scenario["funds"][fund.name] for fund in variants.values())


def question_of(results: Results) -> str:
    """What can be answered: differences need the baseline and one other variant."""
    question: str = results.manifest["question"]
    if results.manifest["variants"][0]["error"] or len(results.variants) < 2:
        return "strategy"
    return question


def costs_of(variants: Variants) -> dict[str, tuple[float, float]]:
    """Each loss of net certainty equivalent as a share of the baseline's, and its error."""
    costs = dict.fromkeys(variants, (math.nan, math.nan))
    for name, fund in variants.items():
        if not why_no_cost(fund, next(iter(variants.values()))):
            figure = fund.figures["net_certainty_equivalent"]
            base = figure.value - figure.difference
            costs[name] = -figure.difference / base, figure.difference_se / base
            if stored := fund.figures.get("funding_ratio_cost"):  # older results lack the row
                costs[name] = costs[name][0], stored.se
    return costs


def a_year(cost: float, years: float) -> float:
    """The yearly charge on assets that comes to a cost over a run."""
    return float(1 - max(1 - cost, 0) ** (1 / years))


def yearly(cost: float, se: float, years: float) -> tuple[float, float]:
    """A cost and its error, a year."""
    return a_year(cost, years), abs(a_year(cost, years) - a_year(cost - se, years))


def why_no_cost(fund: FundData, baseline: FundData) -> str:
    """The reason, or nothing if the fund has a cost."""
    figure, wound_up = fund.figures["net_certainty_equivalent"], fund.figures["wound_up"]
    if math.isnan(wound_up.difference):
        return "the baseline has no funding ratio for this fund"
    if wound_up.value or wound_up.difference:  # the survivors' ratio would flatter the rule
        return "the fund winds up on some paths, which then have no funding ratio"
    for side, where in ((baseline, "of the baseline "), (fund, "")):
        if side.is_ruined:
            level = side.scenario["funds"][side.name]["objective"]["subsistence"]
            return (
                f"some paths {where}end at or below the subsistence level ({percent(level)}), "
                "where utility has no finite value"
            )
    if not figure.value - figure.difference > 0:
        return "the baseline's top-ups outweigh its certainty equivalent"
    return ""


def var_rule(fund: FundData) -> Mapping[str, Any] | None:
    """The settings of the first VaR rule enforced on a fund."""
    return next((r for r in fund.rules if r["kind"] == "var" and not r["monitor_only"]), None)


def shown_outcomes(variants: Variants) -> list[str]:
    """The outcomes of a strategy study that every variant has."""
    known = [m for m in COLUMNS["strategy"] if all(m in fund.figures for fund in variants.values())]
    return [*known, "funding_ratio_median", "time_underfunded"][:6]
