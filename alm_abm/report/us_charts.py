"""The charts of funds that have an actuary's valuation."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.report import panels
from alm_abm.report import us_figures as us
from alm_abm.report.comparison import Variants
from alm_abm.report.data import FundData
from alm_abm.report.panels import Panel, fan, over_time
from alm_abm.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    legend_below,
    literal,
    money_axis,
    new_figure,
    percent_axis,
)
from alm_abm.report.wording import BARS, ERRORS

_TITLE: dict[str, Any] = {"loc": "left", "fontsize": 11, "fontweight": "bold"}
#: What fits on a line of one of ERISA's narrow panels.
_PANEL_LETTERS = 13
#: Under ERISA: what is charted, and whether it is money.
_CHANGES = {
    "peak_contribution_median": ("Peak contribution", True),
    "mean_market_value_funded_ratio": ("Funded, at market", False),
    "exercise_probability": ("Sponsor invests", False),
    "default_probability": ("Sponsor fails", False),
    "pbgc_premiums": ("PBGC's premiums", True),
    "pbgc_loss": ("PBGC's loss", True),
}


def _medians(axes: Axes, fund: FundData, *lines: tuple[str, str, str, str]) -> None:
    for series, words, colour, style in lines:
        if fund.has(series):
            rows = fund.series[series]
            axes.plot(rows["time"], rows["median"], style, color=colour, label=literal(words))


def _fan(axes: Axes, fund: FundData, series: str, colour: str, words: str) -> None:
    fan(axes, fund.series[series], colour, words if us.is_certain(fund) else "")


def _funded_ratio(axes: Axes, fund: FundData) -> None:
    _fan(axes, fund, "funded_ratio", BLUE, "By the valuation")
    _medians(
        axes,
        fund,
        ("market_assets_funded_ratio", "With assets at market", GREEN, ":"),
        ("market_value_funded_ratio", "All at market value", ORANGE, "--"),
    )
    rows = fund.series["funded_ratio"]  # a far upper tail would squash the rest
    axes.set_ylim(0, max(min(rows["p95"].max(), 1.2 * rows["p75"].max()), 1) * 1.1)
    axes.axhline(1, color=GREY, lw=0.8)
    over_time(axes, fund, "Assets over liability")


def _employer_rate(axes: Axes, fund: FundData) -> None:
    _fan(axes, fund, "employer_rate", BLUE, "Paid")
    cost = f"{us.valuations(fund)[0]}_normal_cost_rate"
    _medians(axes, fund, (cost, "Normal cost, with members' part", GREY, "--"))
    paid = fund.series["employer_rate"]["mean"].to_numpy()
    if (
        fund.has("determined_rate")
        and abs(fund.series["determined_rate"]["mean"] - paid).max() > 1e-6
    ):
        _medians(axes, fund, ("determined_rate", "Actuarially determined", RED, ":"))
    axes.set_ylim(bottom=0)
    over_time(axes, fund, "Share of payroll")


def _in_money(series: str, colour: str, words: str) -> Panel:
    def draw(axes: Axes, fund: FundData) -> None:
        name = series.format(us.valuations(fund)[0])
        _fan(axes, fund, name, colour, words)
        over_time(axes, fund, "Money of the day", in_money=True)

    return Panel(words, draw, lambda fund: fund.has(series.format(us.valuations(fund)[0])))


_EVENTS = (
    ("full_funding", "Has been fully funded", GREEN, "-"),
    ("ruin", "Has run out of money", RED, "-"),
    ("restricted", "Benefits limited", ORANGE, "--"),
    ("frozen", "Accrual frozen", PURPLE, "--"),
    ("defaulted", "Sponsor has failed", GREY, "-"),
)


def _events(axes: Axes, fund: FundData) -> None:
    for series, words, colour, style in _EVENTS:
        if fund.has(series):
            axes.plot(
                *fund.series[series][["time", "mean"]].T.to_numpy(),
                style,
                color=colour,
                label=words,
            )
    axes.set_ylim(bottom=0)
    over_time(axes, fund, "Share of paths")


PANELS = (
    Panel("Funded ratio", _funded_ratio, lambda fund: fund.has("funded_ratio")),
    Panel("Employer contribution rate", _employer_rate, lambda fund: fund.has("employer_rate")),
    _in_money("employer_contribution", PURPLE, "Employer contribution"),
    Panel(
        "Full funding and distress",
        _events,
        lambda fund: not us.is_certain(fund) and any(fund.has(event[0]) for event in _EVENTS),
    ),
    _in_money("pbgc_premium", ORANGE, "PBGC premium"),
    panels.SPONSOR_CASH,
    panels.PAYMENTS,
    panels.RETIREMENT_AGES,
)


def leading(fund: FundData) -> list[Panel]:
    """The two panels of a run's opening screen."""
    return [panel for panel in PANELS if panel.applies(fund)][:2]


def run_figure(fund: FundData) -> Figure:
    """Those, side by side."""
    return panels.figure_from([(panel, fund) for panel in leading(fund)], (5.2, 2.9), 2)


def comparison_figure(variants: Variants) -> Figure:
    """What the employer pays and how well the plan is funded, a line a variant."""
    first = next(iter(variants.values()))
    has_rates = all(fund.has("employer_rate") for fund in variants.values())
    paid = (
        ("employer_rate", "Employer contribution rate")
        if has_rates
        else ("employer_contribution", "Employer contribution")
    )
    funded = ("market_assets_funded_ratio", "Funded ratio, assets at market")
    if us.is_insured(first):  # the law's own ratio moves with the corridor
        funded = ("market_value_funded_ratio", "Funded ratio, all at market value")
    figure, both = new_figure(1, 2, (10.4, 3.8))
    for axes, (series, title), tail in zip(both, (paid, funded), ("p95", "p05"), strict=True):
        for index, (name, fund) in enumerate(variants.items()):
            if (rows := fund.series.get(series)) is not None:
                colour = PALETTE[index % len(PALETTE)]
                axes.plot(rows["time"], rows["median"], color=colour, label=literal(name))
                axes.plot(rows["time"], rows[tail], ":", color=colour, lw=1)
        axes.set_title(title, **_TITLE)
        axes.set_ylim(bottom=0)
        words = "" if us.is_certain(first) else f"Median; dotted, {int(tail[1:])}th percentile"
        over_time(axes, first, words, in_money=series == "employer_contribution")
    legend_below(figure)
    return figure


def generations_figure(cells: Mapping[str, Variants]) -> Figure:
    """What each span's taxpayers pay in the first cell, and what every cell leaves to the next."""
    (cell, variants), *_ = cells.items()
    first = next(iter(variants.values()))
    spans, width = us.generations(first), 0.8 / len(variants)
    figure, (paid, left) = new_figure(1, 2, (10.4, 3.2))
    for index, (name, fund) in enumerate(variants.items()):
        shift, colour = width * (index + 0.5) - 0.4, PALETTE[index % len(PALETTE)]
        ends = [own[name].figures["unfunded_over_payroll_median"] for own in cells.values()]
        for axes, figures in ((paid, [fund.figures[x] for x in spans.values()]), (left, ends)):
            values, errors = np.nan_to_num([figure[:2] for figure in figures]).T
            bars: dict[str, Any] = {"color": colour, "error_kw": {"elinewidth": 0.8}}
            places = np.arange(len(values)) + shift
            axes.bar(places, values, width, yerr=ERRORS * errors, label=literal(name), **bars)
    year = first.scenario["start_year"] + first.scenario["years"]
    paid.set_title(literal("Employer's rate" + f", with {cell}" * bool(cell)), **_TITLE)
    left.set_title(f"Unfunded liability left in {year}", **_TITLE)
    paid.set_xticks(range(len(spans)), list(spans), rotation=30 * (len(spans) > 5))
    left.set_xticks(range(len(cells)), [literal(fill(name, 18)) for name in cells])
    is_certain = us.is_certain(first)
    paid.set_ylabel("Share of payroll" + ", mean" * (not is_certain))
    left.set_ylabel("Share of payroll" + ", median" * (not is_certain))
    left.axhline(0, color=GREY, lw=0.8)
    for axes in (paid, left):
        percent_axis(axes.yaxis)
    legend_below(figure, "" if is_certain else BARS)
    return figure


def changes_figure(variants: Variants) -> Figure:
    """Each variant's paired differences from the baseline, a panel a figure."""
    (baseline, first), *rest = variants.items()
    shown = [x for x in _CHANGES if any(us.value(fund, x) for fund in variants.values())]
    shown = shown or list(_CHANGES)[:1]
    figure, every = new_figure(1, len(shown), (10.4, 1.8 + 0.4 * len(rest)), sharey=True)
    for axes, metric in zip(every, shown, strict=True):
        title, in_money = _CHANGES[metric]
        pairs = [fund.figures.get(metric, (0, 0, 0, 0))[2:] for _, fund in rest]
        changes, errors = np.nan_to_num(pairs).T * (1 if in_money else 100)
        names = [literal(name) for name, _ in rest]
        axes.barh(names, changes, 0.6, xerr=ERRORS * errors, error_kw={"elinewidth": 0.8})
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set_title(fill(title, _PANEL_LETTERS), **_TITLE)
        axes.set_xlabel(fill("Today's money" if in_money else "Percentage points", _PANEL_LETTERS))
        axes.locator_params(axis="x", nbins=3)
        if in_money:
            money_axis(axes.xaxis)
    every[0].invert_yaxis()
    errors_text = "" if us.is_certain(first) else f" {BARS}."
    figure.supxlabel(literal(f"Change from “{baseline}”.{errors_text}"), fontsize=8)
    return figure
