"""The papers of `reproduce`: one module each, named as on the command line.

A module has a `CITATION`, the `ERRATA` of its formulas and text by place, and a function
`exhibits`, which lists every numerical table and figure. An exhibit computes only when asked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison:
    """One number as the paper prints it (`None` if it prints none) and as computed here."""

    quantity: str
    published: float | None
    recomputed: float


@dataclass(frozen=True)
class Exhibit:
    """A table or figure of a paper, and what becomes of it here."""

    label: str
    """As the paper calls it, such as "Table 3"."""
    title: str
    status: Literal["reproduced", "corrected", "omitted"]
    reason: str
    compare: Callable[[], list[Comparison]] | None = None
    draw: Callable[[], Figure] | None = None
