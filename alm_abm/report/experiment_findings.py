"""An experiment's answer in sentences, computed from its results."""

from collections.abc import Iterable

import pandas as pd

from alm_abm.report.comparison import (
    Variants,
    costs_of,
    shown_outcomes,
    var_rule,
    why_no_cost,
)
from alm_abm.report.metrics import percent, with_error


def cost_finding(name: str, variants: Variants) -> str:
    """What the variants cost and protect."""
    (baseline, base), *rest = variants.items()
    lacking: dict[str, list[str]] = {}
    for variant, fund in rest:
        lacking.setdefault(why_no_cost(fund, base), []).append(variant)
    others = {variant: variants[variant] for variant in lacking.pop("", [])}
    missing = "".join(
        f" There is no cost for “{'”, “'.join(names)}”, as {why}." for why, names in lacking.items()
    )
    if not rest:
        return f"{name}: there is no cost, as only “{baseline}” has a funding ratio for this fund."
    if not others:
        return (
            f"{name}:{missing} Against “{baseline}”, the share of years underfunded goes "
            f"{_change('time_underfunded', variants)}, and the mean deepest shortfall "
            f"{_change('worst_shortfall', variants)}."
        )
    costs = {
        variant: cost for variant, (cost, _) in costs_of(variants).items() if variant in others
    }
    cheapest, dearest = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    safest = min(others, key=lambda variant: others[variant].figures["time_underfunded"].value)
    before, after = (percent(f.figures["time_underfunded"].value) for f in (base, others[safest]))
    if costs[dearest] - costs[cheapest] < 1e-9:
        subject = f"“{'”, “'.join(others)}”" if missing or not rest[1:] else "every variant"
        return (
            f"{name}: against “{baseline}”, {subject} costs {percent(costs[dearest])} of the "
            "certainty equivalent. The share of years underfunded goes "
            f"{_change('time_underfunded', {baseline: base} | others)}.{missing} "
            f"{' '.join(treatments(others))}"
        ).strip()
    low, high = (f"{percent(costs[variant])} (“{variant}”)" for variant in (cheapest, dearest))
    return (
        f"{name}: against “{baseline}”, the cost runs from {low} to {high} of the certainty "
        f"equivalent. The share of years underfunded, {before} in the baseline, is {after} under "
        f"“{safest}”, the safest of the others.{_horizon_finding(others, costs)}{missing}"
    )


def uncosted_finding(name: str, variants: Variants) -> str:
    """What the variants protect in a fund with members, whose cost was not measured."""
    why = "Set `welfare = true` for the cost over all parties and for who pays"
    if all(fund.scenario.get("welfare") for fund in variants.values()):
        why = "This market gives no cost in money; the chart has each cohort's gain as a share"
    return (
        f"{name}: against “{next(iter(variants))}”, the share of years underfunded goes "
        f"{_change('time_underfunded', variants)}. {why}. The table's funding-ratio cost leaves "
        "out premiums and indexation, so it does not say whether members are better off."
    )


def _span(shares: Iterable[float]) -> str:
    """One figure, or the range of several, so that none stands for the others."""
    ordered = sorted(shares)
    low, high = percent(ordered[0]), percent(ordered[-1])
    return low if low == high else f"between {low} and {high}"


def _change(metric: str, variants: Variants) -> str:
    before, *after = (fund.figures[metric].value for fund in variants.values())
    return f"from {percent(before)} to {_span(after)}"


def _horizon_finding(variants: Variants, costs: dict[str, float]) -> str:
    """How the cost moves from the shortest to the longest horizon."""
    families: dict[tuple[str, str], dict[float, list[float]]] = {}
    for name, fund in variants.items():
        if (rule := var_rule(fund)) and rule.get("check_every", rule["horizon"]) == rule["horizon"]:
            family = families.setdefault((rule["assumption"], rule["below_floor"]), {})
            family.setdefault(rule["horizon"], []).append(costs[name])
    return "".join(
        f" Under `{assumption}`, with `{below}` below the floor, a {min(family):g}-year horizon "
        f"costs {_span(family[min(family)])} and a {max(family):g}-year one "
        f"{_span(family[max(family)])}."
        for (assumption, below), family in families.items()
        if len(family) > 1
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
    terms = [
        (f.scenario["years"], f.scenario["funds"][f.name]["objective"]) for f in variants.values()
    ]
    if any(other != terms[0] for other in terms):
        caveat += " Their years or objectives differ, so their costs are not comparable."
    return caveat


def treatments(variants: Variants) -> list[str]:
    """What the variants' VaR rules do below the floor."""
    words = {
        "hedge": "holds only matching bonds",
        "waive": "is released from the rule",
        "contribute": "holds only matching bonds while its sponsor fills the gap",
    }
    used = dict.fromkeys(rule["below_floor"] for f in variants.values() if (rule := var_rule(f)))
    if not used:
        return []
    treatments = ", or ".join(f"{words[key]} (`{key}`)" for key in used)
    return [f"Below the floor a fund {treatments}. Another treatment gives another answer."]


def strategy_finding(name: str, variants: Variants) -> str:
    """Which variant does best by each outcome in which they differ."""
    has_pensions = "pension_result_median" in shown_outcomes(variants)
    outcome = "pension_result" if has_pensions else "funding_ratio"
    clauses = []
    for metric, pick, words in (
        (f"{outcome}_median", max, f"the median {outcome.replace('_', ' ')} is highest"),
        (f"{outcome}_p05", max, "the outcome in bad weather is best"),
        ("cut_probability", min, "cuts are least likely"),
        ("sponsor_top_ups", min, "the sponsor's top-ups are lowest"),
    ):
        values = pd.Series({v: fund.figures[metric].value for v, fund in variants.items()}).dropna()
        if values.nunique() > 1:
            best = pick(values.index, key=values.get)
            shown = with_error(metric, *variants[best].figures[metric][:2])
            clauses.append(f"{words} under “{best}” ({shown})")
    return f"{name}: {'; '.join(clauses) or 'no two variants differ in the main outcomes'}."
