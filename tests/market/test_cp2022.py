"""DNB's model. The reference values were recomputed from its 2024Q1 workbook by other code."""

import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from economies import assert_explained, bond_fund, figure, open_fund

import alm_abm
from alm_abm import PensionEconomy
from alm_abm.errors import InputError
from alm_abm.market import vasicek
from alm_abm.market.cp2022.published import PARAMETERS
from alm_abm.market.interface import Block, MarketSource
from alm_abm.streams import Streams

PHI, PSI = "7_Renteparameter_phi_N", "8_Renteparameter_Psi_N"
CURVE = "maturity,rate\n0.5,0.041\n2,0.032\n7,0.027\n20,0.035\n50,0.02\n"
OTHER = {"omega": 0.4, "Mrr": 0.08, "Mrpi": -0.01, "EQr": 0.04, "sigma_S2": 0.03, "v0": 0.1}
#: By term: Ψv, Ψr, Ψπ and φ0 of the nominal bond, then of the indexed one.
LOADINGS = {
    1: [0.083308, -0.987246, -0.038029, -0.010299, 0.008928, -0.987754, 0.928301, -0.001197],
    10: [1.980151, -8.808163, -2.890074, -0.260804, 0.838657, -8.846735, 4.328468, -0.084367],
    30: [6.330781, -20.754729, -14.892119, -0.915234, 4.313623, -20.953487, -2.328471, -0.316195],
    100: [13.012959, -34.805944, -37.878858, -2.581376,
          10.826743, -35.311496, -23.907343, -0.411818],
}  # fmt: skip


def cp2022(**keys):
    return {"kind": "cp2022"} | keys


def opened(source, paths=1, *, risk_neutral=False):
    return source.open(Block(Streams(7), 0, paths), risk_neutral=risk_neutral)


def errors_from(values, expected):
    """How many standard errors the mean of each row is off."""
    return (values.mean(axis=-1) - expected) / values.std(axis=-1) * np.sqrt(values.shape[-1])


@pytest.fixture
def workbook(tmp_path):
    """Writes the bundled parameters as DNB lays them out, after `change` has had the book."""

    def save(change=lambda book: None):
        book = openpyxl.Workbook()
        book.active.title = "0_Parameters"
        for row in [(), ("Parameter", "Waarde"), *PARAMETERS.items(), ("A closing remark",)]:
            book.active.append([None, *row])
        change(book)
        book.save(tmp_path / "set.xlsx")
        return cp2022(workbook=tmp_path / "set.xlsx")

    return save


def test_a_run_prices_bonds_with_the_reference_loadings():
    market = PensionEconomy(bond_fund(paths=1, market={"source": cp2022(region="eu")})).market
    terms = np.array([*LOADINGS], dtype=float)
    nominal, extra = market.curve(terms), market.break_even(terms)
    own, added = (np.column_stack([x.loadings, x.intercept]) for x in (nominal, extra))
    assert np.hstack([own, own + added]) == pytest.approx(np.array([*LOADINGS.values()]), abs=1e-6)


@pytest.mark.slow
def test_a_run_on_the_workbook_has_its_phi_and_psi(shared):
    file = shared / "data/dnb/cp2022-2024q1-parameters.xlsx"
    phi, psi = (pd.read_excel(file, sheet, header=None).to_numpy() for sheet in (PHI, PSI))
    market = {"source": cp2022(workbook=file, region="eu")}
    economy = PensionEconomy(bond_fund(paths=1, years=100, steps_per_year=1, market=market))
    terms = np.arange(1.0, 101)
    real = economy.market.real_discount(terms)[:, 0] ** (-1 / terms) - 1
    assert real[[9, 29]] == pytest.approx([0.0048, 0.0009], abs=5e-5)
    assert economy.setup.market.parameters.initial.tolist() == [*PARAMETERS.values()][-3:]
    for column in phi.T:
        curve = economy.market.curve(terms)
        assert curve.loadings == pytest.approx(psi, rel=1e-6)
        assert np.abs((curve.intercept - column) / terms).max() < 0.05e-4
        economy.step()
    notes = " ".join(economy.setup.notes)
    assert "rates fall sharply in the first month" in notes
    assert "workbook's" not in notes


@pytest.mark.parametrize("risk_neutral", [False, True])
def test_any_opening_curve_is_matched_at_any_term(load, write, risk_neutral):
    source = load(source="cp2022", curve=write(CURVE))
    terms = np.array([0.5, 2, 7, 20, 50, 3.3, 170])
    prices = opened(source, risk_neutral=risk_neutral).discount(terms)[:, 0]
    assert prices[:5] ** (-1 / terms[:5]) - 1 == pytest.approx([0.041, 0.032, 0.027, 0.035, 0.02])
    assert np.log(prices) == pytest.approx(source.bonds.curve.log_discount(terms), abs=1e-12)


def test_rates_do_not_jump_away_from_a_given_curve(load):
    def first_month(**parameters):
        source = load(steps=12, source=cp2022(parameters=parameters), curve=0.05)
        market = opened(source, 2000)
        market.advance()
        return market.discount(np.array([20.0])).mean() ** (-1 / 20) - 1, " ".join(source.notes)

    rate, notes = first_month()
    assert rate == pytest.approx(0.05, abs=0.001) and "sharply" not in notes
    rate, notes = first_month(r0=0)
    assert rate < 0.02 and "rates fall sharply" in notes


@pytest.mark.parametrize(
    ("keys", "curve", "steps", "years", "paths"),
    [
        ({}, None, 1, 5, 4000),
        ({"parameters": OTHER, "inflation_forecast": [0.06, 0.03]}, CURVE, 5, 5, 4000),
        pytest.param({"region": "eu"}, CURVE, 1, 30, 40_000, marks=pytest.mark.slow),
    ],
)
def test_discounted_equity_and_bonds_return_their_prices(
    load, write, keys, curve, steps, years, paths
):
    source = load(steps=steps, source=cp2022(**keys), curve=curve and write(curve))
    market, terms = opened(source, paths, risk_neutral=True), np.array([0, 2.5, 30])
    prices = [
        [1.0],
        market.discount(years + terms)[:, 0],
        market.real_discount(years + terms)[:, 0],
    ]
    for _ in range(years * steps):
        market.advance()
    values = [market.equity, market.discount(terms), market.real_discount(terms) * market.prices]
    assert np.abs(errors_from(np.vstack(values) / market.cash, np.concatenate(prices))).max() < 3.5
    assert errors_from(market.equity_shock**2, 1) == pytest.approx(0, abs=3.5)


def test_at_its_means_the_model_grows_as_the_committee_advised(load):
    start = {f"{name}0": PARAMETERS[f"EP{name}"] for name in ("v", "r", "pi")}
    market = opened(load(source=cp2022(region="eu", parameters=start)), 4000)
    for _ in range(10):
        market.advance()
    growth = np.log([market.equity, market.prices]) / 10
    assert np.abs(errors_from(growth, np.log([1.054, 1.02]))).max() < 3.5


def test_dutch_prices_follow_the_forecast_and_wages_follow_prices(load, play):
    seen = play(load(source=cp2022(inflation_forecast=[0.07, 0.03])), 3, paths=4000)
    growth = np.diff(np.log(seen["prices"]), axis=0)
    assert np.abs(errors_from(growth, np.log([1.07, 1.03, 1.03]))).max() < 3.5
    assert seen["wages"][3] == pytest.approx(seen["prices"][3] * np.exp(3 * 0.005))


def test_the_step_does_not_change_the_paths(load, play):
    yearly, monthly = (load(steps=steps, source="cp2022", curve=0.03) for steps in (1, 12))
    coarse, fine = play(pickle.loads(pickle.dumps(yearly)), 2), play(monthly, 24)
    for name in coarse.keys() - {"equity_shock"}:
        assert coarse[name] == pytest.approx(fine[name][::12], rel=1e-12)


def test_beliefs_give_a_years_risks_within_a_tenth(load):
    source = load(steps=12, source=cp2022(parameters={"v0": PARAMETERS["EPv"]}), curve=0.03)
    market, beliefs, terms = opened(source, 8000), source.beliefs, np.array([5.0, 10, 20, 40])
    returns = 0
    for _ in range(12):
        before = np.vstack([market.equity, market.discount(terms)]) / market.cash
        market.advance()
        after = np.vstack([market.equity, market.discount(terms - 1 / 12)]) / market.cash
        returns += np.log(after / before)
    bonds = beliefs.rate.volatility * vasicek.loading(beliefs.rate.reversion, terms)
    assert returns.std(axis=1) == pytest.approx([beliefs.equity.volatility, *bonds], rel=0.1)
    assert np.corrcoef(returns)[0, 3] == pytest.approx(-beliefs.correlation.rate_equity, abs=0.03)


def test_premiums_agree_with_a_sample(load):
    source = load(steps=12, source="cp2022", curve=0.03)
    error = 0.21 / np.sqrt(2048 * 10)
    assert source.premiums(10) == pytest.approx(MarketSource.premiums(source, 10), abs=3 * error)


def test_stakes_and_welfare_are_valued_and_the_run_says_what_it_is():
    market = {"source": "cp2022", "curve": 0.03, "equity": {"volatility": 0.1}}
    results = alm_abm.run(open_fund(market=market, welfare=True, var={}))
    assert_explained(results)
    total, error = figure(results, "stakes_total", "economy")
    assert total == pytest.approx(results.value("stakes_opening_assets"), abs=3 * error)
    assert figure(results, "welfare", "main: born 1966")[0] > 10_000
    notes = " ".join(results.notes)
    assert "not the statutory scenario set" in notes
    assert "market.equity.volatility has no effect as the source 'cp2022'" in notes
    assert figure(results, "equity_premium", "economy")[0] == PARAMETERS["eta_S"]


def test_a_workbook_gives_its_own_parameters(load, workbook):
    source = load(source=workbook(lambda book: book.active.cell(35, 3, "0,05")))
    assert source.premiums(1)[0] == 0.05
    assert "fitted to no market" in source.notes[-1]


def add_tables(book, psi=(0.1, -1, 0), phi=(-0.02, -0.02)):
    book.create_sheet(PHI).append(phi)
    book.create_sheet(PSI).append(psi)


def test_tables_that_do_not_follow_from_the_parameters_are_told(load, workbook):
    assert "Psi does not follow from" in load(source=workbook(add_tables)).notes[-1]
    smoothed = workbook(lambda book: add_tables(book, psi=LOADINGS[1][:3]))
    assert "basis points from the one that its opening curve" in load(source=smoothed).notes[-1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda book: book.active.delete_rows(12), "row 12: holds 'Krpi' where Krr belongs"),
        (lambda book: book.active.delete_rows(48, 3), "has 45 of the 47 .* lacks r0, pi0"),
        (lambda book: book.active.cell(23, 3, "#REF!"), r"row 23 \(omega\): '#REF!' is not a"),
        (lambda book: book.active.cell(23, 3, ""), r"row 23 \(omega\): a cell is empty"),
        (lambda book: book.active.cell(23, 3, 0.9), "workbook: omega² is 0.81, above 2·Kvv·EPv"),
        (lambda book: setattr(book.active, "title", "Blad1"), "no sheet '0_Parameters', only"),
        (lambda book: book.create_sheet(PHI).append([0.1]), "sizes are 1 by 1 and none"),
        (lambda book: add_tables(book, psi=(0, "x", 0)), "Psi_N', row 1, column 2: 'x' is not"),
        (lambda book: add_tables(book, phi=(-5, 0)), "row 1 of phi and Psi.* a rate of 500%"),
    ],
)
def test_a_damaged_workbook_is_explained(workbook, damage, message):
    with pytest.raises(InputError, match=message) as refused:
        alm_abm.check(bond_fund(market={"source": workbook(damage)}))
    assert str(refused.value).startswith("market.source.workbook: ")


def test_a_truncated_workbook_is_explained(load, workbook):
    source = workbook()
    source["workbook"].write_bytes(source["workbook"].read_bytes()[:3000])
    with pytest.raises(InputError, match=r"set\.xlsx is damaged"):
        load(source=source)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Omega": 0.5}, "parameters.Omega: unknown key. Did you mean 'omega'"),
        ({"EQv": 0.05}, "above 2·Mvv·EQv .*Feller"),
        ({"v0": -0.1}, "v0 is -0.1, but it should be from 0 to 10"),
        ({"Gamma3": -1}, "Gamma3 is -1"),
        ({"Krr": -0.4}, "do not revert to their means"),
        ({"sigma_r1": 0.05}, "bonds beyond .* years have no finite price"),
        ({"sigma_S4": 0.1}, "too extreme for agents' Gaussian beliefs .*equity.volatility"),
    ],
)
def test_impossible_parameters_are_explained(load, parameters, message):
    with pytest.raises(InputError, match=message):
        load(source=cp2022(parameters=parameters))
