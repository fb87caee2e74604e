"""When members retire and fix their pension, and what the pay-out's terms do."""

import numpy as np
import pytest
from capital_funds import COHORTS, NO_RESERVE, SCHEME, converting, watch
from pytest import approx

import alm_abm
from alm_abm import RetirementPolicy

MEMBERS = "funds.main.members."
RISKLESS = {"lifecycle": {"exposure": 0, "protection": 1}, **NO_RESERVE}
WORKER = {"age": 60, "count": 10, "wage": 40_000, "rights": 15_000}
LONE = {MEMBERS + "cohorts": [WORKER], "years": 12}


class WhenRich(RetirementPolicy):
    def retire(self, worker, memory):
        return worker.pot / worker.annuity_price > 0.45 * worker.wage


def test_a_member_sees_the_capital_and_retires_path_by_path():
    scenario = converting(LONE | {MEMBERS + "retirement": WhenRich()}, payout__spreading_years=1)
    booked, paid = watch(scenario)
    for before, after in zip(booked, paid, strict=True):
        buys = before.columns["capital"] / (before.survival @ before.discount)
        new = after.retired & ~before.retired
        assert after.columns["paid"][new] == approx(buys[new])
    assert len({int(x) for x in np.sum([x.retired[0] for x in paid], axis=0)}) > 3


def test_retiring_early_late_or_by_shares_moves_no_value(tmp_path):
    (rates := tmp_path / "rates.csv").write_text("age,rate\n61,0.2\n63,0.3\n66,0.5\n69,1\n")
    others = LONE | {"measure": "risk-neutral", "market.rate.volatility": 0, "paths": 2}
    scenario = converting(others | {"funds.main.sponsor": None}, **RISKLESS)
    for policy in ({"age": 61}, {"age": 70}, {"kind": "rates", "rates": rates}):
        results = alm_abm.run(scenario, {MEMBERS + "retirement": policy})
        assert results.value("net_benefit") == approx(results.value("opening_assets"))
        assert 0.2 < results.value("mean_replacement_rate") < 0.9
        assert results.value("pension_cut_frequency", "main") == 0


def test_a_fixed_pension_is_level_and_the_insurer_keeps_its_load():
    fixing = LONE | {MEMBERS + "annuitization": {"kind": "at-age", "age": 70}}
    scenario = converting(fixing, kind="flexible", annuity_load=0.1)
    booked, paid = watch(scenario)
    assert paid[9].columns["fixed"].max() == 0 < paid[9].columns["paid"].min()
    buys = booked[10].columns["capital"] / (1.1 * booked[10].survival @ booked[10].discount)
    assert paid[10].columns["income"] == approx(buys) and paid[12].columns["income"] == approx(buys)
    assert paid[12].assets == approx(0, abs=1e-6)


def test_the_levy_at_retirement_fills_the_flexible_reserve():
    scenario = converting(
        LONE, kind="flexible", pension="variable", reserve__cap=0.1, conversion__priorities=[]
    )
    booked, paid = watch(scenario)
    assert not booked[7].reserve.any() and paid[7].reserve == approx(0.025 * booked[7].assets)


@pytest.mark.parametrize(
    ("spreading", "steps"),
    [("memoryless", [1 / 3, 2 / 9, 4 / 27, 8 / 81]), ("layers", [1 / 3] * 3 + [0])],
)
def test_a_result_is_spread_over_the_years(spreading, steps, request):
    path = {"equity": [-0.001] + [0] * 4, "rate": 0}
    scenario = request.path.parent / "scenarios" / "lone-pensioner.toml"
    others = {"welfare": False, "years": 4, "market.stress.path": path, "market.curve": 0.0}
    others |= {SCHEME + "lifecycle.exposure": 1, SCHEME + "payout": {"spreading": spreading}}
    pensions = alm_abm.run(scenario, others, paths=1).traces.query("series == 'pension'")["value"]
    # What is paid before the result has been spread adds to it, by a thirtieth a year.
    assert -np.diff(np.log(pensions)) / 0.001 == approx(steps, abs=0.02)


def test_a_markup_raises_the_first_pension_and_takes_it_back():
    pensioner = {MEMBERS + "cohorts": COHORTS[3:]}
    (_, level), (_, falling) = (
        watch(converting(pensioner, payout__markup=s, **RISKLESS)) for s in (0, 0.01)
    )
    assert falling[0].columns["paid"].min() > 1.04 * level[0].columns["paid"].max()
    assert falling[5].columns["paid"] == approx(falling[0].columns["paid"] / 1.01**5)


def test_the_reserve_makes_good_high_inflation():
    others = {MEMBERS + "cohorts": COHORTS[3:], "market.stress.path.inflation": 0.05, "years": 1}
    reserve = {"inflation_above": 0.03, "use": 1, "cap": 0.15}
    _, paid = watch(converting(others, lifecycle=RISKLESS["lifecycle"], reserve=reserve))
    assert paid[1].columns["paid"] == approx(1.02 * paid[0].columns["paid"])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dp", "lsm"])
def test_optimal_members_retire_when_rich_and_fix_when_the_risk_is_too_much(method):
    others = LONE | {"years": 16, "paths": 500, MEMBERS + "state_pension.amount": 6_000}
    others |= {MEMBERS + "retirement": {"kind": "optimal", "method": method, "leisure": 2}}
    others |= {MEMBERS + "annuitization": "optimal", MEMBERS + "earliest_retirement_age": 61}
    waits = {}
    for exposure in (0.25, 1):
        scenario = converting(
            others, kind="flexible", lifecycle__exposure=exposure, payout__spreading_years=1
        )
        booked, paid = watch(scenario)
        years_retired = np.sum([x.retired[0] for x in paid], axis=0)
        buys = booked[4].columns["capital"][0] / (booked[4].survival[0] @ booked[4].discount)
        assert np.corrcoef(buys, years_retired)[0, 1] > 0.3
        waits[exposure] = alm_abm.run(scenario).value("mean_annuitization_delay")
    assert waits[1] < 0.5 and waits[0.25] > 3


@pytest.mark.slow
def test_optimal_members_follow_the_contract_that_their_path_has():
    others = LONE | {MEMBERS + "retirement": {"kind": "optimal", "leisure": 2}, "paths": 200}
    others |= {
        "funds.main.funding_ratio": 0.85,
        MEMBERS + "earliest_retirement_age": 61,
        "years": 15,
    }
    scenario = converting(others, conversion__minimum_funding_ratio=1.05)
    _, paid = watch(scenario)
    old = alm_abm.PensionEconomy(scenario, **{SCHEME[:-1]: None})
    for seen in paid:
        old.step()
        assert (old.funds["main"].books.people.retired == seen.retired)[:, ~seen.converted].all()
    assert 0.1 < paid[8].converted.mean() < 0.9 and paid[-1].retired.all()


@pytest.mark.slow
def test_a_member_plans_when_to_fix_a_flexible_pension():
    """With about Merton's exposure and no load to save, fixing at once forgoes the premium."""
    planned = {MEMBERS + "annuitization": {"kind": "best-response", "start": "at-retirement"}}
    others = LONE | planned | {"years": 16, "planning": {"paths": 256, "rounds": 1}}
    terms = {"lifecycle": {"exposure": 0.25, "protection": 1}, "payout__spreading_years": 1}
    results = alm_abm.run(converting(others, kind="flexible", **terms))
    assert "nothing to plan" not in " ".join(results.notes)
    assert results.value("mean_annuitization_delay") > 5


@pytest.mark.parametrize(("years", "is_told"), [(5, True), (1, False)])
def test_a_first_pension_that_rests_on_a_few_very_old_members_is_noted(years, is_told):
    cohorts = [WORKER | {"age": 50}, COHORTS[3] | {"age": 85}]
    scenario = converting(
        {MEMBERS + "cohorts": cohorts, "years": 18}, payout__spreading_years=years
    )
    assert ("who are all old" in " ".join(alm_abm.run(scenario).notes)) == is_told
