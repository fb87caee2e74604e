"""How a contract of personal capitals is mapped onto the retirement solver."""

from dataclasses import replace

import numpy as np

from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.wtp.by_age import at_each_age
from alm_abm.contracts.wtp.terms import CapitalTerms
from alm_abm.market import vasicek
from alm_abm.policies import Context
from alm_abm.solvers.retirement.worker import WorkerClass

_LONGEST_DURATION = 30.0


def converts_at_once(terms: CapitalTerms, opening: BalanceSheet, context: Context) -> bool:
    """Whether members never decide under the old contract."""
    conversion = terms.conversion
    is_rich = opening.funding_ratio()[0] >= conversion.minimum_funding_ratio
    is_able = bool(is_rich) or conversion.too_poor == "cut"
    return is_able and not conversion.years_ahead(context.start_year)


def with_capitals(
    workers: WorkerClass, terms: CapitalTerms, context: Context
) -> tuple[WorkerClass, tuple[float, float]]:
    """The class whose pot is the capital, and the factors on the quoted price and on that capital.

    The pot keeps the lifecycle's mix at the planned age, and the reserve and spreading are left
    out. A pension that stays variable for life counts as the level one that it starts at.
    """
    members, (pension, load) = context.members, terms.fixing
    assert members
    age, load = members.retirement_age, load * (pension != "variable")
    exposure, protection = (
        float(at_each_age(values)[age])
        for values in (terms.lifecycle.exposure, terms.lifecycle.protection)
    )
    alive = workers.survival[age - workers.first_age :]
    years = np.arange(len(alive))
    payments = alive * vasicek.nominal_price(context.beliefs, years)
    duration = payments @ vasicek.loading(context.beliefs.rate.reversion, years) / payments.sum()
    exposure = min(exposure, 1.0)
    in_bonds = max(1 - exposure, protection * duration / _LONGEST_DURATION, 1e-9)

    paid = [(c.wage, c.count) for c in (*context.cohorts, context.entrant) if c and c.wage]
    wages, heads = np.array(paid or [(1.0, 1.0)]).T
    base = np.maximum(wages - terms.offset, 0) @ heads / (wages @ heads)
    own_share = 1 / (1 + members.partner_loading)
    mapped = replace(
        workers,
        contribution_rate=float(workers.contribution_rate + terms.premium_rate * base * own_share),
        equity_share=exposure,
        bond_duration=float(protection * duration / in_bonds),
        annuity_load=load,
        may_delay=pension == "chosen" and context.settings["annuitization"].may_delay,
        pooled=True,
    )
    return mapped, ((1 + load) / (1 + workers.annuity_load), own_share)
