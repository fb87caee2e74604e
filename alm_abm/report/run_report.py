"""The findings and sections of one run."""

from collections.abc import Collection

import pandas as pd

from alm_abm.errors import InputError
from alm_abm.experiments.results import Results
from alm_abm.report import board, capitals, groups, liquidity, stakes, us_run
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.metrics import METRICS, money, percent, with_error
from alm_abm.report.panels import SECTIONS, figure_of
from alm_abm.report.run_findings import promise_finding
from alm_abm.report.run_lead import findings, lead
from alm_abm.report.sections import Section
from alm_abm.report.us_figures import is_valued

__all__ = ["findings", "headline_table", "lead", "promise_finding", "sections"]

_SHOWN_EVEN_IF_ZERO = {"breach_frequency", "below_floor_frequency", "ever_underfunded"}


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
        is_idle = (
            metric.startswith("purchasing") and not any(f.has_indexed_rights for f in funds)
        ) or ("underfunded" in metric and not any("funding_ratio" in f.series for f in funds))
        is_told = any(f and (f.value or metric in _SHOWN_EVEN_IF_ZERO) for f in found)
        if is_told and not (is_repeat or is_idle):
            rows.append(
                [
                    funds[0].label(metric),
                    *(with_error(metric, f.value, f.se) if f else "" for f in found),
                ]
            )
    return pd.DataFrame(rows, columns=["", *(fund.name for fund in funds)])


def sections(
    results: Results, path: int | None, shown: Collection[tuple[str, ...]] = ()
) -> list[Section]:
    """Each fund's charts but those `shown` in the lead, the stakes, and one path's directives."""
    funds, found = funds_of(results), list[Section]()
    for fund in funds:
        found += capitals.sections(fund, results, named=len(funds) > 1)
        if is_valued(fund):
            found += us_run.sections(fund, f"{fund.name}: " * bool(funds[1:]))
            if not all(map(is_valued, funds)):
                found.append(Section(f"{fund.name}: figures", table=us_run.headline_table([fund])))
        for title, panels in () if capitals.converts(fund) or is_valued(fund) else SECTIONS.items():
            if figure := figure_of([p for p in panels if (fund.name, p.title) not in shown], fund):
                found.append(
                    Section(f"{fund.name}: {title.lower()}" if funds[1:] else title, figure=figure)
                )
        found += board.sections(fund, results, named=len(funds) > 1) + _reconciliation(fund)
    found += liquidity.section({fund.name: fund for fund in funds})
    found.insert(0 if shown else 1, Section("Key figures", table=headline_table(results)))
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
