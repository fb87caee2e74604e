"""`alm-abm reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    paper: Annotated[str | None, typer.Argument(help="A paper; omit it to list them.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Folder for figures and tables (default results/reproduce-PAPER)."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Recompute a paper's tables and figures, beside the published values."""
    from alm_abm.api.reproduce import reproduce

    if paper is None:
        (output.print_json if as_json else output.print_table)(reproduce())
        return
    folder = out or Path("results", f"reproduce-{paper}")
    found = reproduce(paper, out=folder)
    if as_json:
        output.print_json(vars(found))
    else:
        output.print_table(found.exhibits.drop(columns="figure"), found.citation)
        if len(found.values):
            output.print_table(found.values, "Published and recomputed values")
        output.print_table(found.errata, "Errata in the formulas and the text")
    output.print_note(f"Figures and tables are in {folder}")
