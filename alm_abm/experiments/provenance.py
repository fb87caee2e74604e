"""Everything that a result depends on, for the manifest and for the key of resumed blocks."""

import functools
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from alm_abm.archive import content_hash
from alm_abm.components import Component, source_hash, to_data, walk
from alm_abm.files import file_hash
from alm_abm.scenario.settings import Scenario


@functools.cache
def package_versions() -> dict[str, str]:
    """The versions of Python and of the packages that do the computing."""
    packages = ("alm-abm", "mesa", "numba", "numpy", "scipy", "pandas", "pyarrow", "pydantic")
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in packages}


def provenance(scenario: Scenario) -> dict[str, Any]:
    """The resolved scenario, the hashes of its files and plug-ins, and a key over them all."""
    parts = list(walk(scenario))
    plug_ins = [part for part in parts if isinstance(part, Component) and ":" in part.kind]
    record = {
        "scenario": to_data(scenario),
        "input_files": {str(part): file_hash(part) for part in parts if isinstance(part, Path)},
        "plug_ins": {part.kind: source_hash(type(part)) for part in plug_ins},
    }
    return record | {"key": content_hash([record, package_versions(), _own_source()])}


@functools.cache
def _own_source() -> str:
    files = sorted(Path(__file__).resolve().parents[1].rglob("*.py"))
    return content_hash([file_hash(file) for file in files])
