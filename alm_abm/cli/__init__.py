"""The `alm-abm` command."""

import io
import sys
from collections.abc import Sequence

import typer

from alm_abm.cli import commands
from alm_abm.errors import AlmError, InputError
from alm_abm.experiments import memory


def build_app() -> typer.Typer:
    """The application, with one command for each module of `commands`."""
    app = typer.Typer(
        help="Simulate pension funds: what does a rule cost, what does it protect, and who pays?",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name, function in commands.discover():
        app.command(name)(function)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command; with none, the default scenario. Bad input exits with 2, a failure with 1."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    if not given or (given[0].startswith("-") and given[0] != "--help"):
        given.insert(0, "run")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows' encodings lack Greek letters and more
            stream.reconfigure(errors="backslashreplace")
    try:
        with memory.watched(), memory.advising():
            build_app()(given, prog_name="alm-abm")
    except (AlmError, OSError) as error:
        print("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
