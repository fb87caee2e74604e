"""One server, and one page on it. A test that edits opens its own copy."""

import itertools
import re
import zipfile

import pandas as pd
import pytest
from dashboard.forms import CODE_WORD, SMALL

import alm_abm
from alm_abm.dashboard.downloads import scenario_file
from alm_abm.report.opening import lead_of
from alm_abm.report.run_report import headline_table

pytestmark = pytest.mark.browser
pytest.importorskip("solara", reason="needs the viz extra")
expect = pytest.importorskip("playwright.sync_api").expect

from dashboard.driver import TABS, Visitor, chromium, served  # noqa: E402

PATHS = 32
MARKUP = "<b>{{ 1 + 1 }}</b>"
_COPIES = itertools.count()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with (
        (folder / "log").open("w") as log,
        served("nominal-real", "--paths", PATHS, log=log) as (_, address),
        chromium() as browser,
    ):
        yield browser, address
    assert "Traceback" not in (folder / "log").read_text()


@pytest.fixture(scope="module")
def visitor(site):
    return Visitor(*site)


@pytest.fixture
def user(visitor):
    yield visitor
    faults, visitor.faults = visitor.faults, []
    assert not faults


@pytest.fixture
def start(user, tmp_path):
    """Open a copy of a scenario as a user's file."""

    def open_copy(scenario, tab="Fund", **overrides):
        name, file = f"copy {next(_COPIES)}", tmp_path / "mine.toml"
        file.write_text(scenario_file(alm_abm.load_scenario(scenario, overrides | {"name": name})))
        with user.changing_run():
            user.upload(file)
        expect(user.chosen("Scenario")).to_have_text(name)
        user.wait_for_year(0)
        user.open(tab)
        return name

    return open_copy


def unzipped(file):
    with zipfile.ZipFile(file) as archive:
        archive.extractall(folder := file.with_suffix(""))
    return folder


def figures_of(results):
    return {first: rest for first, *rest in headline_table(results).to_numpy().tolist()}


def test_every_tab_draws_a_chart_and_shows_no_code_word(user, start):
    start(SMALL)
    user.finish()
    assert re.search(r"Running to the end… \d+%", user.said())
    for tab in TABS:
        user.open(tab)
        assert user.chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
        assert not CODE_WORD.findall(user.page.locator(".page").inner_text()), tab


def test_the_first_comparison_shows_the_reports_answer_and_downloads_whole(user, start, tmp_path):
    start("default", "Compare")
    user.press("Pin this run")
    user.type("Horizon (years)", "3")
    user.choose("Value who gains", "In money and welfare")
    user.reset()
    user.finish()
    differences = user.table("Differences")
    assert "Valuing who gains" in user.said()
    file = user.download("Comparison", tmp_path)
    results = alm_abm.load_results(folder := unzipped(file))
    text = user.sections.inner_text()
    assert all(paragraph in text for paragraph in lead_of(results, "main").answer)
    assert "today's pensioners" in text.lower() and not CODE_WORD.findall(text)
    assert not re.search(r"\d,\d{3} ± [\d.]+ million", text)
    assert "±" in differences["Net gain"][2] and "±" in differences["Funding-ratio cost"][2]
    assert "Certainty equivalent: " in text

    assert results.variants == ["Pinned", "Current"] and list(folder.glob("figures/*.pdf"))
    rules = (
        alm_abm.load_scenario(folder / f"{side}.toml").regulator.rules
        for side in ("pinned", "current")
    )
    assert [own["var"].horizon for own in rules] == [1, 3]
    user.open("Workers")
    user.upload(file)
    expect(user.sections).to_contain_text("Stored results hold no agents")
    user.open("Compare")
    assert user.table("Differences") == differences


def test_the_retirement_comparison_names_every_party_that_moves(user, start):
    start("retirement", "Compare")
    user.press("Pin this run")
    user.type("Workers' risk aversion", "3")
    user.type("Paths", "512")
    user.choose("Value who gains", "In money")
    user.reset()
    user.finish()
    user.table("Differences")
    answer = user.sections.locator("section").first.inner_text().lower()
    assert "members" in answer and "annuity provider" in answer


def test_a_download_describes_its_run_is_named_for_it_and_equals_run(user, start, tmp_path):
    start(SMALL, description="Under a one-year VaR rule.")
    user.type("Horizon (years)", "3")
    user.reset()
    user.step(to=1)
    user.reset()
    user.finish()
    file = user.download("Results", tmp_path)
    assert re.fullmatch(r"copy-\d+-with-horizon-years-3-\w{6}-results\.zip", file.name)
    report = (unzipped(file) / "report.html").read_text()
    assert "Horizon (years) from 1 to 3" in report and "Under a one-year" not in report
    ours = alm_abm.load_results(file.with_suffix(""))
    theirs = alm_abm.run(user.download("Scenario", tmp_path))
    pd.testing.assert_frame_equal(ours.paths(), theirs.paths(), check_exact=True)
    changed = alm_abm.run(SMALL, {"regulator.rules.var.horizon": 3}, paths=PATHS)
    assert (
        user.table("Key figures")
        == figures_of(changed)
        != figures_of(alm_abm.run(SMALL, paths=PATHS))
    )


def test_the_regulator_tab_names_the_rule_that_was_chosen(user, start):
    start(SMALL, "Regulator")
    user.choose("Rule", "Dutch FTK")
    user.reset()
    user.finish()
    expect(user.sections.locator("tbody td:nth-child(2)").first).to_have_text(re.compile("ftk|FTK"))


def test_a_reload_back_and_another_scenario_lose_nothing(user, start):
    name = start(SMALL, "Compare")
    user.press("Pin this run")
    user.type("Confidence (%)", "99")
    user.reset()
    user.step(to=1)
    user.type("Seed", "7")  # and not yet applied
    expect(user.notice).to_contain_text("Press Reset")
    before = user.table("Differences so far")

    def back():
        user.page.goto("about:blank")
        user.page.go_back()

    def away():
        user.turn_to("floor-cap")
        expect(user.field("Paths")).to_have_value(str(PATHS))  # the flag holds here too
        expect(user.notice).to_contain_text(f"Your work on “{name}” is kept")
        user.turn_to(name)

    for leave in (user.page.reload, back, away):
        leave()
        user.wait_for_year(1)
        expect(user.field("Confidence (%)")).to_have_value("99")
        expect(user.field("Seed")).to_have_value("7")
        assert user.table("Differences so far") == before
    user.step(to=2)


def test_two_browsers_share_no_state(user, start, site):
    start(SMALL)
    user.type("Seed", "7")
    other = Visitor(*site)
    expect(other.field("Seed")).to_have_value("1")
    assert not [label for label in other.options("Scenario") if label.startswith("copy")]
    other.context.close()


def test_errors_and_warnings_use_the_pages_units_and_the_page_goes_on(user, start):
    start(SMALL)
    user.step(to=1)
    user.type("Confidence (%)", "150")
    expect(user.message).to_contain_text("cannot be 150. It must be above 50 and at most 100.")
    with user.changing_run():
        user.press("Reset")
    user.type("Opening ratio (%)", "0.9")
    expect(user.doubt).to_contain_text("For 90%, type 90.")
    user.wait_for_year(1)
    user.press("Undo changes")
    expect(user.field("Confidence (%)")).to_have_value("97.5")
    user.type("Recovery (years)", "soon")
    user.choose("Below the floor", "Bonds only")
    user.type("Paths", "1,000")
    user.reset()
    user.step(to=1)
    expect(user.message).to_have_count(0)


def test_default_runs_with_the_surplus_allocation_and_is_not_offered_contributions(user, start):
    start("default")
    assert "As the sponsor's plan assumes" not in user.options("Allocation policy")
    user.choose("Allocation policy", "Hedge, and invest the surplus")
    user.reset()
    user.step(to=1)


def test_play_redraws_and_does_not_stay_on_pause_at_the_end(user, start):
    start(SMALL, description=MARKUP)
    expect(user.page.locator(".description")).to_have_text(MARKUP)
    source = user.chart.get_attribute("src")
    user.press("▶")
    user.wait_for_the_end()
    expect(user.button("▶")).to_be_visible()
    expect(user.chart).not_to_have_attribute("src", source)


def test_play_stops_when_another_scenario_is_chosen(user, start):
    name = start(SMALL, years=40)
    user.press("▶")
    expect(user.clock).not_to_contain_text("Year 0 ")
    user.turn_to("floor-cap")
    user.wait_for_year(0)
    user.step(to=1)
    user.turn_to(name)
    expect(user.clock).to_contain_text("of 40")
    user.step(to=int(user.clock.inner_text().split()[1]) + 1)


def test_a_best_response_shows_progress_and_can_be_cancelled(user, start):
    start(SMALL)
    user.choose("Allocation policy", "Best response")
    user.type("Paths of a trial", "50,000")
    expect(user.page.locator(".field.edited")).to_have_count(2)
    user.press("Reset")
    expect(user.clock).to_have_text(re.compile(r"Fitting the best responses… \d+%"))
    user.press("Cancel")
    expect(user.clock).to_have_text("Cancelled")
    user.type("Paths of a trial", "16")
    user.type("Rounds, at most", "1")
    expect(user.page.locator(".field.edited")).to_have_count(3)
    user.reset()
    user.finish()
    assert user.table("What planning gains")


def test_a_file_that_needs_code_is_refused_with_a_message(user, start, tmp_path):
    name = start(SMALL)
    (file := tmp_path / "code.toml").write_text("[funds.main]\nallocation = 'mine:Policy'")
    user.upload(file)
    expect(user.message).to_contain_text("an uploaded file runs no code")
    expect(user.chosen("Scenario")).to_have_text(name)


def test_a_narrow_window_cuts_nothing_off(user, start):
    start(SMALL, "Regulator")
    tab = user.page.get_by_role("tab", name="Compare")
    for width in (1101, 1099, 900):
        user.page.set_viewport_size({"width": width, "height": 700})
        for part in (user.clock, user.page.locator(".path"), tab, user.chart):
            expect(part).to_be_in_viewport(ratio=0.99)
    user.choose("Path", "2")
    expect(user.sections).to_contain_text("Directives on path 2")
    user.page.set_viewport_size({"width": 1366, "height": 768})
