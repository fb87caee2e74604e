"""What each tab says and draws of one fund."""

from collections.abc import Callable, Sequence

import pandas as pd

from alm_abm.dashboard import charts
from alm_abm.dashboard.compare import compare_tab
from alm_abm.dashboard.frame import Frame, View
from alm_abm.dashboard.layout import figure_of
from alm_abm.report import capitals, glossary, panels, plans, us_charts
from alm_abm.report.data import FundData
from alm_abm.report.metrics import percent
from alm_abm.report.names import notes_in_words
from alm_abm.report.opening import lead_of
from alm_abm.report.page import words_of
from alm_abm.report.run_report import directives_in_words, headline_table, promise_finding
from alm_abm.report.sections import Section
from alm_abm.report.us_figures import is_valued

#: Fills a tab from a view, a fund's name and a path.
Tab = Callable[[View, str, int], list[Section]]


def fund_tab(view: View, name: str, path: int) -> list[Section]:
    """How the fund stands, in the charts that fit its contract, and its key figures."""
    fund, results = view.fund(name), view.results
    said = [_standing(fund, view.time)]
    if view.finished:
        lead = lead_of(results, name)
        said = [*filter(None, [lead.headline]), *lead.answer]
    found = [
        Section("", said, figure_of(_fund_panels(fund), fund)),
        Section(f"Key figures{_so_far(view)}", table=headline_table(results)),
    ]
    if view.finished:
        found += plans.sections(results)
    if results.notes:
        found.append(
            Section("Notes, in the scenario file's terms", notes_in_words(results), folded=True)
        )
    return found


def _fund_panels(fund: FundData) -> list[panels.Panel]:
    """The first four that have something to show."""
    portfolio = charts.ASSET_MIX if charts.ASSET_MIX.applies(fund) else panels.WEIGHTS
    chosen: Sequence[panels.Panel]
    chosen = panels.FUNDING_RATIO, portfolio, panels.INDEXATION, panels.REAL_FUNDING_RATIO
    if is_valued(fund):
        chosen = *us_charts.PANELS[:2], *us_charts.PANELS[3:4], portfolio, panels.PAYMENTS
    elif fund.has("converted"):
        chosen = capitals.PANELS
    return [panel for panel in chosen if panel.applies(fund)][:4]


def _so_far(view: View) -> str:
    return "" if view.finished else " so far"


def _standing(fund: FundData, time: float) -> str:
    if fund.has("converted"):
        share = percent(fund.series["converted"]["mean"].iloc[-1], 0)
        return (
            f"By year {time:.3g} the fund has converted to personal capitals on {share} of paths."
        )
    series = "funded_ratio" if is_valued(fund) else "funding_ratio"
    today, words = (
        fund.series[series].iloc[-1] if series in fund.series else None,
        series.replace("_", " "),
    )
    if today is None or pd.isna(today["median"]):
        return "The fund owes nothing, so it has no funding ratio. See the Workers tab for pots."
    median, low, high = (percent(today[column]) for column in ("median", "p05", "p95"))
    if not time:
        return f"The fund opens with a {words} of {median}. Press Step, or ▶ to play."
    return (
        f"In year {today['time']:.3g} the median {words} is {median}, with nine paths in "
        f"ten between {low} and {high}."
    )


def workers_tab(view: View, name: str, path: int) -> list[Section]:
    """The agents by age and wealth, and how they have retired."""
    fund, people = view.fund(name), view.people.get(name)
    if "members" not in fund.scenario["funds"][name]:
        return [Section("", ["This fund owes a schedule of payments, and has no workers."])]
    chosen = [panels.RETIREMENT_AGES, panels.REPLACEMENT_RATES, panels.ANNUITIZATION_DELAYS]
    if people:
        chosen.insert(0, charts.people_panel(people, path))
        sentence = (
            "A mark is one Worker agent, a cohort, sized by its people, before the date's "
            "decisions and payments. Its wealth is the value of its rights, capital and annuity."
        )
    else:
        is_live = isinstance(view, Frame)
        sentence = "No member is alive any more." if is_live else "Stored results hold no agents."
    if not fund.tallies:
        sentence += f" Nobody has retired during the run{_so_far(view)}."
    return [Section("", [sentence], figure_of(chosen, fund))]


def sponsor_tab(view: View, name: str, path: int) -> list[Section]:
    """The sponsor's cash and contributions, and its project against the exercise frontier."""
    fund, option = view.fund(name), view.options.get(name)
    sponsor = fund.scenario["funds"][name].get("sponsor")
    premium = [panels.PREMIUM] * (not fund.has("converted"))  # it is the old contract's alone
    if sponsor is None:
        sentence = "This fund has no sponsor, so nobody tops it up."
        return [Section("", [sentence], figure_of(premium, fund))]
    chosen = [panels.SPONSOR_CASH, *premium, panels.TOP_UPS, panels.SPONSOR_FATE]
    said = [f"The sponsor has paid no top-up{_so_far(view)}."] * (not fund.has("top_up"))
    if is_valued(fund):
        wanted = ("Employer contribution", "PBGC premium")
        chosen = [p for p in us_charts.PANELS if p.title.startswith(wanted)]
        chosen, said = [*chosen, panels.SPONSOR_CASH, panels.SPONSOR_FATE], []
    if "cash" not in sponsor:
        said.append("The sponsor's cash is unlimited, so it pays whatever is due.")
    if "project" not in sponsor:
        said.append("It has no project; the scenario “investment” has one.")
    elif option:
        chosen.insert(0, charts.frontier_panel(option))
        said.append(
            "A dot is a path on which the project had not started. The sponsor invests above the "
            "frontier if it has the means; the chart stays at the option's last date."
            if option.frontier
            else "A dot is a path on which the project had not started. The policy has no frontier."
        )
    columns = 3 if sum(panel.applies(fund) for panel in chosen) > 4 else 2
    return [Section("", [" ".join(said)], figure_of(chosen, fund, columns))]


def regulator_tab(view: View, name: str, path: int) -> list[Section]:
    """Breaches against the promise, and one path's directives in words."""
    fund, results = view.fund(name), view.results
    directives = results.directives[results.directives["fund"] == name]
    if not fund.rules:
        sentence = "No rule governs this fund. Choose one under Rule, and press Reset."
    elif "promised_probability" not in fund.figures:
        sentence = "The rule promises no limit on the chance of a breach."
    else:
        sentence = promise_finding(fund) or "No check has come to its end yet."
    chosen = [panels.BREACHES, panels.DISTRESS]
    if fund.has("converted"):
        sentence = "After conversion the regulator tests the legal limits and the risk attitude."
        chosen = [p for p in capitals.PANELS if p.title.startswith("Conversion")]
    elif is_valued(fund):
        chosen = [panels.BREACHES, *(p for p in us_charts.PANELS if "distress" in p.title)]
    if not view.logged_paths:
        unlogged = "The scenario logs no paths, so no directives are kept."
        return [Section("", [sentence, unlogged], figure_of(chosen, fund))]
    if not fund.has("converted"):
        chosen.append(charts.path_panel(results.traces, directives, path))
    table = directives_in_words(directives, path).drop(columns="Fund").iloc[::-1]
    title = f"Directives on path {path}, the latest first"
    return [
        Section("", [sentence], figure_of(chosen, fund, 3 if chosen[2:] else 2)),
        Section(title, table=table) if len(table) else Section(title, [f"None{_so_far(view)}."]),
    ]


def _with_terms(tab: Tab) -> Tab:
    """End a tab with what its terms mean."""

    def explained(view: View, name: str, path: int) -> list[Section]:
        sections = tab(view, name, path)
        texts = (text for section in sections for text in words_of(section))
        terms = glossary.first_seen(texts, set()).items()
        lines = [f"{term[0].upper()}{term[1:]}: {meaning}" for term, meaning in terms]
        return [*sections, Section("Terms", lines)] if lines else sections

    return explained


TABS: dict[str, Tab] = {
    "Fund": _with_terms(fund_tab),
    "Workers": _with_terms(workers_tab),
    "Sponsor": _with_terms(sponsor_tab),
    "Regulator": _with_terms(regulator_tab),
    "Compare": _with_terms(compare_tab),
}
