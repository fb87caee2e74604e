"""One module a command, each with a function `command`.

A command imports the numerical packages inside its function, so that `--help` stays quick.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterator


def discover() -> Iterator[tuple[str, Callable[..., None]]]:
    """The name and function of every command."""
    for module in pkgutil.iter_modules(__path__):
        yield module.name, importlib.import_module(f"{__name__}.{module.name}").command
