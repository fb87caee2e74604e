"""One look for every chart."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#555555"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, YELLOW)


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot has been used."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 3.6), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It bypasses pyplot, so it is freed like any object."""
    figure = _Chart(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for panel in axes:
        panel.set_prop_cycle(color=PALETTE)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def percent_axis(axis: Any) -> None:
    """Label an x or y axis of fractions in percent."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 6) + 0:g}%"))


def money_axis(axis: Any) -> None:
    """Label an x or y axis of amounts in thousands (k), millions (m) or billions (bn)."""

    def short(value: float, _: Any) -> str:
        for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
            if abs(value) >= size:
                return f"{value / size:.4g}{suffix}"
        return f"{value:z.4g}"

    axis.set_major_formatter(FuncFormatter(short))


def literal(text: str) -> str:
    """A user's text, safe from matplotlib: `$` starts mathematics and `_` hides a label."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text.replace("$", r"\$")


def as_written(label: str) -> str:
    """A chart's text as it reads, which undoes `literal`."""
    return label.removeprefix("\N{ZERO WIDTH SPACE}").replace(r"\$", "$").replace("\n", " ")
