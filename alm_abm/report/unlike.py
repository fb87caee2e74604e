"""Warnings on the opening screen where a variant and its baseline are not like for like."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from alm_abm.experiments.results import Results
from alm_abm.report.sections import Lead
from alm_abm.report.wording import quoted

#: The settings that change how a fund is measured and not what it does, with words for each.
_YARDSTICKS: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "the run has another length": lambda scenario: scenario["years"],
    "another funding ratio counts as underfunded": lambda s: s["regulator"]["underfunded_below"],
    "risk-neutral paths are set against real-world ones": lambda scenario: scenario["measure"],
}
#: The share by which opening assets must differ to count.
_RICHER = 1e-3


def with_warnings(lead: Lead, results: Results) -> Lead:
    """An experiment's lead. It has no headline if a change may come from the yardstick alone."""
    if results.manifest["kind"] != "experiment":
        return lead
    if warnings := list(_yardsticks(results)):
        lead = replace(lead, headline="", answer=["\n".join(warnings), *lead.answer])
    return replace(lead, depends=[*lead.depends, *_other_assets(results)])


def _yardsticks(results: Results) -> Iterator[str]:
    variants = [variant for variant in results.manifest["variants"] if not variant["error"]]
    # Each cell's first: its baseline, unless that failed.
    firsts = {variant.get("baseline"): variant["scenario"] for variant in reversed(variants)}
    for words, read in _YARDSTICKS.items():
        names = [
            v["name"] for v in variants if read(v["scenario"]) != read(firsts[v.get("baseline")])
        ]
        if names:
            yield (
                f"Under {quoted(names, 2)} {words}, which alone moves the figures: they do not "
                "show that the fund is better or worse off."
            )


def _other_assets(results: Results) -> list[str]:
    rows = results.summary.query("metric == 'opening_assets'")
    names = rows.loc[rows["difference"].abs() > _RICHER * rows["value"], "variant"].unique()
    said = f"Under {quoted(names, 2)} the opening assets differ, which is part of any gain or loss."
    return [said] * bool(len(names))
