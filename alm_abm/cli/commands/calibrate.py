"""`alm-abm calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Markets or death rates."),
    ],
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Estimate the market or longevity from history, as a file that scenarios can include."""
    from alm_abm.api.calibrate import calibrate

    result = calibrate(files, options.overrides_from(assignments))
    written = result.save(out or Path("results", "calibration"))
    if as_json:
        facts = {name: getattr(result, name) for name in ("period", "observations", "notes")}
        output.print_json({"estimates": result.estimates, **facts, "file": written})
        return
    by_age = result.estimates["parameter"].str.contains(r"\.\d+$")
    output.print_table(
        result.estimates[~by_age], f"{result.observations:,} periods, {result.period}"
    )
    for note in result.notes:
        output.print_note(note)
    output.print_note(
        f'Wrote {written}. A scenario uses it with include = ["{written.as_posix()}"].'
    )
