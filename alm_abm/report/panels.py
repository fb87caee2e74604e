"""The charts of one fund over time, shared by the report and the dashboard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.contracts.records import PERCENTILES
from alm_abm.report.data import FundData
from alm_abm.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    legend_above,
    money_axis,
    new_figure,
    percent_axis,
)

Draw = Callable[[Axes, FundData], None]
Applies = Callable[[FundData], bool]
_FAN = (("p05", "p95", 0.15), ("p25", "p75", 0.3))
_BANDS = "25–75% and 5–95% of paths"


@dataclass(frozen=True)
class Panel:
    """A chart that can be drawn on any axes, if the fund has something to show in it."""

    title: str
    draw: Draw
    applies: Applies

    def plot(self, axes: Axes, fund: FundData) -> None:
        """Draw the chart with its title and legend."""
        self.draw(axes, fund)
        # Without `y`, matplotlib measures every tick to place the title.
        axes.set_title(self.title, loc="left", y=1, fontsize=11, fontweight="bold")
        legend_above(axes)


def figure_of(
    panels: Sequence[Panel],
    fund: FundData,
    size: tuple[float, float] = (5.2, 3.1),
    columns: int = 2,
) -> Figure | None:
    """Those of the panels that apply, side by side, each of the given size in inches."""
    shown = [(panel, fund) for panel in panels if panel.applies(fund)]
    return figure_from(shown, size, columns) if shown else None


def figure_from(
    shown: Sequence[tuple[Panel, FundData]], size: tuple[float, float], columns: int
) -> Figure:
    """Panels side by side, each of its own fund."""
    columns = min(columns, len(shown))
    rows = -(-len(shown) // columns)
    figure, axes = new_figure(rows, columns, (size[0] * columns, size[1] * rows))
    _fix_margins(figure, rows, columns, size)
    for (panel, fund), place in zip(shown, axes, strict=False):
        place.locator_params(nbins=6)
        panel.plot(place, fund)
    for spare in axes[len(shown) :]:
        spare.remove()
    return figure


def _fix_margins(figure: Figure, rows: int, columns: int, size: tuple[float, float]) -> None:
    """Leave room for labels and titles by rule: measuring them takes half of a report's time."""
    left, right, below, above = 0.85 / size[0], 0.2 / size[0], 0.58 / size[1], 0.32 / size[1]
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=left / columns,
        right=1 - right / columns,
        bottom=below / rows,
        top=1 - above / rows,
        wspace=(left + right) / (1 - left - right),
        hspace=(below + above) / (1 - below - above),
    )


def fan(axes: Axes, rows: pd.DataFrame, colour: str = BLUE, name: str = "") -> None:
    """A median with the middle half and the middle nine tenths of the paths around it."""
    time = rows["time"]
    labels = ("5–95% of paths", "25–75%")
    if name:  # named fans differ in colour, and share one entry for their bands
        labels = ("" if _BANDS in axes.get_legend_handles_labels()[1] else _BANDS, "")
    for (low, high, alpha), label in zip(_FAN, labels, strict=True):
        if not np.allclose(rows[low], rows[high], rtol=1e-9, atol=1e-12, equal_nan=True):
            axes.fill_between(
                time, rows[low], rows[high], color=colour, alpha=alpha, lw=0, label=label or None
            )
    marker = "o" if len(time) == 1 else ""
    axes.plot(time, rows["median"], color=colour, marker=marker, label=name or "Median")


def _lines(axes: Axes, fund: FundData, column: str, *lines: tuple[str, str, str, str]) -> None:
    """Draw each (series, label, colour, style) that the fund has."""
    for series, label, colour, style in lines:
        if fund.has(series):
            rows = fund.series[series]
            label = fund.short.capitalize() if series == "underfunded" else label
            axes.plot(rows["time"], rows[column], style, color=colour, lw=1.3, ms=3, label=label)


def over_time(axes: Axes, fund: FundData, label: str, *, in_money: bool = False) -> None:
    """Label a chart whose x axis is the run's years."""
    axes.set(xlabel="Years from the start", ylabel=label, xlim=(0, fund.scenario["years"]))
    money_axis(axes.yaxis) if in_money else percent_axis(axes.yaxis)


def _fan_to_the_end(axes: Axes, fund: FundData, series: str, colour: str) -> None:
    """A ratio on each date before its payments, and at last as the sentences and tables have it."""
    rows = fund.series[series]
    last = {name: fund.figures.get(f"{series}_{name}") for name in PERCENTILES}
    final = {name: own.value for name, own in last.items() if own and np.isfinite(own.value)}
    if len(final) < len(last):
        fan(axes, rows, colour)
        return
    fan(axes, pd.concat([rows, rows[-1:].assign(**final)]), colour)
    if abs(final["median"] - rows["median"].iloc[-1]) > 0.01:
        end = rows["time"].iloc[-1], final["median"]
        axes.plot(*end, "o", color=colour, clip_on=False, label="After the last payments")


def _funding_ratio(axes: Axes, fund: FundData) -> None:
    _fan_to_the_end(axes, fund, "funding_ratio", BLUE)
    _lines(
        axes,
        fund,
        "median",
        ("floor", "Floor", RED, "--"),
        ("policy_funding_ratio", "12-month mean", GREEN, "-."),
        ("required_funding_ratio", "Required", ORANGE, "-"),
        ("minimum_funding_ratio", "Minimum", RED, ":"),
    )
    over_time(axes, fund, "Assets over liability")


def _real_funding_ratio(axes: Axes, fund: FundData) -> None:
    _fan_to_the_end(axes, fund, "real_funding_ratio", GREEN)
    _lines(axes, fund, "median", ("real_floor", "Floor", RED, "--"))
    over_time(axes, fund, "Assets over indexed liability")


def _weights(axes: Axes, fund: FundData) -> None:
    fan(axes, fund.series["equity_weight"], BLUE, "Equity held")
    _lines(
        axes,
        fund,
        "median",
        ("proposed_equity_weight", "Equity proposed", GREY, "--"),
        ("nominal_weight", "Nominal bonds", ORANGE, "-"),
        ("real_weight", "Real bonds", GREEN, "-"),
    )
    over_time(axes, fund, "Share of assets, median")


def _indexation(axes: Axes, fund: FundData) -> None:
    if "indexation" in fund.series:
        fan(axes, fund.series["indexation"], BLUE, "Indexation")
    _lines(axes, fund, "median", ("inflation", "Inflation", GREY, "--"))
    _lines(axes, fund, "mean", ("cut", "Cut, mean", RED, "-"))
    over_time(axes, fund, "Change in rights a year, median")


def _breaches(axes: Axes, fund: FundData) -> None:
    _lines(
        axes,
        fund,
        "mean",
        ("below_floor", "Below the floor, all checks", ORANGE, "s-"),
        ("breach", "Checks that count", BLUE, "o-"),
    )
    if "breach" not in fund.series:
        _lines(axes, fund, "mean", ("underfunded", "Underfunded", ORANGE, "-"))
    if promised := fund.figures.get("promised_probability"):
        axes.axhline(promised.value, color=RED, ls="--", label="Promised, at most")
    axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 0.01))
    over_time(axes, fund, "Share of paths")


def _contributions(axes: Axes, fund: FundData) -> None:
    rows = fund.series["top_up"]
    axes.bar(rows["time"], rows["mean"], color=BLUE, label="Mean")
    if rows["p95"].any():
        axes.plot(rows["time"], rows["p95"], "o", ms=3, color=ORANGE, label="95th percentile")
    over_time(axes, fund, "Share of the liability, a year")
    axes.set_xlim(-0.6, fund.scenario["years"] + 0.6)


def _shares(*lines: tuple[str, str, str, str]) -> tuple[Draw, Applies]:
    def draw(axes: Axes, fund: FundData) -> None:
        _lines(axes, fund, "mean", *lines)
        axes.set_ylim(bottom=0)
        over_time(axes, fund, "Share of paths")

    return draw, lambda fund: any(fund.has(line[0]) for line in lines)


def _fan_of(
    series: str, label: str, colour: str, *, in_money: bool = False
) -> tuple[Draw, Applies]:
    def draw(axes: Axes, fund: FundData) -> None:
        fan(axes, fund.series[series], colour)
        over_time(axes, fund, label, in_money=in_money)

    return draw, lambda fund: fund.has(series)


def _histogram(tally: str, label: str, width: float) -> tuple[Draw, Applies]:
    def draw(axes: Axes, fund: FundData) -> None:
        rows = fund.tallies[tally]
        share = rows["people"] / rows["people"].sum()
        shown = share.cumsum().shift(fill_value=0) < 0.999  # a far tail would squash the rest
        axes.bar(rows["value"][shown], share[shown], width=0.85 * width, color=BLUE)
        axes.set(xlabel=label, ylabel="Share of retirees")
        axes.set_xlim(rows["value"].min() - 2 * width, rows["value"][shown].max() + 2 * width)
        percent_axis(axes.yaxis)
        if width < 1:
            percent_axis(axes.xaxis)
        else:
            axes.locator_params(axis="x", integer=True)

    return draw, lambda fund: tally in fund.tallies


def _payments(axes: Axes, fund: FundData) -> None:
    names = {"members": "From the members", "schedule": "From the schedule"}
    for source, rows in fund.payments.items():
        yearly = rows.groupby(np.floor(rows["time"] + 1e-9))["amount"].sum()
        axes.plot(yearly.index, yearly, "o-", ms=2, label=names.get(source, source))
    axes.set(xlabel="Years from the start", ylabel="Expected payments a year")
    axes.set_ylim(bottom=0)
    money_axis(axes.yaxis)


def _recorded(series: str) -> Applies:
    return lambda fund: series in fund.series


def _real_differs(fund: FundData) -> bool:
    if "funding_ratio" not in fund.series:
        return False
    nominal, real = (fund.series[name]["mean"] for name in ("funding_ratio", "real_funding_ratio"))
    return fund.has("real_floor") or not np.allclose(nominal, real, equal_nan=True)


def _has_several_payments(fund: FundData) -> bool:
    return sum(len(rows) for rows in fund.payments.values()) > 1


FUNDING_RATIO = Panel("Funding ratio", _funding_ratio, _recorded("funding_ratio"))
REAL_FUNDING_RATIO = Panel("Real funding ratio", _real_funding_ratio, _real_differs)
WEIGHTS = Panel("Portfolio", _weights, _recorded("equity_weight"))
INDEXATION = Panel(
    "Indexation and cuts", _indexation, lambda f: f.has("indexation") or f.has("cut")
)
PURCHASING_POWER = Panel(
    "Purchasing power of rights",
    _fan_of("purchasing_power", "Share of fully indexed rights", GREEN)[0],
    lambda fund: INDEXATION.applies(fund) or fund.has("premium_rate"),
)
PAYMENTS = Panel("Payments owed at the start", _payments, _has_several_payments)
BREACHES = Panel(
    "Breaches against the promise", _breaches, lambda f: "promised_probability" in f.figures
)
DISTRESS = Panel(
    "Shortfalls and their remedies",
    *_shares(
        ("underfunded", "Underfunded", BLUE, "o-"),
        ("in_recovery", "In a recovery plan", ORANGE, "-"),
        ("sponsor_called", "Sponsor called", GREEN, "s"),
        ("was_cut", "Rights cut", RED, "x"),
    ),
)
PREMIUM = Panel("Premium", *_fan_of("premium_rate", "Share of payroll", BLUE))
TOP_UPS = Panel("Sponsor's top-ups", _contributions, lambda fund: fund.has("top_up"))
SPONSOR_CASH = Panel("Sponsor's cash", *_fan_of("sponsor_cash", "Money", PURPLE, in_money=True))
SPONSOR_FATE = Panel(
    "Investment and default",
    *_shares(("invested", "Has invested", GREEN, "-"), ("defaulted", "Has defaulted", RED, "--")),
)
RETIREMENT_AGES = Panel("Retirement ages", *_histogram("retirement_age", "Age", 1))
ANNUITIZATION_DELAYS = Panel(
    "Years until buying an annuity", *_histogram("annuitization_delay", "Years after retiring", 1)
)
REPLACEMENT_RATES = Panel(
    "Replacement rates", *_histogram("replacement_rate", "First pension over the wage", 0.05)
)

#: The sections of a fund's report.
SECTIONS = {
    "Funding and protection": (
        FUNDING_RATIO,
        BREACHES,
        WEIGHTS,
        DISTRESS,
        REAL_FUNDING_RATIO,
        PAYMENTS,
    ),
    "Contributions and the sponsor": (PREMIUM, TOP_UPS, SPONSOR_CASH, SPONSOR_FATE),
    "Members": (
        INDEXATION,
        PURCHASING_POWER,
        RETIREMENT_AGES,
        ANNUITIZATION_DELAYS,
        REPLACEMENT_RATES,
    ),
}
