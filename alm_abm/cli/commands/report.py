"""`alm-abm report`."""

from pathlib import Path
from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    results: Annotated[Path, typer.Argument(help="A results folder.")],
    path: Annotated[int | None, typer.Option(help="The logged path to tell in words.")] = None,
    figures: Annotated[
        bool,
        typer.Option(
            "--figures", help="Also write each chart as PDF, PNG and CSV, and tables as LaTeX."
        ),
    ] = False,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Write a results folder's report again, and its Excel workbook."""
    from alm_abm.api.report import write_report

    files = write_report(results, path=path, out=out, figures=figures)
    output.show_table(files, as_json=as_json)
    for note in files.attrs["notes"]:
        output.print_note(f"Note: {note}")
