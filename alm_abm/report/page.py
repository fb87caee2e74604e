"""The self-contained HTML report."""

import base64
import io
import re
from collections.abc import Iterator
from dataclasses import replace

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure
from matplotlib.text import Text

from alm_abm.experiments.results import Results
from alm_abm.experiments.store import scenario_toml
from alm_abm.report import best_rule, glossary, plans
from alm_abm.report.metrics import percent
from alm_abm.report.names import in_words, notes_in_words
from alm_abm.report.opening import author, lead_of
from alm_abm.report.sections import Drawing, Lead, Section


def findings(results: Results) -> list[str]:
    """The answer and its detail in paragraphs, computed from the results."""
    lead = lead_of(results)
    return [*lead.answer, *lead.detail]


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures as text."""
    return author(results).headline_table(in_words(results))


def contents(results: Results, path: int | None = None) -> tuple[Lead, Section, list[Section]]:
    """The lead, its chart under its caption, and the sections that follow."""
    lead, worded = lead_of(results), in_words(results)
    drawn = [lead.chart.shows] if isinstance(lead.chart, Drawing) else []
    sections: list[Section] = author(results).sections(worded, path, *drawn)
    sections += [] if author(results) is best_rule else plans.sections(worded)
    shown = Section(lead.caption, figure=lead.chart() if lead.chart else None)
    if not shown.figure and (first := next((s for s in sections if s.figure), None)):
        shown, first.figure = Section(first.title, figure=first.figure), None
    sections = [s for s in sections if s.figure or s.sentences or s.table is not None]
    return lead, shown, [*sections, _market(worded)]


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("alm_abm.report"), autoescape=True, trim_blocks=True
    )
    environment.filters.update(image=image_source, prose=_prose)
    return environment.get_template(name)


def render_lead(results: Results) -> str:
    """The opening screen and the main figures, as a part of a notebook's page."""
    lead, shown, _ = contents(results)
    worded, table = in_words(results), headline_table(results)
    return _template("notebook.html").render(
        manifest=results.manifest,
        lead=lead,
        shown=shown,
        table=table,
        terms=glossary.first_seen(
            words_of(Section("", lead.sentences, shown.figure, table)), set()
        ),
        failures=worded.failures,
        notes=notes_in_words(results),
    )


def render_report(results: Results, path: int | None = None) -> str:
    """The page. It has no script, and loads nothing from elsewhere."""
    lead, shown, sections = contents(results, path)
    worded, known = in_words(results), set[str]()
    baseline = next(variant for variant in worded.manifest["variants"] if not variant["error"])
    return _template("report.html").render(
        manifest=results.manifest,
        scenario=baseline["scenario"],
        paths=baseline["paths"],
        first=baseline["name"],
        sizes_differ=_differs(results, "paths", "measure", "years", "steps_per_year", "seed"),
        settings=scenario_toml(baseline["scenario"]),
        lead=lead,
        shown=shown,
        lead_terms=glossary.first_seen(words_of(replace(shown, sentences=lead.sentences)), known),
        detail_terms=glossary.first_seen(lead.detail, known),
        failures=worded.failures,
        notes=notes_in_words(results),
        sections=[
            *((own, glossary.first_seen(words_of(own), known)) for own in sections),
            (_all_figures(results), {}),
        ],
    )


def words_of(section: Section) -> Iterator[str]:
    """All that a reader sees of a section, but for the ticks that are set as a chart is drawn."""
    yield from (*section.sentences, section.title)
    if section.figure:
        for axes in section.figure.axes:
            yield from (axes.get_title("left"), axes.get_title(), axes.get_xlabel())
            yield axes.get_ylabel()
        for legend in (*section.figure.legends, *(a.get_legend() for a in section.figure.axes)):
            yield from (text.get_text() for text in (legend.findobj(Text) if legend else ()))
    if section.table is not None:
        yield from map(str, (*section.table.columns, *section.table.to_numpy().flat))


def _differs(results: Results, *keys: str) -> bool:
    first, *others = ([v["scenario"][key] for key in keys] for v in results.manifest["variants"])
    return any(other != first for other in others)


def _market(results: Results) -> Section:
    first = results.select(results.variants[0])
    equity, term = (first.value(m, "economy") for m in ("equity_premium", "term_premium_20_years"))
    whose = "The market implies"
    if _differs(results, "market"):
        whose = f"The variants' markets differ. In “{first.variants[0]}”, {whose.lower()}"
    sentences = [
        f"{whose} an equity premium of {percent(equity)} a year over cash, and a premium of "
        f"{percent(term)} a year on a 20-year bond.",
        "A figure after ± is a standard error. The figures use every path, and the charts over "
        "time the first 2,048. Funding ratios in charts are measured before each date's "
        "payments, top-ups and cuts. The final one, which sentences quote, is after them.",
    ]
    return Section("Market and method", sentences)


def _all_figures(results: Results) -> Section:
    rows = results.summary[~results.summary["scope"].str.contains(": ")]
    numbers = rows.select_dtypes("number").map(lambda x: "" if pd.isna(x) else f"{x:.6g}")
    return Section(
        "All figures, by their names in the files", table=rows.assign(**numbers), folded=True
    )


def image_source(figure: Figure) -> str:
    """A figure as the address of an inline image."""
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _prose(text: str) -> Markup:
    """Escaped text, with `keys` set as code and the three questions in bold."""
    marked = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(
        re.sub(
            r"^(What it (protects|costs|depends on)|How sure it is|Who pays)\b",
            r"<b>\1</b>",
            marked,
        )
    )
