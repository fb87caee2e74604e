"""`alm-abm optimise`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    study: Annotated[str, typer.Argument(help="A TOML file or a bundled name.")],
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    trials: Annotated[int | None, typer.Option(help="The most runs of the search.")] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Search settings for the best value of a figure, within limits."""
    from alm_abm.api.optimise import optimise
    from alm_abm.cli.results import show_notes, show_results
    from alm_abm.report.study_findings import misses
    from alm_abm.studies.optimum import BEST_FILE, Record

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    out = out or options.default_folder(study)
    with output.progress_bar(study) as progress:
        found = optimise(
            study,
            overrides,
            trials=trials,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        names = ("best", "figures", "missed_limits", "frontier", "trials")
        output.print_json({name: getattr(found, name) for name in names})
        for sentence in misses(Record(found.results)):
            output.print_note(sentence)
        show_notes(found.results)
    else:
        show_results(found.results, as_json=False)
    output.print_note(f"Best scenario: {(found.results.folder or out) / BEST_FILE}")
