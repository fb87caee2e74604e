"""Best responses against problems whose answer is known. Most start from a poor policy."""

import numpy as np
import pytest
from planning.induction import Case

import alm_abm
from alm_abm import load_scenario
from alm_abm.planning.rollout import Arena, Sample
from alm_abm.planning.sponsor import ContributionPlayer
from alm_abm.policies.contribution.best_response import PaymentRule
from alm_abm.scenario.setup import prepare

pytestmark = pytest.mark.slow
PLANNED = {"funds.main.allocation.kind": "best-response"}
COARSE = 0.12


def paired(scenario, common, planned, metric, scope="main"):
    """The solver's figure in the economy, and the best response's relative gain with its error."""
    design = {"scenario": scenario, "common": common, "variants": {"planned": planned}}
    rows = alm_abm.experiment(design).summary.set_index(["variant", "scope", "metric"])
    row = rows.loc["planned", scope, metric]
    solvers = row["value"] - row["difference"]
    return solvers, row["difference"] / solvers, row["difference_se"] / solvers


def test_the_induction_gives_the_reference_costs():
    """Those of the one-year rule at 130%. `benchmarks/planning.py` fits this slow case."""
    case = Case()
    values = case.value(spacing=COARSE), case.value(lambda *_: case.merton, COARSE)
    assert 1 - np.array(values) / case.free() == pytest.approx([0.0194, 0.0280], abs=0.0005)


def test_the_fund_gets_most_of_the_way_from_myopic_to_best():
    case = Case(1.25, 2, 6, 4, volatility=0.16, price_of_risk=0.3, risk_aversion=3)
    (fund,) = prepare(load_scenario(case.scenario(), PLANNED | {"planning.paths": 8192})).funds
    assert case.share_of_gain(fund.policies.allocation, COARSE) > 0.8
    # The gain that it reports, from fresh paths of the economy, is the induction's.
    gain, error = fund.equilibrium.responses[0].gain
    myopic, best = case.value(lambda *_: case.merton, COARSE), case.value(spacing=COARSE)
    assert gain == pytest.approx(np.log(best / myopic), abs=3 * error) and gain > 3 * error


@pytest.mark.parametrize(("ratio", "horizon"), [(0.9, 1), (1.011111, 1), (1.3, 4), (2.5, 1)])
def test_a_fit_on_few_paths_is_no_worse_than_myopic(ratio, horizon):
    scenario = Case(ratio, horizon, years=4, steps_per_year=2).scenario()
    planned = PLANNED | {"planning.paths": 512}
    _, gain, error = paired(scenario, {"paths": 4096}, planned, "certainty_equivalent")
    assert gain >= -2 * error


def test_the_sponsor_invests_as_well_as_the_solver():
    planned = {"funds.main.sponsor.investment": {"kind": "best-response", "start": "threshold"}}
    value, gain, error = paired("investment", {"paths": 100_000}, planned, "project_value")
    assert abs(gain) < 0.01 and error < 0.005
    hasty = {"funds.main.sponsor.investment": "threshold"}
    assert alm_abm.run("investment", hasty).value("project_value") < 0.95 * value


def test_workers_retire_and_annuitize_as_well_as_the_solver():
    """Utility of nominal income, as the solver has it, discounts real income by 4 × 2% more."""
    tastes = {"risk_aversion": 5, "leisure": 1.5, "leisure_exponent": 0, "consumption_floor": 0}
    rate = load_scenario("retirement").funds["main"].members.retirement.discount_rate + 4 * 0.02
    common = {"paths": 2048, "welfare": True, "funds.main.members.preferences": tastes}
    common["funds.main.members.preferences.discount_rate"] = rate
    starts = {"retirement": "planned-age", "annuitization": "at-retirement"}
    fixed = {f"funds.main.members.{choice}": start for choice, start in starts.items()}
    planned = {key: {"kind": "best-response", "start": start} for key, start in fixed.items()}
    design = {"scenario": "retirement", "common": common}
    variants = {"fixed": fixed, "planned": planned | {"planning": {"paths": 512, "rounds": 2}}}
    results = alm_abm.experiment(design | {"variants": variants})
    gains = results.cohorts.set_index("variant")["welfare_gain"]
    assert abs(gains["planned"]) < 0.01 and gains["fixed"] < -0.01


def test_the_sponsor_finds_its_way_back_to_the_solvers_payments():
    """From half of them. A loss is in money, as a share of the assets and payments it has."""
    setup = prepare(load_scenario("contributions", {"steps_per_year": 4}))
    arena = Arena(setup, setup.funds[0], lambda: None)
    player, facts = ContributionPlayer(arena), arena.fund.facts
    worth = facts["opening_assets"] + facts["solver_contribution_value"]
    halved = PaymentRule(np.array([0, 0, 0, 0, np.log(0.5), 0]), np.array([0.6, 0.9, 1.2]), 10, 40)

    def loss(plan):
        policies = (player.start, player.policy(plan))
        gain = player.compare(arena, policies, Sample(0, 4096))[0]
        return gain * (1 / worth)

    plan = halved
    for number in range(1, 4):
        plan = player.respond(arena, plan, Sample(number, 2048))
    left = loss(plan)
    assert loss(halved).value > 0.02 and abs(left.value) + 2 * left.se < 0.01
