"""Writing files without losing any, file hashes and the cache folder."""

import errno
import hashlib
import itertools
import json
import logging
import os
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

#: In a folder of output: the hash of each file as it was written, which tells a user's edits.
CHECKSUMS = ".checksums.json"


class WriteError(OSError):
    """A file could not be written. The message names it, and the remedy."""

    def __str__(self) -> str:
        return str(self.strerror)


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Add the file or folder, and the remedy, to the system's reason for not writing there."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        remedy = "Name another folder."
        if error.errno in {errno.ENOSPC, errno.EDQUOT}:
            remedy = "Free some space on that disk, and run the same command again."
        elif isinstance(error, PermissionError) and place.is_file():
            remedy = "If it is open in a program such as Excel, close it and run the command again."
        reason = f"cannot write to '{place}': {error.strerror or error}. {remedy}"
        raise WriteError(error.errno, reason) from None


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` only if the block completes."""
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name}")
    try:
        with writing(target.parent):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
        with writing(target):
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def output_path(target: Path) -> Iterator[Path]:
    """As `atomic_path`, for a file that users may edit. An edited one is kept beside the new."""
    with atomic_path(target) as scratch:
        yield scratch
        checksum = file_hash(scratch)
        if is_edited(target, scratch):
            set_aside(target)
    note_checksums(target.parent, {target.name: checksum})


def note_checksums(folder: Path, checksums: Mapping[str, str]) -> None:
    """Add to the folder's record of what was written."""
    with atomic_path(folder / CHECKSUMS) as scratch:
        scratch.write_text(json.dumps(_checksums(folder) | dict(checksums)), encoding="utf-8")


def is_edited(file: Path, successor: Path) -> bool:
    """Whether a file exists, and is neither as it was written nor the same as its successor."""
    if not file.is_file():
        return False
    known = [_checksums(file.parent).get(file.name), successor.is_file() and file_hash(successor)]
    with writing(file):
        return file_hash(file) not in known


def remove_unedited(folder: Path, keep: Collection[Path] = ()) -> None:
    """Delete the files that were written to a folder and are still as they were written."""
    checksums = _checksums(folder)
    for file in list(folder.iterdir()) if checksums else ():
        with suppress(OSError):
            is_ours = file not in keep and file.name in checksums
            if is_ours and file_hash(file) == checksums[file.name]:
                file.unlink()


def set_aside(file: Path) -> None:
    """Give a file a name that nothing will replace, and say so."""
    marks = itertools.chain(["edited"], (f"edited-{n}" for n in itertools.count(2)))
    kept = next(new for m in marks if not (new := file.with_stem(f"{file.stem}.{m}")).exists())
    with writing(file):
        file.rename(kept)
    message = "Note: '%s' may hold edits of yours, so it is kept as '%s'."
    logging.getLogger(__name__).warning(message, file, kept.name)


def _checksums(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError, RecursionError):
        return dict(json.loads((folder / CHECKSUMS).read_bytes()))
    return {}


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def cache_folder() -> Path:
    """Where solutions and converted files are kept; `ALM_ABM_CACHE` moves it."""
    return Path(os.environ.get("ALM_ABM_CACHE") or platformdirs.user_cache_dir("alm_abm"))


def user_path(path: str | Path) -> Path:
    """A path with `~` for a home folder. Other names that start with one, as Excel's do, stay."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
