"""Solutions on disk, keyed by every input and by the solver's own source."""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from alm_abm import archive
from alm_abm.files import cache_folder

P = ParamSpec("P")
T = TypeVar("T")
_IN_USE = WeakValueDictionary[tuple[Path, int, int], Any]()


def cached(solver: Callable[P, T]) -> Callable[P, T]:
    """Keep a solver's solutions between runs. `solver.__wrapped__` solves afresh.

    Arguments and solutions must be what `archive` can store. A file that cannot be read is
    rebuilt; one that cannot be written is skipped.
    """
    signature = inspect.signature(solver)

    @functools.wraps(solver)
    def solve(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        key = archive.content_hash([dict(bound.arguments), _code_hash(solver.__module__)])
        file = cache_folder() / "solutions" / f"{solver.__name__}-{key}.npz"
        with contextlib.suppress(Exception):  # damage shows up as almost any error
            stored: T = _load(file, key)
            return stored
        solution = solver(*args, **kwargs)
        with contextlib.suppress(OSError):
            archive.save(file, key, solution)
        return solution

    return solve


def _load(file: Path, key: str) -> Any:
    """Many variants share one copy of a solution, for as long as any of them holds it."""
    version = (file, (status := file.stat()).st_mtime_ns, status.st_size)
    if (solution := _IN_USE.get(version)) is None:
        solution = archive.load(file, key)
        with contextlib.suppress(TypeError):  # numbers and tuples have no weak references
            _IN_USE[version] = solution
    return solution


@functools.cache
def _code_hash(root: str) -> str:
    """A hash of a module and of the modules of this package that it draws names from."""
    found, pending = set(), [root]
    while pending:
        name = pending.pop()
        found.add(name)
        for member in list(vars(sys.modules[name]).values()):
            home = (
                member.__name__ if inspect.ismodule(member) else getattr(member, "__module__", "")
            )
            if str(home).startswith("alm_abm.") and home not in found:
                pending.append(home)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
    return digest.hexdigest()
