import re
import zipfile

import pandas as pd
import pytest

import alm_abm
from alm_abm.report.run_report import headline_table

pytestmark = pytest.mark.browser
pytest.importorskip("solara", reason="needs the viz extra")
expect = pytest.importorskip("playwright.sync_api").expect

from dashboard.driver import TABS, Visitor, chromium, served  # noqa: E402

SMALL = {"years": 6, "paths": 256}
MARKUP = "<b>{{ 1 + 1 }}</b>"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    settings = [f"--set={key}={value}" for key, value in (SMALL | {"description": MARKUP}).items()]
    with log.open("w") as sink, served(*settings, log=sink) as (_, address), chromium() as browser:
        yield browser, address
    assert "Traceback" not in log.read_text()


@pytest.fixture
def visit(site):
    visitors = []

    def new_visitor():
        visitors.append(Visitor(*site))
        return visitors[-1]

    yield new_visitor
    for visitor in visitors:
        visitor.context.close()
    assert not [fault for visitor in visitors for fault in visitor.faults]


def figures_of(results):
    return {first: rest for first, *rest in headline_table(results).to_numpy().tolist()}


def test_every_tab_draws_a_chart_that_changes_on_step(visit):
    user = visit()
    expect(user.page.locator(".description")).to_have_text(MARKUP)
    for year, tab in enumerate(TABS, 1):
        user.open(tab)
        before = user.chart.screenshot()
        source = user.chart.get_attribute("src")
        user.step(to=year)
        expect(user.chart).not_to_have_attribute("src", source)
        assert user.chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
        assert user.chart.screenshot() != before


def test_a_changed_horizon_survives_two_resets_and_gives_the_numbers_of_run(visit, tmp_path):
    user = visit()
    user.type("Horizon (years)", "3")
    user.reset()
    user.step(to=1)
    user.reset()
    expect(user.field("Horizon (years)")).to_have_value("3")
    user.press("▶")
    expect(user.clock).to_contain_text("finished")
    expect(user.page.get_by_text("Key figures", exact=True)).to_be_visible()
    changed = alm_abm.run("default", SMALL | {"regulator.rules.var.horizon": 3})
    assert user.table() == figures_of(changed) != figures_of(alm_abm.run("default", SMALL))

    with zipfile.ZipFile(user.download("Results", tmp_path)) as archive:
        archive.extractall(tmp_path / "page")
    alm_abm.run(user.download("Scenario", tmp_path), out=tmp_path / "run")
    ours, theirs = (alm_abm.load_results(tmp_path / name) for name in ("page", "run"))
    assert (ours.folder / "summary.csv").read_text() == (theirs.folder / "summary.csv").read_text()
    pd.testing.assert_frame_equal(ours.paths(), theirs.paths(), check_exact=True)
    pd.testing.assert_frame_equal(ours.summary, changed.summary, check_exact=True)


def test_two_browsers_share_no_state(visit):
    first, second = visit(), visit()
    first.type("Seed", "7")
    first.reset()
    first.step(to=1)
    first.step(to=2)
    second.step(to=1)
    expect(second.field("Seed")).to_have_value("1")
    expect(first.clock).to_contain_text("Year 2 of")


def test_a_bad_value_shows_its_message_and_the_page_goes_on(visit):
    user = visit()
    user.type("Confidence (%)", "40")
    expect(user.message).to_contain_text("Confidence (%) cannot be 40")
    user.type("Confidence (%)", "99")
    user.type("Horizon (years)", "0.3")  # valid, but no whole number of months
    user.press("Reset")
    expect(user.message).to_contain_text("Horizon (years) cannot be 0.3")
    user.type("Horizon (years)", "2")
    user.reset()
    user.step(to=1)
    expect(user.message).to_have_count(0)


def test_a_pinned_run_is_compared_with_errors_and_another_scenario_starts_afresh(visit):
    user = visit()
    user.open("Compare")
    user.press("Pin this run")
    user.choose("Rule", "none")
    user.choose("Value who gains", "yes")
    user.reset()
    user.finish()
    expect(user.page.get_by_text("Rule from var to none")).to_be_visible()
    expect(user.page.get_by_text("Who gains", exact=True)).to_be_visible()
    assert re.fullmatch(
        r"\+[\d.]+% ± [\d.]+", user.table()["Ever underfunded after the opening date"][2]
    )

    user.choose("Scenario", "final-salary")
    expect(user.clock).to_have_text("Year 0 of 19")
    user.open("Workers")
    source = user.chart.get_attribute("src")
    user.choose("Fund", "voluntary")
    expect(user.chart).not_to_have_attribute("src", source)
