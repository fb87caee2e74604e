import pytest

from alm_abm import InputError, load_scenario
from alm_abm.dashboard import choices as c
from alm_abm.dashboard.choices import Choices
from alm_abm.scenario.bundled import bundled_files

CONTROLS = [value for value in vars(c).values() if isinstance(value, c.Control)]
PLAIN = {"schedule": {"payments": [[40, 1.0]]}}


def edited(scenario, fund, *edits):
    choices = Choices.of(load_scenario(scenario))
    for control, text in edits:
        choices = choices.edit(control, fund, text)
    return choices


@pytest.mark.parametrize("name", bundled_files("scenario"))
def test_untouched_controls_leave_the_file_alone(name):
    file = load_scenario(name)
    choices = Choices.of(file)
    for fund in file.funds:
        for control in CONTROLS:
            choices = choices.edit(control, fund, choices.text(control, fund) or "")
    assert not choices.edits
    expected = load_scenario(name, {"paths": min(file.paths, 2048), "seed": 77})
    assert choices.edit(c.SEED, fund, "77").scenario() == expected


def test_controls_set_their_keys_in_the_scenarios_units():
    typed = [
        (c.HORIZON, "3"), (c.CONFIDENCE, "99.5%"), (c.RECOVERY, "5"), (c.ALLOCATION, "surplus"),
        (c.WORKERS_RISK_AVERSION, "4"),
        (c.RISK_AVERSION, "2.5"), (c.FUNDING_RATIO, "107"), (c.PATHS, "64"), (c.STAKES, "yes"),
    ]  # fmt: skip
    keys = {
        "regulator.rules.var.horizon": 3,
        "regulator.rules.var.probability": 0.005,
        "regulator.rules.var.recovery_years": 5,
        "funds.main.allocation.kind": "surplus",
        "funds.main.objective.risk_aversion": 2.5,
        "funds.main.members.retirement.risk_aversion": 4,
        "funds.main.funding_ratio": 1.07,
    }
    expected = load_scenario("default", keys | {"paths": 64, "stakes": True})
    assert edited("default", "main", *typed).scenario() == expected


def test_going_back_to_the_files_kind_restores_its_settings():
    choices = edited("default", "main", (c.RULE, "minimum-funding"), (c.HORIZON, "3"))
    assert choices.text(c.HORIZON, "main") is None
    assert choices.scenario().regulator.rules["var"].kind == "minimum-funding"
    rule = choices.edit(c.RULE, "main", "var").scenario().regulator.rules["var"]
    assert (rule.horizon, rule.below_floor) == (3, "contribute")
    assert not choices.edit(c.RULE, "main", "none").scenario().regulator.rules


def test_a_setting_that_the_rule_leaves_open_can_be_set():
    choices = edited("ftk", "young")
    assert choices.text(c.RECOVERY, "young") == ""
    rule = choices.edit(c.RECOVERY, "young", "3").scenario().regulator.rules["ftk"]
    assert rule.recovery_years == 3


def test_edits_reach_only_the_chosen_fund_whatever_its_name():
    file = {"funds": {"St. John": PLAIN | {"assets": 2.0}, "other": PLAIN}}
    assert edited(file, "St. John").text(c.FUNDING_RATIO, "St. John") == ""
    scenario = edited(file, "St. John", (c.FUNDING_RATIO, "90"), (c.RULE, "var")).scenario()
    assert scenario.funds["St. John"].funding_ratio == 0.9
    assert scenario.funds["other"] == load_scenario(file).funds["other"]
    assert scenario.rules_of("St. John") and not scenario.rules_of("other")


@pytest.mark.parametrize(
    ("control", "text", "message"),
    [
        (c.HORIZON, "soon", r"Horizon \(years\): got 'soon'"),
        (c.HORIZON, "1e999999999", "takes a number"),
        (c.RISK_AVERSION, "nan", "takes a number"),
        (c.CONFIDENCE, "40", r"Confidence \(%\) cannot be 40.*less than 0.5"),
        (c.SEED, "1.5", "Seed cannot be 1.5"),
        (c.PATHS, "5000", "at most 2,048"),
    ],
)
def test_a_bad_value_names_its_control(control, text, message):
    with pytest.raises(InputError, match=message):
        edited("default", "main", (control, text)).scenario()


def test_a_pinned_run_takes_the_current_seed_and_keeps_its_rule():
    pinned = edited("default", "main", (c.SEED, "5"), (c.HORIZON, "2"))
    current = edited("default", "main", (c.SEED, "6"))
    scenario = pinned.on_paths_of(current).scenario()
    assert (scenario.seed, scenario.regulator.rules["var"].horizon) == (6, 2)
    assert current.changes_from(pinned, "main") == ["Horizon (years) from 2 to 1"]
