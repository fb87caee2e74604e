"""`alm-abm experiment`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    experiment: Annotated[str, typer.Argument(help="A TOML file or a bundled name.")],
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Compare variants with a baseline on the same paths."""
    from alm_abm.api import simulate
    from alm_abm.cli.results import show_results

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    out = out or options.default_folder(experiment)
    with output.progress_bar(experiment) as progress:
        results = simulate.experiment(
            experiment, overrides, out=out, jobs=jobs, scheduler=scheduler, progress=progress
        )
    show_results(results, as_json=as_json)
    if results.failures:
        raise typer.Exit(1)
