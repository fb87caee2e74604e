import json
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import alm_abm
from alm_abm.scenario.bundled import bundled_files

SMALL = """
years = 2
paths = 30
[funds.main]
schedule.payments = [[1, 5.0], [9, 100.0]]
funding_ratio = 1.1
[regulator.rules.var]
"""


@pytest.fixture
def small(cli):
    Path("small.toml").write_text(SMALL)
    return "small.toml"


def test_run_writes_a_folder_that_reopens_and_runs_again(cli, small):
    rows = cli("run", small, "--json", "--seed", 4, "--set", "regulator.rules.var.floor=1.05").json
    assert set(rows[0]) == {"scope", "metric", "value", "se"}
    folder = Path("results/small")
    stored = pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(pd.DataFrame(rows), stored)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["format"] == 1 and "mesa" in manifest["versions"]
    assert manifest["variants"][0]["scenario"]["regulator"]["rules"]["var"]["floor"] == 1.05
    pd.testing.assert_frame_equal(alm_abm.run(folder / "scenario.toml").summary, stored)
    page = (folder / "report.html").read_text()
    assert "at most 2.5% may end below it" in page
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)


BAD_SETTINGS = {
    "market.equity.volatilty=0.2": "volatilty: unknown key. Did you mean 'volatility'",
    "market.equity.volatility=-0.2": "market.equity.volatility: got -0.2",
    "market.correlation={rate_equity=0.9, rate_inflation=0.9, equity_inflation=-0.9}": (
        "market.correlation: no random variables"
    ),
    "market.correlation.equity_wage=1": "arbitrage",
    "market.rate.mean=nan": "market.rate.mean: got nan",
    "funds.main.schedule=absent.csv": "absent.csv",
    "funds.mian.funding_ratio=1": "Did you mean 'main'",
    "funds.main.allocation=fixedmix": "Did you mean 'fixed-mix'",
    "funds.main.allocation=nowhere:Policy": "cannot load 'nowhere:Policy'",
    "funds.main.assets=5": "either this or funding_ratio",
    "funds.main.limits.leverage=lots": "funds.main.limits.leverage",
    "paths=1e9": "paths: got 1000000000.0",
    "funds.main.sponser=none": "Did you mean 'sponsor'",
    "funds.*.members.retirement_age=68": "matches nothing",
    "regulator.beliefs.equity.volatilty=0.3": "regulator.beliefs.equity.volatilty: unknown key",
    "market.curve=~$rates.xlsx": "there is no file",
    "years=true": "years: got true",
    "years.first=1": "has no key 'first'",
    "years": "is not an assignment",
}


@pytest.mark.parametrize("setting", BAD_SETTINGS)
def test_bad_settings_exit_with_2_and_name_the_cause(cli, small, setting):
    outcome = cli("run", small, "--set", setting)
    assert outcome.code == 2 and BAD_SETTINGS[setting] in outcome.err
    assert not Path("results/small").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "defualt"], "Did you mean 'default'"),
        (["run", "horizons"], "alm-abm experiment"),
        (["experiment", "small.toml"], "alm-abm run"),
        (["solve", "repeated-var", "--set", "risk_aversion=0"], "greater than 0 and less than"),
        (["solve", "repeated-var", "--set", "market.source=history"], "only 'gaussian'"),
        (["solve", "repeated-var", "--grid", "checks=[1]", "--grid", "checks=[2]"], "twice"),
        (["solve", "repeated-var", "--out", "small.toml"], "is a file"),
        (["run", "absent.toml"], "absent.toml"),
        (["run", "small.toml", "--jobs", 0], "jobs"),
        (
            [
                "run",
                "small.toml",
                "--paths",
                2_000_000,
                "--set",
                "years=150",
                "--set",
                "steps_per_year=365",
            ],
            "the limit is",
        ),
        (["report", "."], "no results folder"),
        (["new", "small"], "exists already"),
        (["new", "x", "--from", "nothing"], "nothing bundled"),
    ],
)
def test_bad_commands_exit_with_2_and_name_the_cause(cli, small, arguments, cause):
    outcome = cli(*arguments)
    assert outcome.code == 2 and cause in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_is_read(tmp_path, encoding):
    text = f'description = "Crédit €"\n{SMALL}'.replace("\n", "\r\n")
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert alm_abm.load_scenario(tmp_path / "s.toml").description == "Crédit €"


def test_broken_toml_shows_its_line(cli):
    Path("s.toml").write_text(SMALL.replace("1.1", "1,1"))
    outcome = cli("check", "s.toml")
    assert outcome.code == 2 and "line 6" in outcome.err and "funding_ratio = 1,1" in outcome.err


def test_a_file_is_laid_over_those_it_includes(tmp_path):
    (tmp_path / "market.toml").write_text("[market.equity]\nvolatility = 0.3\nprice_of_risk = 0.1")
    own = f'include = ["market.toml"]\nmarket.equity.price_of_risk = 0.4\n{SMALL}'
    (tmp_path / "s.toml").write_text(own)
    equity = alm_abm.load_scenario(tmp_path / "s.toml").market.equity
    assert (equity.volatility, equity.price_of_risk) == (0.3, 0.4)


def test_overrides_reach_every_fund_and_a_new_kind_starts_afresh():
    funds = {name: {"members": {}, "indexation": {"lower": 1.0}} for name in "ab"}
    changes = {"funds.*.indexation.share": 0.5, "funds.*.indexation.kind": "fixed"}
    scenario = alm_abm.load_scenario(alm_abm.Scenario(funds=funds), changes)
    assert [fund.indexation.share for fund in scenario.funds.values()] == [0.5, 0.5]


def test_an_override_does_no_more_than_it_says():
    owed = {
        "schedule": {"payments": [[9, 1.0]]},
        "allocation": {"kind": "fixed-mix", "equity": 0.1},
    }
    changes = {
        "funds.*.members.retirement_age": 68,
        "funds.closed.sponsor.cash": None,
        "funds.closed.allocation": "fixed-mix",
    }
    funds = alm_abm.load_scenario(
        {"funds": {"open": {"members": {}}, "closed": owed}}, changes
    ).funds
    assert funds["open"].members.retirement_age == 68
    assert funds["closed"].members is funds["closed"].sponsor is None
    assert funds["closed"].allocation.equity == 0.1


def test_everything_bundled_is_listed_and_can_be_copied(cli):
    listed = {row["name"] for row in cli("list", "--json").json if row["description"]}
    assert listed >= {*bundled_files("scenario"), *bundled_files("experiment"), "repeated-var"}
    for name in bundled_files("scenario"):
        assert cli("new", f"mine/{name}", "--from", name).code == 0
        assert alm_abm.load_scenario(f"mine/{name}.toml").funds.keys()
    facts = {
        row["metric"]: row["value"] for row in cli("check", "mine/floor-cap.toml", "--json").json
    }
    assert facts["opening_liability"] == pytest.approx(129_623.14, abs=0.5)


def test_users_text_stays_text_in_the_page_the_csv_and_the_workbook(cli):
    names = ["<script>alert(1)</script>", "=1+1", "[/red] $a^{$"]
    fund = {"schedule": {"payments": [[9, 1.0]]}}
    scenario = {"name": "<b>", "years": 1, "paths": 9, "funds": dict.fromkeys(names, fund)}
    design = {"name": "=2+2", "scenario": scenario, "variants": {"$x^{$ <i>": {"seed": 2}}}
    alm_abm.experiment(design, out="out")
    assert cli("report", "out").code == 0
    page = Path("out/report.html").read_text()
    assert "<script" not in page and "<i>" not in page and "&lt;script&gt;" in page
    assert "'=1+1" in set(pd.read_csv("out/summary.csv")["scope"])
    assert set(names) <= set(alm_abm.load_results("out").summary["scope"])
    cells = [c for sheet in openpyxl.load_workbook("out/report.xlsx") for row in sheet for c in row]
    assert any(cell.value == "=1+1" for cell in cells)
    assert not any(cell.data_type == "f" for cell in cells)


def test_every_public_name_can_be_imported_and_is_documented():
    assert all(getattr(alm_abm, name).__doc__ for name in alm_abm.__all__)


@pytest.mark.slow
def test_a_grid_gives_the_same_table_on_two_processes(cli):
    grid = ["solve", "contributions", "--grid", "funding_ratio=[0.8, 1, 1.2]", "--json"]
    assert cli(*grid, "--jobs", 2, "--out", "table").json == cli(*grid).json
    assert len(pd.read_csv("table/contributions.csv")) == 3
