"""What must hold of personal capitals on every path."""

import numpy as np
import pytest
from capital_funds import COHORTS, FTK, NO_RESERVE, SCHEME, VERY_OLD, converting, row, watch
from economies import ROUNDING, assert_explained, finish
from pytest import approx

import alm_abm

MEMBERS = "funds.main.members."
OLD = {MEMBERS + "cohorts": COHORTS + VERY_OLD}
LUCK = OLD | {MEMBERS + "decrements": {"trend": "lee-carter", "luck": "random-deaths"}}
EVERYTHING = LUCK | {
    "steps_per_year": 2,
    "funds.main.expenses": 0.003,
    "funds.main.trading_cost": 0.002,
    MEMBERS + "entrants": 5,
    MEMBERS + "leaving_rate": 0.05,
    MEMBERS + "partner_loading": 0.15,
    MEMBERS + "expenses": 80,
    MEMBERS + "employee_share": 0.3,
    MEMBERS + "state_pension.amount": 12_000,
}
WILD = {"market.equity.volatility": 0.6, "market.rate.volatility": 0.015}
CASES = {
    "plain": converting(OLD),
    "random deaths": converting(LUCK, lifecycle__longevity_protection={"66": 0, "67": 1}),
    "everything": converting(
        EVERYTHING,
        offset=15_000,
        longevity="reserve",
        payout={"markup": 0.01, "spreading": "layers", "spreading_years": 5},
        reserve={"premium_share": 0.05, "levy": 0.02, "inflation_above": 0.01},
        conversion__compensation__premium_years=3,
    ),
    "late and poor": converting(
        EVERYTHING | FTK | {"funds.main.funding_ratio": 0.88}, conversion__year=1
    ),
    "flexible": converting(
        EVERYTHING | {MEMBERS + "annuitization": {"kind": "at-age", "age": 70}},
        kind="flexible",
        annuity_load=0.05,
        reserve__cap=0.04,
    ),
    "levered": converting(
        LUCK | WILD, lift_borrowing_restriction=True, lifecycle__exposure={"60": 1.5, "67": 0.2}
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_assets_are_the_capitals_and_the_reserve(name):
    scenario = CASES[name]
    booked, paid = watch(scenario)
    cap, scale = scenario.funds["main"].schemes["wtp"].reserve.cap, booked[0].assets.max()
    for seen in booked + paid:
        owned, where = seen.total("capital") + seen.reserve, seen.converted
        assert seen.assets[where] == approx(owned[where], abs=100 * ROUNDING * scale)
        assert not owned[~where].any() and not seen.columns["rights"][:, where].any()
        assert seen.columns["capital"].min() >= 0 and seen.reserve.min() >= 0
    assert all((x.reserve <= cap * x.assets * (1 + 1e-9)).all() for x in booked)
    assert booked[-1].converted.any() and booked[-1].reserve.any()
    if name == "levered":  # a young cohort is wiped out, and raised to zero
        assert any((x.columns["capital"][-1] == 0).any() for x in booked[1:])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["everything", "late and poor", "flexible"])
def test_every_figure_is_finite_or_explained(name):
    assert_explained(alm_abm.run(CASES[name], {"years": 4}, paths=8))


@pytest.mark.parametrize("deaths", [OLD, LUCK], ids=["expected", "random"])
def test_pensioners_keep_their_capital_and_all_get_one_change(deaths):
    scenario = converting(deaths | {"paths": 10}, payout__markup=0.005)
    booked, paid = watch(scenario)
    traces = alm_abm.run(scenario).traces.query("series == 'capital'")
    unadjusted = traces.groupby(["time", "path"])["value"].sum()
    for before, after in zip(paid, booked[1:], strict=False):
        assert after.total("capital") == approx(unadjusted[after.time].to_numpy())
        drawing = (before.columns["pension"] > 0) & (after.count > 0)
        change = np.ma.array(after.columns["pension"], mask=~drawing) / before.columns["pension"]
        assert change.ptp(axis=0).max() < ROUNDING and change.std() > 0.001


@pytest.mark.parametrize("deaths", [OLD, {**OLD, MEMBERS + "decrements.luck": "random-deaths"}])
def test_without_spreading_a_pension_is_what_the_capital_buys(deaths):
    for seen in watch(converting(deaths, payout__spreading_years=1))[0]:
        pension = seen.columns["pension"]
        price = pension * (seen.survival @ seen.discount)
        assert seen.columns["capital"][pension > 0] == approx(price[pension > 0])


@pytest.mark.parametrize("kind", ["solidarity", "flexible"])
@pytest.mark.parametrize("source", ["gaussian", "cp2022"])
def test_each_cohort_earns_its_own_protection_and_exposure(kind, source):
    cohorts = {MEMBERS + "cohorts": COHORTS + VERY_OLD[:1], "market.source": source}
    variable = {"pension": "variable"} if kind == "flexible" else {}
    scenario = converting(cohorts, kind=kind, payout__spreading_years=1, **NO_RESERVE, **variable)
    booked, paid = watch(scenario)
    traces = alm_abm.run(scenario).traces.query("series == 'capital'").set_index(["scope", "time"])
    for now, then in zip(paid, booked[1:], strict=False):
        payments = (now.survival * (now.ages[:, None] + np.arange(123) >= 67))[:, 1:]
        ladder = (payments @ then.discount[:-1]) / (payments @ now.discount[1:])
        cash, equity = then.cash / now.cash, then.equity / now.equity
        exposure, protection = (
            np.interp(now.ages, [55, 65], x)[:, None] for x in ([1, 0.5], [0, 1])
        )
        growth = cash + protection * (ladder - cash) + exposure * (equity - cash)
        scopes = [f"main: born {2026 + int(now.time) - age}" for age in now.ages]
        earned = [
            traces.sort_index().loc[(scope, then.time), "value"].to_numpy() for scope in scopes
        ]
        assert np.array(earned) == approx(
            (now.columns["capital"] * now.count * growth)[:, :10], rel=1e-10
        )


@pytest.mark.parametrize("steps", [1, 4])
def test_full_protection_keeps_pensions_level_whatever_rates_do(steps):
    others = OLD | {"steps_per_year": steps, "market.rate.volatility": 0.015}
    _, paid = watch(converting(others, lifecycle={"exposure": 0, "protection": 1}, **NO_RESERVE))
    first = paid[0].columns["paid"]
    for seen in paid[1:]:
        still = (first > 0) & (seen.count > 0)
        assert seen.columns["paid"][still] == approx(first[still], rel=1e-9)
    assert paid[-1].discount[20].std() > 0.05


def test_a_reserve_can_bear_random_deaths_and_a_new_life_table():
    terms = {"lifecycle": {"exposure": 0, "protection": 1, "longevity_protection": 1}}
    terms |= {"reserve": {"cap": 0.15, "fill": 0, "use": 0}, "longevity": "reserve"}
    terms["conversion__priorities"] = [{"to": "reserve", "up_to": 0.1}]
    _, paid = watch(converting(LUCK | {"years": 3}, **terms))
    first, last = paid[0].columns["paid"], paid[-1].columns["paid"]
    still = (first > 0) & (paid[-1].count > 0)
    assert last[still] == approx(first[still], rel=1e-9)
    assert (paid[-1].reserve / paid[-1].assets).std() > 0.005

    terms["lifecycle"]["longevity_protection"] = 0
    _, paid = watch(converting(LUCK | {"years": 3}, **terms))
    assert (paid[-1].columns["paid"][3] / first[3]).std() > 0.001


def test_workers_bear_unexpected_deaths_by_exposure_or_everyone_by_capital():
    def pension_after(longevity):
        lifecycle = {"exposure": {"66": 1, "67": 0}, "protection": 1}
        others = {"market.stress.path.deaths": 0, "years": 1, "paths": 1}
        _, paid = watch(converting(others, lifecycle=lifecycle, longevity=longevity, **NO_RESERVE))
        return paid[1].columns["paid"][0, 0] / paid[0].columns["paid"][0, 0]

    assert pension_after("excess-return") == approx(1) and pension_after("capital") < 0.999


@pytest.mark.parametrize("luck", [{}, {"luck": "random-deaths"}], ids=["expected", "random"])
def test_without_a_reserve_or_a_pool_a_cohort_gets_back_what_it_puts_in(luck):
    cohorts = [COHORTS[0], COHORTS[1], COHORTS[3] | {"age": 95}]
    others = {
        MEMBERS + "cohorts": cohorts,
        MEMBERS + "decrements": luck,
        "funds.main.sponsor": None,
    }
    others |= {"measure": "risk-neutral", "years": 12, "paths": 2000}
    results = alm_abm.run(converting(others, **NO_RESERVE))
    rows = results.summary.set_index(["metric", "scope"]).sort_index()
    put_in = rows.loc["conversion_factor", "value"] * rows.loc["conversion_provision", "value"]
    got = rows.loc["net_benefit"]
    assert len(got) == 3 and ((got["value"] - put_in).abs() < 3 * got["se"]).all()
    assert (got["se"] < 0.05 * put_in).all()


def test_a_pensioner_whose_capital_runs_out_gets_what_there_is():
    alone = {MEMBERS + "cohorts": [VERY_OLD[1]], "market.stress.path.equity": -0.6, "years": 4}
    alone[MEMBERS + "mortality"] = {"modal_age": 100, "dispersion": 10}
    booked, paid = watch(converting(alone, payout__spreading_years=10, **NO_RESERVE))
    assert any((x.columns["paid"] < x.columns["pension"] - 1).any() for x in paid)
    assert all(x.assets.min() > -1e-9 and x.columns["capital"].min() >= 0 for x in booked + paid)


def test_what_the_last_member_leaves_is_closing_surplus():
    alone = {MEMBERS + "cohorts": [VERY_OLD[0]], MEMBERS + "decrements.luck": "random-deaths"}
    economy = finish(converting(alone | {"years": 17}), risk_neutral=True)
    outcomes, books = economy.records.outcomes, economy.funds["main"].books
    assert not books.people.count.any() and not outcomes["main: reserve", "stake"].any()
    surplus = outcomes["main: closing surplus", "stake"]
    assert surplus == approx(books.fund.balance() / economy.market.cash) and surplus.min() > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["late and poor", "flexible"])
@pytest.mark.parametrize("owner", ["future members", "members"])
def test_net_benefits_sum_to_zero_over_all_parties(name, owner):
    """On each path they add up to the change in returns over cash, whose mean is zero."""
    common = {"stakes": True, "funds.main.surplus_owner": owner, "years": 5, "paths": 200}
    variants = {"old": {SCHEME[:-1]: "none"}, "new": {}}
    design = {"scenario": CASES[name], "common": common, "variants": variants, "baseline": "old"}
    results, totals = alm_abm.experiment(design), {}
    for variant in variants:
        rows = results.select(variant).summary
        parties = rows[(rows["metric"] == "stake") & ~rows["scope"].str.contains("born|state")]
        scopes = [
            (s, "stake") for s in parties["scope"] if (variant, s) != ("old", "main: reserve")
        ]
        scopes += [(s, "net_benefit") for s in rows.query("metric == 'net_benefit'")["scope"]]
        totals[variant] = sum(results.paths(scope, variant)[metric] for scope, metric in scopes)
        gains = results.paths("economy", variant)["stakes_gains"]
        assert (totals[variant] - gains).to_numpy() == approx(results.value("opening_assets"))
    change = totals["new"] - totals["old"]
    assert abs(change.mean()) < 3 * change.sem()
    reserve, surplus = (
        row(results, "new", "stake", f"main: {x}")[0] for x in ("reserve", "closing surplus")
    )
    assert (reserve == 0 and abs(surplus) < 1e-3) if owner == "members" else reserve > 0


#: By quadrature on the lognormal return.
GAINS = {0.1: 0.037122, 0.274: 0.060989, 0.5: 0.021299, 0.8: -0.169130}


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "paths"), [((0.1, 0.274, 0.5), 4096), ((0.8,), 20_480)])
def test_a_lone_pensioner_gets_the_known_gains(levels, paths, request):
    variants = {str(level): {SCHEME + "lifecycle.exposure": level} for level in levels}
    scenario = request.path.parent / "scenarios" / "lone-pensioner.toml"
    results = alm_abm.experiment({"scenario": scenario, "variants": variants}, paths=paths)
    for level in levels:
        gain, error = row(results, str(level), "welfare_gain", "main: born 1959, pensioner")
        assert gain == approx(GAINS[level], abs=3 * error) and error < 0.05 * level
        effect, error = row(results, str(level), "pensioners_net_benefit_effect")
        assert abs(effect) < 3 * error
