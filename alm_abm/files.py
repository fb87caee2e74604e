"""Atomic writes, file hashes and the cache folder."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` only if the block completes."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name}")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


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
