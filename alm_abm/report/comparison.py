"""An experiment's results, arranged by fund and variant."""

import math
from collections.abc import Mapping
from typing import Any

from alm_abm.experiments.results import Results
from alm_abm.report.data import FundData, funds_of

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


def by_fund(results: Results) -> dict[str, Variants]:
    """Each fund that has a funding ratio, under each variant."""
    funds: dict[str, Variants] = {}
    for variant in results.variants:
        for fund in funds_of(results, variant):
            if {"funding_ratio_median", "time_underfunded"} <= set(fund.figures):
                funds.setdefault(fund.name, {})[variant] = fund
    return funds


def question_of(results: Results) -> str:
    """What can be answered: differences need the baseline and one other variant."""
    question: str = results.manifest["question"]
    if results.manifest["variants"][0]["error"] or len(results.variants) < 2:
        return "strategy"
    return question


def cost_of(fund: FundData) -> tuple[float, float]:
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


def var_rule(fund: FundData) -> Mapping[str, Any] | None:
    """The settings of the first VaR rule enforced on a fund."""
    return next((r for r in fund.rules if r["kind"] == "var" and not r["monitor_only"]), None)


def shown_outcomes(variants: Variants) -> list[str]:
    """The outcomes of a strategy study that every variant has."""
    known = [m for m in COLUMNS["strategy"] if all(m in fund.figures for fund in variants.values())]
    return [*known, "funding_ratio_median", "time_underfunded"][:6]
