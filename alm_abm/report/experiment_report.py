"""The findings, tables and sections of an experiment."""

import math
from dataclasses import replace

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import groups, stakes, transition, us_experiment, welfare
from alm_abm.report.comparison import (
    COLUMNS,
    Variants,
    by_baseline,
    by_fund,
    costs_of,
    has_members,
    question_of,
)
from alm_abm.report.experiment_charts import cost_figure, strategy_figure
from alm_abm.report.experiment_findings import (
    cost_caveats,
    cost_finding,
    strategy_finding,
    treatments,
    uncosted_finding,
)
from alm_abm.report.metrics import label, with_error
from alm_abm.report.sections import Section

_ALSO_COMPARED = ("funding_ratio_median", "mean_premium_rate", "mean_indexation", "cut_probability")


def _table(
    variants: Variants, metrics: tuple[str, ...], *, with_cost: bool, differences: bool = False
) -> pd.DataFrame:
    table: dict[str, list[str]] = {"Variant": list(variants)}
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
    if with_cost and all("net_certainty_equivalent" in f.figures for f in variants.values()):
        costs = costs_of(variants).values()
        table[label("funding_ratio_cost")] = [with_error("funding_ratio_cost", *c) for c in costs]
    return pd.DataFrame(table)


def findings(results: Results) -> list[str]:
    """For each cell that has its own baseline and each fund, the answer to the question."""
    cells = by_baseline(results).items()
    return [_within(cell, text) for cell, own in cells for text in _findings(own)]


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures, a row for each fund and variant."""
    tables = {cell: _headline_table(own) for cell, own in by_baseline(results).items()}
    return pd.concat(tables, names=["Cell"]).reset_index("Cell", drop="" in tables).fillna("")


def sections(results: Results, path: int | None) -> list[Section]:
    """For each fund a chart of the answer, its figures, and their paired differences."""
    cells = by_baseline(results)
    overview = [] if "" in cells else [Section("All cells", table=headline_table(results))]
    return (
        overview
        + [
            replace(section, title=_within(cell, section.title))
            for cell, own in cells.items()
            for section in _sections(own)
        ]
        + groups.terms_sections(results)
    )


def _within(cell: str, text: str) -> str:
    return f"[{cell}] {text}" if cell else text


def _findings(results: Results) -> list[str]:
    question, funds = question_of(results), by_fund(results)
    found = list(transition.findings(results))
    for name, variants in funds.items():
        if us_experiment.is_measured(results, variants):
            found += us_experiment.findings(name, variants)
            if not (welfare.is_measured(variants) or question == "stakes"):
                continue
        if question == "strategy":
            found.append(strategy_finding(name, variants))
        elif welfare.is_measured(variants):
            found += welfare.findings(f" in “{name}”" * (len(funds) > 1), variants)
        elif question == "stakes":
            found.append(stakes.change_finding(results, name))
        elif has_members(variants) and len(variants) > 1:
            found.append(uncosted_finding(name, variants))
        else:
            found.append(cost_finding(name, variants) + cost_caveats(variants))
    return found


def _columns(question: str, variants: Variants) -> tuple[str, ...]:
    gains = ("net_gain", "members_gain", "owners_gain") if welfare.is_measured(variants) else ()
    return (*gains, *COLUMNS[question])


def _headline_table(results: Results) -> pd.DataFrame:
    question = question_of(results)
    tables = transition.headline_tables(results) | {
        name: us_experiment.headline_table(variants)
        if us_experiment.is_measured(results, variants)
        else _table(variants, _columns(question, variants), with_cost=True)
        for name, variants in by_fund(results).items()
    }
    if not tables:
        return pd.DataFrame({"Variant": results.variants})
    return pd.concat(tables, names=["Fund"]).reset_index("Fund").fillna("")


def _sections(results: Results) -> list[Section]:
    question, found = question_of(results), list(transition.sections(results))
    for name, variants in by_fund(results).items():
        is_valued = us_experiment.is_measured(results, variants)
        found += us_experiment.sections(name, variants) if is_valued else ()
        found += welfare.sections(results, name, variants)
        if is_valued and question != "stakes":
            continue
        if question != "strategy" and welfare.is_measured(variants):
            title, figure = "protection and other outcomes", None
        elif question == "cost" and not (
            has_members(variants) or all(math.isnan(c) for c, _ in costs_of(variants).values())
        ):
            title, figure = "cost against protection", cost_figure(variants)
        elif question == "stakes":
            title, figure = "who gains and who pays", stakes.change_figure(results, name)
        else:
            title, figure = "outcomes", strategy_figure(results, variants)
        metrics = _columns(question, variants) + _ALSO_COMPARED
        table = _table(variants, metrics, with_cost=True)
        found.append(Section(f"{name}: {title}", treatments(variants), figure, table))
        changes = _table(
            dict(list(variants.items())[1:]), metrics, with_cost=False, differences=True
        )
        found.append(
            Section(f"{name}: paired differences from the baseline", table=changes, folded=True)
        )
    return [*found, *stakes.change_section(results)] if by_fund(results) else found
