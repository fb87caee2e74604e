"""`alm-abm check`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario, an experiment or a study.")],
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario and its files without running it."""
    from alm_abm.api.catalogue import check

    table = check(scenario, options.overrides_from(assignments, paths=paths, seed=seed))
    output.show_table(table, as_json=as_json)
    for note in table.attrs["notes"]:
        output.print_note(f"Note: {note}")
    output.print_note(f"{scenario} is valid.")
