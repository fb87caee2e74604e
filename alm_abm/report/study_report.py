"""The tables and sections of a study."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import grounds, welfare
from alm_abm.report.comparison import by_fund
from alm_abm.report.data import funds_of
from alm_abm.report.metrics import METRICS, label, with_error
from alm_abm.report.names import setting_name, setting_value
from alm_abm.report.sections import Lead, Section
from alm_abm.report.study_charts import choices_figure, trade_off_figure
from alm_abm.report.study_findings import (
    amount,
    answer,
    axis_names,
    cautions,
    demand,
    phrase,
    title,
    unowned_risk,
)
from alm_abm.report.wording import listed
from alm_abm.studies.goal import Figures, read
from alm_abm.studies.optimum import BEST, UNCHANGED, Record


def headline_table(results: Results) -> pd.DataFrame:
    """The unchanged scenario and the winners on fresh paths, a row each."""
    record = Record(results)
    values = {UNCHANGED: {axis["key"]: axis["unchanged"] for axis in record.search["axes"]}}
    values |= {name: trial["values"] for name, trial in record.winners.items()}
    return pd.DataFrame(
        {"Variant": name} | _row(record, own, record.fresh[name], not record.missed(name))
        for name, own in values.items()
        if record.fresh[name]
    )


def lead(results: Results) -> Lead:
    """The best values, with the chart of the trade that they make, or else of the search."""
    record = Record(results)
    search, paths = record.search, results.select(BEST).manifest["variants"][0]["paths"]
    certainty = [f"Every trial ran on the same {search['paths']:,} paths."]
    if search["is_fresh"]:
        certainty += [f"The best was then judged on {paths:,} others; ± marks a standard error."]
    if not search["is_exhaustive"]:
        certainty += ["A search can miss a narrow peak between its trials."]
    has_trade = len(record.goal.figures) > 1
    return Lead(
        answer(record, results),
        lambda: trade_off_figure(record) if has_trade else choices_figure(record),
        "The frontier" if len(record.winners) > 1 else "The trials, and the best of them",
        [*certainty, *unowned_risk(record, results), *cautions(record)],
        [f"The search tried {listed(map(_offered, search['axes']))}.", *grounds.market(results)],
    )


def sections(results: Results, path: int | None) -> list[Section]:
    """The winners, the search, and what else the best changes."""
    record = Record(results)
    aims = [
        f"make {phrase(record, name)} as {'low' if sign > 0 else 'high'} as it can be"
        for name, sign in record.goal.objectives.items()
    ]
    limits = [
        f"{phrase(record, bound.figure)} {demand(bound)}"
        + f" by a margin of {bound.margin:g} standard error{'s' * (bound.margin != 1)}"
        * bool(bound.margin)
        for bound in record.goal.bounds
    ]
    aim = f"The aim is to {listed(aims)}" + f", with {listed(limits)}" * bool(limits)
    trials = pd.DataFrame(
        {"Trial": str(number)}
        | _row(record, trial["values"], trial["figures"], allowed)
        | ({"Failure": trial["error"]} if trial["error"] else {})
        for number, (trial, allowed) in enumerate(
            zip(record.trials, record.scores.allowed, strict=True), start=1
        )
    )
    return [
        Section("The answer", [f"{aim}."], table=headline_table(results)),
        Section("The search", figure=choices_figure(record) if record.goal.figures[1:] else None),
        *_consequences(results),
        Section("All trials", table=trials.fillna(""), folded=True),
    ]


def _row(
    record: Record, values: Mapping[str, Any], figures: Figures, allowed: bool
) -> dict[str, str]:
    row = {
        name: "" if value is None else setting_value(key, value)
        for name, (key, value) in zip(axis_names(list(values)), values.items(), strict=True)
    }
    row |= {title(name): amount(name, *read(figures, name)) for name in record.goal.figures}
    return row | ({"Within the limits": "yes" if allowed else "no"} if record.goal.bounds else {})


def _offered(axis: Mapping[str, Any]) -> str:
    key = axis["key"]
    if axis["options"]:
        return (
            f"{setting_name(key)} {listed((setting_value(key, o) for o in axis['options']), 'or')}"
        )
    low, high = (setting_value(key, axis[end]) for end in ("low", "high"))
    return f"{setting_name(key)} from {low} to {high}"


def _consequences(results: Results) -> list[Section]:
    """For each fund, the figures that the best moves, and who gains."""
    found, compared = [], by_fund(results)
    for fund in funds_of(results, BEST):
        rows = [
            (
                label(metric),
                with_error(metric, figure.value - figure.difference, 0),
                with_error(metric, *figure[:2]),
                with_error(metric, *figure[2:], "+"),
            )
            for metric in METRICS
            if (figure := fund.figures.get(metric)) and abs(figure.difference) > 1e-9
        ]
        if rows:
            table = pd.DataFrame(rows, columns=["", "Unchanged", "The best", "Paired difference"])
            found.append(Section(f"{fund.name}: what the best changes", table=table))
            pair = {k: v for k, v in compared.get(fund.name, {}).items() if k in (UNCHANGED, BEST)}
            found += welfare.sections(results, fund.name, pair) if len(pair) == 2 else []
    return found
