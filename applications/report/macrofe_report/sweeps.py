"""Plots of the results against a parameter that has variants."""

from __future__ import annotations

import math
from dataclasses import dataclass

from matplotlib.axes import Axes

from .curves import (Curve, chosen_families, draw_curves, has_positive, make_logarithmic,
                     new_plot, plot_picture)
from .drawing import literal
from .markup import Html, gallery, note
from .names import ERRORS, QUANTITIES, parameter_name, variant_name
from .results import CASE, Experiment, Series, distinct, spread

# What a sweep is run for comes before the errors, which every run has.
_PLOTTED = ("condition_number", "projection_distance", *ERRORS, "boundary_error", "max_xi",
            "smoothing", "rms_residual")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Sweep:
    """The parameter along the x axis, and those whose values tell the lines apart."""

    path: str
    values: list[str]
    others: list[str]

    @staticmethod
    def of(experiment: Experiment) -> Sweep:
        def settings(*paths: str) -> list[list[str]]:
            return distinct([variant.get(path, "") for path in paths] for variant in variants)

        variants = experiment.variants
        path = max(experiment.varying, key=lambda path: (
            len(settings(path)), sum(math.isfinite(_number(value)) for value, in settings(path))))
        # A parameter that moves in step with the first one would leave one point to each line.
        others = [other for other in experiment.varying
                  if len(settings(path, other)) > len(settings(path))]
        return Sweep(path, [value for value, in settings(path)], others)

    @property
    def scale(self) -> str:
        """Words are spaced evenly, and so are numbers such as 0, 1e-6, 1e-3 and 1."""
        numbers = [_number(value) for value in self.values]
        if not all(map(math.isfinite, numbers)):
            return "even"
        sizes = [abs(number) for number in numbers if number != 0] or [1]
        if min(numbers) > 0:
            return "log" if max(sizes) >= 8 * min(sizes) else "linear"
        return "even" if max(sizes) >= 100 * min(sizes) else "linear"

    def family(self, series: Series) -> str:
        return variant_name({path: series.variant.get(path, "") for path in self.others})

    def curve(self, members: list[Series], key: str) -> Curve:
        def place(value: str) -> float:
            return self.values.index(value) if self.scale == "even" else _number(value)

        points = sorted((place(series.variant.get(self.path, "")), series.runs[-1].figure(key))
                        for series in members)
        return Curve(members[0].element, self.family(members[0]),
                     [x for x, _ in points], [y for _, y in points])

    def draw_axis(self, axes: Axes) -> None:
        axes.set_xlabel(literal(parameter_name(self.path)))
        if self.scale == "log":
            make_logarithmic(axes, "x", [_number(value) for value in self.values])
        elif self.scale == "even":
            ticks = spread(range(len(self.values)), 7)
            labels = [literal(self.values[k] or "(empty)", 42 // len(ticks)) for k in ticks]
            axes.set(xticks=ticks, xticklabels=labels, xlim=(-0.4, len(self.values) - 0.6))
            lines = max(label.count("\n") for label in labels)
            axes.get_legend().set_bbox_to_anchor((0.45, -0.18 - 0.055 * lines))


def sweep_plots(experiment: Experiment) -> list[Html]:
    if len(experiment.variants) < 2 or CASE in experiment.varying:
        return []
    sweep = Sweep.of(experiment)
    families, notes = chosen_families(distinct(map(sweep.family, experiment.series)),
                                      len(experiment.elements))
    lines = [[series for series in experiment.series
              if (series.element, sweep.family(series)) == (element, family)]
             for element in experiment.elements for family in families]
    pictures = []
    for key in _PLOTTED:
        curves = [sweep.curve(members, key) for members in lines if members]
        was_given = key == "smoothing" and all(
            curve.y == curve.x or len(set(curve.y)) == 1 for curve in curves)
        if has_positive(curves) and not was_given:
            axes = new_plot(key)
            draw_curves(axes, curves)
            sweep.draw_axis(axes)
            pictures.append(plot_picture(axes, curves, f"{QUANTITIES[key]} against {sweep.path}."))
    if not pictures:
        return [note("No variant has a positive error or other figure to plot.")]
    if any(len(series.runs) > 1 for series in experiment.series):
        notes.append(note("Each point is from the last cycle of its variant."))
    return [gallery(pictures), *notes]
