"""The self-contained HTML report."""

import base64
import io
import re
from types import ModuleType

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.experiments.store import scenario_toml
from alm_abm.report import experiment_report, run_report, study_report
from alm_abm.report.metrics import percent
from alm_abm.report.sections import Section


def _author(results: Results) -> ModuleType:
    authors = {"run": run_report, "study": study_report}
    return authors.get(results.manifest["kind"], experiment_report)


def findings(results: Results) -> list[str]:
    """The answer, a paragraph a fund, computed from the results."""
    paragraphs: list[str] = _author(results).findings(results)
    return paragraphs


def headline_table(results: Results) -> pd.DataFrame:
    """The main figures as text."""
    return _author(results).headline_table(results)


def render_report(results: Results, path: int | None = None) -> str:
    """The page. It has no script, and loads nothing from elsewhere."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("alm_abm.report"), autoescape=True, trim_blocks=True
    )
    environment.filters.update(image=image_source, prose=_prose)
    first = results.select(results.variants[0])
    baseline = first.manifest["variants"][0]
    sections = [
        *_author(results).sections(results, path),
        _market(first, results),
        _all_figures(results),
    ]
    return environment.get_template("report.html").render(
        manifest=results.manifest,
        scenario=baseline["scenario"],
        paths=baseline["paths"],
        first=baseline["name"],
        sizes_differ=_differs(results, "paths", "measure", "years", "steps_per_year", "seed"),
        settings=scenario_toml(baseline["scenario"]),
        findings=findings(results),
        failures=results.failures,
        notes=results.notes,
        sections=sections,
    )


def _differs(results: Results, *keys: str) -> bool:
    first, *others = ([v["scenario"][key] for key in keys] for v in results.manifest["variants"])
    return any(other != first for other in others)


def _market(first: Results, results: Results) -> Section:
    equity, term = (first.value(m, "economy") for m in ("equity_premium", "term_premium_20_years"))
    whose = "The market implies"
    if _differs(results, "market"):
        whose = f"The variants' markets differ. In “{first.variants[0]}”, {whose.lower()}"
    sentences = [
        f"{whose} an equity premium of {percent(equity)} a year over cash, and a premium of "
        f"{percent(term)} a year on a 20-year bond.",
        "A figure after ± is a standard error. The figures use every path, and the charts over "
        "time the first 2,048. Funding ratios in charts are measured before "
        "each date's top-ups and cuts.",
    ]
    return Section("Market and method", sentences)


def _all_figures(results: Results) -> Section:
    rows = results.summary[~results.summary["scope"].str.contains(": ")]
    numbers = rows.select_dtypes("number").map(lambda x: "" if pd.isna(x) else f"{x:.6g}")
    return Section("All figures", table=rows.assign(**numbers), folded=True)


def image_source(figure: Figure) -> str:
    """A figure as the address of an inline image."""
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _prose(text: str) -> Markup:
    """Escaped text, with `keys` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
