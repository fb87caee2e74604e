"""The charts of funds that have an actuary's valuation."""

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
    literal,
    new_figure,
)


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
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        axes.set_ylim(bottom=0)
        words = "" if us.is_certain(first) else f"Median; dotted, {int(tail[1:])}th percentile"
        over_time(axes, first, words, in_money=series == "employer_contribution")
    if len(variants) <= 16:
        handles = both[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False)
    return figure
