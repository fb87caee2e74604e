"""Why the funding ratio changed, year by year."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alm_abm.report.data import FundData
from alm_abm.report.sections import Section
from alm_abm.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW, new_figure
from alm_abm.report.wording import listed

#: In the order of the tables, with each one's name and colour.
CAUSES = {
    "premiums": ("Premiums and accrual", ORANGE),
    "benefits": ("Benefits paid", GREEN),
    "indexation": ("Indexation", PURPLE),
    "cuts": ("Cuts", RED),
    "rates": ("Rates on the liability", GREY),
    "hedge": ("Rates on bonds and swaps", SKY),
    "returns": ("Returns", BLUE),
    "longevity": ("Longevity", YELLOW),
    "members": ("Wages, leaving and retiring", "#8c6d31"),
    "top_ups": ("Top-ups", "#1b4d3e"),
    "refunds": ("Refunds", "#6a3d9a"),
    "costs": ("Costs", "#bbbbbb"),
    "collateral": ("Margin calls", "#7f0000"),
    "other": ("Other payments", "#d9c9a3"),
}
_FIRST_YEARS = 5


def by_year(fund: FundData, statistic: str = "mean") -> pd.DataFrame:
    """A row a year, and a column for each cause that is more than rounding somewhere."""
    columns = {}
    for cause, (name, _) in CAUSES.items():
        rows = fund.series.get(f"change_by_{cause}")
        if rows is not None and rows[["mean", "p05", "p95"]].abs().max(axis=None) > 1e-9:
            columns[name] = rows.set_index("time")[statistic]
    return pd.DataFrame(columns).dropna(how="all").rename(round).rename_axis("Year")


def sheet(fund: FundData) -> pd.DataFrame:
    """The means over paths, and their total."""
    means = by_year(fund)
    return means if means.empty else means.assign(Total=means.sum(axis=1)).reset_index()


def section(fund: FundData) -> Section | None:
    """The means over paths, and how far each cause ranges in the first year."""
    means = by_year(fund)
    if means.empty:
        return None
    shown = means.head(_FIRST_YEARS).rename(lambda year: f"Year {year}").T
    if len(means) > _FIRST_YEARS:
        shown[f"All {len(means)} years, a year"] = means.mean()
    shown.loc["Total"] = shown.sum()
    table = shown.map(_points)
    low, high = (by_year(fund, end).iloc[0] for end in ("p05", "p95"))
    if (high > low).any():
        spans = {name: f"{_points(low[name])} to {_points(high[name])}" for name in means}
        table["Year 1, nine paths in ten"] = pd.Series(spans)
    sentences = [
        _run_off(means) if _winds_up(fund, means) else _finding(means.mean()),
        "Figures are points of the funding ratio at market value, as a mean over the paths. On "
        "every path the causes add up to the year's change. Returns are what the assets earn "
        "beyond cash and rate changes. A premium lowers the ratio if it covers new rights less "
        "well than the old ones are covered. A year-end's decisions count in the next year.",
    ]
    table = table.fillna("").rename_axis(index="Cause", columns=None).reset_index()
    return Section("Why the funding ratio changes", sentences, _figure(means), table)


def _points(change: float) -> str:
    return f"{100 * change:+z.1f}"


def _winds_up(fund: FundData, means: pd.DataFrame) -> bool:
    ended = fund.figures.get("wound_up")
    return bool(ended and ended.value > 0 and len(means) > _FIRST_YEARS)


def _run_off(means: pd.DataFrame) -> str:
    first = _finding(
        means.head(_FIRST_YEARS).mean(), f"an average year of the first {_FIRST_YEARS}"
    )
    return (
        f"{first} As the fund winds up, little is left to divide by, so the last years' changes "
        "can be large and swamp the mean of all years."
    )


def _finding(means: pd.Series, when: str = "an average year") -> str:
    both = dict.fromkeys((CAUSES["rates"][0], CAUSES["hedge"][0]), "interest rates, net of hedging")
    means = means.rename(both).groupby(level=0).sum()

    def largest(sizes: pd.Series) -> str:
        top = sizes[sizes >= 0.0005].nlargest(2).index
        return listed(f"{name.lower()} ({_points(means[name])})" for name in top)

    sides = {"most is gained by": largest(means), "most is lost by": largest(-means)}
    said = [f"{verb} {names}" for verb, names in sides.items() if names]
    total = f"In {when} the funding ratio changes by {_points(means.sum())} points"
    return f"{total}: {'; '.join(said)}." if said else f"{total}."


def _figure(means: pd.DataFrame) -> Figure:
    figure, (axes,) = new_figure(size=(10.4, 3.6))
    colours, (above, below) = dict(CAUSES.values()), np.zeros((2, len(means)))
    for name in means:
        points = 100 * means[name].fillna(0).to_numpy()
        start = np.where(points > 0, above, below)
        axes.bar(means.index, points, bottom=start, color=colours[name], label=name)
        above, below = above + np.maximum(points, 0), below + np.minimum(points, 0)
    axes.plot(means.index, above + below, "o", color="black", markersize=3, label="Total")
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Year", ylabel="Mean change, points")
    figure.legend(loc="outside right center", frameon=False)
    return figure
