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
    causes: Annotated[
        bool, typer.Option("--causes", help="Split each year's change in funding ratio by cause.")
    ] = False,
    feasibility: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="FLOOR MAX_DEVIATION",
            help="Judge each fund by the Dutch feasibility test: the lowest median pension "
            "result, and the largest fall from it in bad weather, such as 0.85 0.3.",
        ),
    ] = None,
) -> None:
    """Simulate a scenario, and write its results and report."""
    from alm_abm.api.simulate import run
    from alm_abm.cli.results import show_results

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    if causes:
        overrides["funds.*.attribution"] = True
    if feasibility:
        overrides["funds.*.feasibility"] = {
            "floor": feasibility[0],
            "max_deviation": feasibility[1],
        }
    out = out or options.default_folder(scenario)
    with output.progress_bar(scenario) as progress:
        results = run(
            scenario, overrides, out=out, jobs=jobs, scheduler=scheduler, progress=progress
        )
    show_results(results, as_json=as_json)
