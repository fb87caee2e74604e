"""Set a paper's tables and figures beside what the solvers give."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import overload

import pandas as pd

from alm_abm import papers
from alm_abm.components import bundled_module, bundled_names
from alm_abm.errors import InputError
from alm_abm.experiments.store import write_csv
from alm_abm.files import output_path

FIGURE_DPI = 150


@dataclass(frozen=True)
class Reproduction:
    """What becomes of one paper's tables and figures."""

    paper: str
    citation: str
    exhibits: pd.DataFrame
    """One row a table or figure: `exhibit`, `title`, `status`, `reason`, `figure` (its file)."""
    values: pd.DataFrame
    """One row a number: `exhibit`, `quantity`, `published`, `recomputed`, `difference`."""
    errata: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One row a slip in the formulas or the text: `place`, `correction`."""


@overload
def reproduce(paper: None = None, *, out: str | Path | None = None) -> pd.DataFrame: ...
@overload
def reproduce(paper: str, *, out: str | Path | None = None) -> Reproduction: ...
def reproduce(
    paper: str | None = None, *, out: str | Path | None = None
) -> pd.DataFrame | Reproduction:
    """Recompute a paper's numbers, or list the papers.

    Parameters
    ----------
    paper
        A name such as ``"shi-2"``. Without one, nothing is computed.
    out
        A folder for the figures (PNG) and the tables (CSV). Without one, nothing is
        drawn or written.

    Returns
    -------
    Reproduction or pandas.DataFrame
        The paper's exhibits and values; without a paper, a table of `paper` and `citation`.

    Examples
    --------
    >>> "shi-2" in set(reproduce()["paper"])
    True
    """
    if paper is None:
        names = bundled_names(papers.__name__)
        return pd.DataFrame({"paper": names, "citation": [_paper(n).CITATION for n in names]})
    module = _paper(paper)
    folder = None if out is None else _make_folder(Path(out))
    exhibits: list[papers.Exhibit] = list(module.exhibits())
    values = _values(exhibits)
    listing = pd.DataFrame(
        [(e.label, e.title, e.status, e.reason, _draw(e, folder)) for e in exhibits],
        columns=["exhibit", "title", "status", "reason", "figure"],
    )
    errata = pd.DataFrame(module.ERRATA.items(), columns=["place", "correction"])
    if folder:
        for name, table in {"exhibits": listing, "values": values, "errata": errata}.items():
            with output_path(folder / f"{name}.csv") as scratch:
                write_csv(table, scratch)
    return Reproduction(paper, module.CITATION, listing, values, errata)


def _paper(name: str) -> ModuleType:
    return bundled_module(papers.__name__, name, "paper")


def _make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"out: cannot use '{folder}' as a folder ({error.strerror}). Choose another."
        ) from None
    return folder


def _values(exhibits: list[papers.Exhibit]) -> pd.DataFrame:
    rows = [
        (exhibit.label, item.quantity, item.published, item.recomputed)
        for exhibit in exhibits
        if exhibit.compare
        for item in exhibit.compare()
    ]
    table = pd.DataFrame(rows, columns=["exhibit", "quantity", "published", "recomputed"])
    table = table.astype({"published": float, "recomputed": float})
    return table.assign(difference=table["recomputed"] - table["published"])


def _draw(exhibit: papers.Exhibit, folder: Path | None) -> str | None:
    """Write the exhibit's figure, if it has one, and return the file's path."""
    if folder is None or exhibit.draw is None:
        return None
    file = folder / f"{'-'.join(re.findall('[a-z0-9]+', exhibit.label.lower()))}.png"
    with output_path(file) as scratch:
        exhibit.draw().savefig(scratch, dpi=FIGURE_DPI)
    return str(file)
