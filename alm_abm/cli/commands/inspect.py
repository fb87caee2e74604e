"""`alm-abm inspect`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from alm_abm.cli import options, output

_PREVIEW_ROWS = 12
#: Facts that the table under them shows.
_TABULATED = {"q", "q_male", "q_female", "rates", "by_status"}


def command(
    kind: Annotated[
        str,
        typer.Argument(
            help="cashflows, mortality, census, curve, history, scenarios, termination, "
            "retirement, salary-scale, reduction, entrants or flows."
        ),
    ],
    file: Annotated[list[str], typer.Argument(help="The file; a census may have several.")],
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file is understood."""
    from alm_abm.api.inspect import inspect

    found = inspect(kind, file, options.overrides_from(assignments))
    if as_json:
        output.print_json(found.facts)
        return
    for name, text in _lines(found.facts):
        print(f"{name.replace('_', ' '):<22} {''.join(filter(str.isprintable, text))}")
    table, title = found.table, None
    if len(table) > _PREVIEW_ROWS:
        last = len(table) - 1
        title = f"{_PREVIEW_ROWS} of {len(table):,} rows"
        table = table.iloc[[step * last // (_PREVIEW_ROWS - 1) for step in range(_PREVIEW_ROWS)]]
    print()
    output.print_table(table, title)


def _lines(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        if name == "tables":
            for table in value:
                yield from _lines(table)
        elif name in {"notes", "skipped"}:
            yield from ((name.removesuffix("s"), line) for line in value)
        elif name not in _TABULATED and (text := _text(value)):
            yield name, text


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.6g}"
    return "" if value is None else str(value)
