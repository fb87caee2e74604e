import numpy as np
import pytest
from economies import assert_explained, bond_fund, finish, open_fund, trace, workers

from alm_abm import AnnuitizationPolicy, InputError, PensionEconomy, RetirementPolicy, run
from alm_abm.actuarial.mortality import Mortality
from alm_abm.contracts.observations import Status

RATE, GROWTH = 0.03, np.exp(0.02)


def alone(age, **settings):
    """Ten like people at a constant rate, with prices and wages growing at 2%."""
    cohort = {"age": age, "count": 10, "wage": 50_000, "rights": 20_000} | settings.pop("own", {})
    members = {"cohorts": [cohort]} | settings.pop("members", {})
    base = {"fund__indexation": "never", "fund__sponsor": {}, "paths": 2, "steps_per_year": 1}
    return bond_fund(fund__schedule=None, fund__members=members, **base | settings)


def annuity(age, wait=0):
    survival = Mortality().load().survival(age, 2026, None)
    return (survival * np.exp(-RATE * np.arange(len(survival))))[wait:].sum()


def worker_of(economy):
    return workers(economy)[0]


def test_the_liability_is_the_deferred_annuity_with_the_partners_loading():
    results = run(alone(60, members={"partner_loading": 0.2}))
    assert results.value("opening_liability") == pytest.approx(1.2 * 10 * 20_000 * annuity(60, 7))


def test_a_worker_accrues_retires_on_time_and_dies_by_the_table():
    worker = worker_of(finish(alone(65, years=4)))
    pension = 20_000 + 0.01875 * 50_000 * (1 + GROWTH)
    np.testing.assert_allclose(worker.view().rights, pension)
    np.testing.assert_allclose(worker.income, pension)
    assert (worker.retirement_age == 67).all() and (worker.view().status == Status.RETIRED).all()
    assert worker.count == pytest.approx(10 * Mortality().load().survival(65, 2026, None)[4])


def test_leavers_keep_their_rights_and_earn_no_more():
    stayers, leavers = workers(finish(alone(65, years=3, members={"leaving_rate": 0.25})))
    first, second = 20_000 + 0.01875 * 50_000, 0.01875 * 50_000 * GROWTH
    assert stayers.count / leavers.count == pytest.approx(0.75**2 / (1 - 0.75**2))
    np.testing.assert_allclose(stayers.view().rights, first + second)
    np.testing.assert_allclose(leavers.view().rights, first + second * 0.75 / 1.75)


def test_a_final_salary_leaver_keeps_the_leaving_wage():
    members = {"benefit": {"kind": "final-salary", "averaging": 10}, "leaving_rate": 1}
    scenario = alone(35, own={"rights": None, "service": 10}, members=members, years=33)
    _, leaver = workers(finish(scenario))
    # An average that forgets at speed 10 lags a wage that grows 2% a year by 0.2%.
    np.testing.assert_allclose(
        leaver.income, (10 + 1 / 1.002) * 0.01875 * 50_000 * GROWTH, rtol=1e-4
    )


@pytest.mark.parametrize("savings", [None, {"equity_share": 0}])
def test_a_retirement_rate_retires_that_share_of_a_cohort(tmp_path, savings):
    (tmp_path / "rates.csv").write_text("age,rate\n62,0.2\n63,0.5\n66,1\n")

    def results(retirement):
        members = {"retirement": retirement, "savings": savings}
        return run(
            alone(
                60, members=members, years=8, paths=16, fund__allocation={"equity": 0}, stakes=True
            )
        )

    by_rate = results({"kind": "rates", "rates": str(tmp_path / "rates.csv")})
    assert np.ptp(by_rate.paths()["assets"]) == 0
    assert by_rate.value("mean_retirement_age") == pytest.approx(0.2 * 62 + 0.4 * 63 + 0.4 * 66)
    parts = {
        share: results({"age": age}) for share, age in ((0.2, 62), (0.4, 63), (0.4 + 1e-15, 66))
    }
    for metric in ("members_stake", "mean_replacement_rate"):
        mixed = sum(share * part.value(metric) for share, part in parts.items())
        assert by_rate.value(metric) == pytest.approx(mixed)


class Shares(RetirementPolicy):
    by_age: dict[int, float]

    def retire(self, worker, memory):
        even = np.arange(len(worker.wage)) % 2 == 0
        return np.where(even, self.by_age.get(worker.age, 0.0), 0.0)


class AtAges(AnnuitizationPolicy):
    def annuitize(self, worker, memory):
        return np.full(len(worker.pot), worker.age in (63, 66))


def test_shares_that_retire_are_counted_once_in_the_annuitization_delay():
    members = {"retirement": Shares(by_age={62: 0.5, 64: 0.5, 65: 1}), "savings": {}}
    results = run(alone(60, members=members | {"annuitization": AtAges()}, years=8, stakes=True))
    assert results.value("mean_annuitization_delay") == pytest.approx(0.5 * 1 + 0.25 * 2 + 0.25 * 1)
    assert_explained(results)


@pytest.mark.parametrize("leaving_rate", [0, 0.2])
def test_shares_that_differ_by_path_each_take_their_lump_sum_once(leaving_rate):
    members = {
        "benefit": {"kind": "final-salary", "multiple": 4},
        "retirement": Shares(by_age={62: 0.3, 63: 0.5, 68: 0.5}),
        "last_retirement_age": 70,
        "leaving_rate": leaving_rate,
    }
    whole = {"retirement": {"age": 70}, "last_retirement_age": 70, "leaving_rate": leaving_rate}
    split, late = (
        finish(alone(60, members=members | own, years=11, fund__funding_ratio=9))
        for own in ({}, whole)
    )
    sheet = split.funds["main"].sheet()
    assert (sheet.liability() == 0).all() and sheet.assets[0] != sheet.assets[1]
    assert sheet.assets[1] == pytest.approx(late.funds["main"].sheet().assets[1])
    assert sum(w.count for w in workers(split)) == pytest.approx(
        sum(w.count for w in workers(late))
    )


def test_a_share_above_one_is_refused():
    with pytest.raises(InputError, match=r"retirement: .* at age 62, outside 0 to 1"):
        run(alone(60, members={"retirement": Shares(by_age={62: 20})}))


class ByLot(RetirementPolicy):
    def retire(self, worker, memory):
        return memory.random.random(len(worker.wage)) < 0.3


def test_a_cent_more_wage_leaves_a_cohorts_random_numbers_alone():
    def ages(wage):
        scenario = alone(
            60, own={"wage": wage}, members={"retirement": ByLot()}, paths=50, years=15
        )
        return worker_of(finish(scenario)).retirement_age

    assert len(set(ages(50_000))) > 3 and (ages(50_000) == ages(50_000.01)).all()


def test_deaths_that_the_table_missed_are_a_gain_to_the_fund():
    def ratio(factor):
        members = {"decrements": {"flu": {"factor": factor, "years": [1]}}}
        pensioners = alone(
            80, own={"status": "pensioner"}, members=members, fund__allocation={"equity": 0}
        )
        return trace(run(pensioners), "funding_ratio")[1]

    deaths = 1 - Mortality().load().survival(80, 2026, None)[1]
    assert ratio(3) / ratio(1) == pytest.approx((1 - deaths) / (1 - 3 * deaths))


@pytest.mark.parametrize("age", [63, 70])
def test_early_and_late_retirement_keep_the_value_of_the_rights(age):
    members = {"retirement": {"age": age}, "benefit": {"accrual_rate": 0}}
    scenario = alone(62, years=10, members=members, fund__funding_ratio=1)
    hedged = {"equity": 0, "hedge_ratio": 1}
    worker = worker_of(finish(scenario))
    factor = annuity(62, 5) / annuity(62, age - 62)
    np.testing.assert_allclose(worker.view().rights, 20_000 * factor)
    random_rates = {"market.rate": {}, "funds.main.allocation": hedged}
    np.testing.assert_allclose(trace(run(scenario, random_rates), "funding_ratio"), 1)


def test_a_hedged_open_fund_with_fair_premiums_stays_exactly_funded():
    scenario = open_fund(
        fund__funding_ratio=1,
        fund__expenses=0,
        fund__allocation={"equity": 0, "hedge_ratio": 1},
        fund__premium={"loading": 0},
        fund__indexation="never",
    )
    np.testing.assert_allclose(run(scenario).paths()["funding_ratio"], 1, rtol=1e-10)


def test_entrants_join_each_year_as_mesa_agents():
    economy = finish(open_fund())
    born = {getattr(agent, "birth_year", None) for agent in economy.agents}
    assert set(range(2026 - 58, 2026 - 58 + 7)) <= born
    kinds = {type(agent).__name__ for agent in economy.agents}
    assert kinds == {"Worker", "PensionFund", "Sponsor", "Regulator"}


@pytest.mark.parametrize(("funding_ratio", "share"), [(1.05, 0), (1.2, 0.5), (1.4, 1)])
def test_indexation_follows_the_sliding_scale(funding_ratio, share):
    scenario = bond_fund(
        fund__indexation="conditional",
        fund__funding_ratio=funding_ratio,
        fund__allocation={"equity": 0},
        years=1,
        paths=2,
    )
    assert run(scenario).value("mean_indexation") == pytest.approx(share * (GROWTH - 1))


def test_missed_indexation_is_made_good_from_a_surplus():
    scenario = bond_fund(
        fund__indexation="conditional",
        fund__funding_ratio=3,
        fund__history={"missed_indexation": 0.1},
        fund__allocation={"equity": 0},
        paths=2,
    )
    np.testing.assert_allclose(trace(run(scenario), "purchasing_power"), [1 / 1.1, 1, 1, 1])


def test_the_pension_result_compares_real_payments_with_fully_indexed_ones():
    pensioner = {"own": {"status": "pensioner"}, "years": 2}
    lives = Mortality().load().survival(70, 2026, None)[:3]
    expected = (lives / GROWTH ** np.arange(3)).sum() / lives.sum()
    assert run(alone(70, **pensioner)).value("pension_result_median") == pytest.approx(expected)
    pensioner = {"own": {"status": "pensioner"}, "fund__indexation": "fixed"}
    assert run(alone(70, **pensioner)).value("pension_result_median") == pytest.approx(1)


def test_a_pot_buys_a_loaded_annuity_beside_the_other_pensions():
    savings = {"contribution_rate": 0.1, "equity_share": 0, "annuity_load": 0.2}
    members = {
        "savings": savings,
        "state_pension": {"amount": 9000},
        "benefit": {"accrual_rate": 0},
    }
    worker = worker_of(finish(alone(66, own={"pot": 100_000}, members=members, years=1)))
    bought = 105_000 * np.exp(RATE) / (1.2 * annuity(67))
    np.testing.assert_allclose(worker.income, 20_000 + 9000 * GROWTH + bought)


def test_stepping_never_rewrites_what_was_seen_before():
    economy = PensionEconomy(open_fund())
    economy.step()
    fund = economy.funds["main"]
    seen = [fund.sheet().assets, workers(economy)[0].view().rights, economy.market.equity]
    copies = [array.copy() for array in seen]
    for _ in range(4):
        economy.step()
    for array, copy in zip(seen, copies, strict=True):
        np.testing.assert_array_equal(array, copy)


def test_a_census_and_the_actuarys_cash_flows_are_reconciled(tmp_path):
    schedule = {"payments": [[10, 1e6]], "use": "compare"}
    scenario = alone(60)
    results = run(scenario, {"funds.main.schedule": schedule}, out=tmp_path / "out")
    assert results.value("opening_liability") == results.value("members_liability")
    assert results.value("schedule_liability") == pytest.approx(1e6 * np.exp(-10 * RATE))
    assert "census against cash flows" in (tmp_path / "out/report.html").read_text()


def test_entrants_do_not_catch_up_on_what_others_missed():
    scenario = alone(
        60,
        members={"entrants": 1},
        fund__indexation={"catch_up": 0.02},
        fund__funding_ratio=3,
        fund__history={"missed_indexation": 0.2},
        fund__allocation={"equity": 0},
        years=12,
    )
    senior, entrant, *_ = workers(finish(scenario))
    assert (senior.view().rights > 1.1 * senior.people["fully_indexed"][senior.row]).all()
    np.testing.assert_allclose(entrant.view().rights, entrant.people["fully_indexed"][entrant.row])


def test_a_closed_plan_pays_no_administration_for_people_without_rights():
    sponsor = {"cash": {"initial": 0}, "grace_years": 0}
    scenario = alone(
        60,
        members={"entrants": 1000, "expenses": 100},
        fund__sponsor=sponsor,
        fund__funding_ratio=0.9,
        fund__allocation={"equity": 0},
        var={"below_floor": "contribute"},
        years=10,
    )
    assert run(scenario).value("funding_ratio_median") > 0.99


def test_a_run_says_when_rights_were_estimated(tmp_path):
    (tmp_path / "people.csv").write_text("age,service,salary\n40,10,30000\n")
    results = run(alone(60, members={"census": str(tmp_path / "people.csv")}))
    assert any("people.csv" in note and "estimated" in note for note in results.notes)


def test_the_replacement_rate_counts_a_state_pension_that_starts_later():
    def rate(state_pension_age, **more):
        scenario = open_fund(paths=8, fund__members__state_pension__age=state_pension_age, **more)
        return run(scenario).value("mean_replacement_rate")

    assert rate(65) == pytest.approx(rate(60))
    broke = {"fund__sponsor": {"cash": {"initial": 0}}, "var": {"below_floor": "contribute"}}
    assert rate(65, fund__funding_ratio=0.7, **broke) < rate(65, **broke)
