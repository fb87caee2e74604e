import pickle

import numpy as np
import pytest
from economies import assert_explained, bond_fund, finish, open_fund, trace

import alm_abm
from alm_abm import PensionEconomy
from alm_abm.errors import InputError

EQUITY, RATES = [0.15, -0.35, 0.05], [0.03, 0.015, 0.02]
GIVEN = {"equity": EQUITY, "rate": RATES, "inflation": [0.1, 0, 0.02], "wage_growth": 0.02}
INDICES = ("equity", "prices", "wages", "cash")
TERMS = np.array([0, 1, 10])


def rates(seen):
    """Annually compounded, at 1 and 10 years."""
    return seen["nominal"][:, 1:] ** (-1 / TERMS[1:, None]) - 1


def exactly(values):
    return pytest.approx(np.asarray(values, dtype=float), rel=1e-12, abs=1e-13)


@pytest.mark.parametrize("source", ["gaussian", "quarterly", "cp2022", "history", "scenarios"])
def test_year_ends_are_as_given_on_any_source(load, play, write, monthly, scenario_table, source):
    table = {
        "gaussian": {},
        "quarterly": {"steps": 4, "curve": 0.025},
        "cp2022": {"steps": 2, "source": "cp2022"},
        "history": {"steps": 12, "source": "history", "history": write(monthly, "h.csv")},
        "scenarios": {"source": "scenarios", "scenarios": write(scenario_table)},
    }[source]
    steps = table.get("steps", 1)
    market = pickle.loads(pickle.dumps(load(stress={"path": GIVEN}, **table)))
    seen = {name: values[::steps] for name, values in play(market, 3 * steps).items()}
    for path in (0, -1):
        growth = {k: v[1:, path] / v[:-1, path] - 1 for k, v in seen.items() if k in INDICES}
        assert growth["equity"] == exactly(EQUITY)
        assert growth["prices"] == exactly(GIVEN["inflation"])
        assert growth["wages"] == exactly([0.02] * 3)
        assert growth["cash"] == exactly(rates(seen)[:-1, 0, path])
        assert rates(seen)[1:, :, path] == exactly(np.outer(RATES, [1, 1]))


@pytest.mark.parametrize("steps", [1, 12])
def test_a_fund_earns_what_the_path_says(steps):
    mix = {"equity": 1, "hedge_ratio": 0}
    path = {"equity": EQUITY, "rate": RATES}
    scenario = bond_fund(
        paths=3,
        steps_per_year=steps,
        market={"curve": 0.025, "stress": {"path": path}},
        fund__allocation=mix,
    )
    results = alm_abm.run(scenario)
    assets = 1.1 * 100 / 1.025**20 * np.prod(1 + np.array(EQUITY))
    assert trace(results, "funding_ratio")[3] == exactly(assets / (100 / 1.02**17))
    assert "Every path has the given equity in years 1-3; rate in years 1-3." in results.notes


def test_a_hedged_fund_does_not_feel_given_rates():
    market = {"stress": {"path": {"rate": [0.06, "random"], "rate_shift": ["random", -0.01]}}}
    mix = {"equity": 0, "hedge_ratio": 1}
    scenario = bond_fund(paths=5, market=market, fund__allocation=mix, fund__funding_ratio=1)
    assert finish(scenario).funds["main"].sheet().funding_ratio() == exactly([1] * 5)


def test_a_shift_is_added_to_each_paths_own_rates(load, play):
    shifts = [-0.005, 0.015, 0]
    plain, stressed = play(load(), 3), play(load(stress={"path": {"rate_shift": shifts}}), 3)
    change = rates(stressed) - rates(plain)
    assert change == exactly(np.broadcast_to(np.array([0, *shifts])[:, None, None], change.shape))
    extra = np.prod(1 + rates(stressed)[:3, 0], axis=0) / np.prod(1 + rates(plain)[:3, 0], axis=0)
    for name in ("cash", "equity"):
        assert stressed[name][3] / plain[name][3] == exactly(extra)


def test_a_shift_between_the_exact_terms_is_within_a_fiftieth_of_a_basis_point(load, play):
    terms = np.array([0.1, 4, 12.5, 41, 120])
    plain, stressed = (
        play(load(stress=stress), 3, terms=terms)["nominal"][3] ** (-1 / terms[:, None])
        for stress in ({}, {"path": {"rate_shift": 0.01}})
    )
    assert np.abs(stressed - plain - 0.01).max() < 2e-6


def test_a_shift_of_the_opening_curve_keeps_its_shape(load, play, write):
    curve = write("maturity,rate\n1,0.04\n10,0.05\n")
    path = {"rate_shift": [-0.005, 0.01], "shift_from": "opening", "hold": True}
    seen = play(load(steps=2, curve=curve, stress={"path": path}), 6)
    assert rates(seen)[::2, :, -1] == exactly(np.add.outer([0, -0.005, 0.01, 0.01], [0.04, 0.05]))
    assert seen["cash"][6] == exactly([1.04 * 1.035 * 1.05] * 20)


def test_random_years_go_on_from_where_the_given_ones_ended(load, play):
    path = {"equity": ["random", -0.3], "rate": ["random", 0.0], "inflation": [0.08]}
    plain, stressed = play(load(), 3), play(load(stress={"path": path}), 3)

    def growth(seen, name, over):
        relative = seen[name] / seen[over]
        return relative[1:] / relative[:-1]

    assert stressed["nominal"][:2] == exactly(plain["nominal"][:2])
    assert stressed["nominal"][3] == exactly(plain["nominal"][3] / plain["nominal"][2])
    assert growth(stressed, "equity", "cash")[::2] == exactly(growth(plain, "equity", "cash")[::2])
    assert growth(stressed, "wages", "prices") == exactly(growth(plain, "wages", "prices"))
    assert stressed["prices"][3] == exactly(1.08 * plain["prices"][3] / plain["prices"][1])
    assert stressed["equity_shock"][2].max() < -2


def test_named_shocks_come_on_top(load, play):
    stress = {"path": {"equity": [0.05], "hold": True}, "equity_crash": {"size": 0.2, "year": 2}}
    equity = play(load(stress=stress), 3)["equity"][:, 0]
    assert equity == exactly([1, 1.05, 0.8 * 1.05**2, 0.8 * 1.05**3])


def test_deaths_are_a_multiple_of_those_expected_and_allow_stakes():
    members = {"cohorts": [{"age": 80, "count": 50, "status": "pensioner", "rights": 1}]}
    path = {"deaths": [1, 0.5, "random"]}
    scenario = open_fund(fund__members=members, years=3, paths=2, market__stress__path=path)
    economy = PensionEconomy(scenario, risk_neutral=True)
    people = economy.funds["main"].books.people
    deaths = people.table.period(2026)[80:83] * [1, 0.5, 1]
    while economy.running:
        economy.step()
    assert people.count[0, 0] == exactly(50 * np.prod(1 - deaths))


def test_the_books_balance_on_a_path_with_members():
    path = GIVEN | {"deaths": [2, 0.5]}
    assert_explained(alm_abm.run(open_fund(paths=10, years=4, market__stress__path=path)))


@pytest.mark.parametrize(
    "text",
    [
        "year,equity,rate,deaths\n1,0.15,0.03,\n3,-0.35,random,0.5\n",
        "Jaar;Return (%);Closing rate (%);Deaths (%)\n2028;-35;;50\n2026;15;3,0;\n",
    ],
)
def test_a_file_gives_the_same_as_lists(load, play, write, text):
    lists = {"equity": [0.15, "random", -0.35], "rate": [0.03], "deaths": ["random"] * 2 + [0.5]}
    read, typed = load(stress={"path": write(text)}), load(stress={"path": lists})
    assert read.notes[-1] == typed.notes[-1]
    for name, values in play(typed, 3).items():
        assert play(read, 3)[name] == exactly(values)
    assert read.path.value("deaths", 3) == 0.5


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ({"equity": [0.1, -35]}, r"stress.path.equity: got -35 for year 2, .* from -0.99 to 10"),
        ({"rate": ["flat"]}, r"stress.path.rate: got 'flat' for year 1"),
        ({"rate": []}, "got 0 years"),
        ({"hold": True}, "stress.path: it is empty"),
        ({"rate": 0.02, "rate_shift": ["random", 0.01]}, "rate_shift: year 2 also has a rate"),
        ("year,equity\n0,0.1\n1,0.2\n", r"row 2, column 'year': '0' is outside the years 1 to"),
        ("year,equity\n2020,0.1\n", "2026 as start_year says"),
        ("year,equity\n1,0.1\n1,0.2\n", "is also in row 2"),
        ("year,deaths\n1,50\n", "column 'deaths': '50' is outside"),
        ("year,colour\n1,5\n", "no column is called 'equity'"),
    ],
)
def test_a_bad_path_is_refused(load, write, path, message):
    with pytest.raises(InputError, match=message):
        load(stress={"path": write(path) if isinstance(path, str) else path})


def test_keys_without_effect_are_named():
    path = {"equity": [0.1] * 4, "deaths": 0.5, "hold": True, "shift_from": "opening"}
    notes = " ".join(PensionEconomy(bond_fund(paths=1, market__stress__path=path)).setup.notes)
    for key in ("deaths", "hold", "shift_from"):
        assert f"market.stress.path.{key} has no effect" in notes
    assert "The run ends before the given path of equity does." in notes


def test_a_class_with_given_returns_has_no_market_price():
    keys = {"years": 1, "paths": 4, "market.stress.path.classes.property": -0.5}
    with pytest.raises(InputError, match=r"market\.stress: .*stakes = false"):
        alm_abm.run("dutch-fund", keys)
    assert alm_abm.run("dutch-fund", keys | {"stakes": False}).value("ledger_imbalance") < 1e-9


def test_a_path_without_a_value_is_told_to_have_no_effect():
    notes = alm_abm.check(bond_fund(market={"stress": {"path": {"equity": ["random"]}}})).attrs
    assert any("market.stress.path has no effect" in note for note in notes["notes"])
