"""Notes on settings that have no effect.

Each table says in `idle_keys` which of its keys do nothing, and when. This module asks them all,
and names those that the user gave.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from pydantic import BaseModel

from alm_abm.components import Component
from alm_abm.regulation import Rule
from alm_abm.scenario.fund_setup import FundSetup
from alm_abm.scenario.settings import Scenario
from alm_abm.settings import Scene, Settings

#: The traits that count only if every fund has them.
_OF_ALL = ("no promise", "no index")


def idle_notes(scenario: Scenario, funds: Sequence[FundSetup]) -> Iterator[str]:
    """A sentence for each reason why given keys do nothing."""
    told: set[str] = set()
    for prefix, table, own in _tables("", scenario, funds):
        for is_idle, names, reason in table.idle_keys(_scene(scenario, own)):
            given = (_given(table, prefix, name.split(".")) for name in names.split() if is_idle)
            if keys := [key for key in dict.fromkeys(chain(*given)) if key not in told]:
                told.update(keys)
                listed = (
                    f"{', '.join(keys[:-1])} and {keys[-1]} have" if keys[1:] else f"{keys[0]} has"
                )
                yield f"{listed} no effect {reason}."


def _tables(
    prefix: str, value: Any, funds: Sequence[FundSetup]
) -> Iterator[tuple[str, Settings, Sequence[FundSetup]]]:
    """Every table from the top down, with the funds that it concerns."""
    if isinstance(value, Rule) and value.funds is not None:
        funds = [fund for fund in funds if fund.name in value.funds]
    if isinstance(value, Settings):
        yield prefix, value, funds
    for key, child in _children(value):
        own = [fund for fund in funds if fund.name == key] if prefix == "funds." else funds
        yield from _tables(f"{prefix}{key}.", child, own)


def _children(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        return [(str(number), item) for number, item in enumerate(value)]
    return list(dict(value).items()) if isinstance(value, BaseModel | Mapping) else []


def _given(table: Any, prefix: str, path: Sequence[str]) -> Iterator[str]:
    """The keys at or under a dotted path, in which `*` is any key, that the user chose.

    A resolved scenario spells out every key, so there only those count that are not the default.
    """
    name, *rest = path
    for key, value in _children(table):
        if name not in (key, "*") or value is None:
            continue
        default, is_written = None, True
        if isinstance(table, BaseModel):
            default = type(table).model_fields[key].get_default(call_default_factory=True)
            spelled_out = all(k in table.model_fields_set or v is None for k, v in table)
            is_written = value != default or (key in table.model_fields_set and not spelled_out)
        if isinstance(value, Mapping) and not is_written:
            continue
        if not (rest or _children(value)):
            yield from [f"{prefix}{key}"] * (is_written and value != {})
        elif inner := list(_given(value, f"{prefix}{key}.", rest or ["*"])):
            yield from inner
        elif not rest and isinstance(value, Component) and type(value) is not type(default):
            yield f"{prefix}{key}"


def _scene(scenario: Scenario, funds: Sequence[FundSetup]) -> Scene:
    rolls = [fund.charter.roll for fund in funds]
    ladders = [ladder for fund in funds for ladder in fund.payments.values()]
    rules = [rule for fund in funds for rule in scenario.rules_of(fund.name).values()]
    opening = [
        fund.facts["opening_assets"] / (fund.facts["opening_liability"] or 1) for fund in funds
    ]
    limits = [fund.settings.limits.leverage for fund in funds]
    market, traits = scenario.market, frozenset(t for fund in funds for t in fund.traits)
    is_open = market.source != "gaussian" or any(shock for _, shock in market.stress)
    return Scene(
        start_year=scenario.start_year,
        years=scenario.years,
        steps_per_year=scenario.steps_per_year,
        has_members=any(roll.cohorts for roll in rolls),
        has_actives=any(r.entrant or any(c.status == "active" for c in r.cohorts) for r in rolls),
        has_sponsor=any(fund.settings.sponsor for fund in funds),
        has_indexed=any(ladder.indexed for ladder in ladders),
        has_flows=any(roll.cohorts for roll in rolls)
        or any(fund.settings.schemes for fund in funds)
        or any((ladder.dates < scenario.years).any() for ladder in ladders),
        has_rate_risk=bool(is_open or market.rate.volatility),
        has_inflation=bool(is_open or any(value for _, value in market.inflation)),
        has_sexes=any(
            not np.array_equal(r.life_table.rates.get("male", x), x)
            for r in rolls
            for x in r.life_table.rates.values()
        ),
        rules_use=frozenset(use for rule in rules for use in rule.uses),
        funding_ratio=max(opening, default=1.0),
        leverage=max((float("inf") if x == "unlimited" else x for x in limits), default=1.0),
        traits=traits - {t for t in _OF_ALL if not all(t in fund.traits for fund in funds)},
        has_valuation=any(m.is_valuation for f in funds for m in f.charter.measures.values()),
    )
