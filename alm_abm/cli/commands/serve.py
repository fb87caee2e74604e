"""`alm-abm serve`."""

from typing import Annotated

import typer

from alm_abm.cli import options


def command(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, a bundled name or a results folder.")
    ] = "default",
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    host: Annotated[str, typer.Option(help="Address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="Port to listen on; 0 takes a free one.")] = 8765,
) -> None:
    """Watch a scenario in the browser, change a rule, and compare."""
    from alm_abm.dashboard.server import serve

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    serve(scenario, overrides, host=host, port=port)
