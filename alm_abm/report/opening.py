"""The lead of any results, for the report, the terminal and the dashboard."""

from collections.abc import Callable
from dataclasses import replace
from types import ModuleType

from alm_abm.experiments.results import Results
from alm_abm.report import (
    best_rule,
    board,
    capitals_lead,
    experiment_report,
    grounds,
    liquidity,
    run_report,
    study_report,
    transition_lead,
    us_lead,
)
from alm_abm.report.contests import is_contest
from alm_abm.report.names import in_words
from alm_abm.report.plans import with_plans
from alm_abm.report.sections import Lead
from alm_abm.report.unlike import with_warnings

#: Leads for special questions. Each returns None for other results, and the first to answer wins.
LEADS: list[Callable[[Results], Lead | None]] = [
    capitals_lead.lead,
    transition_lead.lead,
    us_lead.lead,
    liquidity.lead,
]


def author(results: Results) -> ModuleType:
    """The module with the `findings`, `headline_table` and `sections` of this kind of results."""
    authors = {"run": run_report, "study": study_report}
    comparison = best_rule if is_contest(results) else experiment_report
    return authors.get(results.manifest["kind"], comparison)


def lead_of(results: Results, fund: str | None = None) -> Lead:
    """The answer of a run, a comparison or a study: for all its funds, or for one."""
    results = in_words(results if fund is None else only(results, fund))
    lead = next(filter(None, (write(results) for write in LEADS)), None) or _general(results)
    lead = board.with_verdicts(lead, results)
    lead = replace(
        lead,
        certainty=lead.certainty or grounds.certainty(results),
        depends=lead.depends or grounds.market(results),
    )
    return with_warnings(with_plans(lead, results), results)


def _general(results: Results) -> Lead:
    module = author(results)
    return module.lead(results) if hasattr(module, "lead") else Lead(module.findings(results))


def only(results: Results, fund: str) -> Results:
    """The results as if the scenario had only this fund."""
    variants = []
    for variant in results.manifest["variants"]:
        funds = {name: own for name, own in variant["scenario"]["funds"].items() if name == fund}
        variants.append(variant | {"scenario": variant["scenario"] | {"funds": funds}})
    return replace(results, manifest={**results.manifest, "variants": variants})
