"""Charts that need a live model or a pinned run. The others are the report's."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_abm.contracts.observations import Status
from alm_abm.dashboard.frame import CURRENT, DEFERRED, PINNED, Option, People
from alm_abm.report.data import FundData
from alm_abm.report.panels import Panel, fan
from alm_abm.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    literal,
    money_axis,
    percent_axis,
)

_STATUSES = {
    Status.WORKING: ("Working", BLUE, "o"),
    DEFERRED: ("Deferred", PURPLE, "D"),
    Status.DRAWING_DOWN: ("Drawing down", ORANGE, "^"),
    Status.RETIRED: ("Retired", GREEN, "s"),
}
_FAINT_PATHS = 10

#: Stands for unlimited cash, in multiples of the project's highest value.
_AMPLE = 1000


def _over_time(axes: Axes, fund: FundData, label: str) -> None:
    axes.set(xlabel="Years from the start", ylabel=label, xlim=(0, fund.scenario["years"]))
    percent_axis(axes.yaxis)


def people_panel(people: People, path: int) -> Panel:
    """Each Worker agent on one path, over a faint trace of other paths."""

    def draw(axes: Axes, fund: FundData) -> None:
        others = people.wealth[:, :_FAINT_PATHS]
        ages = np.repeat(people.ages, others.shape[1])
        axes.plot(ages, others.ravel(), ".", color="#cccccc", ms=3, zorder=1, label="Other paths")
        sizes = 8 + 40 * people.counts / people.counts.max()
        for status, (label, colour, marker) in _STATUSES.items():
            if (own := people.status[:, path] == status).any():
                wealth = people.wealth[own, path]
                axes.scatter(
                    people.ages[own], wealth, sizes[own], colour, marker=marker, label=label
                )
        axes.set(xlabel="Age in years", ylabel="Money a head, opening prices")
        axes.set_xlim(people.ages.min() - 3, people.ages.max() + 3)
        axes.set_ylim(0, 1.1 * max(others.max(), people.wealth[:, path].max()) or 1)
        axes.locator_params(axis="x", integer=True)
        money_axis(axes.yaxis)

    return Panel(f"Pension wealth by age, path {path}", draw, lambda fund: True)


def frontier_panel(option: Option) -> Panel:
    """Every path's project against the value at which the sponsor would start it."""

    def draw(axes: Axes, fund: FundData) -> None:
        across = option.funding_ratio if option.cash is None else option.cash
        for own, label, colour in (
            (~option.invested, "Waiting", BLUE),
            (option.invested, "Has invested", GREEN),
        ):
            if own.any():
                points = across[own], option.project[own]
                axes.plot(*points, ".", color=colour, ms=3, alpha=0.4, mew=0, label=label)
        _frontiers(axes, option)
        axes.set_ylabel("Project's value, money")
        money_axis(axes.yaxis)
        if option.cash is None:
            axes.set_xlabel("Funding ratio")
            percent_axis(axes.xaxis)
        else:
            axes.set_xlabel("Sponsor's cash, money")
            money_axis(axes.xaxis)

    title = f"Project and exercise frontier, year {option.time:.3g}"
    return Panel(title, draw, lambda fund: True)


def _frontiers(axes: Axes, option: Option) -> None:
    if option.frontier is None:
        return
    known = option.funding_ratio[np.isfinite(option.funding_ratio)]
    low, median = np.quantile(known, [0.05, 0.5]) if known.size else (1.0, 1.0)
    top = 2 * option.project.max()
    if option.cash is None:
        level = option.frontier(np.array([_AMPLE * top]), median)[0]
        if np.isfinite(level):
            axes.axhline(level, color=RED, label="Frontier")
        return
    cash = np.linspace(min(option.cash.min(), 0), max(1.5 * option.cash.max(), top / 2), 40)
    for funding_ratio, style in ((median, "-"), (low, "--")):
        levels = option.frontier(cash, float(funding_ratio))
        label = f"Frontier, {funding_ratio:.0%} funded"
        axes.plot(cash, np.where(np.isfinite(levels), levels, np.nan), style, c=RED, label=label)
    lowest = np.min(levels, initial=np.inf)
    axes.set_ylim(0, max(top, 1.3 * lowest if np.isfinite(lowest) else 0) or 1)


def path_panel(traces: pd.DataFrame, directives: pd.DataFrame, path: int) -> Panel:
    """One path's funding ratio, marked where the regulator stepped in."""

    def draw(axes: Axes, fund: FundData) -> None:
        own = traces[(traces["path"] == path) & (traces["scope"] == fund.name)]
        floors = {"floor", "minimum_funding_ratio", "required_funding_ratio"}
        is_real = "real_floor" in fund.series and not floors & set(fund.series)
        prefix = "real_" * is_real
        ratio = own[own["series"] == f"{prefix}funding_ratio"]
        axes.plot(ratio["time"], ratio["value"], ".-" if len(ratio) == 1 else "-", color=GREY)
        for series, colour, style in (
            (f"{prefix}floor", RED, "--"),
            ("minimum_funding_ratio", RED, ":"),
            ("required_funding_ratio", ORANGE, "-"),
        ):
            rows = own[own["series"] == series]
            axes.plot(rows["time"], rows["value"], style, color=colour, lw=1)
        given = directives[(directives["path"] == path) & directives["enforced"]]
        for index, (kind, rows) in enumerate(given.groupby("kind")):
            level = np.interp(rows["time"], ratio["time"], ratio["value"])
            label = literal(str(kind).replace("_", " ").capitalize())
            style = {"color": PALETTE[index % len(PALETTE)], "ms": 3 + index, "label": label}
            axes.plot(rows["time"], level, "o^sDv"[index % 5], **style)
        _over_time(axes, fund, f"Assets over {'indexed ' * is_real}liability")

    return Panel(f"Path {path}", draw, lambda fund: "funding_ratio" in fund.series)


def comparison_panels(pinned: FundData | None) -> list[Panel]:
    """The current run over the pinned one, if there is one."""

    def panel(title: str, series: str, label: str, *, spread: bool = True) -> Panel:
        def draw(axes: Axes, current: FundData) -> None:
            for fund, colour, name in ((pinned, ORANGE, PINNED), (current, BLUE, CURRENT)):
                if fund and series in fund.series:
                    rows = fund.series[series]
                    if spread:
                        fan(axes, rows, colour, name)
                    else:
                        axes.plot(rows["time"], rows["mean"], ".-", color=colour, ms=3, label=name)
            _over_time(axes, current, label)

        return Panel(title, draw, lambda fund: series in fund.series)

    return [
        panel("Funding ratio", "funding_ratio", "Assets over liability"),
        panel("Underfunded", "underfunded", "Share of paths", spread=False),
        panel("Equity held", "equity_weight", "Share of assets"),
    ]
