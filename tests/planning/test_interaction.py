"""Each party's plan answers what the others and the rule do."""

import math

import pytest
from economies import FLAT_MARKET, bond_fund

import alm_abm
from alm_abm.scenario.setup import BLOCK_SIZE

pytestmark = pytest.mark.slow


def difference(scenario, common, variant, metric):
    """The baseline's figure, the variant's change and its error."""
    design = {"scenario": scenario, "common": common, "variants": {"other": variant}}
    rows = alm_abm.experiment(design).summary.set_index(["variant", "scope", "metric"])
    row = rows.loc["other", "main", metric]
    return row["value"] - row["difference"], row["difference"], row["difference_se"]


def test_a_fund_takes_more_risk_where_a_sponsor_fills_its_gaps():
    scenario = bond_fund(
        years=5,
        steps_per_year=1,
        fund__objective__risk_aversion=5,
        fund__limits__leverage=1,
        fund__allocation="best-response",
        planning__paths=4096,
    )
    backed = {"funds.main.sponsor": {}, "regulator.rules.gaps": {"kind": "minimum-funding"}}
    alone, more, _ = difference(scenario, {}, backed, "mean_equity_weight")
    assert alone == pytest.approx(0.2 / (5 * 0.2), abs=0.05)  # Merton's weight
    assert more > 0.3


def test_a_sponsor_invests_sooner_where_the_rule_will_take_its_cash():
    """The demand comes on the option's last date. Without it, waiting is nearly always better."""

    def early(overrides):
        planned = {"kind": "best-response", "start": "threshold"}
        common = {"funds.main.sponsor.investment": planned, "planning.paths": 4096}
        economy = alm_abm.PensionEconomy(alm_abm.load_scenario("investment", common | overrides))
        for _ in range(3):
            economy.step()
        return economy.sponsors["main"].firm.invested.mean()

    ruled, free = early({}), early({"regulator.rules.funding": None})
    assert ruled - free > 4 * math.sqrt((ruled + free) / BLOCK_SIZE)


def test_workers_retire_later_under_the_threat_of_a_cut():
    """A failing sponsor leaves the deficit to the members. The paper's worker waits for the cut."""
    members = {
        "cohorts": [{"age": 60, "count": 100, "wage": 40_000, "rights": 24_000}],
        "earliest_retirement_age": 61,
        "last_retirement_age": 70,
        "retirement_age": 65,
        "retirement": {"kind": "optimal", "leisure": 1, "leisure_exponent": 5},
    }
    fund = {"funding_ratio": 1.6, "members": members, "sponsor": {"failure_rate": 0.05}}
    fund |= {"allocation": {"equity": 0.1, "hedge_ratio": 0.5}, "indexation": "never"}
    scenario = {"years": 25, "steps_per_year": 1, "paths": 1024, "market": FLAT_MARKET}
    scenario["funds"], poor = {"main": fund}, {"funds.main.funding_ratio": 0.6}
    planned = {"funds.main.members.retirement.kind": "best-response", "planning.paths": 256}
    _, blind, _ = difference(scenario, {}, poor, "mean_retirement_age")
    _, seeing, error = difference(scenario, planned, poor, "mean_retirement_age")
    assert seeing > blind + 0.5 and error < 0.1
