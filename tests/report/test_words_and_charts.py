"""No code on the page, terms explained, and charts that explain themselves."""

import re

import numpy as np
import pytest
from economies import bond_fund, open_fund
from matplotlib.text import Text
from report.reading import CODE, code_words, said

from alm_abm import experiment
from alm_abm.report import panels
from alm_abm.report.chart_data import chart_data
from alm_abm.report.data import funds_of
from alm_abm.report.glossary import first_seen
from alm_abm.report.names import cell_words, notes_in_words
from alm_abm.report.opening import lead_of
from alm_abm.report.page import headline_table, render_report

KINDS = ("one_run", "strategy", "stakes", "horizons")


@pytest.fixture(scope="module", params=KINDS)
def results(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def figure(results):
    return lead_of(results).chart()


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


def test_no_code_word_reaches_a_sentence_table_or_chart(results, figure):
    words = [said(results), headline_table(results).to_csv(), texts(figure)]
    assert not CODE.findall(" ".join(words)) and "`" not in words[0]


def test_no_metrics_name_reaches_a_note(horizons):
    assert "checked_as_static" in " ".join(horizons.notes)
    assert not re.search("_|static", " ".join(notes_in_words(horizons)))


def test_a_grid_is_named_in_words_and_units():
    cell = {"funds.a.allocation.equity": 0.15, "funds.a.sponsor.cash.initial": 200000000.0}
    assert cell_words(cell) == "equity 15%, sponsor's cash 200 million"
    twins = {"funds.a.allocation.equity": 0.1, "funds.b.allocation.equity": 0.2}
    assert cell_words(twins) == "a equity 10%, b equity 20%"


def test_the_sweep_finds_code_words():
    page = "<h1></h1><p>equity=0.15, <code>hedge</code></p></header><th>mean_delay</th>"
    assert code_words(page) == ["<code>hedge", "equity=0.15,", "mean_delay"]


@pytest.mark.slow
def test_terms_are_explained_once_where_they_first_appear(one_run):
    page = render_report(one_run)
    assert not code_words(page)
    blocks = re.sub(r"<img[^>]*>", "", page.partition("<body>")[2]).lower().split("<h2>")
    for term in ("certainty equivalent", "pension result", "stake", "closing surplus"):
        assert f"<dfn>{term}</dfn>" in next(block for block in blocks if term in block)
        assert page.lower().count(f"<dfn>{term}</dfn>") == 1


def test_a_term_is_found_as_a_word_and_only_once():
    known = set()
    assert list(first_seen(["No mistake: Stakes and top-ups."], known)) == ["stake", "top-up"]
    assert not first_seen(["A stake."], known)


def test_error_bars_and_bands_say_what_they_span(figure):
    assert chart_data(figure).filter(like="_low").notna().any(axis=None)
    assert re.search("two standard errors each way|5–95% of paths", texts(figure))


def test_every_band_has_a_legend_and_no_legend_covers_a_line(one_run):
    shown = [panels.FUNDING_RATIO, panels.WEIGHTS, panels.INDEXATION, panels.BREACHES]
    figure = panels.figure_of(shown, funds_of(one_run)[0])
    figure.draw_without_rendering()
    for axes in figure.axes:
        legend = axes.get_legend()
        assert not axes.collections or "5–95% of paths" in texts(legend)
        drawn = [line.get_xydata() for line in axes.lines]
        drawn += [path.vertices for band in axes.collections for path in band.get_paths()]
        highest = np.nanmax(axes.transData.transform(np.concatenate(drawn))[:, 1])
        box = legend.get_window_extent()
        assert highest < box.y0 and box.x1 < axes.bbox.x1


def test_a_strategy_chart_shows_its_baseline(strategy):
    levels = chart_data(lead_of(strategy).chart()).query("series == 'baseline'")
    assert len(levels) == 3 and levels["y"].iloc[0] == strategy.value("pension_result_median")


@pytest.mark.slow
@pytest.mark.parametrize("cohorts", [0, 1])
def test_the_birth_year_chart_copes_with_no_cohort_or_one(cohorts):
    members = {"cohorts": [{"age": 66, "rights": 10_000, "status": "pensioner"}]}
    scenario = open_fund(fund__members=members) if cohorts else bond_fund()
    design = {"scenario": scenario, "grid": {"funds.main.expenses": [0.05]}, "question": "stakes"}
    figure = lead_of(experiment(design, {"stakes": True, "years": 1}, paths=8)).chart()
    assert len(figure.axes) == 1 + cohorts
    if cohorts:
        figure.draw_without_rendering()
        assert list(chart_data(figure).query("mark == 'point'")["x"]) == [1960]
        ticks = [tick.get_text() for tick in figure.axes[0].get_xticklabels()]
        assert "1960" in ticks and all(map(str.isdigit, ticks))
