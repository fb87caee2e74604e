"""Longevity risk. The reference values were recomputed from HMD's US males by other code."""

import numpy as np
import pandas as pd
import pytest
from economies import ROUNDING, assert_explained, figure, finish, open_fund
from scipy.stats import binom

import alm_abm
from alm_abm import PensionEconomy, load_scenario
from alm_abm.decrements.random_deaths import binomial_quantile
from alm_abm.errors import InputError

AGES = np.arange(101)
GROUP = {
    "a": (0.095 * AGES - 10.3).tolist(),
    "b": np.linspace(0.015, 0.005, 101).tolist(),
    "kappa": -10,
    "drift": -1.5,
    "volatility": 2,
}
WOMEN = GROUP | {"a": (0.1 * AGES - 11.2).tolist(), "drift": -1.1}
COUNTRY = {"a": [0.1] * 101, "b": [0.01] * 101, "kappa": 5, "persistence": 0.8, "volatility": 3}
GIVEN = {"kind": "lee-carter", "year": 2019} | GROUP


def li_lee(country=COUNTRY, **keys):
    sexes = {"male": GROUP, "female": WOMEN}
    indices = {sex: {"group": group, "country": country} for sex, group in sexes.items()}
    return {"kind": "li-lee", "year": 2019} | indices | keys


def pensioners(*decrements, count=1, sexes=(None,), rate=0.025, members=None, **top):
    """People of 65 with a pension of 1, in a rich fund with a flat curve."""
    cohort = {"age": 65, "count": count, "status": "pensioner", "rights": 1}
    people = {"cohorts": [cohort | {"sex": sex} for sex in sexes]} | (members or {})
    people["decrements"] = {f"d{n}": each for n, each in enumerate(decrements)}
    fund = {"members": people, "funding_ratio": 3, "indexation": "never", "wind_up_below": 0}
    fund["allocation"] = {"equity": 0, "hedge_ratio": 0}
    market = {"curve": rate, "rate": {"volatility": 0}} | top.pop("market", {})
    data = {"years": 5, "steps_per_year": 1, "paths": 20, "start_year": 2020, "market": market}
    return load_scenario(data | {"funds": {"main": fund}} | top)


def liability(economy):
    return economy.funds["main"].sheet().liability()


def opening(*decrements, **keys):
    return liability(PensionEconomy(pensioners(*decrements, **keys)))[0]


def people(economy, fund="main"):
    return economy.funds[fund].books.people


def deviations(economy):
    return economy.funds["main"].books._decrements[0][1]["deviations"]


def annuity(log_rates, first=0):
    """By the log death rates of the coming years, shaped (years, ...)."""
    alive = np.concatenate([np.ones_like(log_rates[:1]), np.exp(-np.exp(log_rates).cumsum(0))])
    return 1.025 ** -np.arange(first, len(alive)) @ alive[first:]


def cohort_rates(index, age, steps):
    """`a` and `b` along a life to 120, and the years since those of `kappa`."""
    ages = np.minimum(np.arange(age, 120), 100)
    return np.array(index["a"])[ages], np.array(index["b"])[ages], steps + np.arange(len(ages))


@pytest.fixture
def us_males(shared):
    file = shared / "data/mortality/mltper_1x1.txt"
    return {"kind": "lee-carter", "file": file, "first_year": 1970, "last_year": 2019}


def test_the_fit_gives_the_reference_values(us_males):
    found = alm_abm.calibrate(us_males["file"], {"last_year": 2019})
    values = found.estimates.set_index("parameter")["value"]
    wanted = {"kappa": -27.315925, "drift": -1.322144, "volatility": 1.317159}
    wanted |= {"a.0": -4.605201, "a.40": -5.883982, "a.65": -3.804859, "a.85": -2.053378}
    wanted |= {"b.0": 0.017865, "b.40": 0.007382, "b.65": 0.012614, "b.85": 0.007076}
    assert values[[*wanted]].to_dict() == pytest.approx(wanted, abs=5e-7)
    fitted, period = found.longevity, found.longevity | {"drift": 0}
    assert [opening(fitted), opening(us_males)] == pytest.approx([14.964829] * 2, abs=5e-7)
    assert opening(fitted, rate=0) - 0.5 == pytest.approx(18.870936, abs=5e-7)
    assert opening(period, rate=0) - 0.5 == pytest.approx(17.805589, abs=5e-7)

    economy = PensionEconomy(pensioners(fitted, paths=2))
    books = economy.funds["main"].books
    books._decrements[0][1]["deviations"] = np.outer([1, 0, 0, 0], [-25, 25])
    books._foresee()
    assert books.people.annuity(0) == pytest.approx([16.055237, 13.730963], abs=5e-7)


def test_a_pandemic_at_the_end_of_the_fit_is_told(us_males):
    found = alm_abm.calibrate(us_males["file"], {"first_year": 1970})
    assert [found.longevity[k] for k in ("drift", "volatility")] == pytest.approx(
        [-0.98, 2.15], abs=0.005
    )
    assert "jumped in 2020" in found.notes[-1]


@pytest.mark.slow
def test_the_spread_of_a_pensions_value_by_luck_and_by_trend(us_males):
    def spread(*decrements, count):
        scenario = pensioners(
            *decrements, count=count, years=56, paths=4096, measure="risk-neutral"
        )
        stake = alm_abm.run(scenario, jobs=1).paths("main: born 1955")["stake"] / count
        return stake.std() / stake.mean()

    fitted = alm_abm.calibrate(us_males["file"], {"last_year": 2019}).longevity
    certain, within = fitted | {"volatility": 0}, 3 / np.sqrt(2 * 4096)
    assert spread(certain, "random-deaths", count=1) == pytest.approx(0.3897, rel=within)
    a, b, _ = cohort_rates(fitted, 65, 1)
    walks = np.random.default_rng(0).normal(fitted["drift"], fitted["volatility"], (55, 100_000))
    direct = annuity(a[:, None] + b[:, None] * (fitted["kappa"] + walks.cumsum(axis=0)))
    assert spread(fitted, count=1) == pytest.approx(direct.std() / direct.mean(), rel=within)


def test_each_path_dies_and_is_valued_by_its_own_index():
    economy, alive = PensionEconomy(pensioners(GIVEN, years=10, paths=500)), 1.0
    a, b, steps = cohort_rates(GROUP, 65, 1)
    central = a + b * (-10 - 1.5 * steps)
    assert liability(economy) == pytest.approx(annuity(central))
    for year in range(10):
        economy.step()
        alive *= np.exp(-np.exp(central[year] + b[year] * deviations(economy)[0]))
    delta = deviations(economy)[0]
    assert delta.std() == pytest.approx(2 * np.sqrt(10), rel=3 / np.sqrt(1000))
    assert people(economy).count[0] == pytest.approx(alive)
    exact = annuity(central[10:, None] + np.outer(b[10:], delta))
    assert np.ptp(exact) > 1
    assert people(economy).annuity(0) == pytest.approx(exact, rel=3e-4)
    assert liability(economy) == pytest.approx(alive * exact, rel=3e-4)


def test_li_lee_values_each_sex_with_a_deviation_that_dies_down():
    correlation = (0.5 + 0.5 * np.eye(4)).tolist()
    scenario = pensioners(li_lee(correlation=correlation), sexes=("male", "female"), paths=2000)
    economy = PensionEconomy(scenario)
    economy.step()
    delta = deviations(economy)
    assert np.corrcoef(delta) == pytest.approx(np.array(correlation), abs=3 * 0.75 / np.sqrt(2000))
    for row, group in enumerate((GROUP, WOMEN)):
        a, b, steps = cohort_rates(group, 66, 2)
        logs = (a + b * (-10 + group["drift"] * steps) + 0.1 + 0.05 * 0.8**steps)[:, None]
        logs = logs + np.outer(b, delta[row]) + np.outer(0.01 * 0.8 ** (steps - 1), delta[row + 2])
        assert people(economy).annuity(row) == pytest.approx(annuity(logs), rel=2e-5)


def test_li_lee_without_a_deviation_is_lee_carter():
    flat = COUNTRY | {"a": [0] * 101, "b": [0] * 101}
    own = {"kind": "lee-carter", "year": 2019, "male": GROUP, "female": WOMEN}
    first, second = (
        liability(finish(pensioners(model, sexes=("male", "female", None))))
        for model in (li_lee(flat), own)
    )
    assert first == pytest.approx(second, rel=ROUNDING) and np.ptp(first) > 0.1


def test_the_sexes_are_mixed_as_the_fund_says():
    men, women = (opening(li_lee(), sexes=[sex]) for sex in ("male", "female"))
    assert men < opening(li_lee()) < women
    assert opening(li_lee(), members={"mortality": {"male_share": 1}}) == pytest.approx(men)
    as_women = {"mortality": {"sex": "female"}}
    assert opening(li_lee(), sexes=["male"], members=as_women) == pytest.approx(women)


def test_parameters_that_stop_early_keep_rising_with_age():
    short = GIVEN | {"first_age": 50, "a": GROUP["a"][50:91], "b": GROUP["b"][50:91]}
    assert opening(short) == pytest.approx(opening(GIVEN), rel=0.002)
    assert opening(short | {"closure": "flat"}) > 1.01 * opening(GIVEN)


def test_the_bundled_trend_lies_over_any_life_table():
    gompertz = {"mortality": {"modal_age": 85}}
    plain = PensionEconomy(pensioners(members=gompertz))
    economy = PensionEconomy(pensioners("lee-carter", members=gompertz))
    before, after = (-np.log1p(-people(e).table.period(2030)[:120]) for e in (plain, economy))
    assert (after / before)[[40, 70, 85, 100]] == pytest.approx(np.exp([-0.17, -0.17, -0.085, 0]))
    assert "bundled trend" in " ".join(economy.setup.notes)
    improving = {"mortality": {"improvement": {"rate": 0.01, "base_year": 2020}}}
    assert opening("lee-carter", members=improving) == pytest.approx(opening(members=improving))


def test_a_generated_population_has_the_central_rates():
    scenario = open_fund(fund__members={"decrements": {"longevity": GIVEN}}, paths=1)
    members = people(PensionEconomy(scenario))
    entry = scenario.funds["main"].members.entry_age
    a, b, steps = cohort_rates(GROUP, entry, 7)
    alive = np.exp(-np.exp(a + b * (-10 - 1.5 * steps))[: 80 - entry].sum())
    assert members.count[members.ages == 80, 0] == pytest.approx([100 * alive])


def test_funds_share_the_trend_but_not_their_luck():
    fund = pensioners("lee-carter", "random-deaths", count=300).funds["main"]
    economy = finish(load_scenario(pensioners(), {"funds.main": fund, "funds.other": fund}))
    first, second = people(economy), people(economy, "other")
    assert np.array_equal(first.annuity(0), second.annuity(0))
    assert not np.array_equal(first.count, second.count)


def test_premiums_and_annuities_cost_more_where_people_live_longer():
    worker = {"age": 60, "wage": 100, "pot": 100}
    members = {"cohorts": [worker, worker | {"age": 40}], "retirement_age": 65, "savings": {}}
    still = {"wage": {"volatility": 0}}
    economy = finish(pensioners("lee-carter", members=members, market=still, years=6, paths=200))
    own = people(economy)
    premium = economy.funds["main"].books.flows.premiums / own.count[1]
    assert np.corrcoef(premium, deviations(economy)[0])[0, 1] < -0.99
    books = economy.funds["main"].books
    price = books.accounts["savings"]._price(0)
    assert np.corrcoef(price, deviations(economy)[0])[0, 1] < -0.99


@pytest.mark.parametrize("count", [7, 2.5, 0.3, 40_000])
def test_random_deaths_are_binomial(count):
    scenario = pensioners("random-deaths", {"factor": 10}, count=count, years=3, paths=2048)
    own = people(finish(scenario))
    alive, (whole, part) = np.prod(1 - 10 * own.table.period(0)[65:68]), divmod(count, 1)
    variance = (whole + part**2) * alive * (1 - alive)
    assert own.count[0].mean() == pytest.approx(count * alive, abs=3.5 * np.sqrt(variance / 2048))
    assert own.count[0].var() == pytest.approx(variance, rel=0.15)
    assert set((own.count[0].round(6) % 1).round(6)) == {0, part}


def test_the_binomial_quantile_is_scipys():
    random = np.random.default_rng(1)
    levels, chances = random.random((2, 20_000))
    trials = np.floor(np.exp(random.uniform(-1, 12, 20_000)))
    chances = np.append(chances[:-2] ** 3, [0, 1])
    missed = binomial_quantile(levels, trials, chances) - binom.ppf(levels, trials, chances)
    assert not missed[trials * chances * (1 - chances) < 25].any()
    assert np.abs(missed).max() <= 1 and np.abs(missed).mean() < 0.01


def test_variants_share_their_luck():
    def survivors(*decrements, **members):
        own = people(finish(pensioners(*decrements, count=50, paths=200, members=members)))
        return own.count[own.birth_year == 1955][0]

    plain = survivors({"factor": 1}, "random-deaths")
    cohorts = [{"age": age, "count": 50, "status": "pensioner", "rights": 2} for age in (80, 65)]
    assert np.array_equal(survivors({"factor": 1}, "random-deaths", cohorts=cohorts), plain)
    assert np.corrcoef(survivors({"factor": 1.1}, "random-deaths"), plain)[0, 1] > 0.9


@pytest.mark.parametrize("in_shares", [False, True])
def test_ledger_and_stakes_balance_with_pots_and_leavers(in_shares, tmp_path):
    changes = {"cohort_size": 2.5, "decrements": {"luck": "random-deaths", "trend": "lee-carter"}}
    if in_shares:
        (tmp_path / "rates.csv").write_text("age,rate\n61,0.3\n62,0.5\n")
        changes["retirement"] = {"kind": "rates", "rates": tmp_path / "rates.csv"}
        changes |= {"earliest_retirement_age": 61, "decrements.trend": li_lee()}
    keys = {f"fund__members__{key}": value for key, value in changes.items()}
    results = alm_abm.run(open_fund(welfare=True, paths=50, steps_per_year=1, var={}, **keys))
    assert_explained(results)
    assert figure(results, "stakes_imbalance", "economy")[0] < ROUNDING
    low, high = (figure(results, f"life_expectancy_at_65_{p}")[0] for p in ("p05", "p95"))
    assert 5 < low < high < 30


def test_a_fund_whose_last_member_dies_winds_up():
    scenario = pensioners({"factor": 30}, "random-deaths", years=8, stakes=True)
    results = alm_abm.run(load_scenario(scenario, {"funds.main.wind_up_below": None}))
    assert_explained(results)
    assert 0.5 < results.paths("main")["funding_ratio"].isna().mean() <= 1


def test_a_given_path_replaces_trend_and_luck():
    stress = {"stress": {"path": {"deaths": [0.5, 1], "mortality": [0.8]}}}
    economy = PensionEconomy(pensioners(GIVEN, "random-deaths", market=stress))
    a, b, steps = cohort_rates(GROUP, 65, 1)
    logs = a + b * (-10 - 1.5 * steps) + np.log([1] + [0.8] * 54)
    deaths = -np.expm1(-np.exp(logs))
    economy.step()
    economy.step()
    alive = (1 - 0.5 * deaths[0]) * (1 - deaths[1])
    assert liability(economy) == pytest.approx(alive * annuity(logs[2:]))
    economy.step()
    assert np.ptp(people(economy).annuity(0)) > 0.1


def test_the_reported_life_expectancy_is_that_of_each_paths_valuation():
    members = {"cohorts": [{"age": 60, "status": "deferred", "rights": 1}]}
    stress = {"stress": {"path": {"mortality": [0.8]}}}
    economy = finish(pensioners(GIVEN, members=members, rate=0, market=stress))
    reported = economy.records.outcomes["main", "life_expectancy_at_65"]
    assert reported == pytest.approx(people(economy).annuity(0) - 0.5, rel=3e-4)


def test_people_die_by_a_revised_table_from_the_next_year_on():
    own = people(finish(pensioners(market={"stress": {"path": {"mortality": [0.8]}}}, years=3)))
    assert own.count[0] == pytest.approx(np.prod((1 - own.table.period(0)[65:68]) ** [1, 0.8, 0.8]))


@pytest.fixture
def death_rates(tmp_path):
    """Writes rates that follow the model exactly, as HMD lays out both sexes'."""
    random, years = np.random.default_rng(2), np.arange(1990, 2020)
    kappa = random.normal(-1.5, 2, (2, 30)).cumsum(axis=1)
    frame = pd.DataFrame({"Year": years.repeat(101), "Age": np.tile(AGES, 30)})
    for sex, group, course in zip(("Male", "Female"), (GROUP, WOMEN), kappa, strict=True):
        frame[sex] = np.exp(group["a"] + np.outer(course, group["b"])).ravel()

    def save(change=lambda frame: frame):
        body = change(frame).to_string(index=False, float_format="{:.12f}".format)
        text = f"Atlantis, Death rates (period 1x1)\n\n{body}\n 2019 110+ . .\n"
        (tmp_path / "Mx_1x1.txt").write_text(text)
        return tmp_path / "Mx_1x1.txt"

    save.kappa = kappa
    return save


def test_calibrate_writes_a_file_that_any_scenario_can_include(cli, death_rates, tmp_path):
    found = cli("calibrate", death_rates(), "--out", "fit", "--json").json
    values = {row["parameter"]: row["value"] for row in found["estimates"]}
    changes = np.diff(death_rates.kappa) * np.sum(GROUP["b"])
    assert values["male.drift"] == pytest.approx(changes[0].mean())
    assert values["female.volatility"] == pytest.approx(changes[1].std(ddof=1))
    assert values["correlation"] == pytest.approx(np.corrcoef(changes)[0, 1])
    (tmp_path / "own.toml").write_text(
        'include = ["fit/longevity.toml"]\nstart_year = 2020\n[funds.closed.schedule]\n'
        "payments = [[40, 1]]\n[funds.north.members.decrements.longevity]\nvolatility = 0\n"
    )
    funds = load_scenario("own.toml").funds
    assert funds["closed"].members is None and funds.keys() == {"closed", "north"}
    given = {"include": ["fit/longevity.toml"], "funds": {"north": {"members": {}}}}
    assert "longevity" in load_scenario(given).funds["north"].members.decrements
    included = funds["north"].members.decrements["longevity"]
    direct = {"kind": "lee-carter", "file": death_rates()}
    assert included.volatility == 0
    assert opening(included, sexes=["female"]) == pytest.approx(opening(direct, sexes=["female"]))


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (None, {"last_year": 2025}, "no rates for year 2025.* within 1990 to 2019"),
        (None, {"first_year": 2015}, "2015 to 2019 is too short"),
        (None, {"first_yaer": 2000}, "Did you mean 'first_year'"),
        (None, {"model": "cairns"}, "model: got 'cairns'"),
        (lambda f: f[f.Year != 2000], {}, "no rates for year 2000"),
        (lambda f: f.assign(Male=f.Male * (f.Age != 7)), {}, "at age 7 in .* Raise first_age"),
        (lambda f: f.assign(Male=0.02), {}, "no common trend"),
    ],
)
def test_rates_that_cannot_be_fitted_are_explained(death_rates, change, keys, message):
    with pytest.raises(InputError, match=message):
        alm_abm.calibrate(death_rates(change) if change else death_rates(), keys)


@pytest.mark.parametrize(
    ("decrements", "message"),
    [
        ([GIVEN | {"b": [0.01]}], "d0.b: has 1 ages, but `a` has 101"),
        ([GIVEN | {"year": None}], "d0.year: `a` needs this key"),
        ([GIVEN | {"drift": None}], "d0.drift: `b` needs this key"),
        ([GIVEN | {"first_age": 30}], "d0.first_age: puts the last `b` at age 130"),
        ([{"kind": "lee-carter", "drift": -1.3}], "moves a death rate by 130% a year"),
        ([{"kind": "lee-carter", "male": {}}], "d0.female: give parameters for both"),
        (["lee-carter", GIVEN], "decrements.d1: the fund already has a model"),
        ([li_lee(correlation=(1.9 * np.eye(4) - 0.9).round(1).tolist())], "negative eigenvalue"),
        ([li_lee(correlation=[[1, 0], [0, 1]])], "four rows of four"),
    ],
)
def test_impossible_parameters_are_explained(decrements, message):
    with pytest.raises(InputError, match=message):
        opening(*decrements)


def test_settings_without_effect_and_wild_indices_are_told():
    model = GIVEN | {"last_year": 2010, "volatility": 20}
    scenario = pensioners(model, members={"mortality": {"modal_age": 80}})
    notes = " ".join(PensionEconomy(scenario).setup.notes)
    assert "d0.last_year has no effect without a file" in notes
    assert "mortality.modal_age has no effect as decrements.d0 gives the death rates" in notes
    assert "liabilities on extreme paths are inexact" in notes
