"""The opening screen of a plan that has an actuary's valuation: of a run, or of an experiment."""

from collections.abc import Iterator
from functools import partial

from alm_abm.experiments.results import Results
from alm_abm.report import experiment_report, grounds, stakes, us_charts, us_experiment, us_run
from alm_abm.report import us_figures as us
from alm_abm.report.comparison import Variants, by_baseline, by_fund, question_of
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.run_report import promise_finding
from alm_abm.report.sections import Drawing, Lead
from alm_abm.report.us_figures import value
from alm_abm.report.wording import years

#: More than these do not fit on one screen.
_MOST_VARIANTS, _MOST_CELLS, _MOST_LINES = 6, 4, 4


def lead(results: Results) -> Lead | None:
    """Where there is one fund, and it is valued so under every variant."""
    if results.manifest["kind"] == "run":
        funds = funds_of(results)
        return _of_run(results, funds[0]) if len(funds) == 1 and us.is_valued(funds[0]) else None
    if results.manifest["kind"] == "study" or not results.variants:
        return None
    cells: dict[str, Variants] = {}
    for cell, own in by_baseline(results).items():
        found = list(by_fund(own).values())
        if len(found) != 1 or not us_experiment.is_measured(own, found[0]):
            return None
        cells[cell] = found[0]
    return _of_experiment(results, cells)


def _of_run(results: Results, fund: FundData) -> Lead:
    metric = f"{us.valuations(fund)[0]}_funded_ratio_median"
    median, precision = fund.figures.get(metric), []
    if median and "±" in (shown := with_error("funding_ratio_median", median.value, median.se)):
        precision = [f"The final funded ratio's median is {shown}."]
    topics = us_run.topics(fund)
    return Lead(
        ["\n".join(topics[:_MOST_LINES])],
        Drawing(partial(us_charts.run_figure, fund), frozenset()),
        certainty=grounds.certainty(results) + precision,
        depends=list(_depends(fund)),
        detail=list(filter(None, [*topics[_MOST_LINES:], promise_finding(fund)])),
        headline=us_run.headline(fund),
    )


def _of_experiment(results: Results, cells: dict[str, Variants]) -> Lead | None:
    (cell, variants), *others = cells.items()
    first = next(iter(variants.values()))
    everyone = [fund for own in cells.values() for fund in own.values()]
    is_alike = all(list(own) == list(variants) for own in cells.values())
    if len(variants) > _MOST_VARIANTS or len(cells) > _MOST_CELLS or not is_alike:
        return None
    if all(map(us.is_insured, everyone)):
        headline, lines = us_experiment.insurers_verdict(variants), us_experiment.changes(variants)
        draw, caption = partial(us_charts.changes_figure, variants), "Changes from the baseline"
        caption += ", in today's money; losses are means over all paths"
        headline = f"{headline} {us_experiment.insurers_premiums(variants)}".strip()
        lines += ["The other cases are below, and may differ."] * bool(others)
    elif all(us.is_public(f) and us.generations(f) == us.generations(first) for f in everyone):
        headline = us_experiment.taxpayers_verdict(variants)
        lines = [us_experiment.first_span(variants), us_experiment.risks(variants)]
        lines += [us_experiment.inheritance(name, own) for name, own in others]
        draw, caption = partial(us_charts.generations_figure, cells), "Which taxpayers pay"
    else:
        return None
    if cell:
        lines[0] = f"With {cell}: {lines[0][:1].lower()}{lines[0][1:]}"
    if unlike := us_experiment.unlike_starts(variants):
        headline, lines = "The variants do not start from the same plan.", [*unlike, *lines]
    return Lead(
        ["\n".join(filter(None, lines))],
        Drawing(draw, frozenset()),
        caption,
        grounds.certainty(next(iter(by_baseline(results).values())))
        + ["A given path shows what would happen, and not how likely that is."]
        * any(map(us.is_certain, everyone[len(variants) :])),
        list(_depends(first, "Under the baseline the")),
        experiment_report.findings(results) + ([] if cell else _stakes(results, first)),
        headline,
    )


def _stakes(results: Results, fund: FundData) -> list[str]:
    if question_of(results) == "stakes" or not stakes.are_compared(results, fund.name):
        return []
    insurer = " The guarantee scheme is the PBGC, with its premiums." * us.is_insured(fund)
    return [stakes.change_finding(results, fund.name) + insurer]


def _depends(fund: FundData, the: str = "The") -> Iterator[str]:
    where = "" if us.is_certain(fund) else " on the median path"
    earned, span = percent(value(fund, "compound_return_median")), years(fund.scenario["years"])
    text = f"{the} assets earn {earned} a year over {span}{where}"
    assumed = us.assumed_return(fund)
    yield f"{text}." if assumed is None else f"{text}, against the {percent(assumed)} assumed."
    if not us.is_certain(fund):
        yield from grounds.stress([fund.scenario])
    if fund.scenario["measure"] == "risk-neutral":
        yield "The paths are risk-neutral, so their chances are prices and not forecasts."
    sponsor = fund.scenario["funds"][fund.name].get("sponsor")
    if sponsor is None:
        return
    ways = []
    if rate := sponsor.get("failure_rate"):
        ways.append(f"by a chance of {percent(rate)} a year")
    if sponsor.get("cash"):
        ways.append(f"when it is {years(sponsor['grace_years'])} behind with its payments")
    if ways:
        yield f"The sponsor fails {', or '.join(ways)}."
    else:
        yield "The employer always pays what its policy asks, however much that is."
    if sponsor.get("cash"):
        yield "A richer one would bear faster funding more easily."
