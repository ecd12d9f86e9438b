"""Plots of the errors over the cycles, with their orders."""

from __future__ import annotations

import math
from typing import Any, Sequence

from matplotlib.axes import Axes

from .curves import (Curve, chosen_families, draw_curves, has_positive, make_logarithmic,
                     new_plot, plot_picture)
from .drawing import FAINT
from .markup import Html, gallery, note
from .names import ERRORS, QUANTITIES, element_name, variant_name
from .orders import final_slope, rate
from .results import Experiment, Series, distinct

_AXIS_LABELS = {"h": "Longest edge h", "unknowns": "Unknowns"}


def _abscissa(all_series: Sequence[Series]) -> str:
    return "unknowns" if any(series.is_adaptive for series in all_series) else "h"


def _curves(all_series: Sequence[Series], key: str) -> list[Curve]:
    against = _abscissa(all_series)
    return [Curve(series.element, variant_name(series.variant),
                  [run.figure(against) for run in series.runs],
                  [run.figure(key) for run in series.runs]) for series in all_series]


def _draw_guide(axes: Axes, curve: Curve, slope: float, below: bool) -> None:
    """A triangle with this slope, below or above the fine end of the curve."""
    left, right = axes.get_xlim()
    width = (right / left) ** math.copysign(0.16, slope)
    x0 = curve.x[-1] * width ** 0.3
    y0 = curve.y[-1] * width ** (0.3 * slope) * (1 / 1.6 if below else 1.6)
    x1, y1 = x0 * width, y0 * width ** slope
    corner = (x1, y0) if below else (x0, y1)
    axes.fill(*zip((x0, y0), corner, (x1, y1)), color=FAINT, fill=False, linewidth=0.8, zorder=2)
    if below:
        place, offset = (x1, math.sqrt(y0) * math.sqrt(y1)), (math.copysign(9, slope), 0.0)
    else:
        place, offset = (math.sqrt(x0) * math.sqrt(x1), y1), (0, 6)
    axes.annotate(f"{slope:g}".replace("-", "−"), place, offset, textcoords="offset points",
                  ha="right" if below and slope < 0 else "center", va="center", color=FAINT)
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, y0 / 1.4), max(top, y1 * 1.4))


def _draw_guides(axes: Axes, curves: Sequence[Curve], slopes: Sequence[float], step: float) -> None:
    """For the lowest and the highest converging curve, a multiple of the step near its slope."""
    # Observed orders mostly come from below, so the rounding leans upwards.
    converging = sorted(((curve, step * math.floor(slope / step + 0.6))
                         for curve, slope in zip(curves, slopes) if 0.5 < slope / step < 12),
                        key=lambda pair: pair[0].y[-1])
    if converging:
        _draw_guide(axes, *converging[0], below=True)
        if converging[-1][1] != converging[0][1]:
            _draw_guide(axes, *converging[-1], below=False)


def draw_convergence(axes: Axes, all_series: Sequence[Series], key: str, **legend: Any) -> str:
    """Returns a caption with the observed orders."""
    against = _abscissa(all_series)
    curves = _curves(all_series, key)
    draw_curves(axes, curves, **legend)
    make_logarithmic(axes, "x", [x for curve in curves for x in curve.x if x > 0] or [1])
    axes.set_xlabel(_AXIS_LABELS[against])

    slopes = [final_slope(series, key, against) for series in all_series]
    _draw_guides(axes, curves, slopes, 1 if against == "h" else -0.25)
    caption = f"{QUANTITIES[key]} against {'h' if against == 'h' else 'the unknowns'}."
    orders = [(series.element, rate(series.runs[-2], series.runs[-1], key))
              for series in all_series]
    found = [(element, order) for element, order in orders if math.isfinite(order)]
    if found:
        listed = "; ".join(
            " ".join([element_name(element),
                      ", ".join(f"{order:.2f}" for own, order in found if own == element)])
            for element in distinct(element for element, _ in found))
        caption += f" Last order: {listed}."
    return caption


def convergence_plots(experiment: Experiment) -> list[Html]:
    # The meshes on the way to an accuracy are no sequence to take an order from.
    refined = [series for series in experiment.series
               if len(series.runs) > 1 and "accuracy" not in series.runs[0].figures]
    families, notes = chosen_families(distinct(variant_name(series.variant) for series in refined),
                                      len(experiment.elements))
    refined = [series for series in refined if variant_name(series.variant) in families]
    pictures: list[Html] = []
    for key in (*ERRORS, "rms_residual"):
        curves = _curves(refined, key)
        if key == "rms_residual" and pictures:
            break
        if has_positive(curves):
            axes = new_plot(key)
            pictures.append(plot_picture(axes, curves, draw_convergence(axes, refined, key)))
        elif any(key in run.figures for series in refined for run in series.runs):
            notes.append(note(f"{QUANTITIES[key]}: zero or undefined on every mesh."))
    if refined and not pictures and not notes:
        notes.append(note("No errors were measured. Set Functions/Exact solution to get them."))
    return ([gallery(pictures)] if pictures else []) + notes
