"""The scenarios and experiments that ship with the package."""

from pathlib import Path
from typing import Literal

from alm_abm.errors import InputError
from alm_abm.settings import suggest

Noun = Literal["scenario", "experiment"]


def bundled_folder() -> Path:
    """The `scenarios` folder of a checkout, or its copy inside an installed wheel."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled"
    return installed if installed.is_dir() else package.parent / "scenarios"


def bundled_files(noun: Noun) -> dict[str, Path]:
    """The bundled files of one sort, by name."""
    folder = bundled_folder() / "experiments" if noun == "experiment" else bundled_folder()
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def wrong_sort(name: str, actual: Noun) -> InputError:
    """The error for a scenario that was given as an experiment, or the reverse."""
    command = "run" if actual == "scenario" else "experiment"
    return InputError(f"'{name}' is the kind of file that `alm-abm {command}` takes.")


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
    other: Noun = "scenario" if noun == "experiment" else "experiment"
    if str(name) in bundled_files(other):
        raise wrong_sort(str(name), other)
    hint = "Check its name and folder." if own.suffix else suggest(str(name), bundled)
    raise InputError(f"there is no file or bundled {noun} '{name}'. {hint}")
