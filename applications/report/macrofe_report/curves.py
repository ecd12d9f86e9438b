"""Line plots, with one line for each element and family of variants."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator

from .drawing import COLORS, FAINT, address_of, literal, new_figure
from .markup import Html, note, picture
from .names import ELEMENTS, QUANTITIES, element_name
from .results import distinct, spread

_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("s", "^", "o", "D")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Curve:
    element: str
    family: str
    x: list[float]
    y: list[float]


def chosen_families(families: Sequence[str], n_elements: int) -> tuple[list[str], list[Html]]:
    """As many as can be told apart in one plot, and a note if that is not all."""
    chosen = spread(families, len(COLORS if n_elements == 1 else _DASHES))
    return chosen, [] if len(chosen) == len(families) else [
        note(f"The plots show {len(chosen)} of {len(families)} settings; the tables have all.")]


def _tick(value: float, _position: int) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    if -2 <= int(exponent) <= 3:
        return f"{value:.6g}"
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}·"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def make_logarithmic(axes: Axes, name: str, values: Sequence[float]) -> None:
    """For the axis x or y, which has to show these positive values."""
    low, high = min(values), max(values)
    decades = math.log10(high) - math.log10(low)
    margin = 10 ** max(0.06 * decades, (0.75 - decades) / 2)
    axes.set(**{f"{name}scale": "log"})
    axes.set(**{f"{name}lim": (low / margin, high * margin)})
    axis = getattr(axes, f"{name}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.8 else (1,), numticks=8))
    axis.set_major_formatter(FuncFormatter(_tick))
    axes.minorticks_off()


def draw_curves(axes: Axes, curves: Sequence[Curve], **legend: Any) -> None:
    """On a logarithmic y axis, which leaves out zeros. Some value must be positive."""
    elements = distinct(curve.element for curve in curves)
    families = distinct(curve.family for curve in curves)
    known = distinct([*ELEMENTS, *elements])

    def of_element(element: str) -> dict[str, str]:
        k = known.index(element)
        return {"color": COLORS[k % len(COLORS)], "marker": _MARKERS[k % len(_MARKERS)]}

    def of_family(family: str) -> dict[str, str]:
        k = families.index(family)
        return {"color": COLORS[k]} if len(elements) == 1 < len(families) else {"ls": _DASHES[k]}

    for curve in curves:
        axes.plot(curve.x, [y if y > 0 else math.nan for y in curve.y],
                  **{**of_element(curve.element), **of_family(curve.family)})
    make_logarithmic(axes, "y", [y for curve in curves for y in curve.y if y > 0])
    axes.grid(True)

    entries = [(element_name(element), of_element(element)) for element in elements
               if len(elements) > 1 or len(families) == 1]
    entries += [(family, {"color": FAINT, **of_family(family)}) for family in families if family]
    below = {"loc": "upper center", "bbox_to_anchor": (0.45, -0.18), "columnspacing": 1,
             "handlelength": 1.8, "handletextpad": 0.4,
             "ncol": 1 if any(len(label) > 22 for label, _ in entries) else 2 if any(families)
             else 3}
    axes.legend([Line2D([], [], **style) for _, style in entries],
                [literal(label) for label, _ in entries], **(legend or below))


def has_positive(curves: Sequence[Curve]) -> bool:
    return any(y > 0 for curve in curves for y in curve.y)


def new_plot(key: str) -> Axes:
    axes = new_figure(3.9, 3.1).add_subplot()
    axes.set_title(QUANTITIES[key], loc="left", fontweight="bold")
    return axes


def plot_picture(axes: Axes, curves: Sequence[Curve], caption: str) -> Html:
    if not all(y > 0 for curve in curves for y in curve.y):
        caption += " Zero and missing values are left out."
    return picture(address_of(axes.figure, "svg"), caption)
