"""Decode a user's text file, whatever saved it."""

import codecs
import contextlib
from pathlib import Path

from alm_abm.errors import InputError

MEGABYTE = 1_000_000


def check_size(path: Path, limit: int) -> None:
    """Refuse anything but a regular file of at most `limit` bytes, without opening it."""
    if not path.is_file():
        raise InputError(f"there is no file '{path}'. Check its name and folder.")
    size = path.stat().st_size
    if size > limit:
        raise InputError(
            f"{path.name} is {size / MEGABYTE:,.1f} MB, and the limit is {limit / MEGABYTE:,g} MB. "
            "Check that it is the right file, or remove what is not needed."
        )


def read_bytes(path: Path, limit: int, size: int = -1) -> bytes:
    """The first `size` bytes, or all, of a file that is within the `limit`."""
    check_size(path, limit)
    try:
        with path.open("rb") as stream:
            return stream.read(size)
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None


def read_text(path: Path, limit: int = 5 * MEGABYTE) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` for line ends."""
    data = read_bytes(path, limit)
    for encoding in [wide] if (wide := wide_encoding(data[:200])) else ["utf-8", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if "\0" not in (text := text.rstrip("\0\x1a") or text):
                return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path.name} is not text, or is damaged. Save it again as UTF-8 text.")


def wide_encoding(head: bytes) -> str | None:
    """UTF-32 or UTF-16, if a file starts with their mark or with every other byte zero."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):  # these start as UTF-16's do
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    orders = enumerate(["utf-16-be", "utf-16-le"])
    return next((name for start, name in orders if head[start::2].count(0) > len(head) / 3), None)
