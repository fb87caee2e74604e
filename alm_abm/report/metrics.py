"""The words and number formats of the summary's metrics."""

import math
from typing import Literal

Unit = Literal["share", "money", "years"]
_SIZES = {"billion": 1e9, "million": 1e6}

METRICS: dict[str, tuple[str, Unit]] = {
    "opening_assets": ("Opening assets", "money"),
    "opening_liability": ("Opening liability", "money"),
    "opening_duration": ("Duration of the liability", "years"),
    "funding_ratio_median": ("Final funding ratio, median", "share"),
    "funding_ratio_p05": ("Final funding ratio, 5th percentile", "share"),
    "funding_ratio_p95": ("Final funding ratio, 95th percentile", "share"),
    "real_funding_ratio_median": ("Final real funding ratio, median", "share"),
    "underfunded_at_end": ("Underfunded at the end, before remedies", "share"),
    "ever_underfunded": ("Ever underfunded after the opening date", "share"),
    "time_underfunded": ("Years underfunded", "share"),
    "worst_shortfall": ("Deepest shortfall, mean", "share"),
    "promised_probability": ("Breaches promised, at most", "share"),
    "breach_frequency": ("Breaches, of the checks that count", "share"),
    "below_floor_frequency": ("All checks below the floor", "share"),
    "time_in_recovery": ("Time in a recovery plan", "share"),
    "certainty_equivalent": ("Certainty equivalent", "share"),
    "solver_certainty_equivalent": ("Certainty equivalent, by the solver", "share"),
    "net_certainty_equivalent": ("Certainty equivalent, net of top-ups and cuts", "share"),
    "yearly_cost": ("Cost a year", "share"),
    "funding_ratio_cost": ("Funding-ratio cost", "share"),
    "net_gain": ("Net gain", "money"),
    "net_gain_rate": ("Net gain a year", "share"),
    "members_gain": ("Members' gain", "money"),
    "owners_gain": ("Owners' gain", "money"),
    "refunds": ("Refunds to the sponsor, today's money", "money"),
    "mean_equity_weight": ("Equity weight, mean", "share"),
    "mean_premium_rate": ("Premium, share of payroll", "share"),
    "mean_indexation": ("Indexation a year, mean", "share"),
    "pension_result_median": ("Pension result, median", "share"),
    "pension_result_p05": ("Pension result, 5th percentile", "share"),
    "purchasing_power_median": ("Purchasing power at the end, median", "share"),
    "purchasing_power_p05": ("Purchasing power at the end, 5th percentile", "share"),
    "present_members_net_benefit_effect": ("Today's members: net benefit effect", "share"),
    "present_members_welfare_gain": ("Today's members: welfare gain", "share"),
    "present_members_median_weather_gain": ("Today's members: median pension", "share"),
    "present_members_bad_weather_gain": ("Today's members: pension in bad weather", "share"),
    "converted": ("Has converted by the end", "share"),
    "conversion_funding_ratio": ("Funding ratio on converting, mean", "share"),
    "pension_cut_frequency": ("Years in which a pension falls", "share"),
    "pension_cut_size": ("Size of such a fall, mean", "share"),
    "mean_reserve_share": ("Reserve, mean share of assets", "share"),
    "time_reserve_empty": ("Years with an empty reserve", "share"),
    "legal_breach_frequency": ("Years beyond a legal limit", "share"),
    "attitude_breach_frequency": ("Years beyond the risk attitude", "share"),
    "cut_probability": ("Rights ever cut", "share"),
    "total_cut": ("Total cut, mean", "share"),
    "sponsor_call_probability": ("Sponsor ever called", "share"),
    "sponsor_top_ups": ("Sponsor's top-ups, today's money", "money"),
    "default_probability": ("Sponsor defaults", "share"),
    "exercise_probability": ("Sponsor invests", "share"),
    "project_value": ("Value of the investment option", "money"),
    "solver_project_value": ("Value of the investment option, by the solver", "money"),
    "worker_certainty_equivalent": ("Worker's certainty equivalent", "money"),
    "solver_worker_certainty_equivalent": ("Worker's certainty equivalent, by the solver", "money"),
    "mean_retirement_age": ("Retirement age, mean", "years"),
    "solver_mean_retirement_age": ("Retirement age, by the solver", "years"),
    "mean_annuitization_delay": ("Years until buying an annuity, mean", "years"),
    "mean_replacement_rate": ("Replacement rate, mean", "share"),
    "ran_dry": ("Fund runs dry", "share"),
    "wound_up": ("Fund has wound up", "share"),
}
#: Those of funds with an actuary's valuation, which have their own tables.
VALUED: dict[str, tuple[str, Unit]] = {
    "opening_employer_rate": ("Employer contribution rate, first year", "share"),
    "peak_employer_rate_median": ("Peak employer rate, median", "share"),
    "peak_employer_rate_p95": ("Peak employer rate, 95th percentile", "share"),
    "peak_contribution_median": ("Peak contribution, today's money, median", "money"),
    "employer_contributions": ("All employer contributions, today's money", "money"),
    "sponsor_premiums_value": ("Market value of the contributions from revenue", "money"),
    "sponsor_top_ups_value": ("Market value of the contributions from cash", "money"),
    "unfunded_over_payroll_median": ("Unfunded at the end, over payroll, median", "share"),
    "unfunded_over_payroll_p95": ("Unfunded at the end, over payroll, 95th percentile", "share"),
    "market_value_funded_ratio_median": ("Final funded ratio at market value, median", "share"),
    "mean_market_value_funded_ratio": ("Funded ratio at market value, mean of all years", "share"),
    "compound_return_median": ("Compound return on the assets, median", "share"),
    "full_funding_probability": ("Ever fully funded", "share"),
    "ruin_probability": ("Ever runs out of money", "share"),
    "pbgc_premiums": ("PBGC premiums, today's money", "money"),
    "time_restricted": ("Years with benefits limited", "share"),
    "time_frozen": ("Years with accrual frozen", "share"),
    "time_at_risk": ("Years at risk", "share"),
    "lost_accrual": ("Accrual lost to freezes, today's money", "money"),
    "pbgc_loss": ("PBGC's loss, today's money, mean", "money"),
    "members_loss": ("Members' loss on default, today's money, mean", "money"),
}


def label(metric: str) -> str:
    """A metric's name in words."""
    known = METRICS.get(metric) or VALUED.get(metric)
    return known[0] if known else metric.replace("_", " ").capitalize()


def percent(value: float, digits: int = 1, sign: str = "") -> str:
    """A fraction in percent."""
    return "missing" if math.isnan(value) else f"{value:{sign}z.{digits}%}"


def money(value: float, sign: str = "") -> str:
    """An amount to about three figures."""
    if math.isnan(value):
        return "missing"
    for word, size in _SIZES.items():
        if abs(value) >= size:
            return f"{value / size:{sign},.{2 if abs(value) < 10 * size else 1}f} {word}"
    return f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{value:{sign}z.4g}"


def with_error(metric: str, value: float, se: float, sign: str = "") -> str:
    """A figure in its metric's unit, with its standard error if it has one."""
    unit = (METRICS.get(metric) or VALUED.get(metric) or ("", "money"))[1]
    if math.isnan(value):
        return "missing"
    if unit == "money":
        # An amount has no more digits than its error leaves any meaning.
        known = round(value, 1 - math.floor(math.log10(se))) if 0 < se < math.inf else value
        shown, error = money(known, sign), money(float(f"{se:.2g}"))
        if word := next(
            (w for w, size in _SIZES.items() if max(abs(known), abs(value), se) >= size), ""
        ):
            number, size = value / _SIZES[word], se / _SIZES[word]  # as in 27.4 ± 1.9 million
            digits = 2 if abs(number) < 10 else 1
            spread = f" ± {size:.{digits}f}" if round(size, digits) > 0 else ""
            return f"{number:{sign}z,.{digits}f}{spread} {word}"
    elif unit == "share":
        is_fine = (0 < se < 0.0005 and abs(value) < 0.1) or metric.endswith(
            ("certainty_equivalent", "frequency", "ratio_cost", "yearly_cost", "gain_rate")
        )
        digits = 2 if is_fine else 1
        shown, error = percent(value, digits, sign), f"{100 * se:.{digits}f}"
    else:
        shown, error = f"{value:{sign}z.2f}", f"{se:.2f}"
    return f"{shown} ± {error}" if se > 1e-9 * abs(value) and error.strip("0.") else shown
