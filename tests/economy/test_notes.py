"""Settings without effect and implausible figures run, and get a note that names the key."""

import numpy as np
import pytest
from economies import bond_fund, open_fund

import alm_abm
from alm_abm.components import to_data
from alm_abm.scenario.bundled import bundled_files
from alm_abm.scenario.loading import read_toml

FTK = {"regulator__rules": {"ftk": {"kind": "ftk"}}}
ONE = {"age": 40, "wage": 40_000, "service": 10}


def notes(scenario):
    return alm_abm.check(scenario).attrs["notes"]


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("funds.main.members.earliest_retirement_age", 70, {}),
        ("funds.main.members.past_growth", 0.02, {"fund__members__cohorts": [ONE]}),
        ("funds.main.members.annuitization", "optimal", {"fund__members__savings": None}),
        ("funds.main.history.years_in_deficit", 3, {"var": {}}),
        ("funds.main.sponsor.guarantee", 0.5, {}),
        ("funds.main.sponsor.refund_tax", 0.5, {}),
        ("regulator.beliefs.equity.volatility", 0.3, FTK),
        ("regulator.beliefs.wage.mean", 0.04, {"var": {}}),
        ("regulator.rules.var.recovery_years", 7, {"var": {}}),
        ("regulator.rules.var.horizon", 3, {"var": {"funds": []}}),
        ("regulator.rules.ftk.equity_shocks.private", 0.9, FTK),
        ("market.correlation.equity_wage", 0.5, {"market__wage__volatility": 0}),
    ],
)
def test_a_key_without_effect_is_named_and_truly_has_none(key, value, others):
    scenario = open_fund(paths=4, years=2, **others)
    before, after = alm_abm.run(scenario), alm_abm.run(scenario, {key: value})
    assert not any(key in note for note in before.notes)
    assert any(key in note and "no effect" in note for note in after.notes)
    np.testing.assert_allclose(after.summary["value"], before.summary["value"], atol=1e-12)


def test_a_mix_that_the_limits_hold_back_is_named():
    (note,) = notes(bond_fund(fund__allocation__equity=4, market={}))
    assert "funds.main.allocation.equity has no effect above 2" in note


def test_a_rule_without_funds_is_named():
    assert any("regulator.rules.var.funds" in note for note in notes(open_fund(var={"funds": []})))


def test_a_default_that_was_written_down_counts_but_a_resolved_one_does_not():
    scenario = open_fund(var={"recovery_years": 3})
    assert any("recovery_years" in note for note in notes(scenario))
    assert not any("recovery_years" in note for note in notes(to_data(scenario)))


@pytest.mark.parametrize(
    ("overrides", "figure", "cause"),
    [
        (
            {"market__rate__volatility": 0.05, "fund__members__entry_age": 25},
            "times the sum of its payments",
            "market.rate.volatility",
        ),
        ({"fund__members__benefit__accrual_rate": 1}, "first premium", "benefit.accrual_rate"),
        ({"fund__assets": 1500, "fund__funding_ratio": None}, "funding ratio", "funds.main.assets"),
        (
            {"fund__members__cohorts": [ONE | {"service": 60}]},
            "began at age -20",
            "members.cohorts",
        ),
        ({"market__curve": 0.07}, "cash earns 7.0%", "market.curve"),
        ({"fund__members__wage": 3000}, "times the state pension", "state_pension.amount"),
        ({"fund__members__mortality__modal_age": 110}, "life expectancy", "members.mortality"),
        (
            {"fund__asset_classes": {"credit": {"weight": 1, "cost": 0.1}}},
            "is 10.0%",
            "credit.cost",
        ),
        ({"fund__sponsor__cash__initial": 25}, "sponsor's cash", "sponsor.cash.initial"),
    ],
)
def test_an_implausible_figure_is_told_with_its_likely_cause(overrides, figure, cause):
    usual = {"fund__members__mortality": {}}
    assert not any("unusual" in note for note in notes(open_fund(**usual)))
    assert any(figure in note and cause in note for note in notes(open_fund(**usual | overrides)))


def leaves(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        elif isinstance(value, bool | int | float) and key not in {
            "paths",
            "years",
            "steps_per_year",
        }:
            yield f"{prefix}{key}", value


def changes(value):
    if isinstance(value, bool):
        return [not value]
    return (
        [value + 1, value - 1, 2 * value]
        if isinstance(value, int) and value
        else [0.8 * value or 0.01, value / 2, 3 * value]
    )


#: Short runs with small solvers, in which every key of the file still has its chance.
SMALL = {
    "default": {"years": 8, "steps_per_year": 1}
    | {
        "funds.main.members.earliest_retirement_age": 65,
        "funds.main.members.last_retirement_age": 68,
    },
    "ftk": {"years": 6, "steps_per_year": 2, "funds.young": None, "funds.mature": None}
    | {"funds.*.sponsor.investment": "threshold"},
    "dutch-fund": {"years": 2, "steps_per_year": 1, "paths": 16, "stakes": None}
    | {"market.source": "gaussian", "funds.main.members.entry_age": 50}
    | {"funds.main.collateral.shock": 0.1, "funds.main.collateral.initial_margin": 0.5},
    "short-horizon": {"years": 2, "steps_per_year": 2},
    "investment": {},
    "us-public": {"years": 2, "paths": 16},
    "us-corporate": {"years": 1, "paths": 512, "funds.plan.sponsor.investment": "threshold"},
    "contributions": {},
    "wtp": {"years": 3, "paths": 16, "regulator.rules.wtp.attitude": None}
    | {"funds.main.members.entry_age": 44, "funds.main.members.mortality.modal_age": 75},
    "retirement": {
        "years": 22,
        "funds.main.members.earliest_retirement_age": 65,
        "funds.main.members.last_retirement_age": 68,
    },
}
#: Keys that act only in states which these runs do not reach, such as a death at work or debt.
UNREACHED = {
    "dutch-fund": "limits.leverage",
    "final-salary": "mortality.dispersion",
    "contributions": "limits.negative_assets",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_files("scenario"))
def test_every_number_in_a_bundled_scenario_matters_or_gets_a_note(name):
    small = {"paths": 128} | SMALL.get(name, {"steps_per_year": 1})
    baseline = alm_abm.run(name, small)
    assert not [note for note in baseline.notes if "unusual" in note]

    def shows(key, value):
        try:
            results = alm_abm.run(name, small | {key: value})
        except alm_abm.InputError as error:
            return key.rpartition(".")[2] in str(error)
        new = set(results.notes) - set(baseline.notes)
        if any(key.rpartition(".")[2] in note for note in new):
            return True
        return not results.summary.round(9).equals(baseline.summary.round(9))

    dropped = tuple(key for key, value in small.items() if value is None)
    given = {
        k: v
        for k, v in leaves(read_toml(bundled_files("scenario")[name]))
        if not k.startswith(dropped)
    }
    silent = [key for key, value in given.items() if not any(shows(key, x) for x in changes(value))]
    assert [key for key in silent if not key.endswith(UNREACHED.get(name, " "))] == []
