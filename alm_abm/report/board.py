"""The tables that a fund's board expects, for the report, its lead and the workbook."""

import re
from dataclasses import replace

import pandas as pd

from alm_abm.experiments.results import Results
from alm_abm.report import causes, ftk_tables
from alm_abm.report.data import FundData, funds_of
from alm_abm.report.ftk_tables import Plan
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.sections import Lead, Section
from alm_abm.report.wording import listed, quoted, stands_out

_STATUTORY_YEARS = 60


def feasibility(fund: FundData) -> pd.DataFrame:
    """The test's two criteria, if the fund has set limits and has a pension result."""
    limits = fund.scenario["funds"][fund.name].get("feasibility")
    if not (limits and "feasibility_passed" in fund.figures):
        return pd.DataFrame()
    median, fall = (fund.figures[f"pension_result_{name}"] for name in ("median", "deviation"))
    rows = [
        ("Median pension result, at least", median, limits["floor"], 1),
        ("Fall from the median in bad weather, at most", fall, limits["max_deviation"], -1),
    ]
    return pd.DataFrame(
        [
            (name, limit, own.value, own.se, "met" if sign * (own.value - limit) >= 0 else "missed")
            for name, own, limit, sign in rows
        ],
        columns=["Criterion", "Limit", "Result", "Standard error", "Verdict"],
    )


def _outcome(table: pd.DataFrame) -> tuple[str, bool]:
    """Whether the fund "passes" or "fails", and whether that stands out from the sampling error."""
    missed = table["Verdict"] == "missed"
    clear = pd.Series(map(stands_out, table["Result"] - table["Limit"], table["Standard error"]))
    return ("fails", (clear & missed).any()) if missed.any() else ("passes", clear.all())


def _verdicts_by_variant(results: Results) -> list[str]:
    """For each fund with limits, the variants under which it passes and fails."""
    found: dict[str, dict[tuple[str, bool], list[str]]] = {}
    for variant in results.manifest["variants"]:
        limits = (own.get("feasibility") for own in variant["scenario"]["funds"].values())
        for fund in (
            funds_of(results, variant["name"]) if any(limits) and not variant["error"] else ()
        ):
            if not (table := feasibility(fund)).empty:
                outcomes = found.setdefault(fund.name, {})
                outcomes.setdefault(_outcome(table), []).append(variant["name"])
    return [
        f"In its feasibility test “{name}” "
        + "; it ".join(
            f"{verb}{'' if is_sure else ', but within the sampling error,'} under {quoted(names)}"
            for (verb, is_sure), names in outcomes.items()
        )
        + "."
        for name, outcomes in found.items()
    ]


def verdict(fund: FundData, subject: str = "The fund") -> str:
    """Whether the fund passes, with the figures, and whether other paths could change that."""
    if (table := feasibility(fund)).empty:
        asked = fund.scenario["funds"][fund.name].get("feasibility")
        return f"{subject} has no pension result, so no feasibility test." if asked else ""
    (floor, most), (median, fall) = table["Limit"], table["Result"]
    verb, is_sure = _outcome(table)
    return (
        f"{subject} {verb} its feasibility test"
        f"{'' if is_sure else ', but within the sampling error'}: the median pension result is "
        f"{percent(median)} against a floor of {percent(floor)}, and bad weather takes "
        f"{percent(fall)} off that, against a limit of {percent(most)}."
    )


def _feasibility_section(fund: FundData) -> Section | None:
    if (table := feasibility(fund)).empty:
        return None
    source, years = fund.scenario["market"].get("source"), fund.scenario["years"]
    gaps = [f"covers {years} years, not {_STATUTORY_YEARS}"] * (years != _STATUTORY_YEARS)
    kind = source.get("kind") if isinstance(source, dict) else source
    gaps += ["does not use DNB's scenario set"] * (kind != "scenarios")
    sentences = [f"{verdict(fund)} The fund chooses both limits itself."]
    sentences += [f"This is not the statutory test, as the run {listed(gaps)}."] * bool(gaps)
    results = [
        with_error("pension_result_median", value, se)
        for value, se in zip(table["Result"], table["Standard error"], strict=True)
    ]
    shown = table.assign(Limit=table["Limit"].map(percent), Result=results)
    return Section("The feasibility test", sentences, table=shown.drop(columns="Standard error"))


def _holdings_section(fund: FundData) -> Section | None:
    """Each class and swap as a share of the assets: after the first trade, and over the run."""
    if not (classes := fund.settings.get("asset_classes")):
        return None
    swaps = re.compile(r"(swap|inflation_swap)_(\d+)_weight")
    names = {f"{name}_weight": name for name in classes}
    names |= {"nominal_weight": "matching bonds", "real_weight": "indexed matching bonds"}
    for found in filter(None, map(swaps.fullmatch, fund.series)):
        names[found[0]] = f"{found[2]}-year {found[1].replace('_', ' ')}"
    rows = [
        (name, percent(fund.series[key]["mean"].iloc[0]), percent(fund.series[key]["mean"].mean()))
        for key, name in names.items()
        if fund.has(key)
    ]
    sentence = (
        "Shares of the assets. Swaps are at their notional and currency at its exposure before "
        "hedging; neither takes money. A negative swap pays the fixed rate."
    )
    table = pd.DataFrame(rows, columns=["Holding", "At the start", "Mean of the run"])
    return Section("What the fund holds", [sentence], table=table) if rows else None


def sections(fund: FundData, results: Results, *, named: bool) -> list[Section]:
    """Those that the fund has the figures for."""
    found = [
        _holdings_section(fund),
        causes.section(fund),
        ftk_tables.requirement_section(fund),
        ftk_tables.plan_section(fund, results),
        _feasibility_section(fund),
    ]
    return [
        replace(own, title=f"{fund.name}: {own.title[0].lower()}{own.title[1:]}") if named else own
        for own in found
        if own
    ]


def with_verdicts(lead: Lead, results: Results) -> Lead:
    """The lead, with each fund's feasibility test and, of a run, its opening recovery plan."""
    if results.manifest["kind"] == "experiment":
        said = _verdicts_by_variant(results)
        return replace(lead, answer=[*lead.answer, *said[:1]], detail=[*lead.detail, *said[1:]])
    if results.manifest["kind"] != "run":
        return lead
    funds, verdicts, plans = funds_of(results), list[str](), list[str]()
    for fund in funds:
        subject = f"“{fund.name}”" if funds[1:] else "The fund"
        verdicts += filter(None, [verdict(fund, subject)])
        if (plan := Plan.first(fund, results)) and not plan.time:
            plans.append(f"{subject} opens below its required funding ratio. {plan.finding()}")
    first = verdicts if len(verdicts) == 1 else []
    later = [*verdicts[len(first) :], *plans]
    return replace(lead, answer=[*lead.answer, *first], detail=[*lead.detail, *later])


def sheets(results: Results) -> dict[str, pd.DataFrame]:
    """The same tables in numbers and for all years, for every fund and variant."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for variant in results.variants:
        one = results.select(variant)
        for fund in funds_of(one):
            plan = Plan.first(fund, one)
            tables = {
                "Causes": causes.sheet(fund),
                "Requirement": ftk_tables.requirement(fund),
                "Recovery plan": plan.by_year().assign(Filed=plan.time, Path=plan.path)
                if plan
                else pd.DataFrame(),
                "Feasibility": feasibility(fund),
            }
            for name, table in tables.items():
                if not table.empty:
                    table.insert(0, "Fund", fund.name)
                    if "variant" in results.summary:
                        table.insert(0, "Variant", variant)
                    parts.setdefault(name, []).append(table)
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}
