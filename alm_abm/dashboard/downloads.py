"""The files that the page hands out."""

import io
import re
import tempfile
import zipfile
from pathlib import Path

from alm_abm.components import to_data
from alm_abm.experiments.results import Results
from alm_abm.experiments.store import REPORT, scenario_toml, write_results
from alm_abm.report.page import render_report
from alm_abm.scenario.settings import Scenario


def file_stem(name: str) -> str:
    """A scenario's name, fit for a file."""
    return re.sub(r"[^\w-]+", "-", name).strip("-") or "scenario"


def scenario_file(scenario: Scenario) -> str:
    """The resolved scenario, with the page's paths and seed."""
    return scenario_toml(to_data(scenario))


def results_archive(results: Results) -> bytes:
    """The folder that `run` would write, zipped."""
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(content, "w") as archive:
        folder = Path(scratch)
        (folder / REPORT).write_text(render_report(results), encoding="utf-8")
        write_results(results, folder)
        for file in sorted(folder.iterdir()):
            archive.write(file, file.name, zipfile.ZIP_DEFLATED)
    return content.getvalue()
