"""`alm-abm cohort`."""

from pathlib import Path
from typing import Annotated

import typer

from alm_abm.cli import options, output
from alm_abm.errors import InputError

#: The terminal shows the people themselves if there are at most this many.
SHOWN = 20


def command(
    file: Annotated[
        Path | None, typer.Argument(help="A table with the columns age, wage and wealth.")
    ] = None,
    synthetic: Annotated[
        int | None,
        typer.Option(metavar="COUNT", help="Instead of a file, write and score made-up people."),
    ] = None,
    assignments: options.Set = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Score each person's likelihood of retiring, and test it on observed retirements."""
    import pandas as pd

    from alm_abm.api.cohort import cohort, cohort_settings, synthetic_people
    from alm_abm.files import output_path

    if (file is None) == (synthetic is None):
        raise InputError("give either a file of people, or --synthetic 518 for made-up ones.")
    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    folder = out or Path("results", "cohort")
    if file is None:
        people = synthetic_people(synthetic or 0, cohort_settings(overrides)[0].seed)
        file = folder / "synthetic-people.csv"
        with output_path(file) as scratch:
            people.to_csv(scratch, index=False)
    with output.progress_bar("Scoring") as progress:
        result = cohort(file, overrides, progress=progress)
    written = result.save(folder)
    tables = vars(result.evaluation) if result.evaluation else {}
    if as_json:
        details = {"people": result.people, **tables, "notes": result.notes, "file": written}
        output.print_json(result.summary | details)
        return
    if len(result.people) <= SHOWN:
        shown = r"^(row|id|age|wage|wealth|likelihood|annuitization_gain_1|flag)$"
        output.print_table(result.people.filter(regex=shown))
    output.print_table(pd.DataFrame(result.summary.items(), columns=["figure", "value"]))
    for name, table in tables.items():
        if len(table):
            output.print_table(table, name.capitalize())
    for note in (*result.notes, f"Wrote {written}."):
        output.print_note(note)
