"""Charts that need a live model or a pinned run. The others are the report's."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_abm.contracts.observations import Status
from alm_abm.dashboard.frame import CURRENT, DEFERRED, PINNED, Option, People
from alm_abm.dashboard.kinds import class_name
from alm_abm.report.data import FundData
from alm_abm.report.panels import Panel, fan, over_time
from alm_abm.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    literal,
    money_axis,
    percent_axis,
)
from alm_abm.report.us_figures import is_valued

_STATUSES = {
    Status.WORKING: ("Working", BLUE, "o"),
    DEFERRED: ("Deferred", PURPLE, "D"),
    Status.DRAWING_DOWN: ("Drawing down", ORANGE, "^"),
    Status.RETIRED: ("Retired", GREEN, "s"),
}
_MARKS = (("o", BLUE), ("^", GREEN), ("s", PURPLE), ("D", SKY), ("x", "black"))
_FAINT_PATHS = 10

#: Stands for unlimited cash, in multiples of the project's highest value.
_AMPLE = 1000


def people_panel(people: People, path: int) -> Panel:
    """Each Worker agent on one path, over a faint trace of other paths."""

    def draw(axes: Axes, fund: FundData) -> None:
        others = people.wealth[:, :_FAINT_PATHS]
        ages = np.repeat(people.ages, others.shape[1])
        axes.plot(ages, others.ravel(), ".", color="#cccccc", ms=3, zorder=1, label="Other paths")
        sizes = 8 + 40 * people.counts[:, path] / people.counts.max()
        for status, (label, colour, marker) in _STATUSES.items():
            if (own := (people.status[:, path] == status) & (people.counts[:, path] > 0)).any():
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
    """The paths that had a choice, against the value at which the sponsor starts its project."""

    def draw(axes: Axes, fund: FundData) -> None:
        across = option.funding_ratio if option.cash is None else option.cash
        for own, label, colour, marker in (
            (option.open & ~option.invested, "Does not invest", BLUE, "o"),
            (option.open & option.invested, "Invests now", GREEN, "^"),
        ):
            if own.any():
                points = np.unique([across[own], option.project[own]], axis=1)
                size = 3 if points.shape[1] > 10 else 7
                axes.plot(*points, marker, color=colour, ms=size, alpha=0.6, mew=0, label=label)
        _frontiers(axes, option)
        axes.set_ylim(bottom=0)
        axes.set_ylabel("Project's value, money")
        money_axis(axes.yaxis)
        axes.locator_params(axis="x", nbins=5)
        if option.cash is None:
            axes.set_xlabel("Funding ratio")
            percent_axis(axes.xaxis)
        else:
            axes.set_xlabel("Sponsor's cash, money")
            money_axis(axes.xaxis)

    return Panel(f"Exercise frontier, year {option.time:.3g}", draw, lambda fund: True)


def _frontiers(axes: Axes, option: Option) -> None:
    if option.frontier is None:
        return
    known = option.funding_ratio[np.isfinite(option.funding_ratio)]
    median = float(np.median(known)) if known.size else 1.0
    if option.cash is None:
        level = option.frontier(np.array([_AMPLE * option.project.max()]), median)[0]
        if np.isfinite(level):
            axes.axhline(level, color=RED, label="Frontier")
        return
    richest = option.cash[option.open].max(initial=0)
    cash = np.linspace(0, max(richest, 1.5 * np.median(option.project)), 40)
    levels = option.frontier(cash, median)
    # The frontier soars as cash runs out, which would squash the paths.
    visible = levels <= 2 * max(option.project[option.open].max(initial=0), levels.min())
    levels = np.where(visible & np.isfinite(levels), levels, np.nan)
    axes.plot(cash, levels, color=RED, label=f"Frontier at {median:.0%} funded")


def path_panel(traces: pd.DataFrame, directives: pd.DataFrame, path: int) -> Panel:
    """One path's funding ratio, marked where the regulator stepped in."""

    def draw(axes: Axes, fund: FundData) -> None:
        own = traces[(traces["path"] == path) & (traces["scope"] == fund.name)]
        floors = {"floor", "minimum_funding_ratio", "required_funding_ratio"}
        is_real = "real_floor" in fund.series and not floors & set(fund.series)
        prefix = "real_" * is_real
        ratio = own[own["series"] == f"{prefix}funding_ratio"]
        line = ".-" if len(ratio) == 1 else "-"
        axes.plot(ratio["time"], ratio["value"], line, color=GREY, lw=1)
        for series, label, colour, line in (
            (f"{prefix}floor", "Floor", RED, "--"),
            ("minimum_funding_ratio", "Minimum", RED, ":"),
            ("required_funding_ratio", "Required", ORANGE, "-"),
        ):
            if len(rows := own[own["series"] == series]):
                axes.plot(rows["time"], rows["value"], line, color=colour, lw=1, label=label)
        given = directives[(directives["path"] == path) & directives["enforced"]]
        for index, (kind, rows) in enumerate(given.groupby("kind")):
            level = np.interp(rows["time"], ratio["time"], ratio["value"])
            label = literal(str(kind).replace("_", " ").capitalize())
            marker, colour = _MARKS[index % len(_MARKS)]
            axes.plot(rows["time"], level, marker, color=colour, ms=3, label=label)
        over_time(axes, fund, f"Assets over {'indexed ' * is_real}liability")

    return Panel(f"Funding ratio, path {path}", draw, lambda fund: "funding_ratio" in fund.series)


def _classes(fund: FundData) -> dict[str, float]:
    """The latest median weight of each named class."""
    names = fund.scenario["funds"][fund.name].get("asset_classes", {})
    return {
        class_name(name, asset["kind"]): fund.series[f"{name}_weight"]["median"].dropna().iloc[-1]
        for name, asset in names.items()
        if fund.has(f"{name}_weight")
    }


def _asset_mix(axes: Axes, fund: FundData) -> None:
    weights = _classes(fund)
    places = np.arange(len(weights))
    bars = axes.barh(places, list(weights.values()), color=SKY)
    words = (f"{name} {weight:.0%}" for name, weight in weights.items())
    axes.bar_label(bars, [literal(text) for text in words], padding=3, fontsize=9)
    axes.set(xlabel="Share of assets, median", yticks=[], xlim=(0, 1.9 * max(weights.values())))
    axes.invert_yaxis()
    percent_axis(axes.xaxis)


ASSET_MIX = Panel(
    "Asset mix at the latest trade", _asset_mix, lambda fund: any(_classes(fund).values())
)


def comparison_panels(pinned: FundData | None, shown: FundData) -> list[Panel]:
    """The current run over the pinned one, if there is one."""

    def sides(current: FundData) -> list[tuple[FundData, str, str]]:
        return [*([(pinned, ORANGE, PINNED)] if pinned else []), (current, BLUE, CURRENT)]

    def panel(title: str, series: str, label: str, *, spread: bool = True) -> Panel:
        def draw(axes: Axes, current: FundData) -> None:
            for fund, colour, name in sides(current):
                if (rows := fund.series.get(series)) is None:
                    continue
                if spread:
                    fan(axes, rows, colour, name)
                else:
                    axes.plot(rows["time"], rows["mean"], ".-", color=colour, ms=3, label=name)
                    axes.update_datalim([(0, 0), (0, 0.01)])
            over_time(axes, current, label)

        return Panel(title, draw, lambda fund: series in fund.series)

    def ages(axes: Axes, current: FundData) -> None:
        for fund, colour, name in sides(current):
            if (rows := fund.tallies.get("retirement_age")) is not None:
                share = rows["people"] / rows["people"].sum()
                axes.plot(rows["value"], share, "o-", color=colour, ms=3, label=name)
        axes.set(xlabel="Age", ylabel="Share of retirees", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        percent_axis(axes.yaxis)

    funds = [fund for fund, _, _ in sides(shown)]
    if is_valued(shown):
        return [
            panel(
                "Funded ratio, assets at market",
                "market_assets_funded_ratio",
                "Assets over liability",
            ),
            panel("Employer contribution rate", "employer_rate", "Share of payroll"),
            panel("Has been fully funded", "full_funding", "Share of paths", spread=False),
        ]
    if any(fund.has("converted") for fund in funds):
        return [
            panel("Variable pensions", "pension_change", "Nominal change a year"),
            panel("Pensions fall", "was_cut", "Share of paths", spread=False),
            panel("The reserve", "reserve_share", "Share of assets"),
        ]
    return [
        panel("Funding ratio", "funding_ratio", "Assets over liability"),
        panel("Underfunded", "underfunded", "Share of paths", spread=False),
        panel("Equity held", "equity_weight", "Share of assets"),
        Panel("Retirement ages", ages, lambda fund: "retirement_age" in fund.tallies),
    ]
