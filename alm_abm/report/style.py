"""One look for every chart."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#555555"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, YELLOW)
_MOST_IN_A_LEGEND, _FEW = 24, 6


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


def legend_above(axes: Axes) -> None:
    """A legend along the top of a panel, which gains the height that keeps it off the lines."""
    labels = axes.get_legend_handles_labels()[1]
    if not labels:
        return
    width, height = (side / axes.figure.dpi for side in (axes.bbox.width, axes.bbox.height))

    def inches(columns: int) -> float:  # by rule, as measuring text is slow
        lengths = np.array_split([len(label) for label in labels], columns)
        return float(sum(0.42 + 0.063 * own.max() for own in lengths))

    columns = next((n for n in range(len(labels), 1, -1) if inches(n) <= width), 1)
    taken = min((0.1 + 0.17 * -(-len(labels) // columns)) / height, 0.5)
    axes.get_ylim()  # settles any pending scaling
    top = axes.transData.inverted().transform(axes.transAxes.transform((0, 1 / (1 - taken))))[1]
    axes.set_ylim(top=top)
    spacing = {"columnspacing": 1.0, "handlelength": 1.6, "handletextpad": 0.5, "borderpad": 0.1}
    axes.legend(loc="upper left", ncols=columns, fontsize=8, frameon=False, **spacing)


def legend_below(figure: Figure, title: str = "", columns: int = 4) -> None:
    """One legend under all panels. Its title says what bars or bands span."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if not 0 < len(entries) <= _MOST_IN_A_LEGEND:
        figure.supxlabel(title, fontsize=8)
        return
    fitting = int(figure.get_figwidth() / (0.6 + 0.075 * max(map(len, entries))))
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=max(min(columns, fitting), 1),
        frameon=False,
        fontsize=9,
        title=title or None,
        title_fontsize=8,
    )


def by_birth_year(
    axes: Axes, born: Any, values: Any, errors: Any, colour: str, **line: Any
) -> None:
    """A line in its band. A few birth years get points and bars, as one has no line to draw."""
    born, errors = np.asarray(born, dtype=int), np.nan_to_num(errors)
    if len(born) < _FEW:
        axes.errorbar(born, values, errors, color=colour, marker="o", capsize=3, **line)
        axes.update_datalim([(year + side, 0) for year in born for side in (-1, 1)])
    else:
        axes.fill_between(born, values - errors, values + errors, color=colour, alpha=0.2, lw=0)
        axes.plot(born, values, color=colour, **line)
    axes.locator_params(axis="x", integer=True)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_xlabel("Year of birth")


def party_bars(axes: Axes, parties: Sequence[str], gains: Mapping[str, Any], errors: float) -> None:
    """For each variant a bar a party, from pairs of an amount and its standard error."""
    height = 0.8 / max(len(gains), 1)
    for index, (variant, pairs) in enumerate(gains.items()):
        amounts, se = np.nan_to_num(np.reshape(pairs, (-1, 2))).T
        axes.barh(
            np.arange(len(parties)) - 0.4 + height * (index + 0.5),
            amounts,
            height,
            xerr=errors * se,
            color=PALETTE[index % len(PALETTE)],
            error_kw={"elinewidth": 0.8},
            label=literal(variant),
        )
    axes.set_yticks(range(len(parties)), [literal(p[:1].upper() + p[1:]) for p in parties])
    axes.set_ylim(len(parties) - 0.5, -0.5)
    axes.tick_params(labelsize=9)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.locator_params(axis="x", nbins=8 if len(axes.figure.axes) == 1 else 4)
    money_axis(axes.xaxis)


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
