"""`alm-abm new`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    name: Annotated[str, typer.Argument(help="The copy is written to NAME.toml.")],
    source: Annotated[str, typer.Option("--from", help="What to copy.")] = "default",
    as_json: options.Json = False,
) -> None:
    """Copy a bundled scenario, experiment or study to edit."""
    from alm_abm.api.catalogue import new

    output.show_table(new(name, source), as_json=as_json)
