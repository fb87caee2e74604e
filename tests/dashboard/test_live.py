import gc
import time
import weakref

import pandas as pd
import pytest
from dashboard.forms import SMALL, choices_of, controls, edited
from matplotlib.backends.backend_agg import FigureCanvasAgg

import alm_abm
from alm_abm.dashboard.live import LiveRun
from alm_abm.dashboard.tabs import TABS
from alm_abm.experiments.results import TABLES
from alm_abm.report.opening import lead_of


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
    """Every tab says or draws something, and its charts are labelled and within their margins."""
    for fund in frame.current.setup.scenario.funds:
        for tab in TABS.values():
            sections = tab(frame, fund, 0)
            assert any(section.sentences or section.figure for section in sections)
            for figure in filter(None, (section.figure for section in sections)):
                renderer = FigureCanvasAgg(figure).get_renderer()
                assert all(axes.get_xlabel() or axes.get_ylabel() for axes in figure.axes)
                if figure.get_constrained_layout():  # the report's, whose margins are fitted
                    continue
                for axes in figure.axes:
                    box = axes.get_tightbbox(renderer)
                    box = box.union([box, axes.yaxis.label.get_window_extent(renderer)])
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
    run = opened(edited(pinned, {"Confidence (%)": "99.9"}), pinned)
    run.finish().result()
    ours = run.frame.comparison.select("Current").summary.set_index(["scope", "metric"])
    before = alm_abm.run(pinned.scenario()).paths("main")["ever_underfunded"]
    after = alm_abm.run(run.choices.scenario()).paths("main")["ever_underfunded"]
    row = ours.loc["main", "ever_underfunded"]
    assert row["difference"] == pytest.approx((after - before).mean())
    assert row["difference_se"] == pytest.approx((after - before).sem())
    assert row["difference"] < 0
    answer = TABS["Compare"](run.frame, "main", 0)[0].sentences
    lead = lead_of(run.frame.comparison, "main")
    assert answer == [*filter(None, [lead.headline]), *lead.answer]
    check_tabs(run.frame)


def test_a_cohorts_wealth_is_its_share_of_the_liability(opened):
    run = opened(choices_of(SMALL, paths=2))
    people, liability = run.frame.people["main"], run.frame.results.value("opening_liability")
    assert (people.counts * people.wealth).sum(axis=0).mean() == pytest.approx(liability)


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


def test_the_workers_tab_shows_the_date_on_the_clock(opened):
    worker = {"cohorts": [{"age": 55, "wage": 24_444, "pot": 200_000}], "savings": {}}
    run = opened(
        choices_of(
            {"years": 3, "steps_per_year": 1, "paths": 4, "funds": {"main": {"members": worker}}}
        )
    )
    people = run.frame.people["main"]
    assert people.ages.tolist() == [55] and people.wealth == pytest.approx(200_000)
    run.step()
    assert (run.frame.time, *run.frame.people["main"].ages) == (1, 56)


def test_a_refusal_of_the_model_comes_with_advice_that_the_page_can_follow(opened):
    choices = choices_of(
        SMALL, **{"funds.main.allocation": {"kind": "martingale", "cap": 0.9}, "regulator": {}}
    )
    run = opened(edited(choices, {"Rule": "var"}))
    run.step()
    assert "with Rule at Value at risk (VaR). Try other values, or press Undo changes" in run.error
    assert not (run.running or run.activity or run.frame)


def test_a_cancelled_run_stays_at_its_year_and_goes_on_to_the_same_end():
    run, seen = LiveRun(choices_of(SMALL, stakes=True)), set()

    def cancel_each_activity_once():
        if run.frame and run.activity and run.activity not in seen:
            seen.add(run.activity)
            run.cancel()

    run.open(cancel_each_activity_once).result()
    run._told = 0
    run.finish().result()
    assert run.frame.time == 1 and run.can_finish
    run.finish().result()
    assert "Valuing who gains" in seen and not run.frame.finished
    run.finish().result()
    assert_same_tables(run.frame.results, alm_abm.run(SMALL, {"stakes": True}))
    run.close()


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
@pytest.mark.parametrize("label", ["Rule", "Allocation policy", "Members retire", "Sponsor pays"])
def test_every_choice_on_offer_runs(label, opened):
    pinned = choices_of(SMALL, years=2, paths=16, planning={"paths": 16, "rounds": 1})
    for kind in controls(pinned)[label].options:
        run = opened(edited(pinned, {label: kind}), pinned)
        run.finish().result()
        assert not run.error and run.frame.finished, kind
        assert TABS["Compare"](run.frame, "main", 0) and TABS["Fund"](run.frame, "main", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("wtp", {"Contract": "none", "Value who gains": "welfare"}),
        ("us-public", {"Amortization": "open"}),
    ],
)
def test_wtp_and_american_comparisons_fill_every_tab(name, typed, opened):
    current = edited(
        choices_of(name, years=6, paths=16),
        {k: v for k, v in typed.items() if k == "Value who gains"},
    )
    run = opened(current, edited(current, typed))
    run.finish().result()
    check_tabs(run.frame)
    titles = {
        axes.get_title("left")
        for s in TABS["Fund"](run.frame, next(iter(current.base.funds)), 0)
        if s.figure
        for axes in s.figure.axes
    }
    assert titles & {"Variable pensions", "Employer contribution rate"}
    assert_same_tables(run.frame.results, alm_abm.run(current.scenario()))
