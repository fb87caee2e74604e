"""What a rule protects, what it costs and who pays, for a fund whose welfare was measured."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.figure import Figure as Chart

from alm_abm.experiments.gains import OLDER_FROM
from alm_abm.experiments.results import Results
from alm_abm.report.comparison import Variants
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import money, percent, with_error
from alm_abm.report.sections import Section
from alm_abm.report.style import GREY, PALETTE, literal, money_axis, new_figure, percent_axis

GENERATIONS = {
    "pensioners": "today's pensioners",
    "older_workers": "older workers",
    "younger_workers": "younger workers",
    "entrants": "later entrants",
}
#: The lines of the table of who pays. Those without an indent add up to the net gain.
_LINES = {
    "members_gain": "Members",
    **{f"{group}_gain": f"– {words}" for group, words in GENERATIONS.items()},
    "members_transfer": "– of all that, money moved; the rest is risk and timing",
    "owners_gain": "The sponsor's owners",
    "sponsor_top_ups_value": "– top-ups",
    "sponsor_refunds_value": "– refunds",
    "lost_in_default": "– the firm, lost in a default",
    "project_value": "– the project",
    "creditors_gain": "The firm's creditors, after the cost of default",
    "others_gain": "Future members (the closing surplus), the state and insurers",
    "net_gain": "Net gain over all parties",
    "lapsed_premiums": "Apart: premiums that end with the firm, which workers earn elsewhere",
}
_PARTIES = {f"{group}_gain": words for group, words in GENERATIONS.items()} | {
    "owners_gain": "the sponsor's owners",
    "creditors_gain": "the sponsor's creditors",
    "others_gain": "future members and third parties",
}
_LOSSES = {"sponsor_top_ups_value", "lost_in_default"}
_MOST_NAMED = 3
_METHOD = (
    "A cohort's gain is the rise in all its consumption that it would like as well as the change. "
    "In money, it is that share of the market value of its consumption. Other parties count at "
    "the market value of what they pay and get. A net gain below zero is the cost. Older "
    f"workers are those who are {OLDER_FROM} or more at the start."
)


def is_measured(variants: Variants) -> bool:
    """Whether the fund has a net gain under some variant beside the baseline."""
    return any("net_gain" in fund.figures for fund in list(variants.values())[1:])


def findings(name: str, variants: Variants) -> list[str]:
    """Three sentences. Of many variants they name the best, the worst and the safest."""
    (baseline, base), *rest = variants.items()
    rivals = {variant: fund for variant, fund in rest if "net_gain" in fund.figures}
    of_all = ""
    if len(rivals) > _MOST_NAMED:
        gains = sorted(rivals, key=lambda variant: rivals[variant].figures["net_gain"].value)
        safest = min(rivals, key=lambda variant: _get(rivals[variant], "time_underfunded").value)
        of_all = f" (the best, the worst and the safest of {len(rivals)} variants)"
        rivals = {variant: rivals[variant] for variant in (gains[-1], gains[0], safest)}
    costs = "; ".join(_cost(variant, fund, base) for variant, fund in rivals.items())
    payers = "; ".join(_payers(variant, fund) for variant, fund in rivals.items())
    return [
        f"What it protects{name}: {_protection(baseline, base, rivals)}.",
        f"What it costs{name}{of_all}: {costs}.",
        f"Who pays{name}: {payers}.",
    ]


def _get(fund: FundData, metric: str) -> Figure:
    return fund.figures.get(metric, Figure(0.0, 0.0, 0.0, 0.0))


def _is_clear(figure: Figure) -> bool:
    return abs(figure.difference) > 1e-9 and not abs(figure.difference) <= 2 * figure.difference_se


def _protection(baseline: str, base: FundData, rivals: Variants) -> str:
    if "time_underfunded" not in base.figures:
        return "the fund makes no promise, so it cannot be underfunded"
    level = base.scenario["regulator"]["underfunded_below"]
    state = "underfunded" if level == 1 else f"below {percent(level, 0)}"
    clauses = []
    for variant, fund in rivals.items():
        time, cuts = _get(fund, "time_underfunded"), _get(fund, "cut_probability")
        asides = [] if _is_clear(time) else ["no change beyond sampling error"]
        if _is_clear(cuts):
            more, fewer = percent(cuts.value), percent(cuts.value - cuts.difference)
            asides.append(f"with cuts on {more} of paths instead of {fewer}")
        clauses.append(
            f"in {percent(time.value)} under “{variant}”" + f" ({'; '.join(asides)})" * bool(asides)
        )
    before = percent(base.figures["time_underfunded"].value)
    return f"the fund is {state} in {before} of years under “{baseline}”, {_listed(clauses)}"


def _cost(variant: str, fund: FundData, base: FundData) -> str:
    gain, rate = fund.figures["net_gain"], fund.figures["net_gain_rate"].value
    if not _is_clear(gain):
        shown = with_error("net_gain", gain.value, gain.se, "+")
        return f"under “{variant}” the net gain of {shown} is within sampling error"
    is_open = math.isclose(abs(rate) * _get(base, "payroll_value").value, abs(gain.value))
    text = (
        f"under “{variant}” all parties together {'gain' if gain.value > 0 else 'lose'} "
        f"{with_error('net_gain', abs(gain.value), gain.se)}, or {percent(abs(rate), 2)} of "
        f"{'payroll' if is_open else 'the liability'} a year"
    )
    members, moved = (fund.figures[metric].value for metric in ("members_gain", "members_transfer"))
    if gain.value > 0 and moved < 2 * members < 0:
        text += ", but only as members value the pensions that they lose far below their price"
    elif gain.value > 0 and _get(fund, "risk_limited_frequency").difference > 0:
        text += ", which may only show that the baseline's mix suits its members poorly"
    return text


def _payers(variant: str, fund: FundData) -> str:
    clear = {
        metric: _get(fund, metric).value for metric in _PARTIES if _is_clear(_get(fund, metric))
    }
    least, sides = max(map(abs, clear.values()), default=0) / 50, []
    for verb, sign in (("lose", -1), ("gain", 1)):
        side = [metric for metric in clear if sign * clear[metric] > least]
        words: list[str] = []
        for metric in sorted(side, key=lambda metric: -abs(clear[metric])):
            amount = money(float(f"{abs(clear[metric]):.3g}"))
            if share := fund.figures.get(f"{metric}_share"):
                amount += f" ({percent(abs(share.value))}{' of their consumption' * (not words)})"
            words.append(f"{_PARTIES[metric]} {f'{verb} ' * (not words)}{amount}")
        sides += [_listed(words)] if words else []
    text = ", while ".join(sides) or "no party's change stands out from sampling error"
    if _is_clear(defaults := _get(fund, "default_probability")):
        before = percent(defaults.value - defaults.difference)
        text += f", and the sponsor fails on {percent(defaults.value)} of paths instead of {before}"
    return f"under “{variant}” {text}"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def sections(results: Results, name: str, variants: Variants) -> Iterator[Section]:
    """The gain by birth year and, where there are market values, the table of who pays."""
    cohorts = results.cohorts
    cohorts = cohorts[(cohorts["fund"] == name) & (cohorts["variant"] != results.variants[0])]
    if "welfare_gain" not in cohorts or cohorts["welfare_gain"].isna().all():
        return
    sentences = [_METHOD]
    if cohorts["ruled_by_tail"].any():
        sentences.append(
            "Dotted lines mark those who draw most of their pension after the run. Their gain "
            "rests on what they hold at its end, so a longer run would change it."
        )
    floored = max(_get(fund, "floor_frequency").value for fund in variants.values())
    if floored > 1e-4:
        sentences.append(
            f"The floor under consumption binds in up to {percent(floored, 2)} of members' years."
        )
    table = _who_pays(variants) if is_measured(variants) else None
    yield Section(f"{name}: who gains and who pays", sentences, gain_chart(cohorts), table)


def _who_pays(variants: Variants) -> pd.DataFrame:
    rivals = dict(list(variants.items())[1:])
    rows = []
    for metric, words in _LINES.items():
        figures, sign = (
            [_get(fund, metric) for fund in rivals.values()],
            -1 if metric in _LOSSES else 1,
        )
        if any(abs(figure.difference) > 1e-6 for figure in figures) or metric == "net_gain":
            cells = (
                with_error("stake", sign * f.difference, f.difference_se, "+") for f in figures
            )
            rows.append([words, *cells])
    return pd.DataFrame(rows, columns=["Gain against the baseline", *rivals])


def gain_chart(cohorts: pd.DataFrame) -> Chart:
    """Each birth year's gain as a share of its consumption, and in money if that is known."""
    columns = {
        "welfare_gain": "Gain, as a share of consumption",
        "welfare_gain_per_head": "Gain a head",
    }
    columns = {column: words for column, words in columns.items() if column in cohorts}
    chart, panels = new_figure(1, len(columns), (10.4, 3.6))
    for axes, (column, words) in zip(panels, columns.items(), strict=True):
        for index, (variant, rows) in enumerate(cohorts.groupby("variant", sort=False)):
            rows = rows.sort_values("birth_year")
            years, gain, error = (
                rows["birth_year"].astype(int),
                rows[column],
                2 * rows.get(f"{column}_se", 0),
            )
            colour, marker = PALETTE[index % len(PALETTE)], "o" if len(rows) < 10 else ""
            axes.fill_between(years, gain - error, gain + error, color=colour, alpha=0.2, lw=0)
            axes.plot(years, gain, ":", color=colour, marker=marker, mfc="none")
            solid = gain.mask(rows["ruled_by_tail"])
            axes.plot(years, solid, color=colour, marker=marker, label=literal(str(variant)))
        axes.axhline(0, color=GREY, lw=0.8)
        axes.set(xlabel="Year of birth", ylabel=words)
        axes.locator_params(axis="x", integer=True)
        (percent_axis if column == "welfare_gain" else money_axis)(axes.yaxis)
    handles = panels[0].get_legend_handles_labels()
    title = "Bands are two standard errors"
    chart.legend(
        *handles,
        loc="outside lower center",
        ncols=4,
        frameon=False,
        title=title,
        fontsize=9,
        title_fontsize=8,
    )
    return chart
