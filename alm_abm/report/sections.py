"""What a page is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Drawing:
    """A lead's chart that says what it shows, so that no section draws that again."""

    draw: Callable[[], Figure | None]
    shows: frozenset[tuple[str, ...]]

    def __call__(self) -> Figure | None:
        """Draw it."""
        return self.draw()


@dataclass
class Lead:
    """The opening screen, which the report, the terminal and the dashboard all show."""

    answer: list[str]
    """Short paragraphs in plain words, the one that matters most first. Each may have lines."""
    chart: Callable[[], Figure | None] | None = None
    """Draws the one chart that shows the answer. The terminal never calls it."""
    caption: str = ""
    certainty: list[str] = field(default_factory=list)
    """How sure the answer is."""
    depends: list[str] = field(default_factory=list)
    """What it depends on."""
    detail: list[str] = field(default_factory=list)
    """Findings that do not fit on the first screen."""
    headline: str = ""
    """The answer in one line, if it fits in one."""

    @property
    def sentences(self) -> list[str]:
        """All but the detail, as paragraphs for a medium that has no layout."""
        parts = {"How sure it is": self.certainty, "What it depends on": self.depends}
        grounds = (f"{title}: {' '.join(own)}" for title, own in parts.items() if own)
        return [*filter(None, [self.headline]), *self.answer, *grounds]


@dataclass
class Section:
    """A heading with sentences, a chart and a table, any of which may be absent."""

    title: str
    sentences: list[str] = field(default_factory=list)
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    folded: bool = False
    """Whether the reader must open it."""
