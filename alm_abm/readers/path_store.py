"""Named matrices in one cached Parquet file, written row by row and read in slices."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from alm_abm.arrays import Array
from alm_abm.errors import AlmError
from alm_abm.files import atomic_path, cache_folder, file_hash

_GROUP = 2048
_SCHEMA = pa.schema([("row", pa.list_(pa.float64()))])

#: Each matrix's first row in the file, its rows and its columns.
Layout = dict[str, tuple[int, int, int]]


class StoreWriter:
    """Takes rows of any width; the caller says afterwards which rows form which matrix."""

    def __init__(self, writer: pq.ParquetWriter) -> None:
        self._writer, self._pending = writer, list[Array]()
        self.rows = 0
        self.layout: Layout = {}
        self.facts: dict[str, Any] = {}

    def add_row(self, row: Array) -> None:
        """Append one row."""
        self._pending.append(row)
        self.rows += 1
        if len(self._pending) == _GROUP:
            self.flush()

    def add_matrix(self, name: str, matrix: Array) -> None:
        """Append a whole matrix under `name`."""
        self.layout[name] = (self.rows, matrix.shape[0], matrix.shape[1])
        for row in matrix:
            self.add_row(row)

    def flush(self) -> None:
        """Write the waiting rows as one row group."""
        if self._pending:
            offsets = np.cumsum([0, *map(len, self._pending)], dtype=np.int32)
            rows = pa.ListArray.from_arrays(offsets, np.concatenate(self._pending))
            self._writer.write_table(pa.table([rows], schema=_SCHEMA))
            self._pending = []


@dataclass(frozen=True)
class PathStore:
    """A handle on the file, small enough to send to any process."""

    file: Path
    layout: Layout
    facts: dict[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.layout

    def shape(self, name: str) -> tuple[int, int]:
        """The rows and columns of a matrix."""
        return self.layout[name][1:]

    def read(self, name: str, first: int = 0, count: int | None = None) -> Array:
        """`count` rows of a matrix from row `first`; by default all."""
        offset, rows, width = self.layout[name]
        count = rows - first if count is None else count
        if first + count > rows:
            raise IndexError(f"{name} has {rows} rows, not {first + count}")
        group, skip = divmod(offset + first, _GROUP)
        groups = range(group, (offset + first + count - 1) // _GROUP + 1)
        try:
            with pq.ParquetFile(self.file, page_checksum_verification=True) as file:
                table = file.read_row_groups(groups, use_threads=False)
        except (OSError, pa.ArrowException) as error:
            self.file.unlink(missing_ok=True)
            raise AlmError(
                f"the cached copy {self.file} of the scenarios is damaged or gone. "
                "Run again to rebuild it."
            ) from error
        values: Array = table["row"].slice(skip, count).combine_chunks().flatten().to_numpy()
        return values.reshape(count, width)


def cached_store(origin: Path, recipe: str, convert: Callable[[StoreWriter], None]) -> PathStore:
    """The store that `convert` makes of `origin`, kept by the file's bytes and the `recipe`."""
    digest = hashlib.sha256((file_hash(origin) + recipe).encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(module.read_bytes())  # another reader may understand the file differently
    file = cache_folder() / "scenarios" / f"{digest.hexdigest()[:32]}.parquet"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return _open(file)
    options = {"use_dictionary": False, "write_statistics": False, "write_page_checksum": True}
    with atomic_path(file) as scratch, pq.ParquetWriter(scratch, _SCHEMA, **options) as parquet:
        writer = StoreWriter(parquet)
        convert(writer)
        writer.flush()
        parquet.add_key_value_metadata({"alm_abm": json.dumps([writer.layout, writer.facts])})
    return _open(file)


def _open(file: Path) -> PathStore:
    layout, facts = json.loads(pq.read_metadata(file).metadata[b"alm_abm"])
    return PathStore(file, {name: tuple(place) for name, place in layout.items()}, facts)
