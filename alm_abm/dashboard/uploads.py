"""The files that a user opens. They are data: no code is imported and no other file is read."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from alm_abm.confinement import confined_to
from alm_abm.dashboard.choices import Choices
from alm_abm.errors import InputError
from alm_abm.experiments.results import Results, reading
from alm_abm.experiments.store import load_results
from alm_abm.experiments.workspace import MANIFEST
from alm_abm.report.data import funds_of
from alm_abm.scenario.bundled import bundled_folder
from alm_abm.scenario.loading import load_scenario, read_toml
from alm_abm.scenario.setup import read_inputs

#: The most that the page takes at once, as sent and unpacked.
MAX_BYTES, MAX_FILES = 200_000_000, 2000


def walls(folder: Path) -> tuple[Path, ...]:
    """Where an upload's files are looked for: a downloaded scenario may name the bundled data."""
    return folder, bundled_folder() / "data"


def open_files(files: Mapping[str, bytes], folder: Path) -> Choices | Results:
    """A scenario with its data files, or a results folder; either may be zipped.

    The files are put in `folder`, which is empty, under their bare names.
    """
    for name, content in _unpacked(files).items():
        (folder / name).write_bytes(content)
    with confined_to(walls(folder)):
        try:
            if (folder / MANIFEST).exists():
                return checked(load_results(folder))
            scenario = load_scenario(_main_file(folder))
            read_inputs(scenario)
        except InputError as error:
            raise InputError(
                str(error).replace(f"{folder}/", "").replace(str(folder), "the upload")
            ) from None
    return Choices.of(scenario, folders=walls(folder))


def checked(results: Results) -> Results:
    """Stored results that the tabs can start on."""
    with reading(results.folder):
        for variant in results.variants:
            funds_of(results, variant)
    return results


def _main_file(folder: Path) -> Path:
    """The one TOML file that no other includes."""
    files, included = sorted(f for f in folder.iterdir() if f.suffix.lower() == ".toml"), set()
    for file in files:
        names = read_toml(file).get("include", [])
        included |= {_path(str(x)).name for x in (names if isinstance(names, list) else [names])}
    if len(main := [file for file in files if file.name not in included or not files[1:]]) != 1:
        raise InputError(
            "choose one scenario (a .toml file) together with its data files, or results: a "
            "zipped folder, or all the files in it."
        )
    return main[0]


def _unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """By bare name. Of stored results, only what lies beside the topmost manifest."""
    found = [entry for name, content in files.items() for entry in _entries(name, content)]
    manifests = [path.parent for path, _ in found if path.name == MANIFEST]
    if manifests:
        top = min(manifests, key=lambda parent: len(parent.parts))
        found = [(path, content) for path, content in found if path.parent == top]
    by_name: dict[str, bytes] = {}
    for path, content in found:
        if path.name.casefold() in map(str.casefold, by_name):
            raise InputError(f"two of the files are called '{path.name}'. Open one at a time.")
        by_name[path.name] = content
    return by_name


def _entries(name: str, content: bytes) -> Iterator[tuple[PurePosixPath, bytes]]:
    if not name.lower().endswith(".zip"):
        yield _inside(name), content
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                m for m in archive.infolist() if not (m.is_dir() or "__MACOSX" in m.filename)
            ]
            if len(members) > MAX_FILES or sum(m.file_size for m in members) > MAX_BYTES:
                raise InputError(
                    f"{name} unpacks to more than {MAX_BYTES // 10**6} MB or {MAX_FILES:,} files. "
                    "Give its folder to `alm-abm serve`."
                )
            for member in members:
                with archive.open(member) as stream:
                    yield _inside(member.filename), stream.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"{name} cannot be unzipped ({error}). Zip it again.") from None


def _path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _inside(name: str) -> PurePosixPath:
    path = _path(name)
    if path.is_absolute() or ".." in path.parts or not path.name or re.search("[:\0]", name):
        raise InputError(
            f"'{name}' points outside its folder, so nothing was opened. Zip it again."
        )
    return path
