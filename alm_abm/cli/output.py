"""Tables, JSON and progress on the terminal."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def _plain(value: Any) -> Any:
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(document: Any) -> None:
    """Print one JSON document. A table becomes a list of rows, and a missing number null."""
    print(json.dumps(_plain(document), indent=2, default=str))


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_table(table: "pd.DataFrame", title: str | None = None) -> None:
    """Print a table. Its text is never read as markup, and never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = [
        Column(Text(str(name)), justify="right" if kind.kind in "fi" else "left", overflow="fold")
        for name, kind in table.dtypes.items()
    ]
    shown = Table(*columns, title=Text(title) if title else None, box=box.SIMPLE_HEAD)
    for row in _plain(table):
        shown.add_row(*(Text(_cell(value)) for value in row.values()))
    Console(width=None if sys.stdout.isatty() else 160).print(shown)


def show_table(table: "pd.DataFrame", *, as_json: bool) -> None:
    """Print a table for a person, or as JSON rows."""
    print_json(table) if as_json else print_table(table)


def print_note(text: str) -> None:
    """Tell the user something on standard error, which leaves standard output to the result."""
    print(text, file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on standard error; yields a function that takes the parts done and the total."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(label), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
