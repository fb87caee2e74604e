"""The opening screen of a run whose only fund converts to personal capitals."""

from collections.abc import Iterable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report import capitals, grounds, groups
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import percent
from alm_abm.report.run_findings import choices, troubles
from alm_abm.report.sections import Lead
from alm_abm.report.style import BLUE, GREEN, RED, legend_below, money_axis, new_figure

UNCHECKED = "Parts of the contract were not checked against the law's text."
_WEATHER = {
    "p95": ("Good weather", GREEN),
    "median": ("Median", BLUE),
    "p05": ("Bad weather", RED),
}


def lead(results: Results) -> Lead | None:
    """What pensions come to, how steady they are, and when the fund converts."""
    if results.manifest["kind"] != "run":
        return None
    fund, *others = funds_of(results)
    if others or not capitals.converts(fund):
        return None
    paragraphs = [
        [capitals.first_pension(fund, results), capitals.falls(fund)],
        [f"The fund{capitals.conversion(fund).removeprefix('it')}", capitals.reserve(fund)],
        [capitals.supervision(fund)],
    ]
    rows = _members(results, fund)
    is_first = "first_pension_median" in rows and (rows["status"] != "pensioner").any()
    stem = "first" if is_first else "mean"
    return Lead(
        [" ".join(filter(None, own)) for own in paragraphs if any(own)],
        partial(_chart, rows, stem) if len(rows) else None,
        "The first pension of today's workers" if is_first else "The mean pension over the pay-out",
        [*grounds.certainty(results), *_precision(rows)],
        depends=[*terms([fund]), *grounds.market(results), UNCHECKED],
        detail=[text for text in (troubles(fund), choices(fund)) if text],
    )


def terms(funds: Iterable[FundData]) -> list[str]:
    """The contract's terms that weigh most, where all these funds share them."""
    contracts = [own for own in map(capitals.contract, funds) if own]
    premiums = {own["premium_rate"] for own in contracts}
    methods = {
        (own["conversion"]["method"], own["conversion"]["spread_years"]) for own in contracts
    }
    sentences = []
    if len(premiums) == 1:
        sentences.append(f"The flat premium is {percent(premiums.pop())} of the pension base.")
    if len(methods) == 1:
        method, years = methods.pop()
        how = "pro rata" if years == 1 else f"over {years} years of payments"
        how = how if method == "standard" else "by the rights' value under the old rules"
        sentences.append(f"The conversion spreads a surplus or deficit {how}.")
    return sentences


def _members(results: Results, fund: FundData) -> pd.DataFrame:
    """Today's workers who retire within the run; failing those, former workers or pensioners."""
    table = groups.group_table(results)
    if "mean_pension_median" not in table:
        return table.iloc[:0]
    table = table[table["fund"] == fund.name].dropna(subset="mean_pension_median")
    found = (table[table["status"] == status] for status in ("active", "deferred", "pensioner"))
    return next((rows for rows in found if len(rows)), table).sort_values("birth_year")


def _precision(rows: pd.DataFrame) -> list[str]:
    if "first_pension_median" not in rows:
        return []
    error = (rows["first_pension_median_se"] / rows["first_pension_median"]).max()
    return [f"A median first pension has an error of at most {percent(error)}."] * bool(
        error >= 0.0005
    )


def _chart(rows: pd.DataFrame, stem: str) -> Figure:
    figure, (axes,) = new_figure(size=(10.4, 3.2))
    for key, (words, colour) in _WEATHER.items():
        pensions, marker = rows[f"{stem}_pension_{key}"], "o" if len(rows) < 12 else ""
        axes.plot(rows["birth_year"], pensions, color=colour, label=words, marker=marker)
    axes.set(xlabel="Year of birth", ylabel="A year, in today's money", ylim=(0, None))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    money_axis(axes.yaxis)
    legend_below(figure)
    return figure
