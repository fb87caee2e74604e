"""`alm-abm run`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    scenario: Annotated[str, typer.Argument(help="A TOML file or a bundled name.")] = "default",
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a scenario, and write its results and report."""
    from alm_abm.api.simulate import run
    from alm_abm.cli.results import show_results

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    out = out or options.default_folder(scenario)
    with output.progress_bar(scenario) as progress:
        results = run(
            scenario, overrides, out=out, jobs=jobs, scheduler=scheduler, progress=progress
        )
    show_results(results, as_json=as_json)
