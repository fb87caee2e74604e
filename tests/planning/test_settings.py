"""How a best response is asked for, and what it starts from."""

import pytest
from economies import bond_fund, open_fund

import alm_abm
from alm_abm import InputError, load_scenario
from alm_abm.components import to_data
from alm_abm.scenario.setup import read_inputs

KEY = "funds.main.allocation"


@pytest.mark.parametrize(
    "override",
    [{KEY: "best-response"}, {f"{KEY}.kind": "best-response"}, {KEY: {"kind": "best-response"}}],
)
def test_an_override_starts_from_the_policy_that_it_replaces(override):
    before = bond_fund()
    after = load_scenario(before, override)
    assert after.funds["main"].allocation.start == before.funds["main"].allocation
    assert load_scenario(after, override) == after == load_scenario(to_data(after))


def test_a_file_need_change_only_the_kind():
    table = {"kind": "best-response", "leisure": 1.2}
    scenario = open_fund(fund__members__retirement=table)
    start = scenario.funds["main"].members.retirement.start
    assert (start.kind, start.leisure) == ("optimal", 1.2)
    changed = load_scenario(scenario, {"funds.main.members.retirement.risk_aversion": 3})
    start = changed.funds["main"].members.retirement.start
    assert (start.risk_aversion, start.leisure) == (3, 1.2)


@pytest.mark.parametrize(
    ("table", "message"),
    [({"start": "best-response"}, "start: cannot be"), ({"equty": 0.3}, "Did you mean 'equity'")],
)
def test_a_bad_start_is_named(table, message):
    with pytest.raises(InputError, match=message):
        bond_fund(fund__allocation={"kind": "best-response"} | table)


def test_without_a_start_the_papers_policies_serve():
    data = to_data(bond_fund(fund__objective__risk_aversion=2, var={}))
    data["funds"]["main"]["allocation"] = "best-response"
    (fund,) = read_inputs(load_scenario(data))(plans=False).funds
    assert fund.policies.allocation.weight == pytest.approx(0.2 / 0.2 / 2, abs=0.002)
    data = to_data(load_scenario("contributions"))
    data["funds"]["main"]["sponsor"]["contribution"] = "best-response"
    (fund,) = read_inputs(load_scenario(data))(plans=False).funds
    assert fund.facts["solver_contribution_value"] == pytest.approx(0.250976, abs=1e-6)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"planning__rounds": 2}, "planning.rounds has no effect"),
        ({"fund__sponsor__investment": "best-response"}, "the sponsor has no project"),
        (
            {
                "fund__members__annuitization": {"kind": "best-response", "start": "at-retirement"},
                "fund__members__savings": None,
            },
            "members have no savings",
        ),
        (
            {
                "fund__members__retirement": {"kind": "best-response", "start": "planned-age"},
                "fund__members__cohorts": [{"age": 30}],
            },
            "no opening member both has this choice and reaches 66",
        ),
    ],
)
def test_where_there_is_nothing_to_plan_a_note_says_why(overrides, words):
    assert any(words in note for note in alm_abm.check(open_fund(**overrides)).attrs["notes"])


def test_workers_who_plan_with_other_tastes_than_the_given_ones_are_named():
    keys = {
        "fund__members__retirement": {"kind": "best-response", "risk_aversion": 4},
        "fund__members__cohorts": [{"age": 30}],
        "fund__members__preferences": {"risk_aversion": 2, "consumption_floor": 0.1},
    }
    notes = " ".join(alm_abm.check(open_fund(**keys)).attrs["notes"])
    assert "plan with the risk_aversion of their `optimal`" in notes
