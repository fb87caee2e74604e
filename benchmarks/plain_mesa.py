"""Race alm_abm against the same economy in plain Mesa, in processor time on one core.

The economy is the default scenario's fund, with a fixed retirement age, no savings and a sponsor
that can always pay. The peer is handed the members, the life table and the random draws, and must
match ten outcomes on each of its paths. It keeps no fans or log; alm_abm's time includes these,
the draws, and the summary with its standard errors.
"""

import time

import numpy as np
import pandas as pd
from _measure import is_quick, row
from peer import agents, market
from peer.model import PlainEconomy
from threadpoolctl import threadpool_limits

import alm_abm
from alm_abm.actuarial.census import Cohort
from alm_abm.scenario.loading import load_scenario
from alm_abm.scenario.setup import BLOCK_SIZE, Setup, prepare
from alm_abm.schemes._plan import Roll

YEARS, TARGET = 30, 50
#: alm_abm finds the share of a proposal that passes the rule to about this.
TOLERANCE = 1e-6

MARKET = {
    "rate": {
        "initial": market.RATE,
        "mean": market.RATE,
        "reversion": market.REVERSION,
        "volatility": market.RATE_VOLATILITY,
        "price_of_risk": market.RATE_PRICE_OF_RISK,
    },
    "equity": {
        "volatility": market.EQUITY_VOLATILITY,
        "price_of_risk": market.EQUITY_PRICE_OF_RISK,
    },
    "inflation": {"mean": market.INFLATION, "volatility": market.INFLATION_VOLATILITY},
    "wage": {"mean": market.WAGE_GROWTH, "volatility": market.WAGE_VOLATILITY},
    "correlation": {
        "rate_equity": market.RATE_EQUITY_CORRELATION,
        "inflation_wage": market.INFLATION_WAGE_CORRELATION,
    },
}
FUND = {
    "funding_ratio": agents.FUNDING_RATIO,
    "allocation": {
        "kind": "fixed-mix",
        "equity": agents.EQUITY_SHARE,
        "hedge_ratio": agents.HEDGE_RATIO,
    },
    "limits": {"leverage": agents.LEVERAGE},
    "indexation": {
        "kind": "conditional",
        "lower": agents.LOWER,
        "upper": agents.UPPER,
        "catch_up": agents.CATCH_UP,
    },
    "premium": {"kind": "market-value", "loading": agents.LOADING},
    "members": {
        "wage": 36_000,
        "career": [[25, 0.75], [45, 1.05], [67, 1.1]],
        "retirement_age": agents.RETIREMENT_AGE,
        "benefit": {"kind": "average-pay", "accrual_rate": agents.ACCRUAL_RATE},
    },
    "sponsor": {},
}
RULE = {
    "kind": "var",
    "horizon": 1,
    "assumption": "static",
    "probability": agents.PROBABILITY,
    "floor": agents.FLOOR,
    "below_floor": "contribute",
    "recovery_years": agents.RECOVERY_YEARS,
}
SCENARIO = {
    "years": YEARS,
    "steps_per_year": market.MONTHS,
    "market": MARKET,
    "funds": {"main": FUND},
    "regulator": {"rules": {"var": RULE}},
}


def peer_cohort(plan: Roll, cohort: Cohort, year: int) -> agents.Cohort:
    """A cohort that joins the run in `year`, as the peer takes it."""
    lives = cohort.count * plan.life_table.survival(cohort.age, plan.start_year + year)
    ages, level = cohort.age + np.arange(len(lives)), plan.terms.wage_level
    payees = np.zeros(YEARS + market.LADDER + 1)
    payees[year : year + len(lives)] = lives * (ages >= agents.RETIREMENT_AGE)
    wages = [cohort.wage * level(age) / level(cohort.age) for age in ages]
    return agents.Cohort(cohort.age, cohort.rights, lives.tolist(), wages, payees)


def run_peer(setup: Setup, paths: int) -> tuple[pd.DataFrame, float]:
    """The outcomes on the first paths of a scenario, and the seconds a path."""
    plan = setup.funds[0].charter.roll
    assert plan.entrant
    cohorts = [peer_cohort(plan, cohort, 0) for cohort in plan.cohorts]
    entrants = [peer_cohort(plan, plan.entrant, year) for year in range(1, YEARS + 1)]
    stream = setup.block(0).streams.named("market")
    # The last two of a month's seven draws move expected inflation, which is constant here.
    draws = stream.standard_normal((YEARS * market.MONTHS, 7, BLOCK_SIZE))[:, :5]
    start, outcomes = time.process_time(), []
    for path in range(paths):
        economy = PlainEconomy(cohorts, entrants, draws[:, :, path])
        economy.run_model()
        outcomes.append(economy.outcomes())
        economy.remove_all_agents()
    return pd.DataFrame(outcomes), (time.process_time() - start) / paths


def run_product(paths: int) -> tuple[pd.DataFrame, float]:
    """The same from alm_abm."""
    start = time.process_time()
    results = alm_abm.run(SCENARIO, paths=paths)
    return results.paths("main"), (time.process_time() - start) / paths


def main() -> None:
    """Check that the two agree, then time them."""
    paths, peer_paths, repeats = (BLOCK_SIZE, 100, 1) if is_quick(__doc__) else (10_000, 1000, 8)
    setup = prepare(load_scenario(SCENARIO))
    with threadpool_limits(1):
        theirs, _ = run_peer(setup, peer_paths)
        ours = run_product(BLOCK_SIZE)[0][theirs.columns].iloc[:peer_paths]
        gaps = (ours - theirs).abs().max(skipna=False) / ours.abs().max()
        assert (gaps < TOLERANCE).all(), f"the outcomes differ:\n{gaps}"
        print(f"{peer_paths:,} paths agree to {gaps.max():.0e} of each outcome's largest value.")
        turns = [
            (run_peer(setup, peer_paths // 4)[1], run_product(paths)[1]) for _ in range(repeats)
        ]
    their_time, our_time = map(min, zip(*turns, strict=True))
    row("Plain Mesa, a path", 1000 * their_time, "ms")
    row("alm_abm, a path", 1000 * our_time, "ms")
    row("Throughput against plain Mesa", their_time / our_time, "times", at_least=TARGET)


if __name__ == "__main__":
    main()
