"""A report's charts and tables by name, and as files."""

import itertools
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from alm_abm.experiments.results import Results
from alm_abm.experiments.store import write_csv
from alm_abm.files import output_path, remove_unedited
from alm_abm.report.chart_data import chart_data
from alm_abm.report.page import contents, headline_table
from alm_abm.report.sections import Section
from alm_abm.report.table_files import as_latex, as_numbers

#: The name of the chart on the opening screen.
ANSWER = "answer"
_DPI = 200


def charts(results: Results) -> dict[str, Figure]:
    """Every chart of the report, under its file's name."""
    return {name: own.figure for name, own in _sections(results, None).items() if own.figure}


def write_exhibits(results: Results, folder: Path, path: int | None = None) -> list[Path]:
    """Each chart as PDF, PNG and CSV, and each table as CSV and LaTeX."""
    written: list[Path] = []

    def output(name: str) -> AbstractContextManager[Path]:
        written.append(folder / name)
        return output_path(folder / name)

    for name, section in _sections(results, path).items():
        if figure := section.figure:
            # Journals refuse matplotlib's usual fonts, and a date would make every file differ.
            with output(f"{name}.pdf") as scratch, mpl.rc_context({"pdf.fonttype": 42}):
                figure.savefig(scratch, metadata={"CreationDate": None})
            with output(f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=_DPI)
            with output(f"{name}.csv") as scratch:
                write_csv(chart_data(figure), scratch)
        if section.table is not None and not section.table.empty:
            with output(f"table-{name}.csv") as scratch:
                write_csv(as_numbers(section.table), scratch)
            with output(f"table-{name}.tex") as scratch:
                scratch.write_text(as_latex(section.table), encoding="utf-8")
    remove_unedited(folder, keep=written)
    return written


def _sections(results: Results, path: int | None) -> dict[str, Section]:
    _, shown, sections = contents(results, path)
    named = {ANSWER: Section(shown.title, figure=shown.figure, table=headline_table(results))}
    for section in sections:
        named[_stem(section.title, named)] = section
    return named


def _stem(title: str, taken: Iterable[str]) -> str:
    """A name that any file system takes, and that no table's files have."""
    stem = re.sub(r"[^a-z0-9]+", "-", title.lower().replace("'", ""))[:80].strip("-")
    if re.fullmatch(r"|table(-.*)?|con|prn|aux|nul|(com|lpt)\d", stem):
        stem = f"chart-{stem}".strip("-")
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(own for own in stems if own not in taken)
