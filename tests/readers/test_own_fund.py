"""Files all the way to results: the tutorial, and publishers' plans."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from economies import ROUNDING

import alm_abm
from alm_abm.actuarial.mortality import Mortality
from alm_abm.actuarial.rate_table import RateTable
from alm_abm.errors import InputError
from alm_abm.readers.rate_tables import RateSource

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"
PAGE = (TUTORIALS / "own-fund.md").read_text(encoding="utf-8")


def run(fund, curve=0.07, years=2, paths=16):
    scenario = {"years": years, "steps_per_year": 1, "market": {"curve": curve}}
    return alm_abm.run(scenario | {"funds": {"plan": fund}}, paths=paths)


def texas(shared, **members):
    names = ["all_headcount.csv", "all_salary.csv", "retiree_distribution.csv"]
    return {
        "census": [str(shared / "data/plans" / name) for name in names],
        "retirement_age": 62,
        "benefit": {"kind": "average-pay", "accrual_rate": 0.023},
        **members,
    }


def texas_payments(shared):
    return {"file": str(shared / "data/plans/txtrs_2024_projected_benefits.csv"), "offset": 0.5}


def test_the_tutorial_quotes_its_scenario_and_results():
    scenario = TUTORIALS / "fund.toml"
    quoted = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    assert set(quoted.splitlines()) <= set(scenario.read_text(encoding="utf-8").splitlines())
    results = alm_abm.run(scenario, {"years": 1}, paths=8)
    for source in ("members", "schedule"):
        millions = results.value(f"{source}_liability", "works") / 1e6
        assert f"{millions:.0f} million for the {source}" in PAGE


def test_workers_retire_at_a_tables_rates(tmp_path):
    (tmp_path / "rates.csv").write_text("Age;Retirement rate\n61-62;50%\n63+;100%\n")
    members = {
        "cohorts": [{"age": 60, "wage": 100, "rights": 10}],
        "retirement": {"kind": "rates", "rates": str(tmp_path / "rates.csv")},
    }
    results = run({"members": members}, years=5, paths=2000)
    assert results.value("mean_retirement_age", "plan") == pytest.approx(61.75, abs=0.06)


def test_overlapping_retirement_rates_are_refused(tmp_path):
    (tmp_path / "rates.csv").write_text("age,rate\n60-64,0.1\n62,0.2\n")
    with pytest.raises(InputError, match="row 3, column 'age': '62' overlaps"):
        RateTable.of(RateSource(file=tmp_path / "rates.csv"), "retirement")


def test_the_texas_census_runs_as_a_fund_with_its_pensioners(shared):
    folder = shared / "data/plans"
    actives = pd.read_csv(folder / "all_headcount.csv").merge(
        pd.read_csv(folder / "all_salary.csv")
    )
    retirees = pd.read_csv(folder / "retiree_distribution.csv")
    table = Mortality().load()

    def annuity(age, first):
        survival = table.survival(age, 2026, None)
        years = np.arange(len(survival))
        return (survival * (age + years >= first)) @ 1.07**-years

    rights = 0.023 * actives["yos"] * actives["salary"] * actives["count"]
    expected = rights @ [annuity(age, 62) for age in actives["age"]]
    expected += retirees["total_benefit"] @ [annuity(age, 0) for age in retirees["age"]]
    results = run({"members": texas(shared)})
    assert results.value("opening_liability", "plan") == pytest.approx(expected, rel=1e-6)
    assert results.value("ledger_imbalance", "economy") < ROUNDING
    loaded = run({"members": texas(shared, partner_loading=0.1)})
    assert loaded.value("opening_liability", "plan") == pytest.approx(1.1 * expected, rel=1e-6)


def test_texas_with_leavers_expenses_retirement_rates_and_its_cash_flows(shared):
    rates = {"file": str(shared / "data/plans/all_retirement_rates.csv")}
    members = texas(shared, retirement={"kind": "rates", "rates": rates})
    rates["where"] = {"retire_type": "normal"}
    fund = {"members": members, "schedule": {"cashflows": texas_payments(shared), "use": "compare"}}
    base = run(fund)
    assert base.value("schedule_liability", "plan") == pytest.approx(302_863_108_132, rel=1e-9)
    assert base.value("opening_liability", "plan") == base.value("members_liability", "plan")
    costly = run(fund | {"expenses": 0.01})
    ratios = [each.value("funding_ratio_median", "plan") for each in (costly, base)]
    assert ratios[0] / ratios[1] == pytest.approx(0.99**2, abs=0.005)
    leaving = run(fund | {"members": members | {"leaving_rate": 0.1}})
    assert leaving.value("opening_liability", "plan") == base.value("opening_liability", "plan")
    assert leaving.paths("plan")["liability"].mean() < base.paths("plan")["liability"].mean()


@pytest.mark.parametrize(
    "name", ["reference/liability_schedule.csv", "data/plans/txtrs_2024_projected_benefits.csv"]
)
def test_a_schedule_is_valued_on_the_dnb_curve(shared, name):
    curve = shared / "data/dnb/zero_curve_2026-10.csv"
    years, amounts = pd.read_csv(shared / name).to_numpy().T
    rates = pd.read_csv(curve, index_col="maturity")["rate"][years.astype(int)].to_numpy()
    results = run({"schedule": str(shared / name)}, curve=str(curve))
    expected = amounts @ (1 + rates) ** -years
    assert results.value("opening_liability", "plan") == pytest.approx(expected, rel=1e-9)
    assert results.value("ledger_imbalance", "economy") < ROUNDING
