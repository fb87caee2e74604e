"""Rounds of best responses: when they end, what is kept, and what the report says of them."""

import numpy as np
import pytest
from economies import bond_fund

import alm_abm
from alm_abm.experiments.statistics import Estimate
from alm_abm.planning import fitting, rounds
from alm_abm.planning.player import Choices, Player
from alm_abm.report.opening import lead_of
from alm_abm.report.plans import plans_of, rules_figure, sections
from alm_abm.scenario.setup import prepare


def timid(**overrides):
    """A fund that starts with no equity, where half is best."""
    keys = {"years": 2, "steps_per_year": 1, "paths": 256, "planning__paths": 2048}
    start = {"kind": "best-response", "equity": 0, "hedge_ratio": 0, "max_equity": 1}
    fund = {"fund__allocation": start, "fund__objective__risk_aversion": 2}
    return bond_fund(**keys | fund | overrides)


@pytest.fixture(scope="module")
def results():
    return alm_abm.run(timid())


def test_the_gain_is_mertons_and_none_remains(results):
    """Half in equity adds λ²/2γ, or 1% a year, to the log of the certainty equivalent."""
    rows = results.summary.query("scope == 'main'").set_index("metric")
    gain, remaining = rows.loc["planning_gain"], rows.loc["remaining_gain"]
    assert gain["value"] == pytest.approx(0.02, abs=3 * gain["se"]) and gain["se"] < 0.004
    assert remaining["value"] <= 2 * remaining["se"] and results.value("planning_settled") == 1


def test_the_report_draws_the_rule_that_the_fund_follows(results):
    (axes,) = rules_figure(*plans_of(results)).axes
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert not np.any(lines["Held, before planning"])
    assert lines["Held"] == pytest.approx(0.5, abs=0.25)  # a riskless start leaves no notch
    (row,) = next(sections(results)).table.to_dict("records")
    assert row["Gain"].startswith(f"{results.value('planning_gain'):+.2%}")
    assert row["Gain"] in lead_of(results).detail[-1]


def test_a_plan_is_cached_whatever_the_runs_seed(results, monkeypatch):
    monkeypatch.setattr(fitting, "play_rounds", None)
    again = alm_abm.run(timid(seed=7, paths=16))
    assert again.value("planning_gain") == results.value("planning_gain")


def test_a_fit_tells_its_progress_and_can_be_cancelled():
    shares = []

    def cancel(done, total):
        shares.append(done / total)
        if len(shares) == 20:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        prepare(timid(planning__seed=1), cancel)
    assert shares == sorted(shares) and 0 < shares[-1] < 1


def test_parties_that_ignore_a_rule_or_begin_without_it_share_that_plan(results, monkeypatch):
    def plan(**overrides):
        return prepare(timid(**overrides)).funds[0].policies.allocation.parameters

    def noting(setup, progress, opening):
        openings.append(opening.plans["allocation"].parameters)
        return rounds.play_rounds(setup, progress, opening)

    free, openings = plan(), []
    monkeypatch.setattr(fitting, "play_rounds", noting)
    assert np.array_equal(plan(var={}, planning__heeds_rules=False), free) and not openings
    plan(var={}, planning__from_no_rule=True)
    assert np.array_equal(openings, [free])


class Restless(Player):
    """Always finds something better, as in a game without an equilibrium."""

    decision, party, objective = "allocation", "fund", "a change"

    def policy(self, plan):
        return self.start

    def respond(self, arena, plan, sample):
        return sample.number

    def compare(self, arena, policies, sample):
        return Estimate(0.01, np.array([-0.001, 0.001])), [Choices(), Choices()]


def test_rounds_that_do_not_settle_end_and_say_so(monkeypatch):
    monkeypatch.setitem(rounds.PLAYERS, "allocation", Restless)
    results = alm_abm.run(timid(planning__rounds=3))
    assert (results.value("planning_rounds"), results.value("planning_settled")) == (3, 0)
    assert results.value("remaining_gain") == 0.01
    assert any("did not settle in 3 rounds" in note for note in results.notes)
    assert "changing the fund's mix still gained" in lead_of(results).answer[-1]


def test_a_start_above_max_equity_is_no_way_around_it():
    """Half in equity is best, so no rule within the cap beats this start."""
    start = {"kind": "best-response", "equity": 0.5, "hedge_ratio": 0, "max_equity": 0.1}
    assert alm_abm.run(timid(fund__allocation=start)).value("mean_equity_weight") <= 0.1 + 1e-9
