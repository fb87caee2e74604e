import numpy as np
import pytest
from economies import workers

import alm_abm
from alm_abm.contracts.observations import Status
from alm_abm.errors import InputError

slow = pytest.mark.slow
MEMBERS = "funds.main.members"
#: A shorter choice than the bundled one, which is quicker to solve.
LATE = {
    "cohorts": [{"age": 62, "wage": 24_444, "pot": 200_000}],
    "earliest_retirement_age": 63,
}


def overrides(members, **others):
    return {f"{MEMBERS}.{key}": value for key, value in members.items()} | others


def run(members, paths=2048, **others):
    return alm_abm.run("retirement", overrides(members, **others), paths=paths)


def estimate(results, metric):
    row = results.summary.set_index(["scope", "metric"]).loc["main", metric]
    return row["value"], row["se"]


def assert_reaches_the_solver(results, grid_error=0.0):
    value, error = estimate(results, "worker_certainty_equivalent")
    solver, _ = estimate(results, "solver_worker_certainty_equivalent")
    assert value == pytest.approx(solver, abs=3 * error + grid_error * solver)
    age, error = estimate(results, "mean_retirement_age")
    solver, _ = estimate(results, "solver_mean_retirement_age")
    assert age == pytest.approx(solver, abs=3 * error)


def decisions(members, years, **others):
    """The retirement age and status on each path after each year's choices."""
    scenario = alm_abm.load_scenario("retirement", overrides(members, paths=512, **others))
    economy, history = alm_abm.PensionEconomy(scenario), []
    (worker,) = workers(economy)
    for _ in range(years + 1):
        economy.step()
        history.append(worker.view().status)
    return worker.retirement_age, np.array(history)


def test_agents_reach_the_solvers_value_and_age():
    results = run(LATE, paths=8192)
    assert_reaches_the_solver(results)
    value, error = estimate(results, "worker_certainty_equivalent")
    # From the independent solution of test_solver.py, which finer grids move by under 2.
    assert value == pytest.approx(34_476, abs=3 * error + 2)


@slow
@pytest.mark.parametrize(("method", "relative", "years"), [("dp", 1e-3, 0.15), ("lsm", 5e-3, 0.3)])
def test_the_bundled_scenario_gives_the_reference_values(method, relative, years):
    """The values and each method's tolerances are those of test_solver.py."""
    results = run({"retirement.method": method}, paths=None)
    assert_reaches_the_solver(results)
    assert estimate(results, "worker_certainty_equivalent")[0] == pytest.approx(33_558, relative)
    assert estimate(results, "mean_retirement_age")[0] == pytest.approx(61.44, abs=years)


@slow
@pytest.mark.parametrize("pot", [60_000, 0])
@pytest.mark.parametrize("method", ["dp", "lsm"])
def test_agents_with_a_defined_benefit_reach_the_solver(method, pot):
    members = {
        "cohorts": [{"age": 55, "wage": 24_444, "pot": pot, "rights": 7000}],
        "benefit.accrual_rate": 0.015,
        "retirement.method": method,
    } | ({} if pot else {"savings": None})
    # With a constant rate the actuarial factors are the solver's, and this fund never cuts.
    fund = {"funds.main.funding_ratio": 10, "funds.main.indexation": "fixed"}
    results = run(members, 8192, **fund, **{"market.rate.volatility": 0})
    # With no pot nothing is random, so the grid's own error shows. Allow half of the 0.1% within
    # which test_solver.py holds it to a closed form.
    assert_reaches_the_solver(results, grid_error=0 if pot else 0.001 / 2)
    assert 56 < estimate(results, "mean_retirement_age")[0] < 75


@pytest.mark.parametrize("method", ["dp", pytest.param("lsm", marks=slow)])
def test_a_later_crash_leaves_earlier_choices_alone_and_delays_retirement(method):
    members = LATE | {"retirement.method": method}
    calm_age, calm = decisions(members, 13)
    crash = {"market.stress.equity_crash": {"size": 0.4, "year": 3}}
    crash_age, crashed = decisions(members, 13, **crash)
    assert 0.2 < (calm[2] == Status.WORKING).mean() < 0.8
    assert (crashed[:3] == calm[:3]).all()
    assert (crashed[3] != calm[3]).any()
    assert (crash_age >= calm_age).mean() > 0.995
    assert crash_age.mean() > calm_age.mean() + 1


def test_richer_workers_retire_earlier_on_every_path():
    poor, middling, rich = (
        decisions(LATE | {"cohorts": [{"age": 62, "wage": 24_444, "pot": pot}]}, 13)[0]
        for pot in (50_000, 150_000, 300_000)
    )
    assert (poor >= middling).all()
    assert (middling >= rich).all()
    assert poor.mean() > middling.mean() > rich.mean()


def test_the_freedom_to_delay_is_worth_something():
    members = LATE | {"retirement.risk_aversion": 2}
    free, forced = run(members), run(members | {"annuitization": "at-retirement"})
    assert_reaches_the_solver(forced)
    assert estimate(forced, "mean_annuitization_delay")[0] == 0
    assert estimate(free, "mean_annuitization_delay")[0] > 1
    for metric in ("worker_certainty_equivalent", "solver_worker_certainty_equivalent"):
        assert estimate(free, metric)[0] > estimate(forced, metric)[0]


def test_annuitization_can_be_optimal_at_a_planned_retirement_age():
    results = run(LATE | {"retirement": "planned-age"}, 256, years=14)
    assert estimate(results, "mean_retirement_age")[0] == 65
    assert estimate(results, "mean_annuitization_delay")[0] > 0


@slow
def test_a_mixed_fund_decides_for_both_sexes_leavers_and_the_very_old():
    cohorts = [
        {"age": 60, "wage": 30_000, "pot": 50_000, "rights": 9000, "sex": "male"},
        {"age": 60, "wage": 30_000, "pot": 50_000, "rights": 9000, "sex": "female"},
        {"age": 61, "wage": 0, "rights": 2000},
        {"age": 80, "wage": 30_000, "pot": 1000, "rights": 100},
        {"age": 58, "status": "deferred", "pot": 20_000, "rights": 3000},
        {"age": 70, "status": "pensioner", "pot": 20_000, "rights": 3000},
    ]
    tables = {"male": {"modal_age": 80}, "female": {"modal_age": 90}}
    members = LATE | {"cohorts": cohorts, "mortality": tables, "benefit.accrual_rate": 0.01}
    scenario = alm_abm.load_scenario("retirement", overrides(members, paths=256, years=18))
    economy = alm_abm.PensionEconomy(scenario)
    given = economy.setup.funds[0].charter.roll.cohorts
    by_cohort = sorted(workers(economy), key=lambda worker: given.index(worker.cohort))
    man, woman, unpaid, old, leaver, _ = by_cohort
    while economy.running:
        economy.step()
    assert man.retirement_age.mean() != woman.retirement_age.mean()
    assert [set(w.retirement_age) for w in (unpaid, old, leaver)] == [{63}, {80}, {65}]
    assert not any(worker.view().pot.any() for worker in by_cohort)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"annuitization": {"kind": "optimal", "risk_aversion": 3}}, "annuitization.risk_aversion"),
        ({"benefit": {"kind": "final-salary", "multiple": 5}}, "lump sum"),
    ],
)
def test_settings_that_cannot_go_together_are_refused(members, message):
    with pytest.raises(InputError, match=message):
        run(LATE | members)
