"""Members by birth year and status: the table of a move to the Wtp, and its charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.report.metrics import money, percent
from alm_abm.report.sections import Section
from alm_abm.report.style import (
    GREY,
    PALETTE,
    legend_below,
    literal,
    money_axis,
    new_figure,
    percent_axis,
)

#: The table's figures in words. The Dutch terms stand in `TERMS`.
COLUMNS = {
    "members": "Members",
    "net_benefit_effect": "Net benefit effect",
    "welfare_gain": "Welfare gain",
    "bad_weather_gain": "Change in the mean pension, bad weather",
    "median_weather_gain": "Change in the mean pension, median",
    "good_weather_gain": "Change in the mean pension, good weather",
    "first_pension_p05": "First pension, bad weather",
    "first_pension_median": "First pension, median",
    "first_pension_p95": "First pension, good weather",
    "mean_pension_p05": "Mean pension, bad weather",
    "mean_pension_median": "Mean pension, median",
    "mean_pension_p95": "Mean pension, good weather",
    "pension_cut_frequency": "Chance of a cut, a year",
    "pension_cut_size": "Size of a cut",
    "risk_measure": "Risk measure",
    "expectation_measure": "Expectation measure",
    "long_term_risk_measure": "Long-term risk measure",
    "conversion_factor": "Capital over provision",
    "compensation": "Compensation, share of the wage",
    "net_benefit": "Net benefit",
    "pensions_value": "Market value of pensions",
    "pay_out_in_run": "Share of the pay-out within the run",
}
TERMS = {
    "Solidarity contract (solidaire premieregeling)": "One portfolio, whose results are booked to "
    "personal capitals by age, with a reserve.",
    "Flexible contract (flexibele premieregeling)": "Each cohort earns its own portfolio, and "
    "retires on a variable or a fixed pension.",
    "Conversion (invaren)": "Turning accrued rights into personal capitals, by the standard method "
    "(standaardmethode) or the value-based method (vba-methode).",
    "Priority rules (voorrangsregels)": "The order in which capitals, the reserve and compensation "
    "(compensatie) for the end of uniform premiums (doorsneesystematiek) are served.",
    "Protection return (beschermingsrendement)": "What offsets a change in interest rates. The "
    "excess return (overrendement) is the rest of the fund's result.",
    "Exposure (blootstelling)": "Return assets as a share of capital. It may pass 100% only if the "
    "borrowing restriction (leenrestrictie) is lifted.",
    "Projection rate (projectierendement)": "The interest with which a capital is turned into a "
    "pension. Later results reach that pension by spreading (spreiding) over some years.",
    "Reserve (solidariteitsreserve, risicodelingsreserve)": "Assets that belong to no cohort, and "
    "that keep pensions from falling.",
    "Status": "At the start: active (deelnemer), deferred (gewezen deelnemer), pensioner "
    "(gepensioneerde), or a later entrant (toetreder).",
    "Net benefit (netto profijt)": "The market value of a group's pensions less its own premiums. "
    "The effect is the change in that, over the market value of its pensions in the baseline.",
    "Welfare gain (welvaartswinst)": "The rise in all its consumption, for life, that a group "
    "would like as well as the change.",
    "Bad, median and good weather (slecht weer, verwacht, goed weer)": "The 5th, 50th and 95th "
    "percentile of the pension (pensioenverwachting), in today's money and without the state's. "
    "The mean pension weighs each year of the pay-out by the chance of living to it.",
    "Cut (verlaging)": "A fall in the nominal pension of someone who drew one the year before.",
    "Risk measure (risicomaatstaf)": "How far bad weather falls short of the median: in the mean "
    "pension for those who have yet to retire, and in the yearly change for pensioners.",
    "Expectation measure (verwachtingsmaatstaf)": "How far the median mean pension exceeds that of "
    "the same savings with full protection and no exposure.",
    "Long-term risk measure (langetermijnrisicomaatstaf)": "How far a pensioner's mean pension in "
    "bad weather falls short of the median. The three measures are the risk attitude "
    "(risicohouding).",
}
#: A group that draws less of its pension than this within the run is judged by its closing claim.
SEEN = 0.8

_STYLES = {"active": "-", "entrant": "-", "pensioner": "-", "deferred": "--"}
_ROWS_SHOWN = 10
_RESERVE = {
    "variant": "Variant",
    "scope": "Fund",
    "time": "Years from the start",
    "mean": "Share of assets, mean",
    "p05": "Bad weather",
    "median": "Median",
    "p95": "Good weather",
}


def group_table(results: Results) -> pd.DataFrame:
    """A row for each variant, fund, birth year and status, with each figure and its `_se`."""
    index = ["variant", "fund", "birth_year", "status"]
    known = [
        (variant["name"], party["fund"], party["born"], party["status"], scope)
        for variant in results.manifest["variants"]
        for scope, party in variant["parties"].items()
        if party["role"] == "group"
    ]
    summary = results.summary[results.summary["metric"].isin(COLUMNS)]
    rows = pd.DataFrame(known, columns=[*index, "scope"])
    if rows.empty:
        return rows
    rows = rows.merge(summary, on=["variant", "scope"] if "variant" in summary else "scope")
    wide = rows.set_index([*index, "metric"])[["value", "se"]].unstack()
    table = pd.DataFrame(index=wide.index)
    for metric in (metric for metric in COLUMNS if metric in wide["value"]):
        table[metric], table[f"{metric}_se"] = wide["value"][metric], wide["se"][metric]
    order = {name: place for place, name in enumerate(results.variants)}
    return table.reset_index().sort_values("variant", key=lambda v: v.map(order), kind="stable")


def sheets(results: Results) -> dict[str, pd.DataFrame]:
    """The whole table, the reserve's course and the terms, for the workbook."""
    table = group_table(results)
    names = dict(COLUMNS)
    names |= {f"{key}_se": f"{words}: standard error" for key, words in COLUMNS.items()}
    names |= {key: key.replace("_", " ").capitalize() for key in table.columns[:4]}
    table = table.drop(columns="members_se", errors="ignore").rename(columns=names)
    if table.empty:
        return {}
    return {"Transition": table, "Reserve": _reserve(results), "Terms": _terms()}


def _reserve(results: Results) -> pd.DataFrame:
    rows = results.series[results.series["series"] == "reserve_share"].dropna(subset="mean")
    return rows[[column for column in _RESERVE if column in rows]].rename(columns=_RESERVE)


def terms_sections(results: Results) -> list[Section]:
    """Each English term with the Dutch one and its meaning, if any fund converts."""
    converts = "converted" in set(results.summary["metric"])
    return [Section("Terms", table=_terms())] if converts else []


def _terms() -> pd.DataFrame:
    return pd.DataFrame(TERMS.items(), columns=["Term", "Meaning"])


def in_words(table: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Some figures of every tenth birth year, or of all if there are few."""
    metrics = [metric for metric in metrics if metric in table]
    years = table["birth_year"]
    is_round = years % _ROWS_SHOWN == years[table["status"] != "entrant"].max() % _ROWS_SHOWN
    rows = table[is_round | (years.nunique() <= 2 * _ROWS_SHOWN)]
    rows = (
        _shown(rows)
        .dropna(subset=metrics, how="all")
        .sort_values(["birth_year", "status"], kind="stable")
    )
    marks = (rows["pay_out_in_run"] < SEEN).map({True: " *", False: ""})
    shown = {"Born": rows["birth_year"].astype(str) + marks, "Status": rows["status"]}
    if table["variant"].nunique() > 1:
        shown["Variant"] = rows["variant"]
    for metric in metrics:
        cells = zip(rows[metric], rows[f"{metric}_se"], strict=True)
        shown[COLUMNS[metric]] = [_cell(metric, *cell) for cell in cells]
    return pd.DataFrame(shown)


def chart(table: pd.DataFrame, metrics: Sequence[str], colours: Mapping[str, str]) -> Figure | None:
    """A panel for each figure that there is, by birth year."""
    table = _shown(table)
    metrics = [metric for metric in metrics if metric in table and table[metric].notna().any()]
    if not metrics:
        return None
    columns = len(metrics) if len(metrics) <= 3 else 3
    rows = -(-len(metrics) // columns)
    figure, panels = new_figure(rows, columns, (10.4, 0.5 + 3 * rows))
    for axes, metric in zip(panels, metrics, strict=False):
        draw(axes, table.dropna(subset=metric), metric, colours)
    if table["variant"].nunique() > 1 or (table["status"] == "deferred").any():
        legend_below(figure)
    return figure


def colours_of(variants: Sequence[str]) -> dict[str, str]:
    """Grey for a baseline that is compared with others."""
    colours = [GREY] * (len(variants) > 1) + [c for c in PALETTE if c != GREY] * len(variants)
    return dict(zip(variants, colours, strict=False))


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """Today's members, and the entrants whose pensions the run sees."""
    return table[(table["status"] != "entrant") | (table["pay_out_in_run"] >= SEEN)]


def _is_money(metric: str) -> bool:
    return metric.startswith(("first_pension", "mean_pension", "members"))


def _cell(metric: str, value: float, se: float) -> str:
    if pd.isna(value):
        return ""
    if _is_money(metric):
        return money(float(f"{value:.3g}"))
    if metric.endswith(("effect", "gain")):
        return percent(value, 1, "+") + f" ± {100 * se:.1f}" * bool(se >= 0.0005)
    return percent(value)


def draw(axes: Axes, table: pd.DataFrame, metric: str, colours: Mapping[str, str]) -> None:
    """One figure by birth year, a line for each variant and status."""
    is_change = metric.endswith(("effect", "gain"))
    for (variant, status), rows in table.groupby(["variant", "status"], sort=False):
        rows, colour = rows.sort_values("birth_year"), colours[variant]
        years, values, error = rows["birth_year"], rows[metric], 2 * rows[f"{metric}_se"]
        style: dict[str, Any] = {
            "color": colour,
            "marker": "o" if len(rows) < 12 else "",
            "ms": 3.5,
            "lw": 1.4,
        }
        label = literal(variant) + ", former workers" * (status == "deferred")
        seen = (rows["pay_out_in_run"] >= SEEN) | metric.startswith(("first_pension", "conversion"))
        axes.plot(years, values, ls=":", mfc="none", **style)
        axes.plot(years, values.where(seen), ls=_STYLES[status], label=label, **style)
        if is_change:
            axes.fill_between(years, values - error, values + error, color=colour, alpha=0.15, lw=0)
    if is_change:
        axes.axhline(0, color=GREY, lw=0.8)
    else:
        axes.update_datalim([(table["birth_year"].min(), 0)])
        axes.autoscale_view()
    axes.set_title(COLUMNS[metric], loc="left", fontsize=10, fontweight="bold")
    axes.set_xlabel("Year of birth")
    axes.locator_params(axis="x", integer=True, nbins=5)
    (money_axis if _is_money(metric) else percent_axis)(axes.yaxis)
