import numpy as np
import pandas as pd
import pytest

from alm_abm.api.inspect import inspect
from alm_abm.errors import InputError


@pytest.fixture
def run(load, play, write):
    def seen(table, **settings):
        source = load(source="scenarios", scenarios=write(table), **settings)
        return play(source, 3, terms=[0.5, 1, 4, 10, 40])

    return seen


def by_date(column):
    return column.to_numpy().reshape(4, 4).T


def test_a_table_is_played_back(run, scenario_table):
    seen = run(scenario_table.assign(wage_growth=scenario_table.inflation * 2))
    growth = {"equity": scenario_table.equity_return, "wages": scenario_table.inflation * 2}
    for name, column in growth.items():
        assert seen[name] == pytest.approx(np.cumprod(1 + by_date(column.fillna(0)), axis=0))
    short, long = (
        np.log1p(by_date(scenario_table.rate_1)),
        np.log1p(by_date(scenario_table.rate_10)),
    )
    logs = [0.5 * short, short, 4 * (2 * short + long) / 3, 10 * long, 40 * long]
    assert seen["nominal"] == pytest.approx(np.exp(-np.stack(logs, axis=1)))
    surprise = np.log1p(by_date(scenario_table.equity_return))[1:] - short[:-1] - 0.0224
    assert seen["equity_shock"][1:] == pytest.approx(surprise / 0.16)


def test_the_first_scenarios_can_be_skipped(load, play, write, run, scenario_table):
    later = load(source="scenarios", scenarios=write(scenario_table), skip_scenarios=1)
    assert later.available_paths == 3
    assert play(later, 3)["equity"] == pytest.approx(run(scenario_table)["equity"][:, 1:])
    with pytest.raises(InputError, match="skip_scenarios: got 4, but there are only 4"):
        run(scenario_table, skip_scenarios=4)


def with_levels(table):
    levels = (1 + table[["equity_return", "inflation"]].fillna(0)).groupby(table.scenario).cumprod()
    levels.columns = ["equity_index", "cpi"]
    return table.drop(columns=["equity_return", "inflation"]).join(100 * levels)


@pytest.mark.parametrize(
    "respell",
    [
        lambda table: table.sort_values(["year", "scenario"], ascending=[False, True]),
        lambda table: table.assign(year=table.year + 2025).fillna(0),
        lambda table: table.assign(year=table.year * 12).rename(columns={"year": "month"}),
        lambda table: table.assign(scenario=table.scenario.map(dict(enumerate(" dcba")))),
        lambda table: table.rename(columns={"rate_1": "12M", "rate_10": "10y yield"}),
        lambda table: table.assign(**{"rate_10 (%)": 100 * table.rate_10}).drop(columns="rate_10"),
        lambda table: table.rename(columns={"rate_10": "long_rate"}),
        lambda table: table.assign(date=[f"{2025 + y}-12-31" for y in table.year]).drop(
            columns="year"
        ),
        with_levels,
    ],
)
def test_other_spellings_give_the_same_paths(run, scenario_table, respell):
    wanted, seen = run(scenario_table), run(respell(scenario_table))
    for name in wanted:
        assert seen[name] == pytest.approx(wanted[name])


def test_a_table_without_a_starting_row_starts_on_the_curve(run, scenario_table):
    later = scenario_table[scenario_table.year > 0]
    with pytest.raises(InputError, match=r"market.curve: .*today's rates are unknown"):
        run(later)
    seen = run(later, curve=0.04)
    assert seen["nominal"][0, 3] == pytest.approx(1.04**-10)
    assert seen["equity"] == pytest.approx(run(scenario_table)["equity"])


def test_a_single_monthly_scenario_needs_no_name(write):
    table = pd.DataFrame({"month": range(25), "equity_index": 1, "cpi": 1, "short_rate": 0.02})
    facts, preview = vars(inspect("scenarios", write(table))).values()
    assert [facts[key] for key in ("rows", "scenarios", "years", "steps_per_year")] == [
        25,
        1,
        2,
        12,
    ]
    assert preview.year.iloc[-1] == 2


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table.drop(index=6), "row 6, column 'scenario': '2' lacks some"),
        (lambda table: table.replace({"year": {3: 2}}), "row 5, column 'year'.*twice"),
        (lambda table: table.replace({"year": {3: 5}}), "row 5, column 'year'.*breaks the steps"),
        (lambda table: table.fillna(0.02), "row 2, column 'equity_return'.*at time 0"),
        (lambda table: table.assign(rate_1=table.rate_1.drop(5)), "row 7, column 'rate_1'.*gaps"),
        (lambda table: table.drop(columns="inflation"), "no column inflation or cpi"),
        (lambda table: table.drop(columns="year"), "no column is called .year."),
        (lambda table: table.assign(long_rate=0.03), "both have maturity 10"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(run, scenario_table, damage, message):
    with pytest.raises(InputError, match=message):
        run(damage(scenario_table))
