"""Rebuild the report and the workbook from stored results."""

from pathlib import Path

import pandas as pd

from alm_abm.errors import InputError
from alm_abm.experiments.results import Results
from alm_abm.experiments.store import FIGURES, REPORT, WORKBOOK, load_results
from alm_abm.experiments.workspace import exclusive
from alm_abm.files import output_path, user_path
from alm_abm.report.exhibits import write_exhibits
from alm_abm.report.page import render_report
from alm_abm.report.workbook import write_workbook


def write_report(
    results: str | Path | Results,
    *,
    path: int | None = None,
    out: str | Path | None = None,
    figures: bool = False,
) -> pd.DataFrame:
    """Write `report.html` and `report.xlsx` for a results folder, without running anything.

    Parameters
    ----------
    results
        The folder, or results that were stored in one.
    path
        The logged path whose directives the report tells. Absent: the most eventful one.
    out
        Where to write the files. Absent: into the results folder.
    figures
        Also fill `figures/`: each chart as PDF and PNG with its data as CSV, and each table as CSV
        and LaTeX.

    Returns
    -------
    pandas.DataFrame
        The files, in the column `file`. Any notes are in `attrs["notes"]`.

    Examples
    --------
    >>> from alm_abm import run
    >>> _ = run("floor-cap", {"years": 2}, paths=50, out="results")
    >>> [Path(file).name for file in write_report("results", path=3)["file"]]
    ['report.html', 'report.xlsx']
    """
    if isinstance(results, Results):
        if results.folder is None:
            raise InputError("results: these are in no folder. Run with `out` to store them.")
        results = results.folder
    stored = load_results(results)
    folder = user_path(out or results).resolve()
    page = render_report(stored, path)
    with exclusive(folder):
        with output_path(folder / REPORT) as scratch:
            scratch.write_text(page, encoding="utf-8")
        with output_path(folder / WORKBOOK) as scratch:
            write_workbook(stored, scratch)
        exhibits = write_exhibits(stored, folder / FIGURES, path) if figures else []
    files = pd.DataFrame({"file": list(map(str, [folder / REPORT, folder / WORKBOOK, *exhibits]))})
    is_idle = path is not None and stored.manifest["kind"] != "run"
    files.attrs["notes"] = [
        "path has no effect, as only a single run's report tells one."
    ] * is_idle
    return files
