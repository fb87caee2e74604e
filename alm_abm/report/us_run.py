"""The finding and the sections of one fund that has an actuary's valuation."""

from collections.abc import Iterator

import pandas as pd

from alm_abm.report import us_figures as us
from alm_abm.report.data import FundData
from alm_abm.report.metrics import money, percent
from alm_abm.report.panels import figure_of
from alm_abm.report.sections import Section
from alm_abm.report.us_charts import PANELS, leading
from alm_abm.report.us_figures import opening, value
from alm_abm.report.wording import chance, listed

_METHODS = {
    "entry-age": "entry age normal",
    "projected-unit": "projected unit credit",
    "accrued": "accrued benefits",
}
_CALIBRATED = {
    "payroll": ("Payroll", "all pay"),
    "normal_cost_rate": ("Normal cost rate", "the benefit formula"),
    "actives": ("Actives' liability", "their accrued pensions"),
    "pensioners": ("Pensioners' liability", "pensions in payment"),
    "deferred": ("Leavers' liability", "their pensions"),
}
_PARTS = {"actives": "Actives", "pensioners": "Pensioners", "deferred": "Leavers", "other": "Other"}


def finding(fund: FundData) -> str:
    """Where the plan starts and ends, what the employer pays, and what can go wrong."""
    return " ".join([f"{fund.name}:", *topics(fund)])


def topics(fund: FundData) -> list[str]:
    """The same in a few lines, the weightiest first."""
    risks = [_dangers(fund), _insurance(fund)][:: -1 if us.is_insured(fund) else 1]
    return list(filter(None, [_start(fund), _end(fund), _contributions(fund), *risks]))


def headline(fund: FundData) -> str:
    """Its funded ratio today and at the end."""
    today = opening(fund, "assets") / (opening(fund, "liability") or 1)
    last = value(fund, f"{us.valuations(fund)[0]}_funded_ratio_median")
    if pd.isna(last):
        return ""
    where = "" if us.is_certain(fund) else " on the median path"
    where += ", if its sponsor stands" * bool(value(fund, "default_probability"))
    year = fund.scenario["start_year"] + fund.scenario["years"]
    return f"The plan goes from {today:.0%} funded to {last:.0%} in {year}{where}."


def _start(fund: FundData) -> str:
    assets, owed = opening(fund, "assets"), opening(fund, "liability")
    gap = "an unfunded liability" if owed >= assets else "a surplus"
    at_market = value(fund, "opening_assets") / (value(fund, "opening_liability") or 1)
    funded, rate = percent(assets / (owed or 1), 0), _rate(fund, us.valuations(fund)[0])
    return (
        f"It opens {funded} funded at {rate}, with {gap} of {money(abs(owed - assets))}. At the "
        f"market value of its benefits it is {percent(at_market, 0)} funded."
    )


def _rate(fund: FundData, name: str) -> str:
    if f"opening_{name}_first_rate" in fund.figures:
        rates = (value(fund, f"opening_{name}_{n}_rate") for n in ("first", "second", "third"))
        return f"segment rates of {listed([percent(rate, 2) for rate in rates])}"
    if f"opening_{name}_rate" in fund.figures:
        return f"a rate of {percent(value(fund, f'opening_{name}_rate'), 2)}"
    terms = fund.scenario["funds"][fund.name]["measures"][name]
    return f"an assumed return of {percent(terms['rate'], 2)}" if "rate" in terms else "its rates"


def _end(fund: FundData) -> str:
    name, year = us.valuations(fund)[0], fund.scenario["start_year"] + fund.scenario["years"]
    low, middle, high = (value(fund, f"{name}_funded_ratio_{p}") for p in ("p05", "median", "p95"))
    if pd.isna(middle):
        return f"By {year} the plan has ended on every path."
    at_market = percent(value(fund, "market_value_funded_ratio_median"), 0)
    if us.is_certain(fund):
        return f"In {year} it is {percent(middle, 0)} funded, or {at_market} at market value."
    where = ", where the sponsor still stands," * bool(value(fund, "default_probability"))
    return (
        f"In {year}{where} the median funded ratio is {percent(middle, 0)} ({at_market} at market "
        f"value), with nine paths in ten between {percent(low, 0)} and {percent(high, 0)}."
    )


def _contributions(fund: FundData) -> str:
    where = "" if us.is_certain(fund) else " on the median path"
    if "opening_employer_rate" not in fund.figures:
        peak = value(fund, "peak_contribution_median")
        text = f"The employer's contribution peaks at {money(peak)} of today's money{where}."
        return text * bool(peak)
    first = value(fund, "opening_employer_rate")
    peak, worst = (value(fund, f"peak_employer_rate_{p}") for p in ("median", "p95"))
    text = f"The employer contribution rate starts at {percent(first)} of payroll"
    if worst - first < 5e-4:
        return f"{text} and goes no higher{' on 19 paths in 20' * bool(where)}."
    text += f" and peaks at {percent(peak)}{where}"
    if us.is_certain(fund):
        return f"{text}."
    jumps = percent(value(fund, "contribution_jump_probability"), 0)
    return (
        f"{text}, and above {percent(worst)} on one in twenty; on {jumps} of paths it rises "
        f"{us.jump(fund)}."
    )


def _dangers(fund: FundData) -> str:
    full, ruin = value(fund, "full_funding_probability"), value(fund, "ruin_probability")
    is_short = opening(fund, "assets") < opening(fund, "liability") * (1 - 1e-9)
    chances = {level: value(fund, metric) for level, metric in us.levels(fund).items()}
    falls = [f"below {x:.0%} on {chance(share)}" for x, share in chances.items() if share]
    said, ruin_year = [], f"{value(fund, 'ruin_year'):.0f}"
    if us.is_certain(fund):
        if falls:
            lowest = fund.series["market_assets_funded_ratio"]["median"].min()
            said.append(f"Market assets fall to {percent(lowest, 0)} of the liability.")
        if is_short and full:
            said.append(f"It is first fully funded in {value(fund, 'full_funding_year'):.0f}.")
        said += ["It is not fully funded within the run."] * (is_short and not full)
        return " ".join(said + [f"It runs out of money in {ruin_year}."] * bool(ruin))
    if falls:
        said.append(f"With assets at market, the funded ratio dips {listed(falls)} of paths.")
    if is_short:
        rows = fund.series["full_funding"]
        half = fund.scenario["start_year"] + rows["time"][rows["mean"] >= 0.5]
        when = f", and on half by {half.min():.0f}" * (not half.empty)
        said.append(f"It touches full funding on {chance(full)} of paths{when}.")
    if ruin:
        said.append(f"It runs out of money on {chance(ruin)}, on average in {ruin_year}.")
    return " ".join(said)


def _insurance(fund: FundData) -> str:
    unpaid, fails = value(fund, "unpaid_benefits"), value(fund, "default_probability")
    said = [f"Benefits of {money(unpaid)} go unpaid, on average."] * bool(value(fund, "ran_dry"))
    if cut := value(fund, "cut_probability") * (not us.is_insured(fund)):
        said.append(f"Benefits are cut on {percent(cut)} of paths.")
    if us.is_insured(fund):
        limited, frozen = (chance(value(fund, f"time_{m}")) for m in ("restricted", "frozen"))
        said.append(
            f"ERISA limits benefits in {limited} of years, and freezes accrual in {frozen}."
        )
    if fails:
        said.append(f"The sponsor fails on {percent(fails)} of paths.")
    if fails and us.is_insured(fund):
        pbgc, members, premiums = (
            money(value(fund, m)) for m in ("pbgc_loss", "members_loss", "pbgc_premiums")
        )
        said.append(
            f"On average over all paths, in today's money, that costs the PBGC {pbgc} against "
            f"premiums of {premiums}, and members {members}."
        )
    return " ".join(said)


def headline_table(funds: list[FundData]) -> pd.DataFrame:
    """The main figures, a column a fund."""
    cells: dict[str, dict[str, str]] = {}
    for fund in funds:
        for line in (*us.named("opening_employer_rate"), *us.who_pays(fund), *us.risks(fund)):
            if text := line.shown(fund):
                cells.setdefault(line.words, {})[fund.name] = text
    return pd.DataFrame(cells).T.fillna("").rename_axis("").reset_index()


def sections(fund: FundData, prefix: str) -> Iterator[Section]:
    """The charts, the opening valuation, and any calibration. A `prefix` tells funds apart."""
    method = (
        "The funded ratio is the valuation's assets over its liability, before each year's flows. "
        "The market value discounts the benefits accrued so far on the riskless curve."
    )
    if value(fund, "default_probability"):
        method += " Paths on which the sponsor has failed are left out from then on."
    panels = PANELS if prefix else [panel for panel in PANELS if panel not in leading(fund)]
    yield Section(f"{prefix}Funding and contributions", [method], figure_of(panels, fund))
    yield Section(f"{prefix}The opening valuation", list(_depletion(fund)), table=_valuations(fund))
    if "calibration_payroll_before" in fund.figures:
        sentence = (
            "Each factor is applied on top of those above it, and changes what the run pays as "
            "well as how that is valued."
        )
        yield Section(f"{prefix}Calibration", [sentence], table=_calibration(fund))


def _valuations(fund: FundData) -> pd.DataFrame:
    payroll, rows = fund.series["payroll"]["mean"].iloc[0] if fund.has("payroll") else 0, []
    measures = fund.scenario["funds"][fund.name]["measures"]
    for name in us.valuations(fund):
        assets, owed = (value(fund, f"opening_{name}_{x}") for x in ("assets", "liability"))
        method = _METHODS.get(measures.get(name, {}).get("method"))
        is_projected = f"opening_{name}_actives_value" in fund.figures
        cost = value(fund, f"opening_{name}_normal_cost")
        row = _row(
            name.replace("_", " "),
            f"{f'{method}, at ' * bool(method and is_projected)}{_rate(fund, name)}",
            assets,
            owed,
        )
        row["Normal cost"] = f"{percent(cost / payroll)} of payroll" if payroll else money(cost)
        parts = {
            words: value(fund, f"opening_{name}_{part}_value") for part, words in _PARTS.items()
        }
        rows.append(row | {words: money(amount) for words, amount in parts.items() if amount})
    at_market = (value(fund, "opening_assets"), value(fund, "opening_liability"))
    rows.append(_row("market value", "accrued benefits, on the riskless curve", *at_market))
    return pd.DataFrame(rows).fillna("").set_index("").T.rename_axis("", axis=0).reset_index()


def _row(name: str, basis: str, assets: float, owed: float) -> dict[str, str]:
    return {
        "": name,
        "Basis": basis,
        "Liability": money(owed),
        "Assets": money(assets),
        "Unfunded liability": money(owed - assets),
        "Funded ratio": percent(assets / (owed or 1)),
    }


def _depletion(fund: FundData) -> Iterator[str]:
    for name in us.valuations(fund):
        if year := value(fund, f"opening_{name}_year"):
            yield f"By the test of GASB 67, today's members deplete the assets in {year:.0f}."
        elif f"opening_{name}_depletes" in fund.figures:
            yield "By the test of GASB 67, today's members never deplete the assets."


def _calibration(fund: FundData) -> pd.DataFrame:
    rows = []
    for name, (words, scaled) in _CALIBRATED.items():
        before, target, factor = (
            value(fund, f"calibration_{name}_{x}") for x in ("before", "published", "factor")
        )
        shown = (lambda x: percent(x, 2)) if name.endswith("rate") else money
        if target:
            gap = percent(before / target - 1, sign="+")
            rows.append([words, shown(before), shown(target), gap, f"{factor:.4f} on {scaled}"])
    return pd.DataFrame(rows, columns=["", "Before any factor", "Published", "Gap", "Factor"])
