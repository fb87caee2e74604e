"""The findings, tables and sections of an experiment."""

import math
from collections.abc import Collection
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report import groups, liquidity, stakes, transition, us_experiment, welfare
from alm_abm.report.comparison import (
    COLUMNS,
    Variants,
    alike,
    by_baseline,
    by_fund,
    costs_of,
    group_name,
    has_members,
    question_of,
    shown_outcomes,
    unfunded,
    yearly,
)
from alm_abm.report.experiment_charts import TRAILING, cost_figure, strategy_figure
from alm_abm.report.experiment_lead import lead
from alm_abm.report.metrics import label, with_error
from alm_abm.report.sections import Section

__all__ = ["findings", "headline_table", "lead", "sections"]

_ALSO_COMPARED = ("funding_ratio_median", "mean_premium_rate", "mean_indexation", "cut_probability")
_CHOICES = (
    "time_underfunded",
    "worker_certainty_equivalent",
    "mean_retirement_age",
    "mean_annuitization_delay",
    "mean_replacement_rate",
)


def _table(
    variants: Variants, metrics: tuple[str, ...], *, with_cost: bool, differences: bool = False
) -> pd.DataFrame:
    """A row a variant. Three or more that come to the very same share one."""
    rows: dict[str, str] = {}
    for group in alike(variants)[differences:]:
        rows |= {group[0]: group_name(group, len(variants))} if group[2:] else {v: v for v in group}
    rows = {name: rows[name] for name in variants if name in rows}
    table, base = {"Variant": list(rows.values())}, next(iter(variants.values()))
    if with_cost and all("net_certainty_equivalent" in f.figures for f in variants.values()):
        costs = costs_of(variants)
        table[label("funding_ratio_cost")] = [
            with_error("funding_ratio_cost", *costs[name]) for name in rows
        ]
        if not has_members(variants):
            table[label("yearly_cost")] = [
                with_error("yearly_cost", *yearly(*costs[name], variants[name].scenario["years"]))
                for name in rows
            ]
    figures = {}
    for metric in dict.fromkeys(metrics):
        found = [variants[name].figures.get(metric) for name in rows]
        if any(figure and (figure.value or abs(figure.difference) > 0) for figure in found):
            figures[base.label(metric)] = [
                ""
                if not f
                else with_error(metric, *f[2:], "+")
                if differences
                else with_error(metric, *f[:2])
                for f in found
            ]
    # The papers' cost is the answer only for a fund without people.
    first = {"Variant": table["Variant"]} if has_members(variants) else table
    return pd.DataFrame(first | figures | table)


def findings(results: Results) -> list[str]:
    """For each cell that has its own baseline and each fund, the answer to the question."""
    whole = lead(results)
    return [*whole.answer, *whole.detail]


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures, a row for each fund and variant."""
    tables = {cell: _headline_table(own) for cell, own in by_baseline(results).items()}
    return pd.concat(tables, names=["Cell"]).reset_index("Cell", drop="" in tables).fillna("")


def sections(
    results: Results, path: int | None, shown: Collection[tuple[str, ...]] = ()
) -> list[Section]:
    """For each fund its figures, their paired differences, and charts not `shown` in the lead."""
    cells = by_baseline(results)
    overview = [] if "" in cells else [Section("All cells", table=headline_table(results))]
    return (
        overview
        + [
            replace(section, title=_within(cell, section.title))
            for cell, own in cells.items()
            for section in _sections(own, {key[1:] for key in shown if key[0] == cell})
        ]
        + groups.terms_sections(results)
    )


def _within(cell: str, text: str) -> str:
    return f"[{cell}] {text}" if cell else text


def _columns(question: str, variants: Variants) -> tuple[str, ...]:
    gains = (
        ("net_gain", "net_gain_rate", "members_gain", "owners_gain")
        if welfare.is_measured(variants)
        else ()
    )
    return (*gains, *COLUMNS[question])


def _headline_table(results: Results) -> pd.DataFrame:
    if liquidity.is_asked(results):
        return liquidity.table(next(iter(by_fund(results).values())))
    question = question_of(results)
    tables = transition.headline_tables(results) | {
        name: us_experiment.headline_table(variants)
        if us_experiment.is_measured(results, variants)
        else _table(
            variants, _columns(question, variants), with_cost=not welfare.is_measured(variants)
        )
        for name, variants in by_fund(results).items()
    }
    tables |= {
        name: _table(variants, _CHOICES, with_cost=False)
        for name, variants in unfunded(results).items()
    }
    if not tables:
        return pd.DataFrame({"Variant": results.variants})
    return pd.concat(tables, names=["Fund"]).reset_index("Fund").fillna("")


def _sections(results: Results, shown: set[tuple[str, ...]]) -> list[Section]:
    question, found = question_of(results), list(transition.sections(results))
    for name, variants in by_fund(results).items():
        is_valued = us_experiment.is_measured(results, variants)
        found += us_experiment.sections(name, variants) if is_valued else ()
        found += welfare.sections(results, name, variants)
        found += liquidity.section(variants, name)
        if is_valued and question != "stakes":
            continue
        title, figure = _chart(results, name, variants, shown)
        metrics = _columns(question, variants) + _ALSO_COMPARED
        table = _table(variants, metrics, with_cost=True)
        found.append(Section(f"{name}: {title}", [], figure, _upright(table)))
        changes = _table(variants, metrics, with_cost=False, differences=True)
        found.append(
            Section(
                f"{name}: paired differences from the baseline",
                table=_upright(changes),
                folded=True,
            )
        )
    for name, variants in unfunded(results).items():
        is_drawn = stakes.are_compared(results, name) and (name, "stakes") not in shown
        figure = stakes.change_figure(results, name) if is_drawn else None
        table = _table(variants, _CHOICES, with_cost=False)
        found.append(Section(f"{name}: outcomes", [], figure, table))
    is_compared = by_fund(results) or unfunded(results)
    return [*found, *stakes.change_section(results)] if is_compared else found


def _upright(table: pd.DataFrame) -> pd.DataFrame:
    """Few variants with many figures fit a page better as a column each."""
    if len(table) > 4 or len(table.columns) <= 8:
        return table
    turned = table.set_index("Variant").T.rename_axis(index="", columns=None)
    return turned.reset_index(allow_duplicates=True)


def _chart(
    results: Results, name: str, variants: Variants, shown: set[tuple[str, ...]]
) -> tuple[str, Figure | None]:
    question, is_shown = question_of(results), (name,) in shown
    if liquidity.is_asked(results):
        return "outcomes", None
    if question != "strategy" and welfare.is_measured(variants):
        return "protection and other outcomes", None
    if question == "cost" and not (
        has_members(variants) or all(math.isnan(c) for c, _ in costs_of(variants).values())
    ):
        return "cost against protection", None if is_shown else cost_figure(variants)
    if question == "stakes" and stakes.are_compared(results, name):
        is_shown = (name, "stakes") in shown
        return "who gains and who pays", None if is_shown else stakes.change_figure(results, name)
    if not is_shown:
        return "outcomes", strategy_figure(results, variants)
    has_more = shown_outcomes(variants)[TRAILING]
    return "outcomes", strategy_figure(results, variants, TRAILING) if has_more else None
