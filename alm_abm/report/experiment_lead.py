"""The opening screen of an experiment: the answer for each cell and fund, and which comes first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from alm_abm.experiments.results import Results
from alm_abm.report import experiment_findings as say
from alm_abm.report import grounds, stakes, transition, us_experiment, welfare, welfare_findings
from alm_abm.report.comparison import (
    Variants,
    by_baseline,
    by_fund,
    costs_of,
    has_members,
    question_of,
    unfunded,
)
from alm_abm.report.experiment_charts import LEADING, cost_figure, strategy_figure
from alm_abm.report.sections import Drawing, Lead
from alm_abm.report.transition_moves import converting
from alm_abm.report.wording import quoted

#: Beside the first, an answer stays on the opening screen while all have at most this many words.
_WORDS = 150


def lead(results: Results) -> Lead:
    """The first cell's and fund's answer. The others follow it, below the screen if need be."""
    leads, places = [], []
    for cell, own in by_baseline(results).items():
        for fund, part in _leads(own, cell):
            prefix = f"[{cell}] " * bool(cell) + f"{fund}: " * bool(fund)
            answer, detail = ([prefix + text for text in x] for x in (part.answer, part.detail))
            leads.append(replace(part, answer=answer, detail=detail))
            places.append(", ".join(filter(None, (cell, fund))))
    if not leads:
        return Lead(["No fund has figures that the variants could be compared by."])
    shown = 1
    while shown < len(leads) and _length(leads[: shown + 1]) <= _WORDS:
        shown += 1
    first, where = leads[0], f"“{places[0]}”" * (len(leads) > 1 and bool(places[0]))
    headline = first.headline
    below = [place for place in places[shown:] if place]
    return replace(
        first,
        headline=f"For {where}, {headline[0].lower()}{headline[1:]}"
        if where and headline
        else headline,
        answer=[text for part in leads[:shown] for text in part.answer],
        caption=first.caption + f", for {where}" * bool(where and first.caption),
        certainty=grounds.certainty(results) + first.certainty,
        depends=grounds.market(results)
        + first.depends
        + [f"The answer for {quoted(below)} is below, and may differ."] * bool(below),
        detail=[text for part in leads[shown:] for text in part.answer]
        + [text for part in leads for text in part.detail],
    )


def _length(leads: list[Lead]) -> int:
    return sum(len(text.split()) for lead in leads for text in lead.answer)


def _leads(results: Results, cell: str) -> Iterator[tuple[str, Lead]]:
    """Each with the fund to be named before it, if it does not name that itself."""
    question, funds, others = question_of(results), by_fund(results), unfunded(results)
    is_one = len(funds) + len(others) + len(converting(results)) == 1
    if told := list(transition.findings(results)):
        yield "", Lead(told)
    measured = {name: own for name, own in funds.items() if welfare.is_measured(own)}
    for name, variants in funds.items():
        if us_experiment.is_measured(results, variants):
            yield "", Lead(us_experiment.findings(name, variants))
            if not (name in measured or question == "stakes"):
                continue
        if question == "strategy" or name not in measured:
            yield "" if is_one else name, _fund_lead(results, cell, name, variants)
        elif name == next(iter(measured)):
            yield name * (not is_one and len(measured) == 1), welfare_findings.lead(measured)
    for name, variants in others.items():
        yield "" if is_one else name, _changes_lead(results, cell, name, variants)


def _fund_lead(results: Results, cell: str, name: str, variants: Variants) -> Lead:
    question, shows = question_of(results), frozenset({(cell, name)})
    if question == "strategy":
        return Lead(
            [say.strategy_finding(variants)],
            Drawing(partial(strategy_figure, results, variants, LEADING), shows),
            "The main outcomes of each variant",
            depends=grounds.treatments(variants.values()),
            headline=say.strategy_verdict(variants),
        )
    if len(variants) > 1 and (question == "stakes" or has_members(variants)):
        return _changes_lead(results, cell, name, variants)
    costs = list(costs_of(variants).items())[1:]
    gains = {variant: (-cost, se) for variant, (cost, se) in costs if not math.isnan(cost)}
    aversion = next(iter(variants.values())).settings["objective"]["risk_aversion"]
    return Lead(
        [say.cost_finding(variants) + say.cost_caveats(variants)],
        Drawing(partial(cost_figure, variants), shows) if gains else None,
        "What each variant costs, against what it protects" * bool(gains),
        depends=[
            *grounds.treatments(variants.values()),
            *[f"The cost is that to a fund with a risk aversion of {aversion:g}."] * bool(gains),
        ],
        headline=say.verdict(variants, gains),
    )


def _changes_lead(results: Results, cell: str, name: str, variants: Variants) -> Lead:
    """What moves, and whose stakes do, where no cost is measured."""
    lines, treatments = [say.changes_finding(variants)], grounds.treatments(variants.values())
    if question_of(results) == "cost" and name in by_fund(results):
        lines.append(say.why_uncosted(variants))
    if not stakes.are_compared(results, name):
        return Lead(["\n".join(lines)], depends=treatments)
    lines.insert(question_of(results) != "stakes", stakes.change_finding(results, name))
    return Lead(
        ["\n".join(lines)],
        Drawing(partial(stakes.change_figure, results, name), frozenset({(cell, name, "stakes")})),
        "Who gains and who pays",
        depends=[*treatments, "Stakes are market values, which leave out how risk is felt."],
    )
