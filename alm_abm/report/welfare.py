"""The tables and charts of who gains and who pays, for a fund whose welfare was measured."""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.figure import Figure as Chart

from alm_abm.experiments.gains import OLDER_FROM
from alm_abm.experiments.results import Results
from alm_abm.report.comparison import Variants
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.sections import Section
from alm_abm.report.style import (
    GREY,
    PALETTE,
    by_birth_year,
    legend_below,
    literal,
    money_axis,
    new_figure,
    party_bars,
    percent_axis,
)
from alm_abm.report.wording import BANDS, BARS, ERRORS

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
PARTIES = {f"{group}_gain": words for group, words in GENERATIONS.items()} | {
    "owners_gain": "the sponsor's owners",
    "creditors_gain": "the sponsor's creditors",
    "others_gain": "future members and third parties",
}
_LOSSES = {"sponsor_top_ups_value", "lost_in_default"}
_METHOD = (
    "A cohort's gain is the rise in all its consumption that it would like as well as the change. "
    "In money, it is that share of the market value of its consumption. Other parties count at "
    "the market value of what they pay and get. A net gain below zero is the cost. Older "
    f"workers are those who are {OLDER_FROM} or more at the start."
)


def is_measured(variants: Variants) -> bool:
    """Whether the fund has a net gain under some variant beside the baseline."""
    return any("net_gain" in fund.figures for fund in list(variants.values())[1:])


def figure_or_zero(fund: FundData, metric: str) -> Figure:
    """A figure that a fund lacks because there is nothing to count."""
    return fund.figures.get(metric, Figure(0.0, 0.0, 0.0, 0.0))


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
    floored = max(figure_or_zero(fund, "floor_frequency").value for fund in variants.values())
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
            [figure_or_zero(fund, metric) for fund in rivals.values()],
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
            gain, colour = rows[column], PALETTE[index % len(PALETTE)]
            error = ERRORS * rows.get(f"{column}_se", 0 * gain)
            by_birth_year(axes, rows["birth_year"], gain, error, colour, ls=":")
            years, solid = rows["birth_year"].astype(int), gain.mask(rows["ruled_by_tail"])
            axes.plot(years, solid, color=colour, label=literal(str(variant)))
        axes.axhline(0, color=GREY, lw=0.8)
        axes.set_ylabel(words)
        (percent_axis if column == "welfare_gain" else money_axis)(axes.yaxis)
    legend_below(chart, BANDS.replace("Bands", "Bands and bars"))
    return chart


def party_chart(funds: dict[str, Variants], variants: Sequence[str]) -> Chart:
    """Each party's gain in money and the net gain, a panel a fund."""
    chart, panels = new_figure(1, len(funds), (10.4, 2.9), sharey=True)
    lines = {
        metric: words
        for metric, words in (PARTIES | {"net_gain": "all parties together"}).items()
        if metric == "net_gain"
        or any(
            abs(figure_or_zero(fund, metric).value) > 1e-6
            for own in funds.values()
            for fund in own.values()
        )
    }
    for axes, (name, own) in zip(panels, funds.items(), strict=True):
        gains = {
            variant: [figure_or_zero(own[variant], metric)[:2] for metric in lines]
            for variant in variants
            if variant in own
        }
        party_bars(axes, list(lines.values()), gains, ERRORS)
        axes.set_xlabel("Gain in today's money")
        axes.set_title(literal(name) * (len(funds) > 1), loc="left", fontsize=10, fontweight="bold")
    panels[0].get_yticklabels()[-1].set_fontweight("bold")
    handles, names = panels[0].get_legend_handles_labels()
    title = BARS.replace("Bars span ", "Whiskers span\n").replace(" each", "\neach")
    chart.legend(
        handles,
        names,
        loc="outside right center",
        frameon=False,
        title=title,
        fontsize=9,
        title_fontsize=8,
    )
    return chart
