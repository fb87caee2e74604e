"""The findings and sections of one run."""

import math

import pandas as pd

from alm_abm.arrays import TOLERANCE
from alm_abm.errors import InputError
from alm_abm.experiments.results import Results
from alm_abm.report import capitals, groups, stakes, us_run
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import METRICS, label, money, percent, with_error
from alm_abm.report.panels import SECTIONS, figure_of
from alm_abm.report.sections import Section
from alm_abm.report.us_figures import is_valued

#: A rule's promise counts as missed beyond this many standard errors.
_SIGNIFICANT = 3
_SHOWN_EVEN_IF_ZERO = {"breach_frequency", "below_floor_frequency", "ever_underfunded"}


def findings(results: Results) -> list[str]:
    """For each fund: where it ends, whether the promise held, and what went wrong."""
    return [
        f"{us_run.finding(fund)} {promise_finding(fund)}".strip()
        if is_valued(fund)
        else " ".join(
            filter(
                None,
                [
                    f"{fund.name}:",
                    capitals.finding(fund, results) if capitals.converts(fund) else _outcome(fund),
                    "" if capitals.converts(fund) else promise_finding(fund),
                    _troubles(fund),
                    _choices(fund),
                ],
            )
        )
        for fund in funds_of(results)
    ]


def _outcome(fund: FundData) -> str:
    figures, years = fund.figures, fund.scenario["years"]
    if "funding_ratio_median" not in figures:
        return "it owes no defined benefit."
    median = figures["funding_ratio_median"].value
    span = "a year" if years == 1 else f"{years} years"
    if math.isnan(median):
        return f"after {span} it owes nothing more and has wound up, so it has no funding ratio."
    low, high = (percent(figures[f"funding_ratio_{p}"].value, 0) for p in ("p05", "p95"))
    if any(fund.has(s) and fund.series[s]["mean"].iloc[-1] > 0.01 for s in ("top_up", "cut")):
        span += " and the last top-ups and cuts,"
    if gone := figures["wound_up"].value:
        span += f" and on the {percent(1 - gone)} of paths that still owe something,"
    return (
        f"after {span} the median funding ratio is {percent(median, 0)}, with nine paths in ten "
        f"between {low} and {high}. {_underfunding(fund)}"
    )


def _underfunding(fund: FundData) -> str:
    level = fund.scenario["regulator"]["underfunded_below"]
    state = "underfunded" if level == 1 else f"below {percent(level, 0)}"
    ever = (
        f"{percent(fund.figures['ever_underfunded'].value)} of paths are {state} at some year-end"
    )
    assets, owed = (fund.figures[f"opening_{side}"].value for side in ("assets", "liability"))
    if assets < (level - TOLERANCE) * owed:
        return f"It opens {state}, at {percent(assets / owed)}; leaving that date out, {ever}."
    return f"{ever}."


def promise_finding(fund: FundData) -> str:
    """The realised breaches beside the promised ones, and a word on any difference."""
    promised, realised = (fund.figures.get(m) for m in ("promised_probability", "breach_frequency"))
    if not (promised and realised):
        return ""
    if math.isnan(realised.value):
        return "No check found the fund where the rule makes a promise, so none was tested."
    sentence = (
        f"The rule promises breaches in at most {percent(promised.value)} of checks; they came in "
        f"{with_error('breach_frequency', realised.value, realised.se)}"
    )
    margin = _SIGNIFICANT * realised.se
    if math.isnan(margin):
        return f"{sentence}."
    if realised.value < promised.value - margin:
        return f"{sentence}, fewer than promised."
    if realised.value <= promised.value + margin:
        return f"{sentence}, as promised."
    watched = all(rule.get("monitor_only") for rule in fund.rules)
    return f"{sentence}, so the promise is not kept{' (the rule only monitors)' * watched}."


def _troubles(fund: FundData) -> str:
    events = {
        "sponsor_call_probability": "the sponsor is called on {}",
        "cut_probability": "rights are cut on {}",
        "default_probability": "the sponsor defaults on {}",
        "ran_dry": "the fund cannot pay all benefits on {}",
        "wound_up": "it winds up on {}",
    }
    seen = [
        text.format(percent(figure.value))
        for metric, text in events.items()
        if (figure := capitals.figure(fund, metric)) and figure.value > 0
    ]
    if len(seen) > 1:
        seen[-1] = f"and {seen[-1]}"
    return f"Of all paths, {', '.join(seen)}." if seen else ""


def _choices(fund: FundData) -> str:
    """What workers and the sponsor decided, where they had a choice."""
    sentences = []
    if len(fund.tallies.get("retirement_age", ())) > 1:
        sentences.append(f"Members retire at {fund.figures['mean_retirement_age'].value:.1f}")
        if (delay := fund.figures.get("mean_annuitization_delay")) and delay.value:
            sentences[0] += f" and annuitize {delay.value:.1f} years later"
        sentences[0] += ", on average."
    if invested := fund.figures.get("exercise_probability"):
        sentences.append(f"The sponsor starts its project on {percent(invested.value)} of paths.")
    return " ".join(sentences)


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures, a column a fund."""
    funds, rows = funds_of(results), []
    if all(map(is_valued, funds)):
        return us_run.headline_table(funds)
    for metric in METRICS:
        found = [capitals.figure(fund, metric) for fund in funds]
        is_repeat = metric == "net_certainty_equivalent" and not any(
            f.has("top_up") or f.has("cut") for f in funds
        )
        if not is_repeat and any(f and (f.value or metric in _SHOWN_EVEN_IF_ZERO) for f in found):
            rows.append(
                [label(metric), *(with_error(metric, f.value, f.se) if f else "" for f in found)]
            )
    return pd.DataFrame(rows, columns=["", *(fund.name for fund in funds)])


def sections(results: Results, path: int | None) -> list[Section]:
    """The charts of each fund, the stakes, and one path's directives."""
    funds, found = funds_of(results), list[Section]()
    for fund in funds:
        found += capitals.sections(fund, results, named=len(funds) > 1)
        if is_valued(fund):
            found += us_run.sections(fund, f"{fund.name}: " * bool(funds[1:]))
            if not all(map(is_valued, funds)):
                found.append(Section(f"{fund.name}: figures", table=us_run.headline_table([fund])))
        for title, panels in () if capitals.converts(fund) or is_valued(fund) else SECTIONS.items():
            if figure := figure_of(panels, fund):
                found.append(
                    Section(f"{fund.name}: {title.lower()}" if funds[1:] else title, figure=figure)
                )
        found += _reconciliation(fund)
    found.insert(1, Section("Key figures", table=headline_table(results)))
    found += groups.terms_sections(results)
    return [*found, *stakes.run_section(results), *_directive_section(results, path)]


def _reconciliation(fund: FundData) -> list[Section]:
    if not {"members_liability", "schedule_liability"} <= fund.figures.keys():
        return []
    if (
        is_valued(fund)
        and fund.scenario["funds"][fund.name].get("schedule", {}).get("use") == "add"
    ):
        return []
    rows, values = [], {}
    for source in ("members", "schedule"):
        values[source] = fund.figures[f"{source}_liability"].value
        payments = fund.payments.get(source, pd.DataFrame({"time": [], "amount": []}))
        spans = [
            payments["time"].between(low, high, "left")
            for low, high in ((0, 10), (10, 30), (30, 999))
        ]
        duration = f"{fund.figures[f'{source}_duration'].value:.1f}"
        amounts = [money(payments["amount"][span].sum()) for span in spans]
        rows.append([source.capitalize(), money(values[source]), duration, *amounts])
    columns = ["From", "Value", "Duration", "Paid in years 0–9", "10–29", "30 on"]
    sentence = (
        "On today's curve, the members' accrued rights are worth "
        f"{percent(values['members'] / values['schedule'])} of the schedule. A gap usually comes "
        "from future service or wage growth in the schedule, people missing from the census, "
        "partners' pensions, indexation, or another life table."
    )
    table = pd.DataFrame(rows, columns=columns)
    return [Section(f"{fund.name}: census against cash flows", [sentence], table=table)]


def directives_in_words(directives: pd.DataFrame, path: int) -> pd.DataFrame:
    """One path's directives. A risk limit that is renewed every period shows once a year."""
    rows = directives[directives["path"] == path]
    year = rows["time"].astype(int)
    renewed = rows.assign(year=year).duplicated(["fund", "rule", "kind", "year"])
    rows = rows[~(renewed & (rows["kind"] == "risk_limit"))]
    return pd.DataFrame(
        {
            "Year": [f"{time:.4g}" for time in rows["time"]],
            "Fund": rows["fund"].to_numpy(),
            "Rule": rows["rule"]
            .where(rows["enforced"], rows["rule"] + " (not enforced)")
            .to_numpy(),
            "Directive": rows["reason"].to_numpy(),
        }
    )


def _directive_section(results: Results, path: int | None) -> list[Section]:
    directives, variant = results.directives, results.manifest["variants"][0]
    logged = min(variant["scenario"]["logged_paths"], variant["paths"])
    if path is not None and not 0 <= path < logged:
        raise InputError(
            f"path: got {path}, but directives were kept for the first {logged} paths, counted "
            "from 0. Run again with a higher logged_paths."
        )
    if path is None and directives.empty:
        return []
    if path is None:
        path = int(
            directives.groupby("path")["kind"]
            .agg(["nunique", "size"])
            .sort_values(["nunique", "size"], kind="stable")
            .index[-1]
        )
    table = directives_in_words(directives, path)
    sentence = (
        f"Path {path} of the {logged} that were logged; `alm-abm report --path` tells another. "
        "A risk limit that is renewed every period is shown once a year."
    )
    return [
        Section(
            f"The regulator's directives on path {path}",
            [sentence],
            table=table,
            folded=len(table) > 15,
        )
    ]
