"""The tables and sections of a study."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import welfare
from alm_abm.report.comparison import by_fund
from alm_abm.report.data import funds_of
from alm_abm.report.metrics import METRICS, label, with_error
from alm_abm.report.sections import Section
from alm_abm.report.study_charts import choices_figure, trade_off_figure
from alm_abm.report.study_findings import amount, demand, findings, title
from alm_abm.studies.goal import Figures, read, shown
from alm_abm.studies.optimum import BEST, UNCHANGED, Record

__all__ = ["findings", "headline_table", "sections"]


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


def sections(results: Results, path: int | None) -> list[Section]:
    """The answer, the search, and what else the best changes."""
    record = Record(results)
    search = record.search
    aims = [
        f"{'lowest' if sign > 0 else 'highest'} “{title(name)}”"
        for name, sign in record.goal.objectives.items()
    ]
    limits = [
        f"“{title(bound.figure)}” {demand(bound)}"
        + f" by a margin of {bound.margin:g} standard error{'s' * (bound.margin != 1)}"
        * bool(bound.margin)
        for bound in record.goal.bounds
    ]
    aim = f"The aim is the {' and the '.join(aims)}" + f", with {' and '.join(limits)}" * bool(
        limits
    )
    chart = trade_off_figure(record)
    method = [
        f"Every trial ran on the same {search['paths']:,} paths, of seed {search['seed']}. "
        + (
            "" if search["is_exhaustive"] else "A search can miss a narrow peak between its trials."
        ),
        "; ".join(map(_offered, search["axes"])) + ".",
    ]
    trials = pd.DataFrame(
        {"Trial": str(number)}
        | _row(record, trial["values"], trial["figures"], allowed)
        | ({"Failure": trial["error"]} if trial["error"] else {})
        for number, (trial, allowed) in enumerate(
            zip(record.trials, record.scores.allowed, strict=True), start=1
        )
    )
    return [
        Section(
            "The frontier" if len(record.winners) > 1 else "The answer",
            [f"{aim}." + " Bars span two standard errors each way." * bool(chart)],
            chart,
            headline_table(results),
        ),
        Section("The search", method, choices_figure(record)),
        *_consequences(results),
        Section("All trials", table=trials.fillna(""), folded=True),
    ]


def _row(
    record: Record, values: Mapping[str, Any], figures: Figures, allowed: bool
) -> dict[str, str]:
    short = [key.rpartition(".")[2] for key in values]
    is_clear = len(set(short)) == len(short) and not any(map(str.isdigit, short))
    row = {
        key: "" if value is None else shown(value)
        for key, value in zip(short if is_clear else values, values.values(), strict=True)
    }
    row |= {title(name): amount(name, *read(figures, name)) for name in record.goal.figures}
    return row | ({"Within the limits": "yes" if allowed else "no"} if record.goal.bounds else {})


def _offered(axis: Mapping[str, Any]) -> str:
    if axis["options"]:
        return f"`{axis['key']}` is one of {', '.join(map(shown, axis['options']))}"
    low, high, step = (shown(axis[name]) for name in ("low", "high", "step"))
    return f"`{axis['key']}` runs from {low} to {high} in steps of {step}"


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
