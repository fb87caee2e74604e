"""One run's answer in sentences, a fund at a time."""

import math

from alm_abm.arrays import TOLERANCE
from alm_abm.report import capitals
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import money, percent, with_error
from alm_abm.report.wording import ERRORS, apart, chance, listed, quoted, sentence, years

#: A rule's promise counts as broken beyond this many standard errors.
_BROKEN = 3
#: Cuts on this share of paths belong in the headline.
_OFTEN = 0.1
_SURENESS = {
    "p05": "on at least 19 paths in 20",
    "p25": "on at least three paths in four",
    "median": "on at least half of the paths",
}
_EVENTS = {
    "cut_probability": "rights are cut on {}",
    "ran_dry": "the fund cannot pay all benefits on {}",
    "sponsor_call_probability": "the sponsor is called on {}",
    "default_probability": "the sponsor defaults on {}",
    "wound_up": "the fund winds up on {}",
}


def verdict(funds: list[FundData]) -> str:
    """In one line: how surely the funds end fully funded, and what is to be said against that."""
    ends = [[fund.figures.get(f"funding_ratio_{p}") for p in _SURENESS] for fund in funds]
    known = [[figure for figure in own if figure and not math.isnan(figure.se)] for own in ends]
    if funds[0].paths < 20 or any(len(own) < len(_SURENESS) for own in known):
        return ""
    subject = "Each fund" if funds[1:] else "The fund"
    full = (
        words
        for words, figures in zip(_SURENESS.values(), zip(*known, strict=True), strict=True)
        if all(figure.value - ERRORS * figure.se > 1 - TOLERANCE for figure in figures)
    )
    if not (often := next(full, "")):
        is_short = all(own[-1].value + ERRORS * own[-1].se < 1 - TOLERANCE for own in known)
        return f"{subject} ends below full funding on most paths." * is_short
    powers = [f.figures["purchasing_power_median"].value for f in funds if members(f)]
    broken = [fund.name for fund in funds if "not kept" in promise_finding(fund)]
    cuts = [fund.figures["cut_probability"].value for fund in funds]
    cut = f"rights are cut on {'up to ' * bool(funds[1:])}{percent(max(cuts), 0)} of paths"
    against = [
        *[cut] * (max(cuts) >= _OFTEN),
        *["members' rights usually lose purchasing power"]
        * (max(cuts) < _OFTEN and len(powers) == len(funds) and max(powers) < 0.95),
        *["the rule's promise is not kept" + f" in {quoted(broken)}" * bool(funds[1:])]
        * bool(broken),
    ]
    aided = " with its sponsor's help" * all(map(_is_aided, funds))
    return (
        f"{subject} ends fully funded {often}{aided}{f', but {listed(against)}' * bool(against)}."
    )


def _is_aided(fund: FundData) -> bool:
    paid, owed = (fund.figures.get(m) for m in ("sponsor_top_ups", "opening_liability"))
    return bool(paid and owed and paid.value > owed.value / 50)


def outcome(fund: FundData) -> str:
    """Where the funding ratio ends, and how often it falls short on the way."""
    figures, span = fund.figures, years(fund.scenario["years"])
    if "funding_ratio_median" not in figures:
        return "The fund owes no defined benefit, so it has no funding ratio."
    median = figures["funding_ratio_median"].value
    if math.isnan(median):
        return f"After {span} it owes nothing more and has wound up, so it has no funding ratio."
    low, high = (percent(figures[f"funding_ratio_{p}"].value, 0) for p in ("p05", "p95"))
    if any(fund.has(s) and fund.series[s]["mean"].iloc[-1] > 0.01 for s in ("top_up", "cut")):
        span += " and the last top-ups and cuts,"
    if gone := figures["wound_up"].value:
        span += f" and on the {percent(1 - gone)} of paths that still owe something,"
    said = f"the median funding ratio is {percent(median, 0)}"
    if low != high:
        said += f", with nine paths in ten between {low} and {high}"
    elif fund.paths == 1:
        said = said.replace("median ", "")
    return f"After {span} {said}. {_underfunding(fund)} {_unreachable_floor(fund)}".strip()


def _underfunding(fund: FundData) -> str:
    share, level = fund.figures["ever_underfunded"].value, fund.level
    verb = "are underfunded" if level == 1 else f"fall {fund.short}"
    ever = f"{chance(share)} of paths {verb} at some year-end"
    if share in (0, 1):
        which, when = ("every", "some") if share else ("no", "any")
        ever = f"{which} path is {fund.short} at {when} year-end"
    if fund.paths == 1:
        ever = f"it is {fund.short} at {'some' if share else 'no'} year-end"
    if (opening := _opening_ratio(fund)) < level - TOLERANCE:
        return (
            f"It opens {fund.short}, at {apart(opening, level)[0]}; leaving that date out, {ever}."
        )
    return sentence(ever)


def _opening_ratio(fund: FundData, basis: str = "nominal") -> float:
    if basis == "real":
        return float(fund.series["real_funding_ratio"]["median"].iloc[0])
    assets, owed = (fund.figures[f"opening_{side}"].value for side in ("assets", "liability"))
    return assets / owed if owed else math.nan


def _unreachable_floor(fund: FundData) -> str:
    allocation = fund.settings.get("allocation", {})
    if allocation.get("kind") != "martingale" or not (floor := allocation.get("floor")):
        return ""
    opening = _opening_ratio(fund, allocation.get("basis") or fund.settings["objective"]["basis"])
    if allocation.get("probability") or not opening < floor - TOLERANCE:
        return ""
    return (
        f"The floor of {percent(floor, 0)} that its investments aim for is out of reach at the "
        "start, so it holds matching bonds until it can afford that."
    )


def members(fund: FundData) -> str:
    """What becomes of the rights, where prices can erode them."""
    usual, bad = (fund.figures.get(f"purchasing_power_{p}") for p in ("median", "p05"))
    if not (usual and bad and fund.has_indexed_rights):
        return ""
    said = f"Members' rights end with {percent(usual.value, 0)} of their purchasing power"
    if percent(usual.value, 0) == percent(bad.value, 0):
        return f"{said}."
    return f"{said} on the median path, and {percent(bad.value, 0)} in bad weather."


def promise_finding(fund: FundData) -> str:
    """The realised breaches beside the promised ones, and which checks those count."""
    promised, realised = (fund.figures.get(m) for m in ("promised_probability", "breach_frequency"))
    if not (promised and realised):
        return ""
    is_ftk = "required_funding_ratio" in fund.series and "floor" not in fund.series
    start = "with the required buffer" if is_ftk else "at or above the floor"
    if math.isnan(realised.value):
        return f"The rule's promise counts only checks that start {start}, and none did."
    said = (
        f"Of the checks that start {start}, at most {percent(promised.value)} may end "
        f"{'underfunded' if is_ftk else 'below it'}; "
        f"{with_error('breach_frequency', realised.value, realised.se)} do"
        f"{_verdict(fund, promised.value, realised)}."
    )
    every = fund.figures.get("below_floor_frequency")
    if every and percent(every.value, 2) != percent(realised.value, 2):
        said += f" Of all checks, {percent(every.value, 2)} do."
    return said


def _verdict(fund: FundData, promised: float, realised: Figure) -> str:
    if math.isnan(realised.se):
        return ""
    # The error is the one that a kept promise would give: a few breaches understate their own.
    spread, share = math.sqrt(promised * (1 - promised)), realised.value
    if 0 < share < 1:
        error = realised.se * spread / math.sqrt(share * (1 - share))
    else:
        error = spread / math.sqrt(fund.paths * max(len(fund.series.get("breach", ())), 1))
    if share < promised - ERRORS * max(error, realised.se):
        return ", fewer than promised"
    if share <= promised + ERRORS * error:
        return ", as promised within sampling error"
    if share <= promised + max(_BROKEN * error, ERRORS * realised.se):
        return ", which more paths may show to be too many"
    watched = all(rule.get("monitor_only") for rule in fund.rules)
    return f", so the promise is not kept{' (the rule only monitors)' * watched}"


def troubles(fund: FundData) -> str:
    """The remedies and failures that occur."""
    seen = {
        text: figure.value
        for metric, text in _EVENTS.items()
        if (figure := capitals.figure(fund, metric)) and figure.value > 0
    }
    if fund.paths == 1:
        return sentence(listed(text.removesuffix(" on {}") for text in seen))
    shares = [chance(share) + " of paths" * (not n) for n, share in enumerate(seen.values())]
    return sentence(listed(map(str.format, seen, shares)))


def choices(fund: FundData) -> str:
    """What workers and the sponsor decided, where they had a choice."""
    said, figures = [], fund.figures
    if len(fund.tallies.get("retirement_age", ())) > 1:
        text = f"On average, members retire at {figures['mean_retirement_age'].value:.1f}"
        if (delay := figures.get("mean_annuitization_delay")) and delay.value >= 0.05:
            text += f" and buy an annuity {delay.value:.1f} years later"
        said.append(f"{text}.")
    if invested := figures.get("exercise_probability"):
        text = f"The sponsor starts its project on {chance(invested.value)} of paths"
        if option := figures.get("project_value"):
            text += f"; that option is worth {with_error('project_value', *option[:2])}"
        said.append(f"{text}.")
    return " ".join(said)


def savings(fund: FundData) -> str:
    """What a plan of savings alone gives its members."""
    rate = fund.figures.get("mean_replacement_rate")
    if not rate or math.isnan(rate.value):
        return ""
    return f"The replacement rate averages {percent(rate.value, 0)}."


def top_ups(fund: FundData) -> str:
    """What the sponsor adds, against the size of the fund."""
    paid, owed = (fund.figures.get(m) for m in ("sponsor_top_ups", "opening_liability"))
    if not (paid and owed and paid.value > owed.value / 1000 > 0):
        return ""
    return (
        f"The sponsor's top-ups average {money(paid.value)} in today's money, or "
        f"{percent(paid.value / owed.value)} of the opening liability."
    )


def worth(fund: FundData) -> str:
    """The papers' measure, for a fund that has no people to judge it by."""
    sure = fund.figures.get("certainty_equivalent")
    is_mended = fund.has("top_up") or fund.has("cut")
    if not sure or math.isnan(sure.value) or fund.is_ruined or is_mended or fund.paths == 1:
        return ""
    ratio = "real " * (fund.settings["objective"]["basis"] == "real") + "funding ratio"
    said = f"The final {ratio} has a certainty equivalent of {percent(sure.value)}."
    return "" if "members" in fund.settings else said
