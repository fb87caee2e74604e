"""The findings and charts of one fund that converts to personal capitals."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from alm_abm.experiments.results import Results
from alm_abm.report import groups, panels
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import money, percent
from alm_abm.report.panels import Panel, fan, over_time
from alm_abm.report.sections import Section
from alm_abm.report.style import BLUE, GREEN, ORANGE, RED

_CONTRACTS = {"solidarity": "the solidarity contract", "flexible": "the flexible contract"}
_WEATHER = [f"{z}_pension_{p}" for z in ("first", "mean") for p in ("p05", "median", "p95")]
_CUTS = ["pension_cut_frequency", "pension_cut_size"]
_ATTITUDE = ["risk_measure", "expectation_measure", "long_term_risk_measure"]
_OF_A_PROMISE = {
    *("underfunded_at_end", "ever_underfunded", "time_underfunded", "worst_shortfall"),
    *("promised_probability", "breach_frequency", "below_floor_frequency", "time_in_recovery"),
    *("mean_indexation", "cut_probability"),
}
_LINES = (
    "Lines break where the status changes. A dotted line, or a * in the table, marks those who "
    f"draw under {groups.SEEN:.0%} of their pension within the run; such entrants are left out."
)


def converts(fund: FundData) -> bool:
    """Whether the fund moves to personal capitals during the run, if it can."""
    return "converted" in fund.figures or "converted" in fund.series


def figure(fund: FundData, metric: str) -> Figure | None:
    """A headline figure, unless it describes only the years before a conversion."""
    return None if converts(fund) and metric in _OF_A_PROMISE else fund.figures.get(metric)


def value(fund: FundData, metric: str) -> float:
    """A figure, or NaN."""
    return fund.figures[metric].value if metric in fund.figures else math.nan


def finding(fund: FundData, results: Results) -> str:
    """When the fund converts, what pensions come to, and what the regulator finds."""
    sentences = [conversion(fund), first_pension(fund, results), falls(fund)]
    sentences += [reserve(fund), supervision(fund)]
    return " ".join(filter(None, sentences))


def contract(fund: FundData) -> Mapping[str, Any] | None:
    """The settings of the fund's personal capitals."""
    schemes = fund.scenario["funds"][fund.name].get("schemes", {}).values()
    return next((scheme for scheme in schemes if scheme["kind"] in _CONTRACTS), None)


def conversion(fund: FundData) -> str:
    """On which paths it converts, and how rich it is then."""
    scheme = contract(fund)
    if scheme is None or "converted" not in fund.figures:
        return "it is due to convert to personal capitals."
    year, start = scheme["conversion"]["year"], fund.scenario["start_year"]
    move = f"{_CONTRACTS[scheme['kind']]} in {max(year, start) if year >= 1000 else start + year}"
    on_time, ever = value(fund, "converted_on_time"), value(fund, "converted")
    if not ever:
        return f"it is too poor to convert to {move} or later, on every path."
    text = f"it converts to {move}"
    if on_time < 1:
        text += f" on {percent(on_time)} of paths"
        text += f"{',' if ever < 1 else ' and'} later on {percent(ever - on_time)}" * (
            ever > on_time
        )
        text += f" and never on {percent(1 - ever)}" * (ever < 1)
    ratio = fund.figures["conversion_funding_ratio"]
    return f"{text}, at a {'mean ' * (ratio.se > 1e-9)}funding ratio of {percent(ratio.value, 0)}."


def first_pension(fund: FundData, results: Results) -> str:
    """That of the middle birth year among today's workers who retire within the run."""
    table = groups.group_table(results)
    if "first_pension_median" not in table:
        return ""
    rows = table[(table["fund"] == fund.name) & (table["status"] == "active")]
    if (rows := rows.dropna(subset="first_pension_median")).empty:
        return ""
    row = rows.sort_values("birth_year").iloc[len(rows) // 2]
    bad, median, good = (money(float(f"{row[metric]:.3g}")) for metric in _WEATHER[:3])
    weather = f" in the median, {bad} in bad weather and {good} in good" * (bad != good)
    return (
        f"A worker born in {row['birth_year']} starts on a pension of {median}{weather}, in "
        "today's money and without the state's."
    )


def falls(fund: FundData) -> str:
    """How often and how far pensions in payment fall."""
    if math.isnan(chance := value(fund, "pension_cut_frequency")):
        return ""
    if not chance:
        why = ", as an insurer pays them as fixed amounts" * _fixes_at_once(fund)
        return f"Pensions in payment never fall{why}."
    size = percent(value(fund, "pension_cut_size"))
    return f"Pensions in payment fall in {percent(chance)} of years, by {size} on average."


def _fixes_at_once(fund: FundData) -> bool:
    pension, members = (contract(fund) or {}).get("pension"), fund.settings["members"]
    is_forced = members["annuitization"]["kind"] == "at-retirement"
    return pension == "fixed" or (pension == "chosen" and is_forced)


def reserve(fund: FundData) -> str:
    """How full the reserve is, if there is one."""
    if math.isnan(share := value(fund, "mean_reserve_share")):
        return ""
    empty = value(fund, "time_reserve_empty")
    ending = f", and is empty in {percent(empty)} of years" * (empty >= 0.0005)
    return f"The reserve holds {percent(share)} of the assets on average{ending}."


def supervision(fund: FundData) -> str:
    """What the regulator finds, if it looks."""
    tests = {"legal": "the legal limits", "attitude": "the fund's own risk attitude"}
    shares = {words: value(fund, f"{name}_breach_frequency") for name, words in tests.items()}
    clauses = [
        f"{words} broken in {percent(share)} of years" if share else f"{words} kept"
        for words, share in shares.items()
        if not math.isnan(share)
    ]
    if shares[tests["attitude"]] > 0 and "mean_reserve_share" in fund.figures:
        clauses[-1] += ", before any help from the reserve"
    return f"The regulator finds {' and '.join(clauses)}." if clauses else ""


def group_sections(table: pd.DataFrame, colours: Mapping[str, str]) -> Iterator[Section]:
    """Pensions, cuts and the risk attitude by birth year, for one variant or several."""
    parts = {
        "pensions in bad, median and good weather": (_WEATHER, ["In today's money. " + _LINES]),
        "cuts in the pay-out": (_CUTS, []),
        "risk attitude": (
            _ATTITUDE,
            ["The risk measure jumps at the retirement age, where it becomes a yearly one."],
        ),
    }
    for title, (metrics, sentences) in parts.items():
        if chart := groups.chart(table, metrics, colours):
            yield Section(title, sentences, chart)
    metrics = ["net_benefit_effect", "welfare_gain", *_WEATHER[3:], *_CUTS, *_ATTITUDE]
    sentence = "The workbook's sheet Transition has every birth year, and the standard errors."
    if not (words := groups.in_words(table, metrics)).empty:
        yield Section("by birth year and status", [sentence], table=words, folded=True)


def sections(fund: FundData, results: Results, *, named: bool) -> list[Section]:
    """Those of a run, if the fund converts. They stand in for the charts of a funding ratio."""
    if not converts(fund):
        return []
    table = groups.group_table(results)
    found = [Section("personal capitals", figure=panels.figure_of(PANELS, fund))]
    found += group_sections(table[table["fund"] == fund.name], groups.colours_of(results.variants))
    found.append(Section("members and the sponsor", figure=panels.figure_of(_OTHERS, fund)))
    for section in found:
        section.title = f"{fund.name}: {section.title}" if named else section.title.capitalize()
    return [section for section in found if section.figure or section.table is not None]


def _fan(series: str, label: str, colour: str) -> tuple[panels.Draw, panels.Applies]:
    def draw(axes: Axes, fund: FundData) -> None:
        fan(axes, fund.series[series], colour)
        over_time(axes, fund, label)

    return draw, lambda fund: series in fund.series


def _portfolio(axes: Axes, fund: FundData) -> None:
    fan(axes, fund.series["return_weight"], BLUE, "Return assets")
    fan(axes, fund.series["protection_weight"], ORANGE, "Protection")
    axes.set_ylim(bottom=0)
    over_time(axes, fund, "Share of assets")


def _paths(axes: Axes, fund: FundData) -> None:
    for series, label, colour in (
        ("converted", "Has converted", GREEN),
        ("was_cut", "Pensions fall", RED),
        ("legal_breach", "Breaks a legal limit", BLUE),
        ("attitude_breach", "Breaks its risk attitude", ORANGE),
    ):
        if fund.has(series):
            axes.plot(
                *fund.series[series][["time", "mean"]].to_numpy().T, color=colour, label=label
            )
    axes.set_ylim(0, 1.05)
    over_time(axes, fund, "Share of paths")


PANELS = (
    Panel("Variable pensions", *_fan("pension_change", "Nominal change a year", BLUE)),
    Panel("The reserve", *_fan("reserve_share", "Share of assets", GREEN)),
    Panel("Portfolio", _portfolio, lambda fund: "return_weight" in fund.series),
    Panel("Conversion, cuts and findings", _paths, lambda fund: fund.has("converted")),
    Panel(
        "Funding ratio, where it has not converted",
        panels.FUNDING_RATIO.draw,
        lambda fund: fund.has("funding_ratio") and fund.series["funding_ratio"]["mean"].count() > 5
        and fund.has("converted") and fund.series["converted"]["mean"].head(6).max() < 0.5,
    ),
)  # fmt: skip
_OTHERS = (
    panels.RETIREMENT_AGES,
    panels.ANNUITIZATION_DELAYS,
    panels.REPLACEMENT_RATES,
    panels.TOP_UPS,
    panels.SPONSOR_CASH,
    panels.SPONSOR_FATE,
)
