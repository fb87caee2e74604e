"""Where finished blocks wait, and how a results folder is replaced whole.

Beside a results folder `NAME`, `.NAME.work` holds the blocks of an unfinished run and the new files
while they are written. In a mount point or a read-only parent it lies inside the folder instead.
The old files then move out, the manifest first, and the new ones move in, the manifest last.
"""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from alm_abm import archive, files
from alm_abm.errors import InputError
from alm_abm.experiments import memory
from alm_abm.experiments.blocks import BlockResult
from alm_abm.experiments.results import TABLES

MANIFEST = "manifest.json"

#: The names that a run can write, for a folder whose manifest is damaged.
_RESULT = re.compile(
    rf"({'|'.join(TABLES)}|paths(-\d+)?)\.parquet|report\.(html|xlsx)"
    r"|(summary|trials)\.csv|(scenario|best)\.toml"
)


class Workspace:
    """Keeps blocks in memory, for a run that writes no folder."""

    scratch: Path | None = None

    def __init__(self) -> None:
        self._blocks: dict[str, BlockResult] = {}

    def save(self, name: str, block: BlockResult) -> None:
        """Keep a finished block."""
        self._blocks[name] = block

    def load(self, name: str) -> BlockResult | None:
        """A finished block, or `None` if it must still be stepped."""
        return self._blocks.get(name)

    def discard(self, name: str) -> None:
        """Drop a block that has served."""
        self._blocks.pop(name, None)


class FolderWorkspace(Workspace):
    """Keeps blocks on disk, so that a killed run goes on where it stopped."""

    scratch: Path

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch
        self._previous, self._ready = scratch / "previous", scratch / "ready"
        self._settle()
        self._own_files()

    def save(self, name: str, block: BlockResult) -> None:
        """Store a finished block atomically."""
        archive.save(self.scratch / "blocks" / f"{name}.npz", name, block)

    def load(self, name: str) -> BlockResult | None:
        """A stored block, or `None` if it is absent or damaged."""
        try:
            block: BlockResult = archive.load(self.scratch / "blocks" / f"{name}.npz", name)
        except Exception as error:  # damage shows up as almost any error
            if memory.is_exhaustion(error):
                raise
            return None
        return block

    def discard(self, name: str) -> None:
        """Delete a block that has served."""
        (self.scratch / "blocks" / f"{name}.npz").unlink(missing_ok=True)

    @contextmanager
    def replacing(self, *, keep_blocks: bool) -> Iterator[Path]:
        """Yield an empty folder whose files then replace the results. Users' files stay."""
        staging = self.scratch / "next"
        with files.writing(self.folder):
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir(parents=True)
            yield staging
            checksums = {f.name: files.file_hash(f) for f in staging.iterdir() if _is_editable(f)}
            files.note_checksums(staging, checksums)
            try:
                self._clear_for(staging)
                staging.rename(self._ready)
            finally:
                self._settle()
        if not keep_blocks:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def _clear_for(self, staging: Path) -> None:
        own = self._own_files()
        for name in {file.name for file in staging.iterdir()} - {files.CHECKSUMS}:
            if (file := self.folder / name).exists() and file not in own:
                raise InputError(
                    f"out: '{file}' is your own file, and the results need its name. Move it and "
                    "run the same command again; nothing is lost."
                )
        edited = {f for f in own if _is_editable(f) and files.is_edited(f, staging / f.name)}
        _move(own - edited, self._previous, manifest_first=True)
        for file in sorted(edited):
            files.set_aside(file)

    def _settle(self) -> None:
        """Complete a replacement whose files were ready to move in, and undo any other."""
        if self._ready.is_dir():
            _move(self._ready.iterdir(), self.folder)
        elif self._previous.is_dir() and not (self.folder / MANIFEST).exists():
            _move(self._previous.iterdir(), self.folder)
        for done in (self._previous, self._ready):
            shutil.rmtree(done, ignore_errors=True)

    def _own_files(self) -> set[Path]:
        """The files of an earlier run in the folder. Any other kind of folder is refused."""
        names = {file.name for file in self.folder.iterdir()} if self.folder.is_dir() else set()
        own = None
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            manifest = json.loads((self.folder / MANIFEST).read_bytes())
            if manifest["product"] == "alm_abm" and MANIFEST in manifest["files"]:
                own = names & set(manifest["files"])
        if own is None and {f"{table}.parquet" for table in TABLES} <= names:
            own = {name for name in names if _RESULT.fullmatch(name) or name == MANIFEST}
        visible = any(not name.startswith(".") and name != "lost+found" for name in names)
        if own is None and (visible or self.folder.is_file()):
            raise InputError(
                f"out: '{self.folder}' exists and is no results folder, so it is left alone. "
                "Name a new or an empty folder."
            )
        return {self.folder / name for name in own or ()}


def _is_editable(file: Path) -> bool:
    return file.suffix != ".parquet" and file.name != MANIFEST


def _move(sources: Iterable[Path], folder: Path, *, manifest_first: bool = False) -> None:
    """A folder has a manifest only while it is whole."""
    folder.mkdir(exist_ok=True)
    for file in sorted(sources, key=lambda file: (file.name == MANIFEST) != manifest_first):
        with files.writing(file if manifest_first else folder / file.name):
            file.replace(folder / file.name)


def _companion(folder: Path) -> Path:
    """The stem of a folder's lock and scratch: beside it, if a file can move in from there."""
    name = f".{uuid.uuid4().hex}"
    if folder.is_dir():
        try:
            (folder.parent / name).touch()
            (folder.parent / name).rename(folder / name).unlink()
        except OSError:
            with suppress(OSError):
                (folder.parent / name).unlink()
            (folder / name).touch()
            (folder / name).unlink()
            return folder / ".alm_abm"
    folder.parent.mkdir(parents=True, exist_ok=True)
    return folder.with_name(f".{folder.name}")


@contextmanager
def exclusive(folder: Path) -> Iterator[Path]:
    """Keep other runs from writing to a results folder, and yield the name of its scratch."""
    try:
        stem = _companion(folder)
        lock = filelock.FileLock(f"{stem}.lock")
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"out: another run is writing to '{folder}'. Wait for it, or name another folder."
        ) from None
    except OSError as error:
        place = next(place for place in (folder, *folder.parents) if os.path.exists(place))  # noqa: PTH110
        raise InputError(
            f"out: cannot write to '{place}': {error.strerror}. Name another folder."
        ) from None
    try:
        yield Path(f"{stem}.work")
    finally:
        lock.release()


@contextmanager
def open_workspace(out: str | Path | None) -> Iterator[Workspace]:
    """The workspace of a results folder, locked; with no folder, one in memory."""
    if out is None:
        yield Workspace()
        return
    folder = files.user_path(out).resolve()
    if Path.cwd().resolve().is_relative_to(folder):
        raise InputError(f"out: '{out}' holds the working directory. Name a folder of its own.")
    with exclusive(folder) as scratch:
        yield FolderWorkspace(folder, scratch)
