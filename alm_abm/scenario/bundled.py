"""The scenarios, experiments and studies that ship with the package."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from alm_abm.errors import InputError
from alm_abm.settings import suggest

Noun = Literal["scenario", "experiment", "study"]


class Sort(NamedTuple):
    """A sort of file: its folder among the bundled ones, its command, and keys that tell it."""

    folder: str
    command: str
    marks: set[str]


SORTS: dict[Noun, Sort] = {
    "scenario": Sort("", "run", {"funds"}),
    "experiment": Sort("experiments", "experiment", {"variants", "grid"}),
    "study": Sort(
        "studies", "optimise", {"choose", "maximise", "minimise", "maximize", "minimize"}
    ),
}


def bundled_folder() -> Path:
    """The `scenarios` folder of a checkout, or its copy inside an installed wheel."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled"
    return installed if installed.is_dir() else package.parent / "scenarios"


def bundled_files(noun: Noun) -> dict[str, Path]:
    """The bundled files of one sort, by name."""
    folder = bundled_folder() / SORTS[noun].folder
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def sort_of(keys: Iterable[str]) -> Noun | None:
    """The sort of a file with these keys at its top, if they tell."""
    given = set(keys)
    return next((noun for noun in reversed(SORTS) if SORTS[noun].marks & given), None)


def refuse_other_sort(keys: Iterable[str], noun: Noun, name: str) -> None:
    """Stop a file that another command takes."""
    if (actual := sort_of(keys)) and actual != noun:
        raise _wrong_sort(name, actual)


def _wrong_sort(name: str, actual: Noun) -> InputError:
    return InputError(f"'{name}' is the kind of file that `alm-abm {SORTS[actual].command}` takes.")


def locate(name: str | Path, noun: Noun, folder: Path | None = None) -> Path:
    """The file that a path or a bundled name stands for. A user's own file comes first."""
    bundled = bundled_files(noun)
    own = Path(folder or "", name)
    if own.is_file():
        return own
    if str(name) in bundled:
        return bundled[str(name)]
    if Path(f"{own}.toml").is_file():
        return Path(f"{own}.toml")
    for other in SORTS:
        if str(name) in bundled_files(other):
            raise _wrong_sort(str(name), other)
    hint = "Check its name and folder." if own.suffix else suggest(str(name), bundled)
    raise InputError(f"there is no file or bundled {noun} '{name}'. {hint}")
