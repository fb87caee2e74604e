"""What a study found, in sentences."""

import math
from collections.abc import Iterator

import numpy as np

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import label, with_error
from alm_abm.report.names import cell_words, setting_name
from alm_abm.report.wording import sentence, stands_out
from alm_abm.studies.goal import Bound, Figures, read
from alm_abm.studies.optimum import BEST, UNCHANGED, Record

_PHRASES = {
    "cut_probability": "chance of a cut",
    "default_probability": "chance that the sponsor fails",
    "exercise_probability": "chance that the sponsor invests",
    "sponsor_call_probability": "chance of a top-up",
    "ever_underfunded": "chance of ever being underfunded",
    "underfunded_at_end": "chance of ending underfunded",
    "time_underfunded": "share of years underfunded",
    "breach_frequency": "share of checks with a breach",
    "ran_dry": "chance that the fund runs dry",
    "present_members_welfare_gain": "welfare gain of today's members",
    "present_members_net_benefit_effect": "net benefit effect for today's members",
}


def title(figure: str) -> str:
    """A figure's name in words, with its scope."""
    scope, _, metric = figure.rpartition("/")
    return f"{label(metric)} ({scope})"


def axis_names(keys: list[str]) -> list[str]:
    """The chosen keys in words, or as they are if two would read alike."""
    names = [sentence(setting_name(key))[:-1] for key in keys]
    return names if len(set(names)) == len(names) else keys


def amount(figure: str, value: float, se: float = math.nan, sign: str = "") -> str:
    """A value in its figure's unit."""
    return with_error(figure.rpartition("/")[2], value, se, sign)


def demand(bound: Bound) -> str:
    """A bound in words."""
    return f"{'at most' if bound.sign > 0 else 'at least'} {amount(bound.figure, bound.level)}"


def phrase(record: Record, figure: str) -> str:
    """A figure as a sentence's subject, such as "the median pension result"."""
    scope, _, metric = figure.rpartition("/")
    noun, _, kind = label(metric).partition(", ")
    kind = f"{kind} of the" if kind.endswith("percentile") else kind
    words = (
        f"{kind} {noun}" if kind.startswith(("mean", "median", "5th", "95th")) else label(metric)
    )
    words = _PHRASES.get(metric, words.lower())
    has_scopes = len({name.rpartition("/")[0] for name in record.goal.figures}) > 1
    return f"the {words}" + f" in “{scope}”" * has_scopes


def answer(record: Record, results: Results) -> list[str]:
    """The best values, what they reach, and how they stand with each limit."""
    first = _frontier(record) if len(record.winners) > 1 else _answer(record, results)
    return list(filter(None, [first, *misses(record), " ".join(_kept(record))]))


def misses(record: Record) -> Iterator[str]:
    """A sentence for each limit that the best does not keep on fresh paths."""
    for bound in record.missed(BEST):
        value, se = read(record.fresh[BEST], bound.figure)
        searched = _figure(record.winners[BEST]["figures"], bound.figure)
        size = "within" if abs(value - bound.level) <= 2 * math.sqrt(2) * se else "beyond"
        yield (
            f"The best misses a limit on the fresh paths: {phrase(record, bound.figure)} is "
            f"{amount(bound.figure, value, se)} there, and should be {demand(bound)}. On the "
            f"search's paths it was {searched}. The miss is {size} the sampling error of the two "
            "runs. A higher margin on this limit keeps further inside it, and more paths make "
            "that cheaper."
        )


def _figure(figures: Figures, name: str) -> str:
    return amount(name, *read(figures, name))


def _where(record: Record) -> str:
    return "On fresh paths" if record.search["is_fresh"] else "On the search's own paths"


def _answer(record: Record, results: Results) -> str:
    count = "all " * record.search["is_exhaustive"] + str(len(record.trials))
    text = f"The best of {count} trials has {cell_words(record.winners[BEST]['values'])}."
    rows = results.select(BEST).summary.set_index(["scope", "metric"])
    for name, sign in record.goal.objectives.items():
        text += f" {_where(record)}, {phrase(record, name)} is "
        text += _figure(record.fresh[BEST], name)
        key = name.rpartition("/")[::2]
        change, se = (
            rows.loc[key, ["difference", "difference_se"]] if key in rows.index else [math.nan] * 2
        )
        if math.isnan(change):
            text += "."
        elif not change:
            text += ", as in the unchanged scenario."
        else:
            verdict = "better" if change * sign < 0 else "worse"
            text += f": {verdict} than the unchanged scenario"
            if change != read(record.fresh[BEST], name)[0]:
                text += f" by {amount(name, abs(change), se)}"
            text += "." if stands_out(change, se) else ", though within sampling error."
    if record.fresh[UNCHANGED] and (broken := record.missed(UNCHANGED)):
        name = broken[0].figure
        text += (
            f" The unchanged scenario is outside the limits, with {phrase(record, name)} at "
            f"{_figure(record.fresh[UNCHANGED], name)}."
        )
    return text


def _frontier(record: Record) -> str:
    (first, *_, last), (one, other) = record.winners, record.goal.objectives

    def pair(variant: str) -> str:
        figures = record.fresh[variant]
        return f"{_figure(figures, one)} with {_figure(figures, other)}"

    doubt = ""
    if better := [variant for variant in record.winners if record.beats(variant, BEST)]:
        values = cell_words(record.winners[better[0]]["values"])
        doubt = (
            f" On fresh paths {values} does better on both, so this frontier is partly chance; "
            "search on more paths."
        )
    vanishes = record.beats(first, last) or record.beats(last, first)
    opening = "The search, but not the fresh paths, shows" if vanishes else "There is"
    return (
        f"{opening} a trade between {phrase(record, one)} and {phrase(record, other)}: "
        f"{len(record.scores.frontier())} of "
        f"{len(record.trials)} trials lie on the frontier. {_where(record)} it runs from "
        f"{pair(first)}, to {pair(last)}. The point nearest to the best of both has "
        f"{cell_words(record.winners[BEST]['values'])}, which gives {pair(BEST)}. That is a "
        "convention: which point is best depends on how you weigh the two." + doubt
    )


def _kept(record: Record) -> Iterator[str]:
    """For each limit, whether it holds and what it costs."""
    scores, (objective, *second) = record.scores, record.goal.objectives
    best = scores.losses[record.search["winners"][BEST], 0]
    for column, bound in enumerate(record.goal.bounds):
        name = phrase(record, bound.figure)
        if bound not in record.missed(BEST):
            found = _figure(record.fresh[BEST], bound.figure)
            yield sentence(f"{name} is {found}, within the limit of {demand(bound)}")
        others = (np.delete(scores.excesses, column, axis=1) <= 0).all(axis=1)
        freed = np.flatnonzero(scores.known & others & (scores.losses[:, 0] < best))
        if len(freed) and not second:
            figures = record.trials[freed[np.argmin(scores.losses[freed, 0])]]["figures"]
            own = record.winners[BEST]["figures"]
            level, reached, held = (
                amount(key, read(run, key)[0])
                for run, key in ((figures, bound.figure), (figures, objective), (own, objective))
            )
            yield (
                f"That limit has a price: in the search, a trial with {name} at {level} reached "
                f"{reached} instead of {held}."
            )


def unowned_risk(record: Record, results: Results) -> Iterator[str]:
    """Where a search for welfare chooses a mix whose last losses nobody feels."""
    funds = results.manifest["variants"][0]["scenario"]["funds"].values()
    is_felt = any(word in name for name in record.goal.objectives for word in ("gain", "welfare"))
    chooses_mix = any(".allocation" in axis["key"] for axis in record.search["axes"])
    owners = {fund["surplus_owner"] for fund in funds if fund.get("members")} - {"members"}
    if is_felt and chooses_mix and owners:
        yield (
            "Members do not own the closing surplus or deficit, so they leave part of their risk "
            "behind. That tilts the best mix; try making them its owners."
        )


def cautions(record: Record) -> Iterator[str]:
    """Why the best may not be the best."""
    values, scores = record.winners[BEST]["values"], record.scores
    if scores.known.sum() > 1 and not np.ptp(scores.losses[scores.known], axis=0).any():
        yield "The objective is the same in every trial, so these settings do not move it."
    elif len(record.winners) == 1:
        for axis in record.search["axes"]:
            if not axis["options"] and values[axis["key"]] in (axis["low"], axis["high"]):
                name = setting_name(axis["key"])
                yield sentence(f"{name} is at an end of its range; a wider one may do better")
    if failed := [trial for trial in record.trials if trial["error"]]:
        yield f"{len(failed)} of the trials could not run; the table of all trials says why."
    if lacking := int((~scores.known).sum()) - len(failed):
        yield f"{lacking} of the trials lacked a figure that counts, and were passed over."
    if not record.search["is_fresh"]:
        yield "This market has no other paths, so the winner is flattered by having been chosen."
