"""Where finished blocks wait, and how a results folder is replaced whole.

Beside a results folder `NAME`, `.NAME.work` holds the blocks of an unfinished run and the new
folder while it is being written. Two renames then swap it in.
"""

import contextlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from alm_abm import archive
from alm_abm.errors import InputError
from alm_abm.experiments.blocks import BlockResult
from alm_abm.files import user_path

MANIFEST = "manifest.json"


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


class FolderWorkspace(Workspace):
    """Keeps blocks on disk, so that a killed run goes on where it stopped."""

    scratch: Path

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.scratch = folder.with_name(f".{folder.name}.work")
        self._previous = self.scratch / "previous"
        if self._previous.is_dir() and not folder.exists():  # killed between the two renames
            self._previous.rename(folder)
        self._own_files()

    def save(self, name: str, block: BlockResult) -> None:
        """Store a finished block atomically."""
        archive.save(self.scratch / "blocks" / f"{name}.npz", name, block)

    def load(self, name: str) -> BlockResult | None:
        """A stored block, or `None` if it is absent or damaged."""
        with contextlib.suppress(Exception):  # damage shows up as almost any error
            block: BlockResult = archive.load(self.scratch / "blocks" / f"{name}.npz", name)
            return block
        return None

    @contextmanager
    def replacing(self, *, keep_blocks: bool) -> Iterator[Path]:
        """Yield an empty folder that then takes the place of the results. Users' files stay."""
        staging = self.scratch / "next"
        for stale in (staging, self._previous):
            shutil.rmtree(stale, ignore_errors=True)
        staging.mkdir(parents=True)
        yield staging
        if self.folder.exists():
            own = self._own_files()
            for file in staging.iterdir():
                if file.name not in own and (self.folder / file.name).exists():
                    raise InputError(
                        f"out: '{self.folder / file.name}' is your own file, and the results need "
                        "its name. Move it and run the same command again; nothing is lost."
                    )
            shutil.copytree(
                self.folder,
                staging,
                symlinks=True,
                ignore=lambda parent, _: own if Path(parent) == self.folder else (),
                dirs_exist_ok=True,
            )
            self.folder.rename(self._previous)
        staging.rename(self.folder)
        shutil.rmtree(self._previous if keep_blocks else self.scratch, ignore_errors=True)

    def _own_files(self) -> set[str]:
        """The files of an earlier run in the folder. Any other kind of folder is refused."""
        if not self.folder.exists() or (self.folder.is_dir() and not any(self.folder.iterdir())):
            return set()
        try:
            manifest = json.loads((self.folder / MANIFEST).read_text(encoding="utf-8"))
            if manifest["product"] == "alm_abm":
                return set(manifest["files"])
        except (OSError, ValueError, LookupError, TypeError):
            pass
        raise InputError(
            f"out: '{self.folder}' exists and is no results folder, so it is left alone. "
            "Name a new or an empty folder."
        )


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keep other runs from writing to a results folder."""
    lock = filelock.FileLock(folder.with_name(f".{folder.name}.lock"))
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"out: another run is writing to '{folder}'. Wait for it, or name another folder."
        ) from None
    except (PermissionError, FileExistsError, NotADirectoryError, FileNotFoundError) as error:
        raise InputError(f"out: cannot write to '{folder}': {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_workspace(out: str | Path | None) -> Iterator[Workspace]:
    """The workspace of a results folder, locked; with no folder, one in memory."""
    if out is None:
        yield Workspace()
        return
    folder = user_path(out).resolve()
    if Path.cwd().resolve().is_relative_to(folder):
        raise InputError(f"out: '{out}' holds the working directory. Name a folder of its own.")
    with exclusive(folder):
        yield FolderWorkspace(folder)
