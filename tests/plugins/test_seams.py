"""An asset, a scheme, a measure, a decrement and a market from outside the package all work."""

import ast
from pathlib import Path

import numpy as np
import pytest
from economies import FLAT_MARKET, assert_explained, bond_fund, figure, open_fund, trace
from numpy.testing import assert_allclose
from plugins.actuarial_value import ActuarialValue
from plugins.coin_market import CoinMarket, CoinToss
from plugins.cure import Cure
from plugins.flat_pension import FlatPension, FlatRights
from plugins.real_estate import RealEstate
from pytest import approx

import alm_abm
from alm_abm import (
    Account,
    AllocationPolicy,
    Appraisal,
    InputError,
    Payment,
    Portfolio,
    Proposal,
    run,
)

PLUG_INS = [file for file in Path(__file__).parent.glob("*.py") if not file.stem.startswith("test")]
HEDGED = {"equity": 0, "hedge_ratio": 1}
SCENARIO_FILE = """
years = 4
steps_per_year = 2
paths = 2100
stakes = true
market.source = { kind = "plugins.coin_market:CoinToss", swing = 0.15 }

[funds.main]
sponsor = {}
asset_classes.property = { kind = "plugins.real_estate:RealEstate", weight = 0.2 }
schemes.flat = { kind = "plugins.flat_pension:FlatPension", age = 63, levy = 0.1 }
measures.actuarial = { kind = "plugins.actuarial_value:ActuarialValue", rate = 0.03 }

[funds.main.members]
entry_age = 60
retirement_age = 63
mortality = { modal_age = 70, dispersion = 3 }
decrements.cure = "plugins.cure:Cure"

[regulator.rules.floor]
kind = "minimum-funding"
basis = "actuarial"
"""


def assert_balanced(results):
    """The ledger holds, the stakes add up, and no investment beats cash at market prices."""
    assert_explained(results)
    assert results.value("stakes_imbalance") < 1e-9
    total, error = figure(results, "stakes_total", "economy")
    assert total == approx(results.value("stakes_opening_assets"), abs=3.5 * error, rel=1e-9)


@pytest.mark.parametrize("file", PLUG_INS, ids=lambda file: file.stem)
def test_a_plug_in_is_short_and_imports_only_exported_names(file):
    source = file.read_text(encoding="utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    (own,) = [node for node in imports if node.module.startswith("alm_abm")]
    assert own.module == "alm_abm" and {name.name for name in own.names} <= set(alm_abm.__all__)
    assert "._" not in source.replace(".__init__", "") and source.count("\n") <= 65


def test_an_asset_earns_its_return_and_has_no_value_beyond_its_price():
    house = RealEstate(weight=1, premium=0.03)
    scenario = bond_fund(
        fund__asset_classes={"property": house}, fund__allocation__equity=0, stakes=True
    )
    results = run(scenario)
    paths = results.paths("main")
    assert_allclose(paths["assets"], results.value("opening_assets") * paths["property_index"])
    mean, error = figure(results, "property_index")
    assert mean == approx(np.exp(3 * (0.03 + 0.5 * 0.04 + 0.03)), abs=3.5 * error)
    assert_allclose(trace(results, "property_weight"), 1)
    assert_balanced(results)


def test_two_funds_earn_the_same_on_one_asset_class():
    fund = {"schedule": {"payments": [[5, 1]]}, "asset_classes": {"property": RealEstate()}}
    results = run({"years": 1, "paths": 5, "funds": {"a": fund, "b": fund}})
    assert results.paths("a")["property_index"].equals(results.paths("b")["property_index"])


def test_the_var_rule_counts_an_assets_own_risk():
    classes = {"property": RealEstate(weight=1, beta=0.3, volatility=0.15)}
    scenario = bond_fund(fund__asset_classes=classes, var={"probability": 0.1}, years=1)
    results = run(scenario, {"funds.main.allocation.equity": 0, "steps_per_year": 4}, paths=6000)
    breaches, error = figure(results, "breach_frequency")
    assert results.value("risk_limited_frequency") == 1 and breaches == approx(0.1, abs=3.5 * error)


def test_the_ftk_shocks_an_asset_as_what_it_resembles():
    rule = {"regulator.rules.ftk": "ftk", "years": 1, "paths": 2}
    classes = {"property": RealEstate(weight=0.4)}
    held = run(bond_fund(fund__asset_classes=classes, fund__allocation__equity=0.3), rule)
    metric = "opening_required_funding_ratio"
    assert held.value(metric) == approx(run(bond_fund(), rule).value(metric), rel=1e-12)


class Gambler(AllocationPolicy):
    def propose(self, sheet, memory):
        equity, nothing = sheet.assets * 0.5 * (sheet.time > 0), 0 * sheet.assets
        return Proposal(Portfolio(equity, nothing, nothing, {"property": 0.2 * sheet.assets}))


def test_the_ftks_risk_ban_sends_a_fund_back_to_the_asset_that_it_held():
    scenario = bond_fund(
        fund__asset_classes={"property": RealEstate()},
        fund__allocation=Gambler(),
        fund__funding_ratio=0.95,
        regulator__rules={"ftk": {"kind": "ftk", "recovery_cuts": False}},
    )
    results = run(scenario, {"years": 1}, paths=4)
    assert_allclose(trace(results, "proposed_equity_weight")[0.5], 0.5)
    assert_allclose(trace(results, "equity_weight"), 0, atol=1e-12)
    assert_allclose(trace(results, "property_weight"), 0.2)


def test_a_scheme_costs_the_sponsor_what_it_gives_the_members():
    def stakes(**overrides):
        fund = {"fund__allocation": HEDGED, "fund__indexation": "never", "fund__expenses": 0}
        results = run(open_fund(market=FLAT_MARKET, stakes=True, paths=4, **fund, **overrides))
        assert_balanced(results)
        return results.stakes.groupby("role")["value"].sum()

    flat = FlatPension(amount=500, age=63, levy=0.1)
    change = stakes(fund__schemes={"flat": flat}).sub(stakes(), fill_value=0)
    assert change["members"] > 1e6 and change["closing surplus"] == approx(0, abs=1e-3)
    assert change["union"] == approx(0.1 * change["members"])
    assert change["sponsor"] == approx(-1.1 * change["members"])


def test_a_scheme_is_owed_hedged_and_cut_with_the_rest():
    scenario = open_fund(
        fund__schemes={"flat": FlatPension(amount=3000, age=63)},
        fund__funding_ratio=0.8,
        fund__sponsor={"cash": {"initial": 1e5}, "grace_years": 2},
        var={"below_floor": "contribute"},
        stakes=True,
    )
    results = run(scenario, paths=50)
    assert results.value("default_probability") > 0.5 and results.value("total_cut") > 0.01
    assert_balanced(results)


def test_minimum_funding_fills_the_gap_by_a_measure():
    scenario = bond_fund(
        fund__measures={"actuarial": ActuarialValue(rate=0.01)},
        fund__allocation=HEDGED,
        fund__sponsor={},
        regulator__rules={"floor": {"kind": "minimum-funding", "basis": "actuarial"}},
        stakes=True,
    )
    results = run(scenario, paths=4)
    assert results.value("opening_actuarial_liability") == approx(100 / 1.01**20)
    first = results.directives.query("kind == 'payment' and time == 1")["value"]
    assert_allclose(first, 100 / 1.01**19 - 110 * np.exp(-0.03 * 19))
    assert results.value("actuarial_funded_ratio_median") > 1
    assert_balanced(results)


def test_smoothed_assets_spare_the_sponsor_a_passing_loss():
    def first_calls(years):
        measure = ActuarialValue(rate=np.expm1(0.03), smoothing_years=years)
        rule = {"kind": "minimum-funding", "basis": "actuarial"}
        scenario = bond_fund(
            fund__measures={"actuarial": measure}, fund__sponsor={}, regulator__rules={"r": rule}
        )
        return run(scenario, {"years": 1}).value("sponsor_call_probability")

    assert first_calls(5) == 0 and first_calls(0) > 0.05


@pytest.mark.parametrize("leaving_rate", [0, 0.1])
def test_a_cure_is_one_loss_to_the_fund_and_foreseen_after_that(leaving_rate):
    members = {"decrements": {"cure": Cure()}, "leaving_rate": leaving_rate, "expenses": 0}
    scenario = open_fund(
        **{f"fund__members__{key}": value for key, value in members.items()},
        market=FLAT_MARKET,
        fund__schemes={"flat": FlatPension(age=63)},
        fund__premium={"loading": 0},
        fund__indexation="never",
        fund__allocation=HEDGED,
        fund__expenses=0,
        stakes=True,
    )
    results = run(scenario, paths=10)
    cured = results.paths("main")["cured"] == 1
    assert 0 < cured.sum() < 10
    for path, is_cured in cured.items():
        surplus = trace(results, "assets", path) - trace(results, "liability", path)
        surplus *= np.exp(-0.03 * surplus.index)
        assert_allclose(surplus[2:], surplus[2])
        assert surplus[2] < 0.5 * surplus[1] if is_cured else surplus[2] == approx(surplus[0])
    assert_balanced(results)


def test_a_market_model_moves_the_fund_under_both_measures():
    scenario = bond_fund(
        market__source=CoinToss(), fund__allocation__equity=1, years=1, steps_per_year=1
    )
    results = run(scenario, {"stakes": True})
    ratios = results.paths("main")["funding_ratio"].round(12)
    assert set(ratios) == {0.99, 1.21} and (ratios > 1).mean() == approx(0.6, abs=0.07)
    assert results.value("equity_premium") == approx(np.log(1.02), abs=0.007)
    assert_balanced(results)


@pytest.mark.slow
def test_all_work_from_a_file_on_two_processes_with_a_report(tmp_path):
    (tmp_path / "all.toml").write_text(SCENARIO_FILE, encoding="utf-8")
    design = {
        "scenario": str(tmp_path / "all.toml"),
        "variants": {"prudent": {"funds.main.measures.actuarial.rate": 0.02}},
    }
    results = alm_abm.experiment(design, jobs=2, out=tmp_path / "out")
    assert not results.failures and results.summary.equals(alm_abm.experiment(design).summary)
    change = results.summary.query("variant == 'prudent'").set_index(["scope", "metric"])
    assert change.loc[("main: sponsor", "stake"), "difference"] < 0
    assert "<img" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    alone = run(tmp_path / "all.toml", out=tmp_path / "run")
    assert_balanced(alone)
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8").lower()
    assert all(word in page for word in ("property", "actuarial", "union"))
    assert alm_abm.load_results(tmp_path / "run").summary.equals(alone.summary)


class Ruined(RealEstate):
    def growth(self, period, memory):
        return period.cash * np.nan


class ByPath(Cure):
    def realised(self, people, shares, memory):
        return np.zeros(people.market.paths)


class Blind(Cure):
    def expected(self, people, memory):
        return people.survival, np.ones(people.market.paths)


class Bare(Cure):
    def expected(self, people, memory):
        return people.survival


class Unwrapped(ActuarialValue):
    def value(self, sheet, memory):
        return sheet.assets, sheet.liability()


class Constant(ActuarialValue):
    liability: float | None = None

    def value(self, sheet, memory):
        return Appraisal(sheet.assets, self.liability or sheet.assets * np.nan)


class InBulk(FlatPension):
    def open(self, plan):
        account = FlatRights(plan, self)
        account.settle = lambda: [Payment(plan.fund, plan.members, plan.covered * 1.0, "gift")]
        return account


@pytest.mark.parametrize(
    ("key", "part", "words"),
    [
        ("asset_classes", Ruined(), "asset_classes.own: in year 0.5 its growth"),
        ("members__decrements", ByPath(), "shares shaped .3,., not by row"),
        ("members__decrements", Blind(), "an outlook shaped"),
        ("members__decrements", Bare(), "an outlook shaped"),
        ("measures", Unwrapped(), "measures.own: its `value` gave a tuple"),
        ("measures", Constant(liability=100), "measures.own: in year 0 .*`liability` is not"),
        ("measures", Constant(), "measures.own: in year 0 .*`liability` is not"),
        ("schemes", InBulk(), "the payment 'gift'"),
    ],
)
def test_a_faulty_plug_in_is_named(key, part, words):
    with pytest.raises(InputError, match=words):
        run(open_fund(**{f"fund__{key}": {"own": part}}), paths=3)


class Slipping(CoinToss):
    slip: str

    def open(self, run, block, *, risk_neutral):
        return SlippingMarket(self, run, block, 0.9 if self.slip == "premium" else 0.5)


class SlippingMarket(CoinMarket):
    def advance(self):
        if self.terms.slip == "in place":
            self.cash *= 1.01
        super().advance()
        self.period -= self.terms.slip == "clock"
        if self.terms.slip == "scalar":
            self.short_rate = 0.03


@pytest.mark.parametrize(
    ("slip", "words"),
    [("in place", "changes `cash` in place"), ("clock", "`period`"), ("scalar", "`short_rate`")],
)
def test_a_faulty_market_is_refused_before_the_run(slip, words):
    with pytest.raises(InputError, match=f"market.source: .*{words}"):
        run(bond_fund(market__source=Slipping(slip=slip)))


class Generous(RealEstate):
    extra: float = 0.0

    def growth(self, period, memory):
        return super().growth(period, memory) + self.extra


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fund__asset_classes": {"own": Generous(weight=0.2, extra=0.02)}}, "own earns clearly m"),
        ({"fund__asset_classes": {"own": Generous(weight=0.2, extra=-1)}}, "own loses nearly all"),
        ({"market__source": Slipping(slip="premium")}, "market.source earns clearly more"),
    ],
)
def test_returns_that_cannot_be_meant_get_a_note(settings, words):
    assert any(words in note for note in run(bond_fund(stakes=True, **settings)).notes)


def test_a_premium_on_real_world_paths_alone_gets_no_note():
    classes = {"own": RealEstate(weight=0.2, premium=0.1)}
    scenario = bond_fund(stakes=True, market__source=CoinToss(), fund__asset_classes=classes)
    assert not any("earns" in note or "loses" in note for note in run(scenario).notes)


class Uncut(FlatRights):
    cut, claims = Account.cut, Account.claims


class Unfinished(FlatPension):
    def open(self, plan):
        return Uncut(plan, self)


def test_a_scheme_is_told_what_it_has_left_undefined():
    def scenario(scheme, **more):
        rules = {"ftk": {"kind": "ftk", "sponsor_share": 0}}
        fund = {"fund__schemes": {"own": scheme}, "fund__funding_ratio": 0.6}
        return open_fund(paths=3, regulator__rules=rules, **fund, **more)

    def is_told(scheme):
        return any("schemes.own defines no `cut`" in note for note in run(scenario(scheme)).notes)

    assert is_told(Unfinished()) and not is_told(FlatPension())
    with pytest.raises(InputError, match="Uncut defines no `claims`"):
        run(scenario(Unfinished(), stakes=True))
