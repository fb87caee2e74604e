"""A fund's accrued rights under its present rules, valued by a risk-neutral run of the economy."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from alm_abm.actuarial.census import Cohort
from alm_abm.arrays import Array, ratio
from alm_abm.books.fund import FundBooks
from alm_abm.components import to_data
from alm_abm.errors import InputError
from alm_abm.experiments.provenance import provenance
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import Setup, read_inputs
from alm_abm.solvers.cache import cached

_BENEFITS = frozenset({"benefit", "partner's benefit"})
_OLDEST = 119


def payment_values(
    scenario: Scenario,
    fund: str,
    cohorts: Sequence[Cohort],
    funding_ratios: Sequence[float],
    paths: int,
    years: int,
) -> Array:
    """By opening funding ratio and year: a promised payment's value, over that of a fixed one.

    The fund is closed to accrual and to entrants, and keeps its policies, sponsor and rules.
    """
    groups = _closed_groups(cohorts)
    if not groups:
        raise InputError("no member has accrued rights to value. Use the standard method.")
    years = max(min(years, _OLDEST - groups[-1]["age"]), 1)
    closed = _closed(scenario, fund, groups, funding_ratios, {"paths": paths, "years": years})
    return _value_payments(closed, provenance(closed)["key"])


def _closed_groups(cohorts: Sequence[Cohort]) -> list[dict[str, Any]]:
    """Those with rights, oldest first. Workers have left."""
    sums: dict[tuple[Any, ...], Array] = defaultdict(lambda: np.zeros(2))
    for cohort in cohorts:
        status = "pensioner" if cohort.status == "pensioner" else "deferred"
        if cohort.rights:
            sums[cohort.age, status, cohort.sex] += cohort.count * np.array([1, cohort.rights])
    return [
        {"age": age, "status": status, "sex": sex, "count": count, "rights": rights / count}
        for (age, status, sex), (count, rights) in sorted(sums.items(), key=lambda x: -x[0][0])
    ]


def _closed(
    scenario: Scenario,
    name: str,
    groups: list[dict[str, Any]],
    funding_ratios: Sequence[float],
    size: dict[str, int],
) -> Scenario:
    """A fund for each ratio. What cannot matter is left out, so that variants share one run."""
    data = to_data(scenario, keep_classes=True)
    fund = data["funds"][name]
    taken = {key for key, scheme in scenario.funds[name].schemes.items() if scheme.takes_over}
    fund["schemes"] = {key: scheme for key, scheme in fund["schemes"].items() if key not in taken}
    fund["history"] = {"missed_indexation": fund["history"]["missed_indexation"]}
    for key in ("assets", "schedule", "surplus_owner"):
        fund.pop(key, None)
    for key in ("census", "savings", "retirement", "annuitization", "leaving_rate", "preferences"):
        fund["members"].pop(key, None)
    fund["members"] |= {"cohorts": groups, "entrants": 0}
    data["market"].pop("stress")
    data["regulator"]["rules"] = {
        key: {k: v for k, v in data["regulator"]["rules"][key].items() if k != "funds"}
        for key, rule in scenario.rules_of(name).items()
        if not rule.outlasts_promise
    }
    kept = {key: data[key] for key in ("steps_per_year", "start_year", "market", "regulator")}
    funds = {f"at {x}": fund | {"funding_ratio": x} for x in funding_ratios}
    return load_scenario(kept | size | {"funds": funds, "logged_paths": 0, "stakes": True})


@cached
def _value_payments(closed: Scenario, key: str) -> Array:
    """`key` stands for the files and the code, which the cache cannot see."""
    try:
        setup = read_inputs(closed)(plans=False)
    except InputError as error:
        raise InputError(
            f"the value-based method runs the closed fund on risk-neutral paths, which failed "
            f"({error}) Mend that, or use the standard method."
        ) from None
    with threadpool_limits(1):
        paid, fixed = np.sum([_step(setup, block) for block in range(setup.blocks)], axis=0)
    return ratio(paid, fixed)


def _step(setup: Setup, block: int) -> Array:
    """The discounted sums over paths of what a promise of 1 pays, and of 1, by fund and year."""
    from alm_abm.model import PensionEconomy  # Mesa is slow to import

    economy, scenario = PensionEconomy(setup, block=block, risk_neutral=True), setup.scenario
    sums = np.zeros((2, len(economy.funds), scenario.years + 1))
    try:
        funds = [fund.books for fund in economy.funds.values()]
        for year in range(scenario.years + 1):
            discount, before = 1 / economy.market.cash, [_benefits(books) for books in funds]
            economy.step()
            for place, books in enumerate(funds):
                youngest, due = books.people.cohorts[-1], books.flows.benefits * discount
                share = ratio(_benefits(books) - before[place], due, 1.0)
                promise = books.people["rights"][-1] / youngest.rights
                sums[:, place, year] = (promise * share) @ discount, discount.sum()
            for _ in range(scenario.steps_per_year - 1):
                economy.step()
    finally:
        economy.release()
    return sums


def _benefits(books: FundBooks) -> Array:
    return books.world.ledger.value_paid(books.fund, books.members, _BENEFITS)
