"""The parameters and curve tables in DNB's workbook, without its scenarios."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.readers import dnb_set
from alm_abm.readers.headings import listed
from alm_abm.readers.workbook import open_xlsx, readable

#: DNB writes Γ and Π in Cyrillic, and the price index's η with a small π.
_SYMBOLS = {"ηπ": "etaP", "ηs": "etaS", "π": "pi", "σ": "sigma", "ω": "omega", "η": "eta"}
_SYMBOLS |= {"П": "P", "Π": "P", "Г": "Gamma", "Γ": "Gamma"}
_MAX_ROWS = 1000


@dataclass(frozen=True)
class DnbParameters:
    """The sheet's values by name, and the nominal curve's tables if the workbook has them."""

    values: dict[str, float]
    phi: Array | None
    """By maturity from 1 year, and by year from 0."""
    psi: Array | None


def read_dnb_parameters(path: Path, names: Sequence[str]) -> DnbParameters:
    """Read the parameters by position, as `names`. Their labels only guard against lost rows."""
    with path.open("rb") as stream, readable(path):
        book = open_xlsx(stream, path, dnb_set.MAX_BYTES, dnb_set.MAX_SIDE_BYTES)
        sheets = {sheet.title.strip().casefold(): sheet for sheet in book.worksheets}
        rows = {
            name: itertools.islice(map(list, sheets[name.casefold()].values), _MAX_ROWS)
            for name in (dnb_set.PARAMETERS, dnb_set.PHI, dnb_set.PSI)
            if name.casefold() in sheets
        }
        if dnb_set.PARAMETERS not in rows:
            raise InputError(
                f"{path.name} has no sheet '{dnb_set.PARAMETERS}', only "
                f"{listed(book.sheetnames, repr)}. Use the workbook as DNB publishes it."
            )
        places = {name: f"{path.name}, sheet '{name}'" for name in rows}
        values = _values(places[dnb_set.PARAMETERS], rows.pop(dnb_set.PARAMETERS), names)
        phi, psi = (
            np.array([*dnb_set.sheet_rows(places[name], name, rows[name])])
            if name in rows
            else None
            for name in (dnb_set.PHI, dnb_set.PSI)
        )
    if phi is None and psi is None:
        return DnbParameters(values, None, None)
    if phi is None or psi is None or phi.ndim != 2 or psi.shape != (len(phi), 3):
        found = ["none" if x is None else " by ".join(map(str, x.shape)) for x in (phi, psi)]
        raise InputError(
            f"{path.name}: {dnb_set.PHI} and {dnb_set.PSI} need a row for each maturity, and the "
            f"second three columns, but their sizes are {found[0]} and {found[1]}. Download the "
            "file again."
        )
    return DnbParameters(values, phi, psi)


def _values(place: str, rows: Iterable[list[Any]], names: Sequence[str]) -> dict[str, float]:
    filled = [(n, cells) for n, row in enumerate(rows, 1) if (cells := _filled(row))]
    labels = [_plain(cells[0]) for _, cells in filled]
    first = next((at for at, label in enumerate(labels, 1) if label.lower() == "parameter"), 0)
    known, values = {_plain(name): name for name in names}, {}
    for name, (number, cells), label in zip(names, filled[first:], labels[first:], strict=False):
        if known.get(label, name) != name:
            raise InputError(
                f"{place}, row {number}: holds '{cells[0]}' where {name} belongs. A row was lost, "
                "added or moved; download the file again."
            )
        cell = cells[1] if len(cells) > 1 else ""
        values[name] = dnb_set.as_number(str(cell).replace(",", "."))
        if not np.isfinite(values[name]):
            shown = f"'{cell!s:.40}' is not a number" if len(cells) > 1 else "a cell is empty"
            raise InputError(
                f"{place}, row {number} ({name}): {shown}. Write a label, then its value."
            )
    if lacking := names[len(values) :]:
        raise InputError(
            f"{place}: has {len(values)} of the {len(names)} parameters, and lacks "
            f"{listed(lacking)}. Download the file again."
        )
    return values


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and str(cell).strip()]


def _plain(label: Any) -> str:
    """A label in Latin letters, so that `Г(2,2)` and `Gamma2` are equal."""
    text = str(label).partition(",")[0] if "(" in str(label) else str(label)
    for symbol, name in _SYMBOLS.items():
        text = text.replace(symbol, name)
    return "".join(filter(str.isalnum, text))
