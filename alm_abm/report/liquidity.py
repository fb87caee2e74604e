"""Whether a hedge survives a jump in rates: the lead of such an experiment, and its table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from alm_abm.books.margin import HIGHEST_RISE
from alm_abm.experiments.results import Results
from alm_abm.report import grounds
from alm_abm.report.comparison import by_fund
from alm_abm.report.data import FundData
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.sections import Lead, Section
from alm_abm.report.style import GREY, new_figure, percent_axis
from alm_abm.report.wording import BARS, differ, listed

_RISES = {
    "opening_rate_headroom": "Rise met without sales, points",
    "opening_rate_capacity": "Rise met with sales, points",
}
_OUTCOMES = {
    "opening_buffer": "Collateral buffer",
    "margin_call": "Largest margin call",
    "forced_sales": "Forced sales",
    "hedge_lost": "Swaps closed",
    "liquidity_loss": "Loss",
}


def table(funds: Mapping[str, FundData], heading: str = "Variant") -> pd.DataFrame:
    """A row for each fund or variant that has margin calls."""
    rows = [
        {heading: name}
        | {words: _rise(fund.figures[metric].value) for metric, words in _RISES.items()}
        | {
            words: with_error("funding_ratio_median", *fund.figures[metric][:2])
            for metric, words in _OUTCOMES.items()
        }
        for name, fund in funds.items()
        if {*_RISES, *_OUTCOMES} <= fund.figures.keys()
    ]
    return pd.DataFrame(rows)


def section(funds: Mapping[str, FundData], of: str = "") -> list[Section]:
    """That table for a run's funds, or for the variants `of` one fund."""
    rows = table(funds, "Variant" if of else "Fund")
    sentence = (
        "The rises in rates and the buffer are today's. The other figures are means over the "
        "paths, for the whole run. All are shares of the assets, but for the swaps closed, which "
        "is the largest share of the swaps closed at once. A margin call costs nothing itself: the "
        "loss comes from selling in haste, and from missing the rebound on closed swaps."
    )
    title = f"{of}: swaps and collateral" if of else "Swaps and collateral"
    return [] if rows.empty else [Section(title, [sentence], table=rows)]


def _rise(size: float) -> str:
    return f"over {100 * HIGHEST_RISE:g}" if size >= HIGHEST_RISE - 1e-9 else f"{100 * size:.2f}"


def _cases(results: Results) -> pd.DataFrame | None:
    """A row a variant, if they differ in hedge and buffer and all meet one shock."""
    if results.manifest["kind"] != "experiment" or "opening_buffer" not in set(
        results.summary["metric"]
    ):
        return None
    funds, rows = by_fund(results), []
    cells = {variant["name"] for variant in results.manifest["variants"] if variant.get("cell")}
    for name, fund in next(iter(funds.values())).items() if len(funds) == 1 else ():
        settings = fund.scenario["funds"][fund.name]
        hedge, terms = settings["allocation"].get("hedge_ratio"), settings.get("collateral") or {}
        if not (isinstance(hedge, int | float) and terms.get("shock")):
            return None
        if name in cells or not cells:
            own = {metric: fund.figures[metric].value for metric in (*_RISES, *_OUTCOMES)}
            rows.append(own | {"hedge": hedge, "terms": str(terms), "fund": fund})
    if len(rows) < 2:
        return None
    cases = pd.DataFrame(rows).round({"opening_buffer": 3}).sort_values(["hedge", "opening_buffer"])
    is_grid = not cases.duplicated(["hedge", "opening_buffer"]).any()
    return cases if is_grid and cases["terms"].nunique() == 1 else None


def is_asked(results: Results) -> bool:
    """Whether an experiment sets hedges against buffers under a shock."""
    return _cases(results) is not None


def lead(results: Results) -> Lead | None:
    """How much buffer each hedge needs, what too little costs, and what the hedge is good for."""
    if (cases := _cases(results)) is None:
        return None
    fund = cases["fund"].iloc[0]
    terms = fund.scenario["funds"][fund.name]["collateral"]
    headline, needed = _needed(cases, terms["shock"])
    return Lead(
        list(filter(None, [needed, _worst(cases), _worth(cases)])),
        lambda: _figure(cases, terms["shock"]),
        "The rise in rates that each buffer can meet, and the funding ratio in bad weather",
        ["The rises that can be met are exact for today's fund.", *grounds.certainty(results)],
        [
            f"Rates fall back after the jump. Forced sales lose {percent(terms['haircut'], 0)}, "
            f"and {percent(terms['sale_limit'], 0)} of the listed assets can be sold in time.",
            "What the hedge is worth depends on how equity moves with rates.",
            *grounds.market(results),
        ],
        headline=headline,
    )


def _needed(cases: pd.DataFrame, shock: float) -> tuple[str, str]:
    """The headline, and the least buffer for each hedge."""
    enough = cases[cases["opening_rate_headroom"] >= shock].groupby("hedge")["opening_buffer"].min()
    jump = f"a jump in rates of {100 * shock:g} points without forced sales"
    if enough.empty:
        return f"None of the collateral buffers tried meets {jump}.", ""
    parts = [
        f"{percent(buffer, 0)} for a hedge of "
        + listed((percent(hedge, 0) for hedge in enough.index[enough == buffer]), "or")
        for buffer in enough.unique()
    ]
    never = [percent(hedge, 0) for hedge in cases["hedge"].unique() if hedge not in enough]
    return (
        f"With {percent(enough.iloc[-1], 0)} of its assets as collateral, a fund hedged "
        f"{percent(enough.index[-1], 0)} meets {jump}.",
        f"Of the collateral buffers tried, the least that is enough is {listed(parts)}."
        + f" None is enough for {listed(never, 'or')}." * bool(never),
    )


def _worst(cases: pd.DataFrame) -> str:
    worst = cases.sort_values(["liquidity_loss", "forced_sales"]).iloc[-1].to_dict()
    if not worst["forced_sales"] + worst["hedge_lost"] > 0:
        return "No variant has to sell assets or close swaps."
    steps = [f"sells {percent(worst['forced_sales'])} of its assets in haste"]
    if worst["hedge_lost"] > 0.005:
        steps.append(f"closes {percent(worst['hedge_lost'], 0)} of its swaps")
    return (
        f"At worst, with a hedge of {percent(worst['hedge'], 0)} on a buffer of "
        f"{percent(worst['opening_buffer'], 0)}, the fund {listed(steps)}. That costs "
        f"{percent(worst['liquidity_loss'])} of the assets."
    )


def _worth(cases: pd.DataFrame) -> str:
    """The lowest hedge against the highest, on the largest buffer and then on the smallest."""
    said: list[str] = []
    for buffer in dict.fromkeys(cases["opening_buffer"].agg(["max", "min"])):
        own = cases[cases["opening_buffer"] == buffer]
        low, high = (own["fund"].iloc[i].figures["funding_ratio_p05"] for i in (0, -1))
        if len(own) < 2:
            continue
        effect = f"{'lifts' if high.value > low.value else 'lowers'} {{}} from "
        effect += f"{percent(low.value)} to {percent(high.value)}"
        effect = effect if differ(low, high) else "has no clear effect on {}"
        least, most = (percent(own["hedge"].iloc[i], 0) for i in (0, -1))
        step = f"hedging {most} instead of {least}"
        step = "the same step" if said and step in said[0] else step
        what = "that ratio" if said else "the final funding ratio in bad weather"
        said.append(f"On a buffer of {percent(buffer, 0)}, {step} {effect.format(what)}.")
    return " ".join(said)


def _figure(cases: pd.DataFrame, shock: float) -> Figure:
    figure, (rises, ratios) = new_figure(1, 2, (10.4, 3.2))
    for hedge in cases["hedge"].unique():
        own = cases[cases["hedge"] == hedge]
        style: dict[str, Any] = {
            "marker": "o",
            "markersize": 4,
            "label": f"Hedge {percent(hedge, 0)}",
        }
        rises.plot(own["opening_buffer"], 100 * own["opening_rate_headroom"], **style)
        bad = [fund.figures["funding_ratio_p05"] for fund in own["fund"]]
        values, errors = [x.value for x in bad], [2 * x.se for x in bad]
        ratios.errorbar(own["opening_buffer"], values, errors, **style)
    rises.axhline(100 * shock, color=GREY, linestyle="--", label="The jump")
    rises.set_ylim(0, 100 * min(3 * shock, 1.05 * HIGHEST_RISE))
    rises.set_title("Below the dashed line the fund must sell", loc="left", fontsize="medium")
    rises.set_ylabel("Rise met without sales, points")
    ratios.set_title(BARS, loc="left", fontsize="medium")
    ratios.set_ylabel("Funding ratio in bad weather")
    percent_axis(ratios.yaxis)
    for axes in (rises, ratios):
        axes.set(
            xlabel="Collateral buffer, share of assets", xticks=cases["opening_buffer"].unique()
        )
        percent_axis(axes.xaxis)
    figure.legend(*rises.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
