"""Panels side by side, sized for a window and quick to draw."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from alm_abm.report import panels
from alm_abm.report.data import FundData

#: In inches. Two rows fit a window of 1366 by 768, and labels stay legible in one of 900.
_WIDTH, _ROW_HEIGHT = 9.4, 2.55


def figure_of(chosen: Sequence[panels.Panel], fund: FundData, columns: int = 2) -> Figure | None:
    """Those of the panels that apply. Margins are fixed, so that axes do not jump between steps."""
    shown = [panel for panel in chosen if panel.applies(fund)]
    height = _ROW_HEIGHT if len(shown) > columns else 1.3 * _ROW_HEIGHT
    columns = max(min(columns, len(shown)), 1)
    figure = panels.figure_of(shown, fund, (_WIDTH / columns, height), columns)
    for axes in figure.axes if figure else ():
        axes.tick_params(labelsize=9)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(9)
    return figure
