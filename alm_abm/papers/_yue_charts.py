"""What the figures of Yue's thesis share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alm_abm.arrays import Array
from alm_abm.report.style import percent_axis


def label(panel: Axes, x: str, y: str, *, percent: str = "", legend: bool = False) -> None:
    """Name both axes; `percent` holds the letters of those that show fractions."""
    panel.set(xlabel=x, ylabel=y)
    for letter in percent:
        percent_axis(getattr(panel, f"{letter}axis"))
    if legend:
        panel.legend(frameon=False)


def cumulative(panel: Axes, sample: Array, **style: Any) -> None:
    """A sample's distribution function, which unlike a density shows an atom on the floor."""
    levels = np.linspace(0.001, 0.999, 999)
    panel.plot(np.quantile(sample, levels), levels, **style)
