"""Reading a scenario as data alone: it imports no code, and sees only its own files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from alm_abm.errors import InputError


@dataclass
class _Walls:
    folders: Sequence[Path]
    asked: dict[str, Path] = field(default_factory=dict)
    """By name, the path under which each file was first asked for."""


_walls: ContextVar[_Walls | None] = ContextVar("walls", default=None)


@contextmanager
def confined_to(folders: Sequence[Path]) -> Iterator[None]:
    """Refuse plug-ins, and look files up by name in these folders. Without any, nothing changes."""
    token = _walls.set(_Walls(folders) if folders else _walls.get())
    try:
        yield
    finally:
        _walls.reset(token)


def refuse_plug_in(reference: str) -> None:
    """Stop a confined scenario from importing code."""
    if _walls.get():
        raise InputError(
            f"'{reference}' is a plug-in, and an uploaded file runs no code. If you trust it, "
            "give the file to `alm-abm serve`."
        )


def confined_file(path: Path) -> Path | None:
    """The file that a confined scenario gets for a path; `None` if there is no confinement."""
    if not (walls := _walls.get()):
        return None
    name = re.split(r"[/\\:]", str(path))[-1]
    found = next((own for f in walls.folders if (own := f / name).is_file()), None)
    if found is None:
        raise InputError(
            f"'{name}' is not among the uploaded files. Choose it together with the scenario."
        )
    if path != found and walls.asked.setdefault(name, path) != path:
        raise InputError(f"two of the scenario's files are called '{name}'. Rename one.")
    return found
