"""Decode a user's text file, whatever saved it."""

import codecs
from pathlib import Path

from alm_abm.errors import InputError

MEGABYTE = 1_000_000

# UTF-32's mark starts with UTF-16's, so it goes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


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


def read_text(path: Path, limit: int = 5 * MEGABYTE) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` for line ends."""
    check_size(path, limit)
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {error.strerror}.") from None
    except UnicodeDecodeError:
        text = "\0"
    text = text.rstrip("\0\x1a") or text
    if "\0" in text:
        raise InputError(f"{path.name} is not text, or is damaged. Save it again as UTF-8 text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    for start, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if head[start::2].count(0) > len(head) / 3:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
