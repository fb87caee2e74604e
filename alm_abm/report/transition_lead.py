"""The opening screen of a comparison in which a fund moves to personal capitals."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from math import isnan

from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report import capitals_lead, experiment_report, grounds, groups
from alm_abm.report.capitals import converts, value
from alm_abm.report.comparison import by_baseline
from alm_abm.report.sections import Lead
from alm_abm.report.style import legend_below, literal, new_figure
from alm_abm.report.transition_moves import GENERATIONS, Move, direction, gain, moves, span
from alm_abm.report.wording import BANDS, listed, sentence, stands_out

#: The first of these that was measured leads: what it is a share of, and the chart's caption.
_MEASURES = {
    "net_benefit_effect": (
        "in the market value of their pensions, net of premiums",
        "Gain in market value of today's members, net of their premiums",
    ),
    "median_weather_gain": ("in their median pension", "Change in the median pension"),
}
_MOST_TOLD, _MOST_NAMED, _MANY = 2, 3, 10
_BY_AGE = ("pensioners", "older_workers", "younger_workers")


def lead(results: Results) -> Lead | None:
    """Who gains and who loses, what becomes of pensions, and how often they fall."""
    if results.manifest["kind"] in ("run", "study"):
        return None
    found = [move for cell, own in by_baseline(results).items() for move in moves(own, cell)]
    if not found:
        return None
    metric = next(
        (m for m in _MEASURES if all(move.figures(f"present_members_{m}") for move in found)),
        "median_weather_gain",
    )
    names = _names(found)
    stories = [_story(name, move, metric) for name, move in zip(names, found, strict=True)]
    pensions = " ".join(filter(None, [_pensions(found), _falls(found)]))
    headline, opening = _opening(found, metric)
    told = ("\n" if names[0] else " ").join(filter(None, [opening, *stories[:_MOST_TOLD]]))
    rivals = [fund for move in found for fund in move.rivals.values()]
    return Lead(
        [paragraph for paragraph in (told, pensions) if paragraph],
        partial(_chart, found[:_MOST_TOLD], names, metric),
        _MEASURES[metric][1],
        [*_errors(results, found, metric), *_doubts(results, found, metric)],
        [
            *capitals_lead.terms(rivals)[-1:],
            *_premiums(found),
            *grounds.market(results),
            capitals_lead.UNCHECKED,
        ],
        [*filter(None, stories[_MOST_TOLD:]), *experiment_report.findings(results)],
        headline,
    )


def _names(found: Sequence[Move]) -> list[str]:
    """What tells each move from the others."""
    several = len({move.base.name for move in found}) > 1
    return [", ".join(filter(None, [m.cell, f"“{m.base.name}”" * several])) for m in found]


def _opening(found: Sequence[Move], metric: str) -> tuple[str, str]:
    """A verdict if there is one, and the words before the figures."""
    names = list(dict.fromkeys(name for move in found for name in move.rivals))
    rivals = listed((f"“{name}”" for name in names), "or")
    rivals = rivals if len(names) <= _MOST_NAMED else f"one of {len(names)} variants"
    move, measure = f"from “{found[0].baseline}” to {rivals}", _MEASURES[metric][0]
    if not any(own.told(metric) for own in found):
        return f"This run cannot say who gains from a move {move}.", ""
    tilt, *others = {_tilt(own, metric) for own in found}
    if others or not tilt:
        return "", f"On moving {move}, {measure}:"
    return f"Moving {move} favours {tilt}.", f"{sentence(measure)[:-1]}:"


def _tilt(move: Move, metric: str) -> str:
    """The oldest and the youngest generation, if one of them gains and the other loses."""
    signs = {name: direction(own)[0] for name, own in move.told(metric).items() if name in _BY_AGE}
    ends = [*signs][:1] + [*signs][-1:]
    if not ends or signs[ends[0]] * signs[ends[1]] >= 0:
        return ""
    return " over ".join(GENERATIONS[name] for name in ends[:: signs[ends[0]]])


def _trough(move: Move, metric: str) -> str:
    """Among many birth years of workers, the one that loses most; a generation's mean hides it."""
    rows = move.table[move.table["variant"].isin(move.rivals) & (move.table["status"] == "active")]
    if not move.is_whole or metric not in rows or rows["birth_year"].nunique() < _MANY:
        return ""
    worst = rows.sort_values(metric).iloc[0]
    if not (worst[metric] <= -0.005 and stands_out(worst[metric], worst[f"{metric}_se"])):
        return ""
    return f" Workers born around {worst['birth_year']} lose most, {span([-worst[metric]])}."


def _story(name: str, move: Move, metric: str) -> str:
    if not (changes := move.changes(metric)):
        return ""
    text = sentence(f"{name}: {changes}") if name else f"{changes}."
    text += _trough(move, metric)
    if move.is_whole and (welfare := move.figures("present_members_welfare_gain")):
        text += f" Members as a whole {gain(welfare)} in welfare."
    return text


def _pensions(found: Sequence[Move]) -> str:
    """Those of today's members if the run sees them all, and what is paid for them."""
    median, bad = (
        [f for move in found for f in move.figures(f"present_members_{weather}_weather_gain")]
        for weather in ("median", "bad")
    )
    if not (median and bad and all(move.is_whole for move in found)):
        return ""
    sizes = [
        f"{size} {'higher' if sign > 0 else 'lower'}" if sign else size or "about the same"
        for sign, size in map(direction, (median, bad))
    ]
    own, before = _spans(found, "mean_premium_rate")
    price = f", for a mean premium of {own} of pay instead of {before}" * (own != before)
    return f"Pensions are {sizes[0]} in the median and {sizes[1]} in bad weather{price}."


def _spans(found: Sequence[Move], metric: str) -> tuple[str, str]:
    """A share under the rivals and under the baselines; both are empty if either is unknown."""
    own = [figure.value for move in found for figure in move.figures(metric)]
    before = [share for move in found if not isnan(share := value(move.base, metric))]
    return (span(own), span(before)) if own and before else ("", "")


def _falls(found: Sequence[Move]) -> str:
    own, before = _spans(found, "pension_cut_frequency")
    if own == before:
        return ""
    by_rival = defaultdict(list)
    for name, fund in (rival for move in found for rival in move.rivals.items()):
        if not isnan(share := value(fund, "pension_cut_frequency")):
            by_rival[name].append(share)
    clauses = [f"{own} of years"]
    if 1 < len(by_rival) <= _MOST_NAMED:
        clauses = [
            f"{span(shares)}{' of years' * (not place)} under “{name}”"
            for place, (name, shares) in enumerate(by_rival.items())
        ]
    return f"Pensions in payment fall in {listed(clauses)}, instead of {before}."


def _premiums(found: Sequence[Move]) -> Iterator[str]:
    promising = (move.base for move in found if not converts(move.base))
    boards = (base.scenario["funds"][base.name].get("board") or {} for base in promising)
    if any(board.get("premium_factors") or board.get("holiday_above") for board in boards):
        yield f"Under “{found[0].baseline}” the premium moves with the funding ratio."


def _errors(results: Results, found: Sequence[Move], metric: str) -> list[str]:
    """The largest standard error among the figures that the answer gives by generation."""
    told = (figures for move in found for figures in move.told(metric).values())
    errors = [figure.se for figures in told for figure in figures if figure.se >= 0.0005]
    if not errors:
        return grounds.certainty(results)
    return [
        f"On {results.manifest['variants'][0]['paths']:,} paths, a generation's figure has a "
        f"standard error of at most {100 * max(errors):.1f} points. A change is named only if it "
        "is over twice its error."
    ]


def _doubts(results: Results, found: Sequence[Move], metric: str) -> Iterator[str]:
    """What the figures must not be read without."""
    unseen = [
        words
        for name, words in GENERATIONS.items()
        if not all(move.seen.get(name, True) for move in found)
    ]
    if unseen:
        yield (
            f"The run is too short to say what {listed(unseen)} gain: much of their pension comes "
            "after it. Let it run for more years."
        )
    if metric == "net_benefit_effect":
        if any("log discount factor" in note for note in results.notes):
            yield "The young's market values rest on far-off years, and are less sure than shown."
    elif found[0].base.scenario.get("welfare") or found[0].base.scenario.get("stakes"):
        yield "This market gives no market values, so there is no net benefit."
    else:
        yield "Turn welfare on for the net benefit and the welfare gain."


def _chart(found: Sequence[Move], names: Sequence[str], metric: str) -> Figure | None:
    tables = [
        move.table[move.table["variant"].isin(move.rivals) & (move.table["status"] != "entrant")]
        for move in found
    ]
    if not all(metric in table and table[metric].notna().any() for table in tables):
        return None
    variants = [found[0].baseline, *(name for move in found for name in move.rivals)]
    colours = groups.colours_of(list(dict.fromkeys(variants)))
    figure, panels = new_figure(1, len(found), (10.4, 3.0), sharey=True)
    for axes, table, name in zip(panels, tables, names, strict=False):
        groups.draw(axes, table.dropna(subset=metric), metric, colours)
        axes.set_title(literal(sentence(name)[:-1]), loc="left", fontsize=10, fontweight="bold")
    panels[0].set_ylabel("Against the baseline")
    legend_below(figure, BANDS)
    return figure
