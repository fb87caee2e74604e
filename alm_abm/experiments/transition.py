"""The rows that compare each birth year and status, and each generation, with the baseline's."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from alm_abm.experiments.gains import OLDER_FROM, other_yardsticks
from alm_abm.experiments.statistics import Estimate
from alm_abm.experiments.variant import Key, Variant

#: Each figure that is compared as a share of the baseline's, and the name of that change.
_RELATIVE = {
    "welfare": "welfare_gain",
    "mean_pension_p05": "bad_weather_gain",
    "mean_pension_median": "median_weather_gain",
    "mean_pension_p95": "good_weather_gain",
}
_METRICS = ("members", "net_benefit", "pensions_value", *_RELATIVE)


def generation(status: str, age: int) -> str:
    """That of a group, by its status and age at the start."""
    if status == "active":
        return "older_workers" if age >= OLDER_FROM else "younger_workers"
    return {"deferred": "former_workers", "pensioner": "pensioners", "entrant": "entrants"}[status]


def transition_rows(variant: Variant, baseline: Variant) -> Iterator[tuple[Key, Estimate]]:
    """For each fund whose pensions both have followed."""
    for fund in variant.scenario.funds:
        groups = {
            scope: generation(party["status"], baseline.scenario.start_year - party["born"])
            for scope, party in baseline.parties.items()
            if party["fund"] == fund and party["role"] == "group" and scope in variant.parties
        }
        if groups:
            yield from _fund_rows(fund, groups, variant, baseline)


def _fund_rows(
    fund: str, groups: dict[str, str], variant: Variant, baseline: Variant
) -> Iterator[tuple[Key, Estimate]]:
    nothing = Estimate(0.0, np.zeros(variant.setup.paths))
    sums: dict[tuple[str, str], list[Estimate]] = defaultdict(lambda: [nothing, nothing])

    def add(name: str, metric: str, *parts: Estimate) -> None:
        for key in (name, *["present_members"] * (name != "entrants")):
            sums[key, metric] = [a + b for a, b in zip(sums[key, metric], parts, strict=True)]

    unlike = "welfare_gain" * bool(other_yardsticks(fund, variant, baseline))
    keys = [(scope, metric) for scope in groups for metric in _METRICS]
    pairs = zip(variant.estimates(keys), baseline.estimates(keys), strict=True)
    for scope, name in groups.items():
        (_, heads), (net, net_before), (_, worth), *rest = islice(pairs, len(_METRICS))
        if net and net_before and worth:
            add(name, "net_benefit_effect", net - net_before, worth)
        if net and net_before and worth and worth.value > 0:
            yield (scope, "net_benefit_effect"), (net - net_before) / worth
        for metric, (own, base) in zip(_RELATIVE.values(), rest, strict=True):
            if own and base and heads and base.value > 0 and own.value >= 0 and metric != unlike:
                add(name, metric, (own - base) / base * heads, heads)
                yield (scope, metric), (own - base) / base
    for (name, metric), (total, base) in sums.items():
        if base.value > 0:
            yield (fund, f"{name}_{metric}"), total / base
        if metric == "net_benefit_effect":
            yield (fund, f"{name}_net_benefit_change"), total
        if (name, metric) == ("present_members", "net_benefit_effect"):
            yield (fund, "future_net_benefit_change"), _remainder(fund, total, variant, baseline)


def _remainder(fund: str, present: Estimate, variant: Variant, baseline: Variant) -> Estimate:
    """All changes add up to that in the assets, so the noisy far-off years need not be measured."""
    signs = {
        (fund, "opening_assets"): 1,
        (f"{fund}: sponsor", "stake"): -1,
        (fund, "running_costs_value"): -1,
    }
    sides = zip(
        signs.values(), *(side.estimates([*signs]) for side in (variant, baseline)), strict=True
    )
    return sum(((own - base) * sign for sign, own, base in sides if own and base), present * -1)
