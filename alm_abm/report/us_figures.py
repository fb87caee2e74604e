"""The figures of a fund that has an actuary's valuation, under their American names."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from alm_abm.report.data import FundData
from alm_abm.report.metrics import label, with_error


class Line(NamedTuple):
    """A metric, its words, and a metric of `METRICS` that has its unit; none for a year."""

    metric: str
    words: str
    like: str = "time_underfunded"

    def shown(self, fund: FundData, *, change: bool = False) -> str:
        """The figure with its error, or its paired difference; nothing if the fund has none."""
        if (figure := fund.figures.get(self.metric)) is None:
            return ""
        if not self.like:
            return (
                f"{figure.difference:+.1f}".replace("+nan", "") if change else f"{figure.value:.0f}"
            )
        return (
            with_error(self.like, *figure[2:], "+")
            if change
            else with_error(self.like, *figure[:2])
        )


def named(*metrics: str) -> list[Line]:
    """Lines for metrics that `METRICS` knows."""
    return [Line(metric, label(metric), metric) for metric in metrics]


def valuations(fund: FundData) -> list[str]:
    """The names of the fund's valuations. Its own figures are by the first."""
    own = fund.scenario["funds"][fund.name].get("measures", {})
    names = dict.fromkeys([*own, *(rule.get("basis", "") for rule in fund.rules)])
    return [name for name in names if f"opening_{name}_normal_cost" in fund.figures]


def is_valued(fund: FundData) -> bool:
    """Whether the fund is reported in these terms."""
    return bool(valuations(fund)) and "full_funding_probability" in fund.figures


def is_insured(fund: FundData) -> bool:
    """Whether ERISA governs it."""
    return "pbgc_premiums" in fund.figures


def is_public(fund: FundData) -> bool:
    """Whether an employer outside ERISA pays for it, as a share of payroll."""
    has_sponsor = "sponsor" in fund.scenario["funds"][fund.name]
    return has_sponsor and bool(generations(fund)) and not is_insured(fund)


def assumed_return(fund: FundData) -> float | None:
    """That of its first valuation, if that has one."""
    terms = fund.scenario["funds"][fund.name].get("measures", {}).get(valuations(fund)[0], {})
    return float(terms["rate"]) if terms.get("kind") == "actuarial" else None


def is_certain(fund: FundData) -> bool:
    """Whether all paths end alike, so that chances say nothing."""
    low, high = (value(fund, f"market_assets_funded_ratio_{p}") for p in ("p05", "p95"))
    return abs(high - low) < 1e-9


def value(fund: FundData, metric: str) -> float:
    """A figure, or 0 if the fund has none."""
    return fund.figures[metric].value if metric in fund.figures else 0.0


def opening(fund: FundData, figure: str) -> float:
    """One of the first valuation's."""
    return value(fund, f"opening_{valuations(fund)[0]}_{figure}")


def levels(fund: FundData) -> dict[float, str]:
    """The metric for each funded ratio that the fund opens above and may fall below."""
    start = value(fund, "opening_assets") / (opening(fund, "liability") or 1)
    found = (re.fullmatch(r"below_([\d.]+)_probability", metric) for metric in fund.figures)
    every = sorted((float(match[1]) / 100, match[0]) for match in found if match)
    return {level: metric for level, metric in every if level < start - 1e-6}


def generations(fund: FundData) -> dict[str, str]:
    """Each span of calendar years, and the metric of the employer's rate in it."""
    found = (re.fullmatch(r"employer_rate_years_(\d+)_to_(\d+)", metric) for metric in fund.figures)
    before = fund.scenario["start_year"] - 1
    spans = sorted((before + int(m[1]), before + int(m[2]), m[0]) for m in found if m)
    return {f"{a}–{b}" if b > a else str(a): metric for a, b, metric in spans}


def jump(fund: FundData) -> str:
    """What counts as one."""
    terms = fund.scenario["funds"][fund.name]["risk"]
    years = "a year" if terms["jump_years"] == 1 else f"{terms['jump_years']} years"
    return f"more than {100 * terms['jump']:g} points of payroll in {years}"


def who_pays(fund: FundData) -> Iterator[Line]:
    """Each generation's contributions, and what is left to the next."""
    for years, metric in generations(fund).items():
        yield Line(metric, f"Employer contribution rate, {years}")
    yield from named("unfunded_over_payroll_median")
    if not is_certain(fund):
        yield from named("unfunded_over_payroll_p95")


def risks(fund: FundData) -> Iterator[Line]:
    """Those that analysts quote, and for an insured plan what ERISA does."""
    yield Line(f"{valuations(fund)[0]}_funded_ratio_median", "Final funded ratio, median")
    yield from named("market_value_funded_ratio_median", "mean_market_value_funded_ratio")
    yield from named("compound_return_median", "peak_employer_rate_median")
    if not is_certain(fund):
        yield from named("peak_employer_rate_p95")
        for level, metric in levels(fund).items():
            yield Line(metric, f"Market assets ever below {level:.0%} of the liability")
        yield Line("contribution_jump_probability", f"Employer's rate ever rises {jump(fund)}")
        yield from named("full_funding_probability", "ruin_probability")
    mean = "" if is_certain(fund) else ", mean where it comes"
    yield Line("full_funding_year", f"First year of full funding{mean}", "")
    yield Line("ruin_year", f"Year in which the money runs out{mean}", "")
    yield from named("employer_contributions")
    if is_insured(fund):
        yield from named("peak_contribution_median", "sponsor_premiums_value")
        yield from named("sponsor_top_ups_value", "pbgc_premiums", "time_restricted", "time_frozen")
        yield from named("time_at_risk", "lost_accrual", "default_probability", "pbgc_loss")
        yield from named("members_loss", "exercise_probability", "project_value")
