"""The report on a screen and on paper."""

import pytest

from alm_abm.report.page import render_report

pytestmark = pytest.mark.browser

#: A4 within its margins, in CSS pixels.
PAPER = {"width": 680, "height": 1009}


def test_the_lead_fits_one_screen_and_the_page_fits_paper(one_run, horizons, strategy):
    from dashboard.driver import chromium

    def edge(selector, side):
        script = f"all => Math.max(...all.map(one => one.getBoundingClientRect().{side}))"
        return page.eval_on_selector_all(selector, script)

    with chromium() as browser:
        for results in (one_run, horizons, strategy):
            page = browser.new_page(viewport={"width": 1366, "height": 900})
            page.set_content(render_report(results))
            lead = page.inner_text("#lead")
            assert "How sure it is" in lead and "What it depends on" in lead
            assert page.locator("#lead img").count() == 1 and edge("#lead", "bottom") < 900
            page.emulate_media(media="print")
            page.set_viewport_size(PAPER)
            assert edge("#lead", "bottom") < PAPER["height"]
            assert edge("table, img", "right") <= PAPER["width"] + 1
            assert page.pdf(format="A4").startswith(b"%PDF")
