"""`alm-abm solve`."""

from typing import Annotated

import typer

from alm_abm.cli import options, output


def command(
    problem: Annotated[str, typer.Argument(help="A problem from `alm-abm list`.")],
    assignments: options.Set = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=[...]", help="Solve for each value of a key; repeatable."),
    ] = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Solve one model without simulating agents."""
    import pandas as pd

    from alm_abm.api.solve import solve
    from alm_abm.errors import InputError
    from alm_abm.experiments.store import write_csv
    from alm_abm.files import output_path

    overrides = options.overrides_from(assignments, paths=paths, seed=seed)
    axes = options.overrides_from(grid)
    if len(axes) < len(grid or ()):
        raise InputError("--grid names a key twice. Put all its values in one list.")
    table = solve(problem, overrides, grid=axes, jobs=jobs)
    if out:
        with output_path(out / f"{problem}.csv") as scratch:
            write_csv(table, scratch)
    first = table.to_dict("records")[0]
    if as_json:
        output.print_json(table if grid else first)
    elif grid:
        output.print_table(table)
    else:
        output.print_table(pd.DataFrame({"output": list(first), "value": list(first.values())}))
