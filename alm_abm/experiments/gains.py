"""The rows that exist only against a baseline: who gains how much, and the gain over all parties.

Investment returns over cash are worth nothing, so all stakes together are worth the opening
capital. The parties beside the members are therefore counted as that capital less the members'
stakes and the running costs. That is the sum of their own stakes without the market's noise.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from alm_abm.experiments.statistics import RUINED, Estimate
from alm_abm.experiments.variant import Key, Variant
from alm_abm.scenario.fund_setup import FundSetup

#: Workers from this age at the start are the older ones.
OLDER_FROM = 45
GENERATIONS = ("pensioners", "older_workers", "younger_workers", "entrants")

#: What counts towards a fund's net gain beside its cohorts, with its sign.
_NET = {
    "opening_capital": 1,
    "project_value": 1,
    "running_costs_value": -1,
    "default_cost": -1,
    "floor_value": -1,
}
#: The part of that which goes to the sponsor's owners and creditors.
_FIRM = {"owners_value": 1, "lost_in_default": 1, "default_cost": -1}
#: What a cohort gets at market value.
_MOVED = ("stake", "premiums_elsewhere")
_BASES = ("payroll_value", "liability_years_value")


def gain_rows(variant: Variant, baseline: Variant) -> Iterator[tuple[Key, Estimate]]:
    """For each fund that both have, the papers' cost and any gains in welfare."""
    totals: dict[str, list[Estimate]] = defaultdict(list)
    funds = [fund for fund in variant.setup.funds if fund.name in baseline.scenario.funds]
    is_whole = True
    for fund in funds:
        yield from _funding_ratio_cost(fund.name, variant, baseline)
        if variant.scenario.welfare and baseline.scenario.welfare:
            if not (keys := other_yardsticks(fund.name, variant, baseline)):
                yield from _fund_rows(fund, variant, baseline, totals)
                continue
            is_whole = False
            variant.notes[
                f"{fund.name}: there are no gains in welfare, as the baseline measures it with "
                f"another {' and '.join(keys)}. To see how the answer depends on that, put it in "
                "the `grid` and set `baseline_per_cell = true`."
            ] = None
    if totals and is_whole:
        for metric in ("net_gain", "members_gain", "members_transfer"):
            yield ("economy", metric), _sum(totals[metric])
        is_open = all(fund.charter.roll.entrant for fund in funds if fund.settings.members)
        yield (
            ("economy", "net_gain_rate"),
            _sum(totals["net_gain"]) / _sum(totals[_BASES[not is_open]]),
        )


def other_yardsticks(fund: str, *sides: Variant) -> list[str]:
    """The settings by which two variants' welfare would differ, even if they consumed the same."""
    tastes = [f.charter.tastes for side in sides for f in side.setup.funds if f.name == fund]
    if len(tastes) < 2 or not (tastes[0] and tastes[1]):
        return []
    keys = ["risk_aversion", "discount_rate", "consumption_floor"]
    has_leisure = [(own.leisure, own.leisure_exponent) != (1, 0) for own in tastes if own]
    if all(has_leisure) or not all(own and own.planned_age for own in tastes):
        keys += ["leisure", "leisure_exponent"]  # a policy's counts for nothing at the planned age
    others = [key for key in keys if getattr(tastes[0], key) != getattr(tastes[1], key)]
    return others + ["number of years"] * (len({side.scenario.years for side in sides}) > 1)


def generation(born: int, fund: FundSetup) -> str:
    """Which of `GENERATIONS` a birth year belongs to, by its age at the start."""
    roll = fund.charter.roll
    age = roll.start_year - born
    if age < min(cohort.age for cohort in roll.cohorts):
        return "entrants"
    return GENERATIONS[(age < roll.terms.retirement_age) * (1 + (age < OLDER_FROM))]


def _funding_ratio_cost(fund: str, *sides: Variant) -> Iterator[tuple[Key, Estimate]]:
    ours, theirs = (_figures(s, fund, "net_certainty_equivalent", "wound_up") for s in sides)
    if len(ours) < 2 or len(theirs) < 2:
        return
    own, base = ours["net_certainty_equivalent"], theirs["net_certainty_equivalent"]
    cost = (base - own) / base
    reasons = {
        "some paths end at or below the subsistence level": RUINED in own.remark + base.remark,
        "the fund winds up on some paths": ours["wound_up"].value or theirs["wound_up"].value,
        "the baseline's top-ups outweigh its certainty equivalent": not base.value > 0,
    }
    remark = next((f"this is missing, as {why}" for why, holds in reasons.items() if holds), "")
    yield (
        (fund, "funding_ratio_cost"),
        Estimate(np.nan if remark else cost.value, cost.influence, remark),
    )


def _fund_rows(
    fund: FundSetup, variant: Variant, baseline: Variant, totals: dict[str, list[Estimate]]
) -> Iterator[tuple[Key, Estimate]]:
    nothing = Estimate(0.0, np.zeros(variant.setup.paths))
    sums: dict[str, Estimate] = defaultdict(lambda: nothing)
    cohorts = {
        scope: party["birth_year"]
        for scope, party in baseline.parties.items()
        if party["fund"] == fund.name
        and party["birth_year"] is not None
        and scope in variant.parties
    }
    metrics = ("welfare", "consumption_value", "members", *_MOVED)
    keys = [(scope, metric) for scope in cohorts for metric in metrics]
    pairs = zip(variant.estimates(keys), baseline.estimates(keys), strict=True)
    for scope, born in cohorts.items():
        ours, theirs = (
            dict(zip(metrics, side, strict=True))
            for side in zip(*islice(pairs, len(metrics)), strict=True)
        )
        own, base, heads, worth = (
            ours["welfare"],
            theirs["welfare"],
            theirs["members"],
            theirs["consumption_value"],
        )
        if not (own and base and heads and base.value > 0 and own.value > 0):
            continue
        gain = (own - base) / base
        yield (scope, "welfare_gain"), gain
        if worth and ours["consumption_value"]:
            money, group = gain * worth, generation(born, fund)
            # The gain is that of the baseline's heads. Any others count at market value.
            size = heads.value / ours["members"].value if ours["members"] else 1.0
            size = 1.0 if math.isclose(size, 1) else size
            transfer = _sum([(ours[k] or nothing) * size - (theirs[k] or nothing) for k in _MOVED])
            yield (scope, "welfare_gain_value"), money
            yield (scope, "welfare_gain_per_head"), money / heads
            yield (scope, "welfare_transfer"), transfer
            yield (scope, "welfare_risk"), money - transfer
            parts = {"members_gain": money, "members_transfer": transfer}
            for name, part in (parts | {f"{group}_gain": money, f"{group}_worth": worth}).items():
                sums[name] += part
    if not sums:
        return
    mine, other = (
        _figures(side, fund.name, *_NET, *_FIRM, *_BASES) for side in (variant, baseline)
    )

    def change(signs: Mapping[str, int]) -> Estimate:
        changes = ((mine.get(k, nothing) - other.get(k, nothing)) * s for k, s in signs.items())
        return sum(changes, nothing)

    net = sums["members_gain"] - sums["members_transfer"] + change(_NET)
    rows = {name: part for name, part in sums.items() if not name.endswith("_worth")} | {
        "net_gain": net,
        "net_gain_rate": net / other[_BASES[not fund.charter.roll.entrant]],
        "owners_gain": change({"owners_value": 1}),
        "creditors_gain": change({"lost_in_default": 1, "default_cost": -1}),
        "others_gain": net - sums["members_gain"] - change(_FIRM),
    }
    for group in (group for group in GENERATIONS if f"{group}_gain" in rows):
        rows[f"{group}_gain_share"] = rows[f"{group}_gain"] / sums[f"{group}_worth"]
    for name, part in (rows | other).items():
        totals[name].append(part)
    yield from (((fund.name, metric), row) for metric, row in rows.items())


def _figures(variant: Variant, scope: str, *metrics: str) -> dict[str, Estimate]:
    found = variant.estimates([(scope, metric) for metric in metrics])
    return {metric: figure for metric, figure in zip(metrics, found, strict=True) if figure}


def _sum(parts: list[Estimate]) -> Estimate:
    return sum(parts[1:], parts[0])
