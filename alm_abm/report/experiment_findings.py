"""An experiment's answer in sentences, computed from its results."""

import math
from collections.abc import Iterable, Mapping

from alm_abm.report.comparison import (
    Variants,
    a_year,
    costs_of,
    shown_outcomes,
    var_rule,
    why_no_cost,
)
from alm_abm.report.data import Figure, FundData
from alm_abm.report.metrics import percent, with_error
from alm_abm.report.names import setting_value
from alm_abm.report.wording import (
    UNCLEAR,
    amount,
    change,
    differ,
    is_clear,
    leaders,
    listed,
    quoted,
    sentence,
    stands_out,
    years,
)

MOST_NAMED = 3
#: What a comparison looks at if it has no measure of cost, with each figure's subject.
_WATCHED = {
    "time_underfunded": "the share of years {}",
    "cut_probability": "the chance of a cut",
    "pension_result_median": "the median pension result",
    "sponsor_top_ups": "the sum of the sponsor's top-ups",
    "default_probability": "the chance that the sponsor defaults",
    "funding_ratio_median": "the median final funding ratio",
    "mean_retirement_age": "the mean retirement age",
    "mean_annuitization_delay": "the wait in years for buying an annuity",
    "mean_replacement_rate": "the replacement rate",
}


def verdict(variants: Variants, gains: Mapping[str, tuple[float, float]]) -> str:
    """In one line, which variants make the fund safer and whether that has a price."""
    groups: dict[tuple[int, int], list[str]] = {}
    for name, (gain, se) in gains.items():
        time = variants[name].figures.get("time_underfunded")
        if time is None or math.isnan(time.difference):
            return ""
        sides = _side(-time.difference, time.difference_se), _side(gain, se)
        groups.setdefault(sides, []).append(name)
    said, short = list[str](), next(iter(variants.values())).short
    for (safety, gain), names in sorted(groups.items(), reverse=True):
        subject = quoted(names, 2)
        if len(names) > MOST_NAMED:
            subject = f"{'all ' * (len(groups) == 1)}{len(names)} variants"
        often = ("neither clearly more nor less", "less", "more")[safety]
        price = ("at no clear cost", "at a net gain", "at a cost")[gain]
        state = "" if said else f" {short}"
        said.append(
            f"under {subject} {'it' if said else 'the fund'} is{state} {often} often, {price}"
        )
    return sentence("; ".join(said).replace("it is ", "")) if len(groups) <= MOST_NAMED else ""


def _side(difference: float, se: float) -> int:
    return int(math.copysign(1, difference)) if stands_out(difference, se) else 0


def changes_finding(variants: Variants) -> str:
    """For each variant, the main figures that clearly move."""
    (baseline, _), *rest = variants.items()
    moved = {
        name: [
            f"{subject.format(fund.short)} {change(metric, fund.figures[metric])}"
            for metric, subject in _WATCHED.items()
            if is_clear(fund.figures.get(metric))
        ]
        for name, fund in rest
    }
    told = sorted(filter(moved.get, moved), key=lambda name: -len(moved[name]))
    most = 4 if len(told) == 1 else 2
    said = [f"Under “{name}” {listed(moved[name][:most])}." for name in told[:MOST_NAMED]]
    times = [variants[name].figures.get("time_underfunded") for name in told]
    if times and all(time and time.value and not is_clear(time) for time in times):
        said.append(f"The share of years {variants[baseline].short} shows no clear change.")
    if told[MOST_NAMED:]:
        said.append(f"The table has {quoted(told[MOST_NAMED:])}.")
    if still := [name for name in moved if not moved[name]]:
        said.append(f"Under {quoted(still)} {UNCLEAR} in funding, cuts, top-ups or pensions.")
    return f"Against “{baseline}”: {' '.join(said)}".replace(": Under", ", under", 1)


def cost_finding(variants: Variants) -> str:
    """What the variants cost and protect, a line each."""
    (baseline, base), *rest = variants.items()
    if not rest:
        return f"There is no cost, as only “{baseline}” has a funding ratio for this fund."
    lacking: dict[str, list[str]] = {}
    for variant, fund in rest:
        lacking.setdefault(why_no_cost(fund, base), []).append(variant)
    others = {variant: variants[variant] for variant in lacking.pop("", [])}
    costs = {v: Figure(*cost, *cost) for v, cost in costs_of(variants).items() if v in others}
    said = [
        *([_costs(baseline, base, costs, of_all=not lacking)] if costs else []),
        *(f"There is no cost for {quoted(names)}, as {why}." for why, names in lacking.items()),
    ]
    lines = [" ".join(said), _protection(variants), _horizons(others, costs)]
    return "\n".join(filter(None, lines))


def _costs(baseline: str, base: FundData, costs: dict[str, Figure], *, of_all: bool) -> str:
    span, unclear = base.scenario["years"], [v for v in costs if not is_clear(costs[v])]
    clear = sorted((v for v in costs if v not in unclear), key=lambda v: costs[v].value)
    if not clear:
        return f"Against “{baseline}”, no cost stands out from the sampling error."
    low, high = (costs[variant].value for variant in (clear[0], clear[-1]))
    yearly = [percent(a_year(cost, span), 2) for cost in (low, high)]
    whole = f"of the final funding ratio's certainty equivalent after {years(span)}"
    if percent(low) == percent(high):
        is_every = of_all and not unclear and len(clear) > 1
        subject = "every variant" if is_every else quoted(clear) + " each" * (len(clear) > 1)
        verb = ("cost" if high > 0 else "gain") + "s" * (is_every or len(clear) == 1)
        said = f"{subject} {verb} {yearly[1].lstrip('-')} a year, or {percent(abs(high))} {whole}"
    else:
        said = (
            f"the cost runs from {yearly[0]} a year (“{clear[0]}”) to {yearly[1]} (“{clear[-1]}”), "
            f"or {percent(low)} to {percent(high)} {whole}{'; below zero it is a gain' * (low < 0)}"
        )
    aside = f" Under {quoted(unclear, 2)} it is within sampling error." * bool(unclear)
    return f"Against “{baseline}”, {said}.{aside}"


def _protection(variants: Variants) -> str:
    """How often the fund falls short and how far, under the variant that does so least often."""
    (_, base), *rest = variants.items()
    # A variant whose plan the rule mostly refused to credit is not what its name says.
    refused = [v for v, f in rest if f.figures.get("checked_as_static", Figure(0, 0)).value > 0.5]
    times = {v: f.figures["time_underfunded"] for v, f in rest if v not in refused}
    aside = f" The rule checked {quoted(refused)} mostly with the mix held." * bool(refused)
    if not (ties := leaders(times, highest=False)):
        return aside.strip()
    figures = variants[ties[0]].figures
    if math.isnan(figures["time_underfunded"].difference):
        return aside.strip()
    time, depth = (change(m, figures[m]) for m in ("time_underfunded", "worst_shortfall"))
    moves = f"the share of years {base.short} {time}, and the mean deepest shortfall {depth}"
    if len({figure.value for figure in times.values()}) == 1:
        where = "each" if len(times) > 1 else quoted(times)
        return f"Under {where} {moves}.{_frozen(variants[ties[0]])}{aside}"
    oftenest, deepest = (
        percent(max(variants[name].figures[metric].value for name in times))
        for metric in ("time_underfunded", "worst_shortfall")
    )
    near = f" {_too_close(ties[1:])}" * bool(ties[1:])
    return (
        f"It is {base.short} least often under “{ties[0]}”: {moves}.{near} Among the variants the "
        f"two figures reach {oftenest} and {deepest}.{aside}"
    )


def _frozen(fund: FundData) -> str:
    rule, held = var_rule(fund), fund.figures.get("mean_equity_weight")
    if not (rule and held and rule["below_floor"] == "hedge" and held.value == 0):
        return ""
    is_short = fund.figures["time_underfunded"].value == 1
    return " The rule holds the fund in matching bonds, and it never recovers." * is_short


def _too_close(names: list[str], baseline: str = "") -> str:
    if not names[1:]:
        return f"{quoted(names)} comes too close to rank."
    among = f", among them “{baseline}”," * (baseline in names)
    return f"Another {len(names)}{among} come too close to rank."


def _span(shares: Iterable[float]) -> str:
    """One figure, or the range of several, so that none stands for the others."""
    ordered = sorted(shares)
    low, high = percent(ordered[0], 2), percent(ordered[-1], 2)
    return low if low == high else f"between {low} and {high}"


def _horizons(variants: Variants, costs: dict[str, Figure]) -> str:
    """How the yearly cost moves from the shortest to the longest horizon."""
    families: dict[tuple[str, str], dict[float, list[str]]] = {}
    for name, fund in variants.items():
        if (rule := var_rule(fund)) and rule.get("check_every", rule["horizon"]) == rule["horizon"]:
            family = families.setdefault((rule["assumption"], rule["below_floor"]), {})
            family.setdefault(rule["horizon"], []).append(name)
    said = []
    for (assumption, below), family in families.items():
        ends = family[min(family)], family[max(family)]
        if len(family) < 2 or not all(any(is_clear(costs[name]) for name in end) for end in ends):
            continue
        short, long = (
            _span(a_year(costs[name].value, variants[name].scenario["years"]) for name in names)
            for names in ends
        )
        terms = f"With the {setting_value('assumption', assumption)}"
        if len({treatment for _, treatment in families}) > 1:
            terms += f" and, below the floor, {setting_value('below_floor', below)}"
        is_close = not any(differ(costs[a], costs[b]) for a in ends[0] for b in ends[1])
        if short != long:
            said.append(
                f"{terms}, a {min(family):g}-year horizon costs {short} a year and a "
                f"{max(family):g}-year one {long}{', too close to rank' * is_close}."
            )
    return " ".join(said)


def why_uncosted(variants: Variants) -> str:
    """For a fund with members, whose cost was not measured."""
    why = "Turn on welfare in the scenario for the cost over all parties and for who pays"
    if all(fund.scenario.get("welfare") for fund in variants.values()):
        why = "This market gives no cost in money; the chart has each cohort's gain as a share"
    if all("payroll_value" in fund.figures for fund in variants.values()):
        why = "The variants measure welfare differently, so there is no cost in money"
    return (
        f"{why}. The table's funding-ratio cost leaves out premiums and indexation, so it does "
        "not say whether members are better off."
    )


def cost_caveats(variants: Variants) -> str:
    """Where the variants differ in ways that the cost does not weigh."""
    others = list(variants.values())[1:]
    levers = {"mean_premium_rate": "premiums", "mean_indexation": "indexation"}
    moved = [
        word
        for metric, word in levers.items()
        if any(abs(f.figures[metric].difference) > 1e-6 for f in others if metric in f.figures)
    ]
    caveat = ""
    if moved:
        caveat = (
            f" The variants also differ in {' and '.join(moved)}. That moves the funding ratio at "
            "the sponsor's or the members' expense, which this cost leaves out and the stakes show."
        )
    terms = [(f.scenario["years"], f.settings["objective"]) for f in variants.values()]
    if any(other != terms[0] for other in terms):
        caveat += " Their years or objectives differ, so their costs are not comparable."
    return caveat


def _contests(variants: Variants) -> list[tuple[str, str, list[str]]]:
    """Each outcome in which the variants can be told apart, its words, and those that lead."""
    has_pensions = "pension_result_median" in shown_outcomes(variants)
    outcome = "pension_result" if has_pensions else "funding_ratio"
    words, contests = outcome.replace("_", " "), []
    for metric, highest, claim in (
        (f"{outcome}_median", True, f"the median {words} is highest"),
        (f"{outcome}_p05", True, f"the {words} in bad weather is highest"),
        ("cut_probability", False, "cuts are least likely"),
        ("sponsor_top_ups", False, "the sponsor's top-ups are lowest"),
    ):
        figures = {
            v: fund.figures[metric] for v, fund in variants.items() if metric in fund.figures
        }
        if metric.endswith("_p05") and all(fund.paths == 1 for fund in variants.values()):
            continue  # one path has no bad weather
        ties = leaders(figures, highest=highest)
        if 0 < len(ties) < sum(not math.isnan(figure.value) for figure in figures.values()):
            contests.append((metric, claim, ties))
    return contests


def strategy_verdict(variants: Variants) -> str:
    """Whether one variant is best on every count."""
    contests = _contests(variants)
    if len(contests) < 2:
        return ""
    if best := [name for name in variants if all(name in ties for *_, ties in contests)]:
        return f"No variant clearly beats {quoted(best)} on any count."
    return "No variant is best on every count, so the choice is a trade-off."


def strategy_finding(variants: Variants) -> str:
    """Which variant does best by each outcome in which they differ, a line each."""
    (baseline, base), lines = next(iter(variants.items())), []
    for metric, claim, (best, *ties) in _contests(variants):
        shown = with_error(metric, *variants[best].figures[metric][:2])
        said = f"{claim} under “{best}”, at {shown}"
        if best != baseline and metric in base.figures:
            said += f", against {amount(metric, base.figures[metric].value)} under “{baseline}”"
        lines.append(sentence(said) + f" {_too_close(ties, baseline)}" * bool(ties))
    if len(variants) == 1:
        return f"Only “{baseline}” has figures for this fund, so there is nothing to compare."
    return "\n".join(lines) or f"In the main outcomes {UNCLEAR}."
