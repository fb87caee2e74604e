import json

import pytest
from dashboard.forms import SMALL, edited

import alm_abm
from alm_abm.dashboard import desk as desks
from alm_abm.dashboard.live import LiveRun


@pytest.fixture
def office(monkeypatch):
    monkeypatch.setattr(LiveRun, "open", lambda run, notify: None)  # no model is needed here
    return desks.Office(alm_abm.load_scenario(SMALL), {"paths": 16})


def test_the_paths_flag_holds_for_every_scenario(office):
    assert {work.choices.base.paths for work in office.recall("").items.values()} == {16}


def test_controls_and_pins_outlive_the_server(office):
    desk = office.recall("")
    desk.show("ftk")
    pinned = edited(desk.work.choices, {"Seed": "4"})
    desk.change(pinned=pinned, choices=edited(desk.work.choices, {"Confidence (%)": "99"}))
    assert office.recall(desk.memo()) is desk
    again = desks.Office(alm_abm.load_scenario(SMALL), {"paths": 16}).recall(desk.memo())
    assert (again.label, again.work.choices, again.work.pinned) == (
        "ftk",
        desk.work.choices,
        pinned,
    )
    assert "Controls and pins were kept" in again.notice


@pytest.mark.parametrize("memo", ["", "[1]", "{", json.dumps({"desk": [], "edits": {"ftk": 3}})])
def test_a_damaged_memo_gives_a_new_desk(office, memo):
    assert not office.recall(memo).work.has_changes


def test_a_run_that_is_dropped_to_save_memory_says_so_and_keeps_its_controls(office, monkeypatch):
    monkeypatch.setattr(desks, "KEPT_RUNS", 1)
    desk = office.recall("")
    desk.wake()
    first, choices = desk.label, edited(desk.work.choices, {"Seed": "4"})
    desk.change(choices=choices)
    for label in ("ftk", "wtp", first):
        desk.show(label)
    assert "dropped to save memory" in desk.notice and desk.work.run.choices == choices


def test_reset_with_a_bad_value_keeps_the_run_on_show(office):
    desk = office.recall("")
    desk.wake()
    run = desk.work.run
    desk.reset(LiveRun(edited(desk.work.choices, {"Seed": "x"})))
    assert desk.work.run is run and not run.is_closed
