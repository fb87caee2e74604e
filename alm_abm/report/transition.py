"""Who gains and who loses where a fund has personal capitals under some variant."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure as Chart

from alm_abm.experiments.results import Results
from alm_abm.report import capitals, groups
from alm_abm.report.capitals import value
from alm_abm.report.comparison import Variants
from alm_abm.report.metrics import label, with_error
from alm_abm.report.panels import fan, over_time
from alm_abm.report.sections import Section
from alm_abm.report.style import legend_below, literal, new_figure
from alm_abm.report.transition_moves import GENERATIONS, Move, converting, moves, seen_in, span
from alm_abm.report.wording import listed, stands_out

_BY_GENERATION = {
    "net_benefit_effect": "Net benefit effect",
    "welfare_gain": "Welfare gain",
    "bad_weather_gain": "Mean pension, bad weather",
    "median_weather_gain": "Median",
    "good_weather_gain": "Good weather",
}
_HEADLINE = (
    "present_members_net_benefit_effect",
    "present_members_welfare_gain",
    "present_members_median_weather_gain",
    "present_members_bad_weather_gain",
    "pension_cut_frequency",
    "pension_cut_size",
    "mean_premium_rate",
    "mean_equity_weight",
)
_OTHERS = {
    "future_net_benefit_change": "those who come later",
    "owners_gain": "the sponsor's owners",
}
#: A final funding ratio above this is a surplus that the old contract could not hand out.
_HOARD = 3
_MOST_NAMED = 3


def findings(results: Results) -> Iterator[str]:
    """What the lead leaves out of each move; of a fund that cannot be compared, each variant."""
    funds, compared = converting(results), {move.base.name: move for move in moves(results)}
    for name, variants in funds.items():
        if move := compared.get(name):
            parts = [_conversion(move), _welfare(move), _others(move), _hoard(move)]
            if text := " ".join(filter(None, parts)):
                yield f"{name}: " * (len(funds) > 1) + text
            continue
        for variant, fund in variants.items():
            if capitals.converts(fund):
                text = capitals.finding(fund, results.select(variant))
                yield f"{name}, under “{variant}”: {text}"


def _welfare(move: Move) -> str:
    changes = move.changes("welfare_gain")
    return f"In welfare, as a share of all their consumption, {changes}." * bool(changes)


def _others(move: Move) -> str:
    """The other side of what today's members gain or lose."""
    told = [f"{party} {text}" for m, party in _OTHERS.items() if (text := _changes(move, m))]
    return f"In market value, {'; '.join(told)}." * bool(told)


def _changes(move: Move, metric: str) -> str:
    clauses = [
        f"{'gain' if figure.value > 0 else 'lose'} "
        + with_error("stake", abs(figure.value), figure.se)
        + f" under “{variant}”" * (len(move.rivals) > 1)
        for variant, fund in move.rivals.items()
        if (figure := fund.figures.get(metric))
        and abs(figure.value) >= 1
        and stands_out(*figure[:2])
    ]
    is_told = move.is_whole and 0 < len(clauses) <= _MOST_NAMED
    return listed(clauses) if is_told else ""


def _conversion(move: Move) -> str:
    ratios = [figure.value for figure in move.figures("conversion_funding_ratio")]
    late = [1 - figure.value for figure in move.figures("converted_on_time")]
    sentences = [f"The fund converts at a mean funding ratio of {span(ratios)}."] if ratios else []
    if max(late, default=0) >= 0.005:
        sentences.append(f"On {span(late)} of paths it is too poor to convert on time.")
    never = [1 - figure.value for figure in move.figures("converted")]
    if max(never, default=0) >= 0.005:
        sentences.append(f"On {span(never)} it keeps the old contract to the end.")
    return " ".join(sentences)


def _hoard(move: Move) -> str:
    ratio = value(move.base, "funding_ratio_median")
    if not (move.figures("present_members_welfare_gain") and ratio > _HOARD):
        return ""
    return (
        f"Welfare and market value differ because “{move.baseline}” keeps equity's expected return "
        f"in the fund, whose median funding ratio ends at {ratio:,.0%}, while personal capitals "
        "pay it out. Market values give no credit for that return."
    )


def headline_tables(results: Results) -> dict[str, pd.DataFrame]:
    """By fund, the main figures of each variant."""
    tables = {}
    for name, variants in converting(results).items():
        table = {"Variant": list(variants)}
        for metric in _HEADLINE:
            found = [fund.figures.get(metric) for fund in variants.values()]
            sign = "+" * metric.startswith("present_members")
            if any(figure and figure.value for figure in found):
                table[label(metric)] = [
                    with_error(metric, f.value, f.se, sign) if f and not math.isnan(f.value) else ""
                    for f in found
                ]
        tables[name] = pd.DataFrame(table)
    return tables


def sections(results: Results) -> Iterator[Section]:
    """For each fund that converts: who gains, the pensions, and the reserve."""
    colours, whole = groups.colours_of(results.variants), groups.group_table(results)
    for name, variants in converting(results).items():
        table, rivals = whole[whole["fund"] == name], dict(list(variants.items())[1:])
        changes = table[table["variant"] != results.variants[0]]
        sentence = (
            "Both are against the baseline, with bands of two standard errors, and with those who "
            "join later. In the table, each member counts alike, but for the net benefit, which "
            "adds up money."
        )
        found = [
            Section(
                "who gains and who loses",
                [sentence],
                groups.chart(changes, ["net_benefit_effect", "welfare_gain"], colours),
                _by_generation(rivals, seen_in(table, *next(iter(variants.items())))),
            ),
            _parties(results, name, rivals),
            *capitals.group_sections(table, colours),
            Section("the reserve's course", figure=_reserves(variants, colours)),
        ]
        for section in found:
            section.title = f"{name}: {section.title}"
        yield from (s for s in found if s.figure or (s.table is not None and len(s.table)))


def _by_generation(rivals: Variants, seen: dict[str, bool]) -> pd.DataFrame:
    rows = []
    for variant, fund in rivals.items():
        for name, is_seen in seen.items():
            row = {"Variant": variant, "Today's": GENERATIONS[name] + " *" * (not is_seen)}
            for metric, words in _BY_GENERATION.items():
                if figure := fund.figures.get(f"{name}_{metric}"):
                    row[words] = with_error("pension_result_median", *figure[:2], "+")
            rows += [row] * (len(row) > 2)
    return pd.DataFrame(rows).fillna("")


def _parties(results: Results, name: str, rivals: Variants) -> Section:
    lines = {
        f"Today's {words}": (name, f"{key}_net_benefit_change")
        for key, words in GENERATIONS.items()
    }
    lines |= {
        "The sponsor": (f"{name}: sponsor", "stake"),
        "Running costs": (name, "running_costs_value"),
        "Those who come later, as the remainder": (name, "future_net_benefit_change"),
        "– entrants during the run": (name, "entrants_net_benefit_change"),
        "– the closing reserve": (f"{name}: reserve", "stake"),
        "– the closing surplus": (f"{name}: closing surplus", "stake"),
        "– the insurer": ("annuity provider", "stake"),
    }
    known, rows = results.summary.set_index(["scope", "metric", "variant"]).sort_index(), []
    for words, key in lines.items():
        found = [known.loc[(*key, v)] if (*key, v) in known.index else None for v in rivals]
        if any(row is not None and abs(row["difference"]) >= 0.5 for row in found):
            cells = (
                ""
                if row is None
                else with_error("stake", row["difference"], row["difference_se"], "+")
                for row in found
            )
            rows.append([words, *cells])
    sentence = (
        "Market value is only moved, so the lines without a dash add up to zero. Those with one "
        "measure the remainder directly, with the noise of far-off years. Premiums that a "
        "sponsor pays count on its line, unless they are passed on to wages."
    )
    table = pd.DataFrame(rows, columns=["Change in net benefit", *rivals])
    return Section("where the money goes", [sentence], table=table)


def _reserves(variants: Variants, colours: dict[str, str]) -> Chart | None:
    shown = {variant: fund for variant, fund in variants.items() if "reserve_share" in fund.series}
    if not shown:
        return None
    chart, (axes,) = new_figure(size=(10.4, 3.0))
    for variant, fund in shown.items():
        fan(axes, fund.series["reserve_share"], colours[variant], literal(variant))
        over_time(axes, fund, "Share of assets")
    axes.set_ylim(bottom=0)
    legend_below(chart)
    return chart
