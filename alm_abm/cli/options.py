"""The flags that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change one setting by dotted key; repeatable."
    ),
]
Paths = Annotated[int | None, typer.Option("--paths", help="Number of Monte Carlo paths.")]
Seed = Annotated[int | None, typer.Option("--seed", help="Seed of the random streams.")]
Jobs = Annotated[int, typer.Option("--jobs", help="Number of processes.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Step on this Dask cluster.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", file_okay=False, help="Folder to write to.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def overrides_from(assignments: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The `--set` assignments, joined by those flags that were given."""
    from alm_abm.scenario.overrides import parse_assignments

    given = {key: value for key, value in flags.items() if value is not None}
    return parse_assignments(assignments or ()) | given


def default_folder(source: str) -> Path:
    """Where the results of a scenario or an experiment go without `--out`."""
    return Path("results", Path(source).name.removesuffix(".toml"))
