"""The files that the page hands out."""

import io
import re
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from alm_abm.api.report import write_report
from alm_abm.archive import content_hash
from alm_abm.components import to_data
from alm_abm.dashboard.frame import Frame
from alm_abm.experiments.store import scenario_toml, write_results
from alm_abm.scenario.settings import Scenario

_LONGEST_STEM = 60


def file_stem(*scenarios: Scenario) -> str:
    """The first one's name, fit for a file, and a mark that differs if any setting does."""
    words = re.sub(r"[^\w.]+", "-", scenarios[0].name.lower())[:_LONGEST_STEM].strip("-.")
    mark = content_hash([to_data(scenario) for scenario in scenarios])[:6]
    return f"{words or 'scenario'}-{mark}"


def scenario_file(scenario: Scenario, folders: Sequence[Path] = ()) -> str:
    """The resolved scenario, with the page's paths and seed. Uploaded files go by their names."""

    def portable(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: portable(item) for key, item in value.items()}
        if isinstance(value, list):
            return [portable(item) for item in value]
        is_uploaded = isinstance(value, str) and Path(value).parent in folders[:1]
        return Path(value).name if is_uploaded else value

    return scenario_toml(portable(to_data(scenario)))


def results_name(frame: Frame) -> str:
    """What the archive is called."""
    runs = [run.setup.scenario for run in (frame.current, frame.pinned) if run]
    return f"{file_stem(*runs)}-{'comparison' if frame.pinned else 'results'}.zip"


def results_archive(frame: Frame, folders: Sequence[Path] = ()) -> bytes:
    """The folder that `run` would write, or `experiment` if a run is pinned, with all figures."""
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(content, "w") as archive:
        folder = Path(scratch)
        write_results(frame.comparison or frame.results, folder)
        write_report(folder, figures=True)
        runs = (
            {"pinned": frame.pinned, "current": frame.current}
            if frame.pinned
            else {"scenario": frame.current}
        )
        for name, run in runs.items():
            text = scenario_file(run.setup.scenario, folders)
            (folder / f"{name}.toml").write_text(text, encoding="utf-8")
        for file in sorted(folder.rglob("[!.]*.*")):
            archive.write(file, file.relative_to(folder), zipfile.ZIP_DEFLATED)
    return content.getvalue()
