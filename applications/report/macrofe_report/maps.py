"""Pictures of the plane: contours of a field, points, modes, supports and meshes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from .cubics import subdivide
from .drawing import COLORS, INK
from .field_files import Array, Pieces

_STEPS = [1, 2, 5, 10]


def _frame(axes: Axes, x: Array, y: Array) -> str:
    """Returns a remark for the caption if the shape is not true."""
    ratio = float(np.ptp(y) / np.ptp(x)) if np.ptp(x) > 0 else 1.0
    true_shape = 1 / 6 <= ratio <= 6
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), frame_on=False)
    axes.set_box_aspect(ratio if true_shape else 1)
    long_labels = np.abs(x).max() >= 1e4 or np.ptp(x) < 0.05 or 2 < ratio <= 6
    axes.xaxis.set_major_locator(MaxNLocator(3 if long_labels else 6, steps=_STEPS))
    axes.yaxis.set_major_locator(MaxNLocator(2 if 1 / 6 <= ratio < 0.4 else 6, steps=_STEPS))
    return "" if true_shape else " The axes have different scales."


def usual_range(pieces: Pieces, field: str) -> tuple[float, float]:
    """That on 99.8 % of the area, for a field that is unbounded somewhere."""
    dx, dy = (c[:, 1:3] - c[:, :1] for c in (pieces.x, pieces.y))
    areas = np.repeat(np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0]), 10)
    nodal = pieces.fields[field].ravel()
    order = np.argsort(nodal)[:np.isfinite(nodal).sum()]
    covered = np.cumsum(areas[order])
    low, high = np.interp([0.001 * covered[-1], 0.999 * covered[-1]], covered, nodal[order])
    return low, high


def _add_scale(axes: Axes, colors: ScalarMappable, low: float, high: float) -> None:
    labels = ScalarFormatter()
    labels.set_powerlimits((-2, 5))
    height = max(1, 0.55 / axes.get_box_aspect())
    bar_axes = axes.inset_axes([1.05, (1 - height) / 2, 0.045 * max(1, axes.get_box_aspect()),
                                height])
    marks = MaxNLocator(6, steps=_STEPS).tick_values(low, high)
    bar = axes.figure.colorbar(colors, cax=bar_axes, format=labels,
                               ticks=marks[(low <= marks) & (marks <= high)])
    bar.outline.set_visible(False)
    bar_axes.yaxis.get_offset_text().set_horizontalalignment("left")


def draw_points(axes: Axes, x: Array, y: Array, values: Array, signed: bool) -> str:
    """The scale of signed values holds 99 % of them. Returns remarks for the caption."""
    size = float(np.quantile(np.abs(values), 0.99)) or 1.0
    low, high = (-size, size) if signed else (values.min(), values.max())
    order = np.argsort(np.abs(values))
    dots = axes.scatter(x[order], y[order], float(np.clip(8000 / len(x), 1, 20)), values[order],
                        cmap="coolwarm" if signed else "viridis", vmin=low, vmax=high,
                        linewidths=0, clip_on=False)
    remarks = _frame(axes, x, y)
    _add_scale(axes, dots, *dots.get_clim())
    return f" {len(x):,} points are drawn.{remarks}"


def draw_contours(axes: Axes, pieces: Pieces, field: str, signed: bool,
                  limits: tuple[float, float] | None = None) -> str:
    """A signed field is white at zero. Returns remarks for the caption."""
    triangulation, values = subdivide(pieces, field)
    low, high = limits or (values.min(), values.max())
    size = max(abs(low), abs(high))
    if signed and size > 0:
        low, high = -size, size
    elif high - low <= 1e-10 * size:
        low, high = low - (1e-3 * size or 1), high + (1e-3 * size or 1)

    # Half a band's shift keeps zero, where a field may be flat, inside a band.
    ticks = MaxNLocator(28, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    step = ticks[1] - ticks[0]
    levels = step * (np.arange(np.floor(low / step - 0.5), np.ceil(high / step - 0.5) + 1) + 0.5)
    clipped = values.min() < levels[0] or values.max() > levels[-1]
    bands = axes.tricontourf(triangulation, values, levels, antialiased=False,
                             cmap="RdBu_r" if signed else "viridis",
                             extend="both" if clipped else "neither")
    remarks = _frame(axes, triangulation.x, triangulation.y)

    _add_scale(axes, bands, levels[0], levels[-1])
    return remarks + (" Its peaks lie beyond the colour scale." if clipped else "")


def draw_mode(axes: Axes, pieces: Pieces, field: str) -> str:
    """With its nodal lines. Returns remarks for the caption."""
    triangulation, values = subdivide(pieces, field)
    size = np.abs(values).max() or 1
    axes.tricontourf(triangulation, values / size, np.linspace(-1.05, 1.05, 22), cmap="RdBu_r",
                     antialiased=False)
    # Just off zero, so that rounding along a support draws nothing.
    if values.min() < -1e-3 * size:
        axes.tricontour(triangulation, values / size, [-1e-4], colors=INK, linewidths=1,
                        linestyles="solid")
    return _frame(axes, triangulation.x, triangulation.y)


def draw_supports(axes: Axes, rows: Array) -> str:
    """A row has a kind and two ends. Returns the key for the caption."""
    keys = []
    for kind, width, color, key in ((1, 1.6, INK, "thin lines are simple supports"),
                                    (2, 4.0, INK, "thick lines are clamped"),
                                    (3, 1.6, COLORS[0], "orange lines are mirrors")):
        ends = rows[rows[:, 0] == kind, 1:].reshape(-1, 2, 2)
        axes.add_collection(LineCollection(ends, colors=color, linewidths=width, clip_on=False,
                                           capstyle="round"), autolim=False)
        keys += [key] if len(ends) else []
    points = rows[rows[:, 0] == 0]
    axes.plot(points[:, 1], points[:, 2], "s", color=INK, markeredgecolor="white", markersize=6,
              clip_on=False, scalex=False, scaley=False)
    keys += ["squares are point supports"] if len(points) else []
    return f" {'; '.join(keys).capitalize()}."


def draw_mesh(axes: Axes, cells: Array, vertex_triangles: Array) -> str:
    """Returns remarks for the caption."""
    width = float(np.clip(6 / np.sqrt(len(cells)), 0.15, 0.9))
    axes.add_collection(PolyCollection(cells, facecolors="#f1f4f8", edgecolors=INK,
                                       linewidths=width, clip_on=False))
    axes.add_collection(PolyCollection(vertex_triangles, facecolors=COLORS[0] + "66",
                                       edgecolors=COLORS[0], linewidths=width, clip_on=False))
    corners = np.concatenate([cells, vertex_triangles])
    return _frame(axes, corners[..., 0], corners[..., 1])
