import gc
import time
import weakref

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import alm_abm
from alm_abm.dashboard import choices as c
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.tabs import TABS
from alm_abm.experiments.results import TABLES
from alm_abm.scenario.bundled import bundled_files

SMALL = {
    "years": 3,
    "steps_per_year": 4,
    "paths": 64,
    "funds": {
        "main": {
            "funding_ratio": 1.05,
            "members": {"cohorts": [{"age": 66, "wage": 30_000, "rights": 9_000}]},
            "sponsor": {},
        }
    },
    "regulator": {"rules": {"var": {"below_floor": "contribute"}}},
}


def choices_of(scenario, **overrides):
    return c.Choices.of(alm_abm.load_scenario(scenario, overrides))


@pytest.fixture
def opened():
    runs = []

    def open_run(choices, pinned=None):
        runs.append(run := LiveRun(choices, pinned))
        run.open().result()
        return run

    yield open_run
    for run in runs:
        run.close()


def assert_same_tables(ours, theirs):
    for table in TABLES:
        pd.testing.assert_frame_equal(
            getattr(ours, table), getattr(theirs, table), check_exact=True
        )


def check_tabs(frame):
    """Every tab says or draws something, and every chart is labelled and whole."""
    for fund in frame.current.setup.scenario.funds:
        for tab in TABS.values():
            sections = tab(frame, fund, 0)
            assert any(section.sentences or section.figure for section in sections)
            for figure in filter(None, (section.figure for section in sections)):
                renderer = FigureCanvasAgg(figure).get_renderer()
                if figure.get_constrained_layout():
                    figure.draw_without_rendering()
                for axes in figure.axes:
                    box = axes.get_tightbbox(renderer)
                    box = box.union([box, axes.yaxis.label.get_window_extent(renderer)])
                    assert axes.get_xlabel()
                    assert all(figure.bbox.contains(*corner) for corner in box.corners())


def test_stepping_gives_the_tables_of_run_and_leaves_earlier_frames_alone(opened):
    run = opened(choices_of(SMALL, stakes=True))
    run.step()
    early = run.frame
    run.step()
    run.finish().result()
    assert_same_tables(run.frame.results, alm_abm.run(SMALL, {"stakes": True}))
    assert (early.time, early.results.series["time"].max()) == (1, 1)
    assert run.frame.finished and not run.running


def test_the_comparison_is_the_experiment_of_the_two_runs(opened):
    pinned = choices_of(SMALL, stakes=True)
    run = opened(pinned.edit(c.CONFIDENCE, "main", "99.9"), pinned)
    run.finish().result()
    ours = run.frame.comparison.select("Current").summary.set_index(["scope", "metric"])
    before = alm_abm.run(pinned.scenario()).paths("main")["ever_underfunded"]
    after = alm_abm.run(run.choices.scenario()).paths("main")["ever_underfunded"]
    row = ours.loc["main", "ever_underfunded"]
    assert row["difference"] == pytest.approx((after - before).mean())
    assert row["difference_se"] == pytest.approx((after - before).sem())
    assert row["difference"] < 0
    assert "Who gains" in [section.title for section in TABS["Compare"](run.frame, "main", 0)]
    check_tabs(run.frame)


def test_a_cohorts_wealth_is_its_share_of_the_liability(opened):
    run = opened(choices_of(SMALL, steps_per_year=365, paths=2))
    people, series = run.frame.people["main"], run.frame.fund("main").series
    liability = series["liability"]["mean"].iloc[0]
    assert (people.counts * people.wealth).sum(axis=0).mean() == pytest.approx(liability, rel=0.02)


def test_sponsors_invest_above_the_frontier_and_not_below(opened):
    sponsor = {
        "project": {"initial": 10, "cost": 10, "payout": 0.1, "years": 2},
        "investment": "optimal",
    }
    run = opened(choices_of(SMALL, **{"funds.main.sponsor": sponsor}))
    run.finish().result()
    option = run.frame.options["main"]
    (level,) = option.frontier([1e6], 1.0)
    assert option.time == 2 and (option.open & option.invested).any()
    assert (option.invested == (option.project > level))[option.open].all()


def test_an_infeasible_choice_becomes_a_message(opened):
    run = opened(choices_of(SMALL).edit(c.HORIZON, "main", "0.3"))
    run.step()
    assert run.error.startswith("Horizon (years) cannot be 0.3")
    assert not (run.running or run.activity or run.frame)


def test_closing_frees_the_model(opened):
    run = opened(choices_of(SMALL))
    records = weakref.ref(run._tracks[0].economy.records)
    run.close()
    deadline = time.monotonic() + 60
    while records() and time.monotonic() < deadline:
        gc.collect()
    assert records() is None


def test_tabs_cope_with_one_path_and_no_log(opened):
    run = opened(choices_of(SMALL, paths=1, logged_paths=0))
    run.finish().result()
    check_tabs(run.frame)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("control", "kind"),
    [(control, kind) for control in (c.RULE, c.ALLOCATION) for kind in control.options()],
)
def test_every_listed_kind_runs_unless_it_needs_another_setting(control, kind, opened):
    pinned = choices_of(SMALL)
    run = opened(pinned.edit(control, "main", kind), pinned)
    run.finish().result()
    if kind == "contributions":
        assert "Set sponsor.contribution" in run.error
    else:
        assert not run.error and run.frame.finished
        assert all(tab(run.frame, "main", 0) for tab in TABS.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_files("scenario"))
def test_every_bundled_scenario_fills_every_tab_and_equals_run(name, opened):
    run = opened(choices_of(name, paths=32, stakes=False))
    assert not run.error
    for fund in run.choices.base.funds:
        assert all(tab(run.frame, fund, 0) for tab in TABS.values())
    run.finish().result()
    check_tabs(run.frame)
    assert_same_tables(run.frame.results, alm_abm.run(name, {"stakes": False}, paths=32))
