"""The numbers in any chart, read from what is drawn, so that the two cannot differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from alm_abm.report.style import as_written

_COLUMNS = ["panel", "series", "mark", "x_axis", "x", "x_low", "x_high"]
_COLUMNS += ["y_axis", "y", "y_low", "y_high", "value"]

#: The artist that has the label, its colour, the kind of mark, and its columns of numbers.
Marks = tuple[Any, Any, str, dict[str, Any]]


def chart_data(figure: Figure) -> pd.DataFrame:
    """A row a point. Bands and error bars fill the `_low` and `_high` columns."""
    drawn = [(axes, marks) for axes in figure.axes for marks in _marks(axes)]
    by_colour: dict[str, dict[str, None]] = {}
    for _, (artist, colour, *_) in drawn:
        if _label(artist):
            by_colour.setdefault(to_hex(colour), {})[_label(artist)] = None
    tables = []
    for axes, (artist, colour, mark, numbers) in drawn:
        # What has no label of its own belongs to the series of its colour, if there is just one.
        alike = [] if mark == "level" else list(by_colour.get(to_hex(colour), ()))
        table = pd.DataFrame(numbers).dropna(how="all")
        if {"x", "y"} <= set(table):
            table = table.dropna(subset=["x", "y"])
        for side in "xy":
            table[f"{side}_axis"] = _axis_label(axes, side)
            if side in table and (names := _categories(getattr(axes, f"{side}axis"))):
                table[side] = [names.get(np.round(place), place) for place in table[side]]
        title = as_written(axes.get_title("left") or axes.get_title())
        tables.append(
            table.assign(
                panel=title or figure.axes.index(axes) + 1,
                series=_label(artist) or (alike[0] if len(alike) == 1 else ""),
                mark=mark,
            )
        )
    whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    return whole[[column for column in _COLUMNS if column in whole]]


def _label(artist: Any) -> str:
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else as_written(label)


def _axis_label(axes: Any, side: str) -> str:
    sharing = getattr(axes, f"get_shared_{side}_axes")().get_siblings(axes)
    labels = (getattr(other, f"get_{side}label")() for other in (axes, *sharing))
    return as_written(next(filter(None, labels), ""))


def _categories(axis: Any) -> dict[int, str]:
    """The names along an axis that has names in place of numbers."""
    if not isinstance(axis.get_major_locator(), FixedLocator) and axis.units is None:
        return {}
    places = list(axis.get_majorticklocs())
    if places != list(range(len(places))):
        return {}
    return dict(enumerate(map(as_written, axis.get_major_formatter().format_ticks(places))))


def _marks(axes: Axes) -> Iterator[Marks]:
    held = {id(part) for container in axes.containers for part in container.get_children()}
    of_bars = [bars.errorbar for bars in axes.containers if isinstance(bars, BarContainer)]
    for container in axes.containers:
        if isinstance(container, BarContainer) and container.patches:
            yield container, container.patches[0].get_facecolor(), "bar", _bars(container)
        elif isinstance(container, ErrorbarContainer) and not any(container is b for b in of_bars):
            line, _, spans = container.lines
            points = dict(zip("xy", np.transpose(line.get_xydata()), strict=True)) if line else {}
            colour = line.get_color() if line else _colour(spans[0].get_edgecolor())
            yield container, colour, "point", points | _errors(container)
    for line in axes.lines:
        if id(line) not in held and len(xy := np.asarray(line.get_xydata())):
            follows = line.get_transform().contains_branch_seperately(axes.transData)
            if all(follows):
                mark = "dotted line" if line.get_linestyle() == ":" else "line"
                yield line, line.get_color(), mark, {"x": xy[:, 0], "y": xy[:, 1]}
            elif any(follows) and (_label(line) or xy[0, follows.index(True)]):
                side = follows.index(True)
                yield line, line.get_color(), "level", {"xy"[side]: xy[:1, side]}
    for shape in axes.collections:
        if id(shape) not in held:
            yield from _shapes(shape)
    for image in axes.images:
        rows, columns = np.indices((values := _numbers(image)).shape[:2])
        if values.ndim == 2:
            yield image, "k", "cell", {"x": columns.flat, "y": rows.flat, "value": values.flat}


def _numbers(cells: Any) -> Any:
    return np.ma.filled(cells.get_array().astype(float), np.nan)


def _colour(colours: Any) -> Any:
    return colours[0] if len(colours) else "k"


def _bars(bars: Any) -> dict[str, Any]:
    place, length = "yx" if bars.orientation == "horizontal" else "xy"
    middles = [bar.get_center()["xy".index(place)] for bar in bars.patches]
    errors = _errors(bars.errorbar) if bars.errorbar else {}
    return {place: np.round(middles, 9), length: bars.datavalues} | errors


def _errors(container: Any) -> dict[str, Any]:
    sides = [side for side in "xy" if getattr(container, f"has_{side}err")]
    found = {}
    for side, spans in zip(sides, container.lines[2], strict=True):
        ends = [
            span[:, "xy".index(side)] if len(span) == 2 else [np.nan, np.nan]
            for span in spans.get_segments()
        ]
        found[f"{side}_low"], found[f"{side}_high"] = np.reshape(ends, (-1, 2)).T
    return found


def _shapes(shape: Any) -> Iterator[Marks]:
    if isinstance(shape, PolyCollection) and shape.get_paths():
        corners = np.concatenate([path.vertices for path in shape.get_paths()])
        edges = pd.DataFrame(corners, columns=["x", "y"]).groupby("x")["y"]
        band = edges.agg(y_low="min", y_high="max").reset_index()
        yield shape, _colour(shape.get_facecolor()), "band", dict(band.items())
    elif isinstance(shape, PathCollection):
        x, y = np.ma.filled(shape.get_offsets(), np.nan).T
        yield shape, _colour(shape.get_facecolor()), "point", {"x": x, "y": y}
    elif isinstance(shape, LineCollection):
        ends = np.reshape([s[[0, -1]] for s in shape.get_segments() if len(s)], (-1, 4)).T
        spans = dict(zip(("x_low", "y_low", "x_high", "y_high"), ends, strict=True))
        yield shape, _colour(shape.get_edgecolor()), "span", spans
    elif isinstance(shape, QuadMesh) and not hasattr(shape.axes, "_colorbar"):
        corners = np.asarray(shape.get_coordinates())
        x, y = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2).T
        values = _numbers(shape).ravel()
        yield shape, "k", "cell", {"x": x, "y": y, "value": values}
