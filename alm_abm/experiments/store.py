"""A results folder on disk: Parquet, CSV and JSON."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import tomli_w

from alm_abm.errors import InputError
from alm_abm.experiments.results import TABLES, PathTable, Results
from alm_abm.experiments.workspace import MANIFEST
from alm_abm.files import user_path
from alm_abm.scenario.settings import FORMAT_VERSION

REPORT, WORKBOOK = "report.html", "report.xlsx"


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
        getattr(results, name).to_parquet(folder / f"{name}.parquet", index=False)
    write_csv(results.summary, folder / "summary.csv")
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


def load_results(folder: str | Path) -> Results:
    """Open a results folder. No plug-in or other user code is imported.

    Parameters
    ----------
    folder
        What `run` or `experiment` was given as `out`.
    """
    folder = user_path(folder).resolve()
    if not (folder / MANIFEST).is_file():
        raise InputError(f"'{folder}' is no results folder: it has no {MANIFEST}.")
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        version = manifest["format"]
        if version <= FORMAT_VERSION:
            tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}
            path_tables = {
                variant["name"]: PathTable(
                    folder / Path(variant["paths_file"]).name, variant["key"]
                )
                for variant in manifest["variants"]
            }
            return Results(manifest, **tables, folder=folder, _path_tables=path_tables)
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise InputError(
            f"the results in '{folder}' are damaged ({type(error).__name__}: {error}). "
            "Restore the folder, or run the scenario again."
        ) from None
    raise InputError(
        f"the results in '{folder}' have format {version}, which needs a newer alm_abm."
    )
