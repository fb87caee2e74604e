"""A served dashboard and a browser on it, for the tests and the benchmark."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

PATIENCE = 300_000  # milliseconds; solving from an empty cache on a busy machine takes minutes
TABS = ("Fund", "Workers", "Sponsor", "Regulator", "Compare")

_WATCH_THE_CLOCK = """window.said = new Set();
new MutationObserver(() => said.add(document.querySelector(".clock")?.textContent.trim() ?? ""))
    .observe(document, {subtree: true, childList: true, characterData: true});"""

_STAMP = r"""[...document.querySelector(".clock").classList].find(name => /^run-/.test(name))"""
# The parts of a page arrive one by one, and a click on a button that is about to go is lost.
_BUTTONS_ARE_THE_CLOCKS = (
    f"""{_STAMP} == "run-stored" || document.querySelector(".controller." + {_STAMP})"""
)

expect.set_options(timeout=PATIENCE)


@contextmanager
def served(*arguments, log=None):
    """Run `alm-abm serve` on a free port of 127.0.0.1. Yields the process and its address."""
    command = [sys.executable, "-c", "from alm_abm.cli import main; main()", "serve", "--port", "0"]
    with subprocess.Popen(
        [*command, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=log,
        text=True,
    ) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())
            assert address, "the server did not start"
            yield process, address[0]
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def chromium():
    """The system's Chromium, or else Playwright's. It can resolve no name."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
        )
        try:
            yield browser
        finally:
            browser.close()


class Visitor:
    """One browser on the page. Requests to any other host are blocked, and listed in `faults`."""

    def __init__(self, browser, address):
        self.faults = []
        self.context = browser.new_context(
            viewport={"width": 1366, "height": 768}, reduced_motion="reduce"
        )
        self.context.set_default_timeout(PATIENCE)
        self.context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", self._block)
        self.page = page = self.context.new_page()
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("response", lambda r: r.status >= 400 and self.faults.append(r.url))
        self.clock, self.message = page.locator(".clock"), page.locator(".message")
        self.notice, self.doubt = page.locator(".notice"), page.locator(".doubt")
        self.sections = page.locator(".sections")
        self.chart = page.locator(".sections img").first
        page.add_init_script(_WATCH_THE_CLOCK)
        page.goto(address)
        self.wait_for_year(0)

    def _block(self, route):
        self.faults.append(route.request.url)
        route.abort()

    @contextmanager
    def changing_run(self):
        """Wait until the page shows another run, since the last one may have the same clock."""
        before = self.page.evaluate(_STAMP)
        yield
        expect(self.page.locator(f".clock:not(.{before})")).to_be_visible()
        self.page.wait_for_function(_BUTTONS_ARE_THE_CLOCKS)

    def press(self, name):
        self.page.wait_for_function(_BUTTONS_ARE_THE_CLOCKS)
        self.button(name).click()

    def button(self, name):
        return self.page.locator("button", has_text=name)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def choose(self, label, option):
        self.page.locator(".v-select", has=self.field(label)).click()
        menu = self.page.locator(".menuable__content__active")
        menu.locator(".v-list-item").last.scroll_into_view_if_needed()  # a long list grows then
        menu.get_by_text(option, exact=True).click()

    def chosen(self, label):
        return self.page.locator(".v-select", has=self.field(label)).locator(".v-select__selection")

    def options(self, label):
        self.page.locator(".v-select", has=self.field(label)).click()
        items = self.page.locator(".menuable__content__active .v-list-item")
        expect(items.first).to_be_visible()
        found = [text.strip() for text in items.all_inner_texts()]
        self.page.keyboard.press("Escape")
        expect(items).to_have_count(0)
        return found

    def turn_to(self, scenario):
        with self.changing_run():
            self.choose("Scenario", scenario)
        expect(self.chosen("Scenario")).to_have_text(scenario)

    def upload(self, *files):
        self.page.locator("input[type=file]").set_input_files(files)

    def said(self):
        """What the clock has shown since the last call."""
        return " | ".join(
            self.page.evaluate("() => { const all = [...said]; said.clear(); return all }")
        )

    def open(self, tab):
        self.page.get_by_role("tab", name=tab).click()
        expect(self.page.locator(f".tab-{tab.lower()}")).to_be_visible()

    def wait_for_year(self, year):
        there = self.clock.filter(has_text=re.compile(rf"^\s*Year {year:g} of"))
        expect(there.or_(self.clock.filter(has_text="Not started"))).to_be_visible()
        assert "Not started" not in self.clock.inner_text(), self.message.all_inner_texts()

    def step(self, to):
        self.press("Step")
        self.wait_for_year(to)

    def reset(self):
        """Reset a run that has left year 0, or whose controls have changed."""
        notice = self.page.get_by_text("Press Reset to start again")
        expect(notice.or_(self.clock.filter(has_not_text="Year 0 ")).first).to_be_visible()
        with self.changing_run():
            self.press("Reset")
        expect(notice).to_have_count(0)
        self.wait_for_year(0)

    def finish(self):
        self.press("Run to the end")
        self.wait_for_the_end()

    def wait_for_the_end(self):
        expect(self.clock.filter(has_text="finished").or_(self.message).first).to_be_visible()
        assert not self.message.all_inner_texts()

    def table(self, title):
        """The cells of the table under a heading, by the first of each row."""
        section = self.sections.locator(
            "section", has=self.page.get_by_role("heading", name=title, exact=True)
        )
        expect(section).to_be_visible()
        rows = section.evaluate(
            "part => [...part.querySelectorAll('tbody tr')]"
            ".map(row => [...row.cells].map(cell => cell.textContent))"
        )
        return {first: rest for first, *rest in rows}

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.press(name)
        file = folder / started.value.suggested_filename
        started.value.save_as(file)
        return file
