import pytest
from dashboard.forms import SMALL, choices_of, controls, edited

from alm_abm import InputError, load_scenario
from alm_abm.dashboard.choices import Choices
from alm_abm.dashboard.downloads import file_stem
from alm_abm.scenario.bundled import bundled_files

PLAIN = {"schedule": {"payments": [[40, 1.0]]}}


def assert_sets(choices, name, keys):
    """The controls give the scenario that these keys do, apart from its name."""
    ours = choices.scenario()
    words = {"name": ours.name, "description": ours.description, "paths": ours.paths}
    assert ours == load_scenario(name, words | keys)


@pytest.mark.parametrize("name", bundled_files("scenario"))
def test_untouched_controls_leave_the_file_alone(name):
    choices = choices_of(name)
    for control in choices.controls():
        choices = choices.edit(control.id, control.text)
    assert not (choices.edits or choices.applied or choices.warnings)
    expected = load_scenario(name, {"paths": choices.base.paths, "seed": 77})
    assert edited(choices, {"Seed": "77"}).scenario() == expected


def test_controls_set_their_keys_in_the_scenarios_units():
    typed = {
        "Horizon (years)": "3",
        "Confidence (%)": "99.5%",
        "Recovery (years)": "5",
        "Allocation policy": "surplus",
        "Workers' risk aversion": "4",
        "Fund's risk aversion": "2,5",
        "Opening ratio (%)": "107",
        "Value who gains": "welfare",
    }
    keys = {
        "regulator.rules.var.horizon": 3,
        "regulator.rules.var.probability": 0.005,
        "regulator.rules.var.recovery_years": 5,
        "funds.main.allocation.kind": "surplus",
        "funds.main.objective.risk_aversion": 2.5,
        "funds.main.members.retirement.risk_aversion": 4,
        "funds.main.funding_ratio": 1.07,
        "welfare": True,
    }
    assert_sets(edited("default", typed), "default", keys)


def test_a_wtp_fund_has_the_controls_of_its_contract():
    typed = {"Converts in": "2030", "Return assets at 67 (%)": "50", "Reserve's cap (%)": "10"}
    scheme = "funds.main.schemes.wtp"
    keys = {"conversion.year": 2030, "lifecycle.exposure": {45: 1, 67: 0.5}, "reserve.cap": 0.1}
    assert_sets(edited("wtp", typed), "wtp", {f"{scheme}.{key}": x for key, x in keys.items()})
    stays = edited("wtp", {"Contract": "none"})
    assert_sets(stays, "wtp", {scheme: None, "regulator.rules.wtp": None})
    assert "Converts in" not in controls(stays)
    flexible = edited("wtp", {"Contract": "flexible"}).scenario().funds["main"].schemes["wtp"]
    assert (flexible.kind, flexible.premium_rate, flexible.conversion.year) == (
        "flexible",
        0.17,
        2028,
    )
    assert not edited("wtp", {"Reserve's cap (%)": "2"}).faults  # below what conversion gives it


def test_american_plans_have_the_controls_of_their_funding():
    typed = {"Assumed return (%)": "6.5", "Amortization": "closed", "Period (years)": "15"}
    keys = {"measures.actuarial.rate": 0.065, "premium.amortization": "closed", "premium.years": 15}
    choices = edited("us-public", typed)
    assert_sets(choices, "us-public", {f"funds.plan.{key}": x for key, x in keys.items()})
    assert "other assets" in choices.warnings[0]
    kept = edited(choices, {"Assets (million)": "12,500"})
    assert kept.scenario().funds["plan"].assets == 12.5e9 and not kept.warnings
    erisa = edited("us-corporate", {"Amortization (years)": "7", "Discount rates": "no"})
    keys = {"regulator.rules.erisa.amortization_years": 7, "regulator.rules.erisa.corridor": False}
    assert_sets(erisa, "us-corporate", keys)


def test_one_asset_class_takes_what_the_others_leave():
    classes = {"developed-equity": 0.4, "property": 0.1, "government-bonds": 0.5}
    file = {"funds": {"main": PLAIN | {"asset_classes": classes}}}
    choices = edited(file, {"Property (%)": "25", "Rate hedge (%)": "80"})
    fund = choices.scenario().funds["main"]
    assert fund.all_asset_classes()["government-bonds"].weight == pytest.approx(0.35)
    assert controls(choices)["Government bonds: the rest (%)"].text == "35"
    assert fund.allocation.hedge_ratio == 0.8 and "Allocation policy" not in controls(choices)
    (fault,) = edited(choices, {"Property (%)": "70"}).faults
    assert fault == "The weights add up to 110.0%. Lower them to 100% or less."


def test_a_best_response_starts_from_the_files_policy():
    choices = edited("default", {"Workers' risk aversion": "3", "Members retire": "best-response"})
    start = choices.scenario().funds["main"].members.retirement.start
    assert (start.kind, start.leisure_exponent, start.risk_aversion) == ("optimal", 5, 3)
    assert "Paths of a trial" in controls(choices).keys() - controls(choices_of("default"))


def test_edits_do_not_carry_over_to_another_kind_of_rule():
    choices = edited("default", {"Horizon (years)": "3", "Recovery (years)": "5", "Rule": "ftk"})
    assert_sets(
        choices, "default", {"regulator.rules.var": None, "regulator.rules.ftk.kind": "ftk"}
    )
    rule = edited(choices, {"Rule": "var"}).scenario().regulator.rules["var"]
    assert (rule.horizon, rule.recovery_years, rule.below_floor) == (3, 5, "contribute")
    assert not edited(choices, {"Rule": "none"}).scenario().regulator.rules


def test_a_bad_value_in_a_box_that_does_not_apply_blocks_nothing():
    choices = edited("default", {"Recovery (years)": "soon"})
    assert choices.faults
    choices = edited(choices, {"Below the floor": "hedge"})
    assert "Recovery (years)" not in controls(choices) and not choices.faults


def test_edits_reach_only_the_chosen_fund_whatever_its_name():
    file = {"funds": {"St. John": PLAIN | {"assets": 2.0}, "other": PLAIN}}
    assert controls(choices_of(file), "St. John")["Opening ratio (%)"].text == ""
    scenario = edited(file, {"Opening ratio (%)": "90", "Rule": "var"}, "St. John").scenario()
    assert scenario.funds["St. John"].funding_ratio == 0.9
    assert scenario.funds["other"] == load_scenario(file).funds["other"]
    assert scenario.rules_of("St. John") and not scenario.rules_of("other")


@pytest.mark.parametrize(
    ("name", "label", "text", "remedy"),
    [
        ("default", "Horizon (years)", "soon", "Type a number."),
        ("default", "Horizon (years)", "1e999999999", "Type a number."),
        ("default", "Horizon (years)", "0.3", "It must be a whole number of months."),
        ("default", "Confidence (%)", "150", "It must be above 50 and at most 100."),
        ("default", "Equity (%)", "nan", "Type a number."),
        ("default", "Equity (%)", "250", "It must be at least 0 and at most 200."),
        ("default", "Seed", "1.5", "Type a whole number."),
        ("default", "Paths", "0", "It must be at least 1 and at most 2048."),
        ("default", "Paths", "5,000", "It must be at least 1 and at most 2048."),
        ("wtp", "Reserve's cap (%)", "20", "It must be at least 0 and at most 15."),
        ("wtp", "Converts in", "3", "It must be at least 2026 and at most 2086."),
        ("us-public", "Assumed return (%)", "70", "It must be above -5 and at most 20."),
    ],
)
def test_errors_use_the_units_of_the_page(name, label, text, remedy):
    with pytest.raises(InputError) as caught:
        edited(name, {label: text}).scenario()
    assert str(caught.value) == f"{label} cannot be {text}. {remedy}"


@pytest.mark.parametrize("text", ["1,000", "1.000", "1 000", "1e3"])
def test_paths_may_be_written_with_a_separator(text):
    assert edited("default", {"Paths": text}).scenario().paths == 1000


@pytest.mark.parametrize("label", ["Opening ratio (%)", "Equity (%)"])
def test_a_fraction_typed_as_a_percentage_draws_a_warning(label):
    (warning,) = edited("default", {label: "0.9"}).warnings
    assert warning.endswith("is 0.9%, which is unusual. For 90%, type 90.")


def test_lists_leave_out_what_cannot_work():
    def options(scenario, label, **overrides):
        return set(controls(choices_of(scenario, **overrides))[label].options)

    assert "contributions" in options("contributions", "Allocation policy")
    assert "contributions" not in options("default", "Allocation policy")
    assert "tradable-var" not in options("default", "Allocation policy", steps_per_year=120)
    assert options("floor-cap", "Rule") == {"none", "var", "ftk"}  # it has no sponsor
    assert "contribute" not in options("short-horizon", "Below the floor")
    shocked = {"market.stress.equity_crash.size": 0.3}
    assert options("default", "Value who gains", **shocked) == {"no", "welfare"}
    assert "Rule" not in controls(choices_of("retirement"))


def test_a_list_takes_only_what_it_offers():
    assert not edited("default", {"Rule": "some_module:Rule"}).applied


def test_the_flags_hold_for_a_scenario_within_the_pages_limit():
    assert Choices.of(load_scenario("ftk"), {"paths": 64, "seed": 5}).base.seed == 5
    assert Choices.of(load_scenario("ftk"), {"paths": 5000}).base.paths == 2048


def test_each_run_has_its_own_name_and_description():
    runs = [
        edited("default", typed).scenario()
        for typed in ({}, {"Seed": "2"}, {"Horizon (years)": "3"})
    ]
    assert len({file_stem(run) for run in runs}) == 3
    assert runs[0].description == runs[1].description
    assert runs[2].description.endswith("Horizon (years) from 1 to 3.")


def test_a_pinned_run_takes_the_current_seed_and_keeps_its_rule():
    pinned = edited(SMALL, {"Seed": "5", "Horizon (years)": "2"})
    current = edited(SMALL, {"Paths": "6"})
    scenario = pinned.on_paths_of(current).scenario()
    assert (scenario.seed, scenario.paths, scenario.regulator.rules["var"].horizon) == (1, 6, 2)
    assert current.changes_from(pinned) == ["Horizon (years) from 2 to 1"]
