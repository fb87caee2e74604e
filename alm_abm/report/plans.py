"""What the parties planned: each decision rule, its gain, and whether the rounds settled."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import with_error
from alm_abm.report.sections import Lead, Section
from alm_abm.report.style import PALETTE, new_figure, percent_axis
from alm_abm.report.wording import listed, quoted, sentence, stands_out


class _Words(NamedTuple):
    name: str
    seen: str
    chosen: str


_DECISIONS = {
    "allocation": _Words("the fund's mix", "Funding ratio", "Share in equity"),
    "contribution": _Words(
        "the sponsor's extra payments", "Funding ratio", "Share of the liability paid a year"
    ),
    "investment": _Words(
        "the sponsor's investment", "The project's value, as a share of its cost", "Share who start"
    ),
    "retirement": _Words("workers' retirement", "Age", "Share of workers who retire"),
    "annuitization": _Words("retirees' annuities", "Age", "Share who buy an annuity"),
}
#: More charts than this would bury the page; the table has every variant.
_MOST_DRAWN = 4
_METHOD = (
    "Each party's policy was fitted on paths of this economy, given the others' policies. Its gain "
    "is over the policy that it started from, a paper's unless another was given, on paths that "
    "the fit never saw. The remaining gain is what one more fit would add."
)


class Plan(NamedTuple):
    """The rounds of one fund in one variant, as `contracts.plans.Equilibrium` holds them."""

    variant: str
    fund: str
    rounds: int
    settled: bool
    responses: Sequence[Mapping[str, Any]]


def plans_of(results: Results) -> list[Plan]:
    """Those made for the variant's own rules. Parties who ignore them are in no equilibrium."""
    return [
        Plan(variant["name"], fund, **found)
        for variant in results.manifest["variants"]
        for fund, found in variant.get("plans", {}).items()
        if heeds_rules(variant) and fund in variant["scenario"]["funds"] and found["responses"]
    ]


def heeds_rules(variant: Mapping[str, Any]) -> bool:
    """Whether a variant's parties plan for its rules."""
    return bool(variant["scenario"].get("planning", {}).get("heeds_rules", True))


def with_plans(lead: Lead, results: Results) -> Lead:
    """A lead that also says whether the plans settled and, in a run, what they gain."""
    if not (plans := plans_of(results)):
        return lead
    detail = [_gains(results, plan) for plan in plans if len(results.variants) == 1]
    if unsettled := [plan for plan in plans if not plan.settled]:
        lead = replace(lead, answer=[*lead.answer, _unsettled(results, unsettled)])
    else:
        settled = "The plans settled: no party gains clearly from planning once more."
        lead = replace(lead, certainty=[*lead.certainty, settled])
    return replace(lead, detail=[*lead.detail, *detail])


def _unsettled(results: Results, plans: Sequence[Plan]) -> str:
    names = dict.fromkeys(plan.variant if results.variants[1:] else plan.fund for plan in plans)
    restless = dict.fromkeys(
        _DECISIONS[response["decision"]].name
        for plan in plans
        for response in plan.responses
        if stands_out(*response["remaining_gain"])
    )
    return (
        f"The plans did not settle in {quoted(names)}: after the last round, changing "
        f"{listed(restless, 'or')} still gained. So this is no equilibrium, and there may be none."
    )


def _gains(results: Results, plan: Plan) -> str:
    clauses = []
    for response in plan.responses:
        name, gain = _DECISIONS[response["decision"]].name, _gain(response, "gain")
        if response["keeps_start"]:
            clauses.append(f"planning {name} finds nothing clearly better than the starting policy")
        elif stands_out(*response["gain"]):
            clauses.append(f"planning {name} changes {response['objective']} by {gain}")
        else:
            clauses.append(f"the gain from planning {name} ({gain}) is within the sampling error")
    return sentence(f"in “{plan.fund}”, " * _has_funds(results) + "; ".join(clauses))


def _gain(response: Mapping[str, Any], which: str) -> str:
    value, se = response[which]
    if response["party"] == "sponsor":
        return with_error("stake", value, se, "+" * bool(value))
    digits = 2 if se >= 5e-5 or not (value or se) else 4
    return f"{value:{'+' * bool(value)}z.{digits}%}" + f" ± {100 * se:.{digits}f}" * bool(se)


def _has_funds(results: Results) -> bool:
    return any(len(variant["scenario"]["funds"]) > 1 for variant in results.manifest["variants"])


def sections(results: Results, drawn: Sequence[str] | None = None) -> Iterator[Section]:
    """The table of gains, and the decision rules of the `drawn` variants or of the first few."""
    if not (plans := plans_of(results)):
        return
    places = {"Variant": len(results.variants) > 1, "Fund": _has_funds(results)}
    rows = [
        {"Variant": plan.variant, "Fund": plan.fund}
        | {
            "Decision": sentence(_DECISIONS[response["decision"]].name)[:-1],
            "Best for": response["objective"],
            "Gain": "keeps its start" if response["keeps_start"] else _gain(response, "gain"),
            "Remaining gain": _gain(response, "remaining_gain"),
            "Rounds with a change": f"{plan.rounds}" + ", not settled" * (not plan.settled),
        }
        for plan in plans
        for response in plan.responses
    ]
    table = pd.DataFrame(rows).drop(columns=[name for name, kept in places.items() if not kept])
    yield Section("What planning gains", [_METHOD], table=table, folded=len(rows) > 16)
    if drawn is None:
        drawn = list(dict.fromkeys(plan.variant for plan in plans))[:_MOST_DRAWN]
    for plan in (plan for plan in plans if plan.variant in drawn):
        where = [plan.variant] * places["Variant"] + [plan.fund] * places["Fund"]
        yield Section(": ".join(["How the parties decide", *where]), figure=rules_figure(plan))


def rules_figure(plan: Plan) -> Figure:
    """A panel a decision: the mean choice against what the party sees, planned and at the start."""
    count = len(plan.responses)
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, (7.0 if count == 1 else 10.4, 3.3 * rows))
    for spare in panels[count:]:
        spare.remove()
    for axes, response in zip(panels, plan.responses, strict=False):
        _draw_rule(axes, response)
    return figure


def _draw_rule(axes: Axes, response: Mapping[str, Any]) -> None:
    words, keeps = _DECISIONS[response["decision"]], response["keeps_start"]
    # A start's proposals would crowd out what matters, which is what it held.
    lines = [
        line
        for line in response["lines"]
        if keeps or not (line["is_start"] and line["label"].startswith("proposed"))
    ]
    colours = dict(zip(dict.fromkeys(line["label"] for line in lines), PALETTE, strict=False))
    for line in lines:
        is_old = line["is_start"] and not keeps
        axes.plot(
            line["x"],
            line["y"],
            "--" if is_old else "-",
            color=colours[line["label"]],
            lw=1 if is_old else 1.8,
            marker="o" * (len(line["x"]) == 1),
            label=sentence(line["label"] + ", before planning" * is_old)[:-1],
        )
    outcome = "as at the start" if keeps else f"gain {_gain(response, 'gain')}"
    axes.set_title(f"{sentence(words.name)[:-1]}: {outcome}", loc="left", fontsize=10)
    axes.set(xlabel=words.seen, ylabel=words.chosen)
    if not any(any(line["y"]) for line in lines):
        axes.set_ylim(-0.001, 0.02)
        axes.text(0.5, 0.3, "None on these paths", ha="center", transform=axes.transAxes)
    percent_axis(axes.yaxis)
    if words.seen == "Age":
        axes.locator_params(axis="x", integer=True)
    else:
        percent_axis(axes.xaxis)
    if lines:
        axes.legend(frameon=False, fontsize=8)
