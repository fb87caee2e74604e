"""When and how rights become capitals."""

import numpy as np
import pytest
from capital_funds import COHORTS, FTK, NO_RESERVE, SCHEME, converting, row, watch
from economies import finish
from pytest import approx

import alm_abm
from alm_abm.experiments import rehearsal

FUND = "funds.main."
PRIORITIES = [
    {"to": "own-funds", "up_to": 0.02},
    {"to": "capitals", "up_to": 1},
    {"to": "reserve", "up_to": 0.01},
    {"to": "compensation", "up_to": 0.02},
    {"to": "reserve", "up_to": 0.05},
]


def factors(results):
    return results.summary.query("metric == 'conversion_factor'")["value"].to_numpy()


def test_a_fully_funded_plan_gives_everyone_the_provision():
    results = alm_abm.run(converting({FUND + "funding_ratio": 1, "years": 1}))
    assert factors(results) == approx(np.ones(4))


@pytest.mark.parametrize(
    ("funding_ratio", "capitals", "reserve", "compensation"),
    [
        (0.95, 0.93, 0, 0),
        (1.025, 1, 0.005, 0),
        (1.04, 1, 0.0104, 0.0096),
        (1.07, 1, 0.03, 0.02),
        (1.3, 1.195, 0.065, 0.02),
    ],
)
def test_priority_rules_are_served_in_order(funding_ratio, capitals, reserve, compensation):
    scenario = converting(
        {FUND + "funding_ratio": funding_ratio, "years": 1}, conversion__priorities=PRIORITIES
    )
    (seen, *_), owed = watch(scenario)[0], alm_abm.run(scenario).value("opening_liability")
    assert seen.own_funds / owed == approx(0.02) and seen.reserve / owed == approx(reserve)
    assert seen.total("capital") / owed == approx(capitals + compensation)
    notes = alm_abm.check(scenario).attrs["notes"]
    assert any(f"{SCHEME}conversion.priorities." in n for n in notes) == (funding_ratio < 1.3)


def test_each_path_converts_at_its_own_ratio_and_is_the_old_fund_until_then():
    poor = FTK | {FUND + "funding_ratio": 0.92, FUND + "allocation.equity": 0.6, "paths": 200}
    scenario = converting(
        poor | {"logged_paths": 200}, conversion={"year": 2028, "minimum_funding_ratio": 1}
    )
    new, old = (alm_abm.run(scenario, more) for more in ({}, {SCHEME[:-1]: None}))

    def by_path(results, series):
        return results.traces.query("series == @series").pivot(
            index="time", columns="path", values="value"
        )

    ratios, converted = by_path(old, "funding_ratio"), by_path(new, "converted") > 0
    expected = (ratios.ge(1) & (ratios.index >= 2)[:, None]).cummax()
    assert (
        converted.equals(expected) and 0.1 < converted.loc[2].mean() < converted.loc[6].mean() < 1
    )
    assert by_path(new, "funding_ratio").to_numpy() == approx(
        ratios.mask(converted).to_numpy(), nan_ok=True
    )
    first = converted & ~converted.shift(fill_value=False)
    assert new.value("conversion_funding_ratio") == approx(ratios[first].stack().mean())

    def directives(results):
        rows = results.directives.query("rule == 'ftk'")
        return rows[~converted.to_numpy()[rows["time"].astype(int), rows["path"]]]

    assert len(directives(new)) == len(new.directives) > 100
    assert directives(new)["reason"].tolist() == directives(old)["reason"].tolist()


def test_a_poor_fund_can_cut_instead_of_waiting():
    poor = {FUND + "funding_ratio": 0.8, "years": 1, "regulator.rules.wtp": "wtp"}
    cutting = alm_abm.run(converting(poor, conversion__too_poor="cut"))
    assert (
        cutting.value("conversion_funding_ratio") == approx(0.9)
        and cutting.value("converted_on_time") == 1
    )
    assert "cut by 11.11%" in cutting.directives["reason"][0]
    waiting = alm_abm.run(converting(poor))
    assert (
        waiting.value("converted_on_time") == 0
        and "keeps the old" in waiting.directives["reason"][0]
    )


def test_a_conversion_after_the_run_changes_nothing():
    late = alm_abm.run(converting(FTK | {"years": 3}, conversion__year=4))
    never = alm_abm.run(converting(FTK | {"years": 3, "pensions": True, SCHEME[:-1]: None}))
    assert late.summary.equals(never.summary) and any("conversion.year" in n for n in late.notes)


def test_members_pots_are_their_opening_capitals():
    cohorts = [
        {"age": 40, "wage": 40_000, "pot": 1e5},
        {"age": 70, "status": "pensioner", "pot": 3e5},
    ]
    scenario = converting({FUND + "members.cohorts": cohorts, FUND + "funding_ratio": None})
    (seen, *_), _ = watch(scenario)
    assert seen.columns["capital"][:, 0] == approx([3e5, 1e5]) and seen.assets == approx(4e5)
    assert seen.columns["pension"][0] == approx(3e5 / (seen.survival[0] @ seen.discount))


def test_premiums_pay_the_compensation_that_the_assets_do_not():
    others = {FUND + "members.cohorts": [COHORTS[0] | {"age": 25}, COHORTS[0] | {"age": 50}]}
    others |= {"market.rate.volatility": 0, "market.wage.volatility": 0, "stakes": True, "paths": 2}
    scenario = converting(others | {"years": 12}, lifecycle__exposure=0, **NO_RESERVE)
    variants = {"paid": {SCHEME + "conversion.compensation.premium_years": 10}}
    results, older = (
        alm_abm.experiment({"scenario": scenario, "variants": variants}),
        "main: born 1976, active",
    )
    loss = row(results, "paid", "compensation_loss", older)[0] * 40_000 * 100
    assert (
        row(results, "paid", "older_workers_net_benefit_change")[0] == approx(loss) and loss > 1e6
    )
    assert row(results, "paid", "future_net_benefit_change")[0] == approx(0, abs=1e-3)


SMALL_RUN = {"funding_ratios": [1.0, 1.2, 1.6], "paths": 128, "years": 15}


def test_rights_that_never_change_are_valued_pro_rata():
    method = {"method": "value-based", "value_based": SMALL_RUN | {"floor": 0}, "priorities": []}
    others = {FUND + "indexation": "never", FUND + "limits.negative_assets": True, "years": 1}
    assert factors(alm_abm.run(converting(others, conversion=method))) == approx(np.full(4, 1.2))


@pytest.mark.slow
def test_fully_indexed_rights_are_valued_at_their_real_value_in_any_year():
    method = {
        "method": "value-based",
        "value_based": SMALL_RUN | {"floor": 0, "years": 90, "paths": 1},
    }
    others = {
        FUND + "indexation": {"kind": "fixed", "share": 1},
        FUND + "limits.negative_assets": True,
    }
    others |= {
        "market.rate.volatility": 0,
        "market.inflation.volatility": 0,
        "years": 3,
        "paths": 8,
    }
    others |= {FUND + "allocation.equity": 0, FUND + "funding_ratio": 2}
    booked, _ = watch(converting(others, conversion=method | {"year": 2, "priorities": []}))
    before = finish(converting(others | {"years": 2, SCHEME[:-1]: None})).funds["main"].books.people
    seen, years = booked[2], np.arange(123)
    real = (
        seen.survival * (seen.ages[:, None] + years >= 67) * np.exp(0.02 * years)
    ) @ seen.discount
    # The rights just before the year's indexation and accrual; only the youngest still accrue.
    shares = seen.columns["capital"] / (before["rights"] * real)
    assert shares[:3] == approx(np.tile(shares[0], (3, 1)), rel=1e-6)


@pytest.mark.slow
def test_value_based_capitals_are_in_proportion_to_the_closed_funds_stakes():
    left = [c | {"status": c.get("status", "deferred"), "wage": 0} for c in COHORTS]
    others = FTK | {FUND + "members.cohorts": left, "paths": 2048}
    run = {"funding_ratios": [1.1, 1.2], "paths": 2048, "years": 80, "floor": 0}
    method = {"method": "value-based", "value_based": run, "priorities": []}
    converted = alm_abm.run(converting(others | {"years": 1, "paths": 1}, conversion=method))
    closed = alm_abm.run(
        converting(others | {"years": 80, SCHEME[:-1]: None, "measure": "risk-neutral"})
    )
    owed = converted.summary.query("metric == 'conversion_provision'")["value"].to_numpy()
    stakes = closed.stakes.dropna(subset="birth_year")
    scale = (factors(converted) * owed).sum() / stakes["value"].sum()
    assert (
        np.abs(factors(converted) * owed / scale - stakes["value"])
        < 3 * stakes["se"] + 0.005 * owed
    ).all()
    assert np.all(np.diff(factors(converted)) > 0)  # the young wait longest for indexation


@pytest.mark.slow
def test_the_floor_holds_and_variants_share_one_cached_run(monkeypatch):
    method = {
        "method": "value-based",
        "value_based": SMALL_RUN,
        "spread_years": 1,
        "priorities": [],
    }
    scenario = converting(FTK | {"years": 1, FUND + "funding_ratio": 1.1}, conversion=method)
    floored = factors(alm_abm.run(scenario, {SCHEME + "conversion.value_based.floor": 0.99}))
    monkeypatch.setattr(rehearsal, "_step", None)
    free = alm_abm.run(scenario, {SCHEME + "conversion.value_based.floor": 0, "seed": 5})
    assert factors(free).min() < 0.99 * 1.1 == approx(floored.min())
    rich = alm_abm.run(
        scenario, {FUND + "funding_ratio": 1.6, SCHEME + "conversion.value_based.floor": 0}
    )
    assert np.ptp(factors(rich)) / 1.6 > np.ptp(factors(free)) / 1.1
    assert any("value_based.floor" in note for note in rich.notes)
