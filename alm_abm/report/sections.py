"""What a page is made of."""

from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass
class Section:
    """A heading with sentences, a chart and a table, any of which may be absent."""

    title: str
    sentences: list[str] = field(default_factory=list)
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    folded: bool = False
    """Whether the reader must open it."""
