"""What asset classes earn inside the economy, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from economies import ROUNDING, bond_fund, figure, finish, trace
from pytest import approx

from alm_abm import InputError, PensionEconomy, load_scenario, run

MOVING = {"rate": {"volatility": 0.01}, "correlation": {"rate_equity": 0.2}}
OWN = {"kind": "custom", "volatility": 0.12, "equity_correlation": -0.3, "expected_return": 0.05}
EVERY_KIND = {
    **dict.fromkeys(["developed-equity", "emerging-equity", "private-equity", "property"], 0.1),
    **dict.fromkeys(["commodities", "currency", "receiver-swap", "inflation-swap"], 0.1),
    "credit": {"weight": 0.1, "rating": "high-yield"},
    "government-bonds": {"weight": 0.1, "duration": 15},
    "linkers": {"kind": "government-bonds", "weight": 0.1, "indexed": True},
    "forest": OWN | {"weight": 0.1, "correlations": {"property": 0.4}},
    "cash": "rest",
}


def mixed(classes, **overrides):
    keys = {"fund__allocation": {"kind": "strategic-mix"}, "fund__asset_classes": classes}
    return bond_fund(**keys | overrides)


def growth(scenario, fund="main", **options):
    """The gross returns of each class, of cash and of the equity index, by period and path."""
    economy, rows = PensionEconomy(scenario, **options), []
    holdings, market = economy.funds[fund].books.holdings, economy.market
    bought, trade = {}, holdings.trade
    holdings.trade = lambda target: (trade(target), bought.update(holdings.portfolio.other))
    for _ in range(scenario.years * scenario.steps_per_year):
        before = market.cash, market.equity
        economy.step()
        row = {name: holdings.portfolio.other[name] / amount for name, amount in bought.items()}
        rows.append(row | {"short": market.cash / before[0], "index": market.equity / before[1]})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize(
    "market", [MOVING, pytest.param({"source": "cp2022"}, marks=pytest.mark.slow)], ids=str
)
def test_classes_have_the_committees_figures(market):
    """With 2,048 paths of 60 months, a volatility is good to 0.3% and a correlation to 0.003.

    CP2022's variance is random, and is at its mean only after some years.
    """
    seen = growth(mixed(EVERY_KIND, market=market, years=5, paths=2048))
    logs = pd.DataFrame({k: np.log(x / seen["short"]).ravel() for k, x in seen.items()})
    slack = 1 if market is MOVING else 5
    for name, mean, volatility, correlation in [
        ("emerging-equity", 0.063, 0.27, 0.75),
        ("private-equity", 0.07, 0.25, 0.75),
        ("property", 0.044, 0.15, 0.5),
        ("commodities", 0.035, 0.2, 0.5),
        ("forest", 0.05, 0.12, -0.3),
    ]:
        error = volatility / np.sqrt(5 * 2048)
        assert 12 * np.log(seen[name]).mean() == approx(np.log1p(mean), abs=3.5 * error), name
        assert logs[name].std() * np.sqrt(12) == approx(volatility, rel=0.012 * slack), name
        assert logs[name].corr(logs["index"]) == approx(correlation, abs=0.01 * slack), name
    pairs = logs[["private-equity", "property", "commodities"]].corr().to_numpy()
    assert pairs[np.triu_indices(3, 1)] == approx([0.5] * 3, abs=0.01 * slack)
    assert logs["forest"].corr(logs["property"]) == approx(0.4, abs=0.01 * slack)
    assert seen["developed-equity"] == approx(seen["index"], rel=ROUNDING)


def test_credit_and_currency():
    classes = {"credit": {"weight": 1, "rating": "BBB", "duration": 4}}
    classes["currency"] = {"weight": 1, "hedge": 0.25}
    seen = growth(mixed(classes, years=5, paths=2048))
    credit, currency, index = ((seen[k] / seen["short"] - 1).ravel() for k in (*classes, "index"))
    assert 12 * credit.mean() == approx(0.012 - 0.005, abs=0.001)
    assert credit.std() * np.sqrt(12) == approx(4 * 0.009, rel=0.02)
    slope = np.polyfit(index, credit, 1)[0]  # the spread's drift would dilute a correlation
    assert slope == approx(0.5 * 4 * 0.009 / 0.2, abs=3 * 0.036 / 0.2 / np.sqrt(index.size))
    assert currency.std() * np.sqrt(12) == approx(0.75 * 0.1, rel=0.01)
    assert abs(currency.mean()) < 3 * currency.std() / np.sqrt(currency.size)


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("market", [MOVING, {"source": "cp2022"}], ids=str)
def test_every_class_returns_its_price_on_risk_neutral_paths(market, steps):
    scenario = mixed(EVERY_KIND, market=market, years=4, steps_per_year=steps, paths=2048)
    seen = growth(scenario, risk_neutral=True)
    for name in EVERY_KIND:
        values = (seen[name] / seen["short"]).prod(axis=0)
        assert abs(values.mean() - 1) <= 3.5 * values.std() / np.sqrt(2048) + ROUNDING, name


def test_a_class_earns_the_same_whatever_else_is_held_and_whatever_it_is_called():
    alone = {"offices": {"kind": "property", "weight": 0.5}, "forest": EVERY_KIND["forest"]}
    alone["forest"] = alone["forest"] | {"weight": 0.5, "correlations": {"offices": 0.4}}
    other = {"schedule": {"payments": [[9, 1.0]]}, "asset_classes": alone}
    scenario = mixed(EVERY_KIND, years=1, paths=5, funds__other=other)
    many, few = growth(scenario), growth(scenario, "other")
    assert few["offices"] == approx(many["property"], rel=ROUNDING)
    assert few["forest"] == approx(many["forest"], rel=ROUNDING)


def test_classes_take_their_figures_from_a_scenario_sets_own_equity(tmp_path):
    returns = np.expm1(np.random.default_rng(0).normal(0.08, 0.25, (2000, 3)))
    rows = [(s, y, r) for s, own in enumerate(returns) for y, r in enumerate([None, *own])]
    table = pd.DataFrame(rows, columns=["scenario", "year", "equity_return"])
    table.assign(inflation=0 * table["equity_return"], rate_1=0.01, rate_30=0.01).to_csv(
        tmp_path / "set.csv", index=False
    )
    market = {"source": "scenarios", "scenarios": str(tmp_path / "set.csv")}
    seen = growth(mixed({"property": 1}, market=market, steps_per_year=1, paths=2000))
    logs = np.log(seen["property"])
    assert logs.std() == approx(0.15, rel=0.03)
    assert logs.mean() == approx(np.log(1.044), abs=3 * 0.13 / np.sqrt(6000))


def test_a_stress_path_gives_a_classs_returns_and_others_follow_its_equity():
    still = {"kind": "custom", "volatility": 0.1, "equity_correlation": 1, "weight": 0.5}
    classes = {"offices": {"kind": "property", "weight": 0.5}, "half": still}
    path = {"equity": [-0.3], "classes": {"property": ["random", -0.2]}}
    seen = growth(mixed(classes, steps_per_year=1, paths=5, market__stress__path=path))
    free = growth(mixed(classes, steps_per_year=1, paths=5))
    assert seen["offices"][1] == approx([0.8] * 5)
    assert seen["offices"][2] == approx(free["offices"][2], rel=ROUNDING)
    assert seen["half"][0] == approx([(0.7 + np.exp(0.03)) / 2] * 5)


def test_costs_are_paid_out_of_the_fund():
    classes = {"cash": {"weight": 0.5, "cost": 0.01}, "more": {"kind": "cash", "weight": 0.5}}
    results = run(mixed(classes, steps_per_year=1, paths=1))
    assert results.value("funding_ratio_median") == approx(1.1 * (0.5 + 0.5 * np.exp(-0.01)) ** 3)


def test_a_class_is_traded_only_outside_its_band_and_at_its_own_cost():
    equity = {"weight": 0.5, "band": 0.05, "cost": 0, "trading_cost": 0.01}
    calm = {"market__rate__initial": 0, "market__stress__path__equity": [0.1, 0.2, 0.0]}
    results = run(
        mixed({"developed-equity": equity, "cash": 0.5}, steps_per_year=1, paths=1, **calm)
    )
    assert trace(results, "equity_weight").tolist() == approx([0.5, 0.55 / 1.05, 0.5])
    assert results.value("funding_ratio_median") == approx(1.1 * (1.16 - 0.01 * 0.08))


def test_the_return_share_scales_the_mix():
    classes = {"developed-equity": 0.3, "property": 0.1, "currency": 0.2, "cash": "rest"}
    scenario = mixed(classes, years=1, paths=1, fund__allocation__return_share=0.6)
    weights = [trace(run(scenario), f"{name}_weight")[0] for name in classes]
    assert weights == approx([0.45, 0.15, 0.3, 0.4])


def test_a_papers_policy_takes_the_return_portfolio_for_its_equity():
    """Merton's weight, for two classes with half of the market's risk and some of their own."""
    one = {"kind": "custom", "weight": 0.2, "volatility": 0.2, "equity_correlation": 0.5}
    classes = {"a": one, "b": one | {"cost": 0.01}, "government-bonds": 0.6}
    policy = {"fund__allocation": "repeated-var", "fund__objective__risk_aversion": 2}
    results = run(mixed(classes, paths=2000, **policy))
    merton = (0.5 * 0.04 - 0.005) / (2 * (0.01 + 0.03 / 2))
    assert results.value("mean_equity_weight") == approx(merton)
    assert trace(results, "a_weight")[0] == approx(merton / 2)
    value, error = figure(results, "certainty_equivalent")
    assert abs(value - results.value("solver_certainty_equivalent")) < 3 * error


def test_short_forms_and_overrides():
    fund = {"schedule": {"payments": [[5, 1]]}, "allocation": {"hedge_ratio": 0.5}}
    data = {"funds": {"a": fund | {"asset_classes": {"property": 0.3, "cash": "rest"}}}}
    scenario = load_scenario(data, {"funds.a.asset_classes.property.band": 0.1})
    again = load_scenario(scenario, {"funds.a.asset_classes.property": 0.6}).funds["a"]
    assert again.allocation.kind == "strategic-mix"
    assert again.all_asset_classes()["cash"].weight == approx(0.4)
    assert finish(scenario, paths=1, years=1).ledger.imbalance < ROUNDING


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ({"property": 0.3, "cash": 0.6}, r"add up to 0.9 \(property 0.3 \+ cash 0.6\), but"),
        ({"property": 0.7, "credit": 0.6, "cash": "rest"}, "cash.weight: there is no rest"),
        ({"property": "rest", "cash": "rest"}, "takes the rest already"),
        ({"cash": 1, "currency": "rest"}, "takes no money"),
        ({"property": 30}, "property.weight.* less than or equal to 5"),
        ({"propery": 1}, "propery.kind: this key is required, unless"),
        ({"cash": 1, "x": OWN | {"correlations": {"gold": 0}}}, "no class 'gold'"),
        (
            {"property": 1, "x": OWN | {"correlations": {"property": 0.9}}},
            "x.correlations.property: no random variables .* towards -0.15",
        ),
        (
            {"developed-equity": 1, "x": OWN | {"correlations": {"developed-equity": 0.2}}},
            "no random variables",
        ),
        (
            {
                "a": OWN | {"weight": 1, "correlations": {"b": 0.9, "c": 0.9}},
                "b": OWN | {"correlations": {"c": -0.5}},
                "c": OWN,
            },
            "no random variables",
        ),
    ],
)
def test_impossible_mixes_are_explained(classes, message):
    with pytest.raises(InputError, match=message):
        mixed(classes)


def test_a_stress_path_must_name_a_class_that_is_held():
    with pytest.raises(InputError, match=r"classes.propery: no fund has .* 'property'"):
        mixed({"property": 1}, market__stress__path__classes={"propery": 0.1})
    with pytest.raises(InputError, match="property: got -20 for year 1"):
        mixed({"property": 1}, market__stress__path__classes={"property": [-20]})


def test_weights_that_do_not_do_what_they_seem_to_get_a_note():
    small = {"years": 1, "steps_per_year": 1, "paths": 2}
    on_top = run(bond_fund(fund__asset_classes={"property": 1}, **small))
    assert any("so the fund borrows" in note for note in on_top.notes)
    ignored = run(mixed({"property": 0.2}, fund__allocation="repeated-var", **small))
    assert any("weights of asset_classes have no effect" in note for note in ignored.notes)
