"""A results folder on disk: Parquet, CSV and JSON."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from alm_abm.errors import InputError
from alm_abm.experiments import memory
from alm_abm.experiments.results import TABLES, PathTable, Results, reading
from alm_abm.experiments.workspace import MANIFEST
from alm_abm.files import user_path
from alm_abm.scenario.settings import FORMAT_VERSION

REPORT, WORKBOOK, FIGURES = "report.html", "report.xlsx", "figures"

#: What every manifest, each of its variants and their scenarios have held since format 1.
_HEAD = {"kind", "name", "description", "created", "versions"}
_ENTRY = {"name", "error", "overrides", "paths", "paths_file", "notes", "parties", "key"}
_SCENARIO = {"years", "steps_per_year", "paths", "seed", "measure", "market", "funds", "regulator"}


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Write a table so that a spreadsheet takes no text for a formula: such text gets a `'`."""

    def as_text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    table.map(as_text).rename(columns=as_text).to_csv(file, index=False, lineterminator="\n")


def scenario_toml(data: Any) -> str:
    """A resolved scenario as the text of a file that `run` accepts."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): plain(item) for key, item in value.items() if item is not None}
        return [plain(item) for item in value] if isinstance(value, list) else value

    return tomli_w.dumps(plain(json.loads(json.dumps(data, default=str))))


def write_results(results: Results, folder: Path) -> None:
    """Fill an empty folder with everything but the report."""
    for name in TABLES:
        table = pa.Table.from_pandas(getattr(results, name), preserve_index=False, nthreads=1)
        pq.write_table(table, folder / f"{name}.parquet")
    write_csv(results.summary, folder / "summary.csv")
    if not (cohorts := results.cohorts).empty:
        write_csv(cohorts, folder / "cohorts.csv")
    variants = results.manifest["variants"]
    for variant in variants:
        if not variant["error"]:
            source, target = (
                results._path_tables[variant["name"]].source,
                folder / variant["paths_file"],
            )
            source.rename(target) if isinstance(source, Path) else target.write_bytes(source)
    if results.manifest["kind"] == "run":
        (folder / "scenario.toml").write_text(scenario_toml(variants[0]["scenario"]), "utf-8")
    files = sorted({file.name for file in folder.iterdir()} | {MANIFEST, REPORT, WORKBOOK})
    text = json.dumps({**results.manifest, "files": files}, indent=1, default=str)
    (folder / MANIFEST).write_text(text, encoding="utf-8")


@memory.advising("Run the scenario again with a lower `logged_paths`, or use a larger machine.")
def load_results(folder: str | Path) -> Results:
    """Open a results folder. No plug-in or other user code is imported.

    Parameters
    ----------
    folder
        What `run` or `experiment` was given as `out`.

    Examples
    --------
    >>> from alm_abm import run
    >>> _ = run("floor-cap", {"years": 2}, paths=50, out="results")
    >>> len(load_results("results").paths())
    50
    """
    return reopen(user_path(folder).resolve())


def reopen(folder: Path, written: Results | None = None) -> Results:
    """The results in a folder. The tables of those just `written` there are not read again."""
    if not (folder / MANIFEST).is_file():
        raise InputError(f"'{folder}' is no results folder: it has no {MANIFEST}.")
    with reading(folder):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if (version := manifest["format"]) > FORMAT_VERSION:
            raise InputError(
                f"the results in '{folder}' have format {version}, which needs a newer alm_abm."
            )
        variants, lacking = manifest["variants"], _HEAD - set(manifest)
        lacking |= {"question"} - set(manifest) if manifest.get("kind") != "run" else set()
        for variant in variants:
            lacking |= (_ENTRY - set(variant)) | (_SCENARIO - set(variant["scenario"]))
        if lacking or not variants:
            raise LookupError(f"{MANIFEST} lacks {', '.join(sorted(lacking)) or 'variants'}")
        tables = {
            name: getattr(written, name) if written else _read_table(folder / f"{name}.parquet")
            for name in TABLES
        }
        path_tables = {
            v["name"]: PathTable(folder / Path(v["paths_file"]).name, v["key"]) for v in variants
        }
    return Results(manifest, **tables, folder=folder, _path_tables=path_tables)


def _read_table(file: Path) -> pd.DataFrame:
    # Without threads: short of memory, one that cannot start takes the process down.
    with pq.ParquetFile(file) as stored:
        return stored.read(use_threads=False).to_pandas(use_threads=False)
