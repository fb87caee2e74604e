"""What any rule may direct, and when it is in force."""

import numpy as np
import pytest
from economies import bond_fund, finish, open_fund, trace

from alm_abm import Directive, InputError, Rule, run


class Says(Rule):
    what: str
    stage: str = "measure"
    value: float = 0.0
    reason: str = "Because."
    adds: bool = False

    def measure(self, sheet, memory):
        return self._say(sheet) if self.stage == "measure" else []

    def check(self, sheet, proposal, memory):
        return self._say(sheet) if self.stage == "check" else []

    def _say(self, sheet):
        value = np.full(len(sheet.assets), self.value)
        return [Directive(self.what, sheet.live, value, self.reason, adds=self.adds)]


class Silent(Rule):
    def measure(self, sheet, memory):
        pass


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (
            Says(what="risk-limit", stage="check"),
            "unknown kind 'risk-limit'. Did you mean 'risk_limit'",
        ),
        (Says(what="indexation_limit", stage="check"), "Return it from `measure`"),
        (Says(what="premium_floor", stage="check"), "Return it from `measure`"),
        (Says(what="notice", reason="{absent}"), "reason cannot be filled"),
        (Silent(), "returned None"),
    ],
)
def test_a_directive_that_cannot_be_carried_out_is_refused(rule, message):
    with pytest.raises(InputError, match=f"regulator.rules.own: .*{message}"):
        run(bond_fund(paths=2, regulator__rules__own=rule))


def test_a_yearly_directive_between_the_turns_is_noted_and_not_logged():
    results = run(open_fund(paths=2, regulator__rules__own=Says(what="indexation_limit")))
    assert results.value("mean_indexation") == 0
    assert set(results.directives["time"]) == {1, 2, 3, 4, 5, 6}
    assert any("regulator.rules.own" in note and "no effect" in note for note in results.notes)


def test_a_risk_limit_from_measure_outlasts_a_payment_at_once():
    rules = {"limit": Says(what="risk_limit"), "pay": Says(what="payment", stage="check", value=1)}
    results = run(bond_fund(paths=2, fund__sponsor={}, regulator__rules=rules))
    assert results.value("mean_equity_weight") == 0


@pytest.mark.parametrize(("adds", "paid"), [(False, 1), (True, 3)])
def test_missed_instalments_pile_up_only_if_they_add(adds, paid):
    sponsor = {"cash": {"initial": 0, "income": 0}, "grace_years": 9}
    rule = Says(what="payment", value=1, adds=adds)
    scenario = bond_fund(
        paths=2, years=2, steps_per_year=1, fund__sponsor=sponsor, regulator__rules__own=rule
    )
    assert (finish(scenario).funds["main"].sheet().arrears == paid).all()


@pytest.mark.parametrize(
    "term", [{"from_year": 2, "until_year": 5}, {"from_year": 2028, "until_year": 2031}]
)
def test_a_rule_acts_between_its_years_and_leaves_the_past_alone(term):
    free = run(bond_fund(years=7, paths=64))
    ruled = run(bond_fund(years=7, paths=64, var={"horizon": 2, "floor": 1.05} | term))
    times = ruled.directives["time"]
    assert times.min() == 2 and 4.9 < times.max() < 5
    assert trace(ruled, "funding_ratio").loc[:2].equals(trace(free, "funding_ratio").loc[:2])
    assert list(trace(ruled, "below_floor").index) == [4, 5]
    assert trace(ruled, "equity_weight").loc[5:].to_numpy() == pytest.approx(0.5)


def test_one_regime_can_follow_another():
    rules = {
        "old": {"kind": "ftk", "regime": 2007, "until_year": 3},
        "new": {"kind": "ftk", "from_year": 3},
    }
    results = run(open_fund(paths=16, fund__indexation="ftk", regulator__rules=rules))
    spans = results.directives.groupby("rule")["time"].agg(["min", "max"])
    assert spans.loc["old", "max"] < 3 == spans.loc["new", "min"]
    assert not any("in force only" in note for note in results.notes)
    (note,) = (note for note in results.notes if "both record" in note)
    assert "years 0 to 3 alone: they are those of regulator.rules.old" in note and "`new_`" in note
    assert {"time_in_recovery", "new_time_in_recovery"} <= set(results.summary["metric"])


def test_a_policy_is_told_of_a_gap_between_two_regimes():
    rules = {"new": {"kind": "ftk", "from_year": 4}, "old": {"kind": "ftk", "until_year": 3}}
    results = run(open_fund(paths=2, fund__indexation="ftk", regulator__rules=rules))
    assert any("in force only" in note for note in results.notes)


@pytest.mark.parametrize(
    ("term", "is_tested"),
    [({"until_year": 1}, 0), ({"from_year": 3}, 0), ({"until_year": 2}, 1), ({"from_year": 2}, 1)],
)
def test_a_floor_that_is_never_tested_in_its_term_gets_a_note(term, is_tested):
    rules = {"floor": {"kind": "minimum-funding", "floor": 2} | term}
    results = run(bond_fund(paths=2, fund__sponsor={}, regulator__rules=rules))
    assert (results.value("sponsor_top_ups") > 0) == is_tested
    assert any("no effect as the first test" in note for note in results.notes) != is_tested


def test_a_policy_that_plans_on_a_rule_says_so_unless_the_rule_lasts():
    def run_with(**rule):
        return run(bond_fund(paths=4, fund__allocation="martingale", regulator__rules=rule))

    def told(results):
        return [note for note in results.notes if "in force only" in note]

    (note,) = told(run_with(var={"from_year": 1}))
    assert "from year 1 to 3" in note and not told(run_with(var={"until_year": 3}))
    late, free = (run_with(**rule) for rule in ({"var": {"from_year": 9, "floor": 1.08}}, {}))
    assert late.value("mean_equity_weight") == free.value("mean_equity_weight")


def test_a_rule_must_end_after_it_starts():
    with pytest.raises(InputError, match=r"regulator\.rules\.var\.until_year"):
        run(bond_fund(var={"from_year": 2, "until_year": 2}))


@pytest.mark.parametrize("key", ["from_year", "until_year"])
@pytest.mark.parametrize(("year", "is_idle"), [(9, True), (2035, True), (2, False), (2028, False)])
def test_a_year_beyond_the_run_gets_a_note_however_it_is_counted(key, year, is_idle):
    notes = run(bond_fund(paths=2, start_year=2026, var={key: year})).notes
    assert any(f"var.{key} has no effect" in note for note in notes) == is_idle
